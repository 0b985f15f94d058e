"""`make_policy`, which joins any policy to any env."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import Adapter

from .binding import BoundPolicy, EpisodeWatch
from .neural.training_range import warn_if_outside_training
from .registry import as_policy, built_in_name, load_source, zip_path_of
from .sb3.library_internals import runs_in_other_processes, separate_envs
from .sb3.masks import mask_source
from .sb3.model import Actor, is_model, was_trained_under
from .sb3.rows import Rows, take
from .sb3.undo_wrappers import OnWrappedEnv
from .sb3.watch import Watch
from .sb3.wrappers import wrappers_of
from .turns import OnTurns, takes_turns

Act = Callable[[Any], Any]


def make_policy(policy: Any, env: Any) -> Callable[[Any], Any]:
    """Make a function from an env's observations to its actions.

    What the env's wrappers do to observations and actions is undone, unless the policy is a model that was
    trained under them. The policy is reset whenever the env begins an episode.

    Args:
        policy: A built-in name, a run's folder, an SB3 zip, `"module:object"`, a `Policy` or its class, a
            function from an `Observation` to watts [network, agent, link], or a Stable-Baselines3 model.
        env: An env of this package, with any interface and any wrappers. In a `SyncVectorEnv` or a
            `DummyVecEnv`, each env is played by its own copy of the policy.

    Returns:
        A function that takes what the env's `reset` or `step` last observed, and returns what `step` takes.

    Raises:
        InputError: If the policy cannot be found, does not suit the scenario, or needs other settings. Also
            if a wrapper cannot be undone, or the envs run in other processes.

    Example:
        >>> import gymnasium as gym
        >>> from hetnet_agents import make_policy
        >>> env = gym.make("hetnet_env:DualConnHetNet-v0", n_ues=3)
        >>> act = make_policy("waterfilling", env)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(act(observation))
        >>> info["power_w"].sum(axis=1).round(3).tolist()
        [1.0, 1.0, 1.0]
    """
    unwrapped = getattr(env, "unwrapped", env)
    if runs_in_other_processes(unwrapped):
        raise InputError(
            f"the envs of this {type(unwrapped).__name__} are in other processes, where a policy cannot "
            "follow their episodes. Use SyncVectorEnv or DummyVecEnv, or the faster gym.make_vec or sb3_env."
        )
    sub_envs = separate_envs(unwrapped)
    act = _bind(policy, env, must_copy=False) if sub_envs is None else _bind_each(policy, env, sub_envs)
    name = built_in_name(policy)
    warn_if_outside_training((name, Adapter.of(each).scenario) for each in sub_envs or [env])
    return act


def _bind(policy: Any, env: Any, must_copy: bool) -> Act:
    adapter = Adapter.of(env)
    source = load_source(policy, adapter.scenario)
    if must_copy and not is_model(source):  # A model's memory is kept outside it.
        source = _copy_of(source)
    wrappers = wrappers_of(env)
    watch = Watch([adapter])
    masks = mask_source(env) if is_model(source) else None
    has_masks_by_turn = masks is not None and takes_turns(adapter)
    if (
        (wrappers or has_masks_by_turn)
        and is_model(source)
        and was_trained_under(source, env, wrappers, adapter.codec)
    ):
        directly = partial(_act_directly, Actor(source, masks), EpisodeWatch(adapter))
        return OnWrappedEnv(directly, env, [], watch)
    if has_masks_by_turn:
        masks = None  # One turn's mask does not fit a whole round.
    act: Act = BoundPolicy(as_policy(source, adapter.scenario, zip_path_of(policy), masks), adapter)
    if takes_turns(adapter):
        act = OnTurns(act, adapter)
    return OnWrappedEnv(act, env, wrappers, watch) if wrappers else act


def _bind_each(policy: Any, batch: Any, sub_envs: list[Any]) -> Act:
    """Bind the policy to each env that another library's vector env steps in turn."""
    acts = [_bind(policy, sub_env, must_copy=len(sub_envs) > 1) for sub_env in sub_envs]
    batch_wrappers = [each for each in wrappers_of(batch) if not isinstance(each.outer_env, gym.Env)]
    watch = Watch([Adapter.of(sub_env) for sub_env in sub_envs])
    return OnWrappedEnv(partial(_act_in_each, acts), batch, batch_wrappers, watch)


def _copy_of(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise InputError(
            f"each env of this batch needs its own copy of the policy, which cannot be copied ({error}). "
            "Pass its class, or make the batch with gym.make_vec in its default mode."
        ) from None


def _act_in_each(acts: list[Act], observations: Rows) -> np.ndarray:
    return np.stack([act(take(observations, row)) for row, act in enumerate(acts)])


def _act_directly(actor: Actor, episodes: EpisodeWatch, observations: Rows) -> Rows:
    if episodes.has_begun():
        actor.reset()
    return actor(observations)
