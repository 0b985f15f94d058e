"""Finds the policy that a name, a path, `module:object` or an object stands for."""

import copy
import importlib
import os
import re
import sys
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Adapter, suggest, warn

from .baselines.bdt import BDT
from .baselines.greedy import Greedy
from .baselines.trivial import EqualSplit, Random
from .baselines.waterfilling import Waterfilling
from .binding import BoundPolicy, EpisodeWatch
from .neural.adaptive import asked_for_fairness
from .neural.loading import POLICY_FILE, SHIPPED, load_policy
from .neural.training_range import warn_if_outside_training
from .oracles.centralized import Centralized
from .oracles.wmmse import WMMSE
from .policy import FunctionPolicy, Policy
from .sb3.effects import effects_of
from .sb3.layers import take, take_apart
from .sb3.masks import MaskSource, mask_source
from .sb3.model import Actor, ModelPolicy, expects_wrappers, is_model
from .sb3.undoing import OnWrappedEnv
from .sb3.zips import load_model
from .tuning import tuned_bdt, tuned_fractional, tuned_greedy, tuned_priced


class BuiltInName(str):
    """A name that we chose, not the user, so that no run folder of that name can take its place."""


_Makers = dict[str, Callable[[Scenario], Policy]]

_RULES: _Makers = {
    "bdt": lambda _: BDT(),
    "bdt-tuned": tuned_bdt,
    "priced": tuned_priced,
    "greedy": lambda _: Greedy(),
    "greedy-damped": tuned_greedy,
    "waterfilling": lambda _: Waterfilling(),
    "fractional": tuned_fractional,
    "equal-split": lambda _: EqualSplit(),
    "random": lambda _: Random(),
}
_AGENTS: _Makers = {
    "ppo": lambda _: load_policy(SHIPPED / "ppo.safetensors"),
    "learned": lambda _: load_policy(SHIPPED / "learned.safetensors"),
    "adaptive": lambda _: load_policy(SHIPPED / "adaptive.safetensors"),
    "fair": lambda _: asked_for_fairness(load_policy(SHIPPED / "adaptive.safetensors")),
}
_PRIVILEGED: _Makers = {
    "wmmse": lambda _: WMMSE(),
    "centralized": lambda _: Centralized(),
}
BUILT_IN: _Makers = {BuiltInName(name): make for name, make in (_RULES | _AGENTS | _PRIVILEGED).items()}

# Hand-designed and not privileged: a learner's lead is stated over the best of these.
RULES = tuple(name for name in BUILT_IN if name in _RULES)

# The first release's names. Users were free to take any other, so theirs count over a later built-in one.
RESERVED_NAMES = frozenset(
    "bdt bdt-tuned greedy waterfilling fractional equal-split random ppo learned centralized".split()  # noqa: SIM905
)


def make_policy(policy: Any, env: Any) -> Callable[[Any], Any]:
    """A function from `env`'s observations to its actions, on any of the interfaces.

    `policy` is a built-in name, a run's folder, `"module:object"`, a `Policy`, a function from an
    `Observation` to watts, or a Stable-Baselines3 model. What `env`'s wrappers do to observations and
    actions is undone, unless the policy is a model that was trained under them.

    In a `SyncVectorEnv` or a `DummyVecEnv`, each env is played by its own copy of the policy.
    """
    sub_envs = _sub_envs(env)
    if sub_envs is None:
        act = _bind(policy, env, must_copy=False)
    else:
        acts = [_bind(policy, sub_env, must_copy=len(sub_envs) > 1) for sub_env in sub_envs]
        batch_layers = [layer for layer in take_apart(env)[0] if not isinstance(layer.wrapper, gym.Env)]
        act = OnWrappedEnv(partial(_act_in_each, acts), env, effects_of(batch_layers))
    name = built_in_name(policy)
    warn_if_outside_training((name, Adapter.of(each).scenario) for each in sub_envs or [env])
    return act


def _sub_envs(env: Any) -> list[Any] | None:
    """Return the separate envs that another library's vector env steps in turn, or None if it is not one."""
    batch = getattr(env, "unwrapped", env)
    held = getattr(batch, "__dict__", {})
    if "processes" in held:
        raise InputError(
            f"the envs of this {type(batch).__name__} are in other processes, where a policy cannot follow "
            "their episodes. Use SyncVectorEnv or DummyVecEnv, or the faster gym.make_vec or sb3_env."
        )
    return held.get("envs")


def _bind(policy: Any, env: Any, must_copy: bool) -> Callable[[Any], Any]:
    adapter = Adapter.of(env)
    source = _find(policy, adapter.scenario)
    if must_copy and not is_model(source):  # A model's memory is kept outside it.
        source = _copy_of(source)
    effects = effects_of(take_apart(env)[0])
    masks = mask_source(env) if is_model(source) else None
    if effects and is_model(source) and expects_wrappers(source, env, effects, adapter.codec):
        act = partial(_act_directly, Actor(source, masks), EpisodeWatch(adapter))
        return OnWrappedEnv(act, env, [])
    bound = BoundPolicy(_as_policy(source, adapter.scenario, _zip_path(policy), masks), adapter)
    return OnWrappedEnv(bound, env, effects) if effects else bound


def _copy_of(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise InputError(
            f"each env of this batch needs its own copy of the policy, which cannot be copied ({error}). "
            "Pass its class, or make the batch with gym.make_vec in its default mode."
        ) from None


def _act_in_each(acts: list[Callable[[Any], Any]], observations: Any) -> np.ndarray:
    return np.stack([act(take(observations, index)) for index, act in enumerate(acts)])


def resolve(source: Any, scenario: Scenario) -> Policy:
    return _as_policy(_find(source, scenario), scenario, _zip_path(source))


def _act_directly(actor: Actor, episodes: EpisodeWatch, rows: Any) -> Any:
    if episodes.has_begun():
        actor.forget()
    return actor(rows)


def _zip_path(source: Any) -> Path | None:
    is_zip = isinstance(source, str | os.PathLike) and Path(source).suffix == ".zip"
    return Path(source).expanduser() if is_zip else None


def _find(source: Any, scenario: Scenario) -> Any:
    if isinstance(source, str | os.PathLike):
        source = _look_up(source, scenario)
    if isinstance(source, type):
        try:
            source = source()
        except TypeError as error:
            raise InputError(f"{source.__name__} cannot be made ({error}). Pass an instance of it.") from None
    return source


def _as_policy(
    source: Any, scenario: Scenario, zip_path: Path | None, masks: MaskSource | None = None
) -> Policy:
    if not isinstance(source, Policy):
        if is_model(source):
            source = ModelPolicy(source, scenario, zip_path, masks)
        elif callable(source):
            source = FunctionPolicy(source)
        else:
            raise InputError(
                f"a {type(source).__name__} is no policy. Give a Policy, a function from an Observation to "
                "watts, or an SB3 model."
            )
    for setting in ("feedback", "action"):
        mode = getattr(source, setting)
        if mode not in (modes := Scenario.choices_of(setting)):
            raise InputError(f"a policy's {setting} cannot be {mode!r}. {suggest(str(mode), modes)}")
    return source


def label(source: Any) -> str:
    """What results call a policy."""
    if isinstance(source, str | os.PathLike):
        return built_in_name(source) or os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def built_in_name(source: Any) -> str | None:
    """The built-in policy that `source` stands for. Ask this, since a user's own may have the same label."""
    name = source.strip().casefold().replace("_", "-") if isinstance(source, str) else None
    if name not in BUILT_IN:
        return None
    if name in RESERVED_NAMES or isinstance(source, BuiltInName):
        return name
    if not (Path(source).is_file() or Path(source, POLICY_FILE).is_file()):
        return name
    warn(
        f"policy {source!r} is read from your path of that name, which hides the built-in policy. "
        f"Write ./{source} to mean yours, or rename it to get the built-in one."
    )
    return None


def _look_up(source: str | os.PathLike[str], scenario: Scenario) -> Any:
    if name := built_in_name(source):
        return BUILT_IN[name](scenario)
    text, path = os.fspath(source), Path(source).expanduser()
    if text and path.exists():
        return load_model(path) if _zip_path(path) else load_policy(path)
    if re.fullmatch(r"\w[\w./-]*:[\w.]+", text):
        return _import(*text.split(":"))
    hint = "Check the path." if os.sep in text or path.suffix else suggest(text, BUILT_IN)
    raise InputError(f"policy {text!r} is no built-in name, run folder or module:object. {hint}")


def _import(module_name: str, object_name: str) -> Any:
    module_name = module_name.removesuffix(".py").replace("/", ".")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # a console script does not search the working folder by itself
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"module {module_name!r} cannot be imported ({type(error).__name__}: {error}). "
            "Run from the folder that holds it, and check that it runs."
        ) from error
    try:
        return reduce(getattr, object_name.split("."), module)
    except AttributeError:
        public = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(
            f"module {module_name!r} has no {object_name!r}. {suggest(object_name, public)}"
        ) from None
