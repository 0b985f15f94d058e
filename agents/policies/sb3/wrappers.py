"""Lists the wrappers of a user's env."""

import sys
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from hetnet_env.internal import Adapter

from .library_internals import first_batched_env, held_functions, wrapped_env, wrapper_name
from .rows import RowSpaces, row_spaces

_LIBRARIES = {
    "gymnasium",
    "hetnet_env",
    "numpy",
    "pettingzoo",
    "sb3_contrib",
    "stable_baselines3",
    "supersuit",
}
_ENV_METHODS = {"reset", "step", "step_async", "step_wait"}

# The libraries' own classes whose methods change neither observations nor actions.
PASS_THROUGH_CLASSES = frozenset(
    {"Env", "Wrapper", "RewardWrapper", "VectorEnv", "VectorWrapper", "VectorRewardWrapper"}
    | {"VecEnv", "VecEnvWrapper", "ParallelEnv", "BaseParallelWrapper"}
    | {"Autoreset", "DictInfoToList", "HumanRendering", "Monitor", "NormalizeReward", "OrderEnforcing"}
    | {"PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "SB3VecEnvWrapper"}
    | {"TimeLimit", "VecCheckNan", "VecMonitor", "VecVideoRecorder"}
)


class Wrapper(NamedTuple):
    """One wrapper of a user's env. It is never stepped itself: a `WrapperCopy` is."""

    outer_env: Any  # This is the library's wrapper object.
    inner_env: Any
    base_env: Any  # This is the innermost env within reach.

    @property
    def name(self) -> str:
        return wrapper_name(self.outer_env)

    @property
    def outer_spaces(self) -> RowSpaces:
        return row_spaces(self.outer_env)

    @property
    def inner_spaces(self) -> RowSpaces:
        return row_spaces(self.inner_env)

    @property
    def keeps_observation_space(self) -> bool:
        return self.outer_spaces.observation == self.inner_spaces.observation

    @property
    def keeps_action_space(self) -> bool:
        return self.outer_spaces.action == self.inner_spaces.action

    @property
    def is_vec_normalize(self) -> bool:
        return is_vec_normalize(self.outer_env)

    @property
    def runs_users_code(self) -> bool:
        """Whether its class, or a function that it holds, is not a library's. Such code may keep a log."""
        layers = takewhile(lambda env: env is not self.inner_env, _nested_envs(self.outer_env))
        code = [each for layer in layers for each in (type(layer), *held_functions(layer))]
        return not all(map(_is_stock, code))


def is_vec_normalize(wrapper: Any) -> bool:
    """Return whether this is SB3's `VecNormalize`, without importing SB3."""
    return hasattr(type(wrapper), "normalize_obs")


def base_env_of(env: Any) -> Any:
    """Return the innermost env within reach. It is ours, unless ours run in other processes."""
    return _nested_envs(env)[-1]


def wrappers_of(env: Any) -> list[Wrapper]:
    """Return the wrappers that may change observations or actions, outermost first."""
    envs = [each for each in _nested_envs(env) if not _is_turn_based(each)]
    return [
        Wrapper(outer, inner, envs[-1])
        for outer, inner in pairwise(envs)
        if first_batched_env(outer) is None
        and (row_spaces(outer) != row_spaces(inner) or not _passes_through(outer))
    ]


def _passes_through(wrapper: Any) -> bool:
    """Return whether its author says that it changes nothing, or it leaves stepping to a known class."""
    if vars(wrapper).get("passes_through", getattr(type(wrapper), "passes_through", False)):
        return True
    other_classes = [
        cls for cls in type(wrapper).__mro__ if not (_is_stock(cls) and cls.__name__ in PASS_THROUGH_CLASSES)
    ]
    return not any(_ENV_METHODS & vars(each).keys() for each in (wrapper, *other_classes))


def _is_stock(class_or_function: Any) -> bool:
    """Return whether it comes from one of the libraries."""
    module = getattr(class_or_function, "__module__", None) or type(class_or_function).__module__
    return module.partition(".")[0] in _LIBRARIES


def _nested_envs(env: Any) -> list[Any]:
    """Return the env and all those under it. In a batch, the first env stands for the others."""
    envs = [env]
    while not isinstance(envs[-1], Adapter):
        inner = first_batched_env(envs[-1])
        if inner is None:
            inner = wrapped_env(envs[-1])
        if inner is None:
            break
        envs.append(inner)
    return envs


def _is_turn_based(env: Any) -> bool:
    """SuperSuit builds some wrappers from turn-based ones. The parallel one around them stands for all."""
    return "pettingzoo" in sys.modules and isinstance(env, sys.modules["pettingzoo"].AECEnv)
