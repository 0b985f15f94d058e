"""The one place that reads the call stack. Three behaviours cannot do without it.

Gymnasium and Stable-Baselines3 keep some settings outside the env, and offer no hook to learn of them.
Ignoring those settings would give silently wrong numbers, so each function here looks at the library call
that is in progress. Tests of each behaviour show when a new version of either library changes.
"""

import sys
from types import FrameType
from typing import Any

import gymnasium as gym

from .settings import CHANGEABLE

_LIBRARIES = ("gymnasium.", "stable_baselines3.")


def _caller_of_the_env() -> FrameType:
    """Skip this function, the one below that calls it, and the env's method that calls that."""
    return sys._getframe(3)


def time_limit_of_make() -> int | None:
    """Return the `max_episode_steps` of the `gym.make` call in progress, which tells only its wrapper."""
    caller = _caller_of_the_env()
    if caller.f_code is not gym.envs.registration.make.__code__:
        return None
    given = caller.f_locals["max_episode_steps"]
    return caller.f_locals["env_spec"].max_episode_steps if given is None else given


def take_settings_from_wrappers(env: gym.Env) -> dict[str, Any]:
    """Remove and return the settings that were assigned to the wrappers now resetting `env`.

    SB3's `set_attr` assigns to the outermost wrapper, such as its `Monitor`. Wrappers of the user's own are
    left alone: an attribute of theirs may have a setting's name for another reason.
    """
    settings: dict[str, Any] = {}
    caller: FrameType | None = _caller_of_the_env()
    while caller is not None:  # Gymnasium's env checker puts a function of its own between two resets.
        wrapper = caller.f_locals.get("self") if caller.f_code.co_name == "reset" else None
        if (
            isinstance(wrapper, gym.Wrapper)
            and type(wrapper).__module__.startswith(_LIBRARIES)
            and wrapper.unwrapped is env
        ):
            settings |= {name: vars(wrapper).pop(name) for name in CHANGEABLE & vars(wrapper).keys()}
        caller = caller.f_back
    return settings


def renew_spaces_of_learner() -> None:
    """Give the SB3 model whose `learn` is in progress the spaces of the env that it learns on.

    Our spaces record what their numbers mean, and are all of an env that a saved model keeps. But a model
    that is given another env keeps its old spaces, once it has checked that they are equal to the new ones.
    """
    if "stable_baselines3" not in sys.modules:
        return
    from stable_baselines3.common.base_class import BaseAlgorithm

    caller: FrameType | None = sys._getframe()
    while caller is not None:
        model = caller.f_locals.get("self") if caller.f_code.co_name == "learn" else None
        if isinstance(model, BaseAlgorithm) and model.env is not None:
            for holder in (model, model.policy):
                for name in ("observation_space", "action_space"):
                    if getattr(holder, name) == getattr(model.env, name):
                        setattr(holder, name, getattr(model.env, name))
            return
        caller = caller.f_back
