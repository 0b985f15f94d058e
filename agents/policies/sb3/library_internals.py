"""The only place that relies on private names and habits of Stable-Baselines3, Gymnasium and SuperSuit.

A model is played under the wrappers of its training, and none of these libraries has a public way to list a
model's wrappers, to copy one without its env, or to ask what a saved model last observed. If a new release of
one of them breaks this package, look here first.
"""

import copy
import re
from typing import Any

import gymnasium as gym

# These attributes of a model serve only training. Open logs cannot go to a worker, and buffers need not.
_ONLY_FOR_TRAINING = ("env", "_vec_normalize_env", "_logger", "replay_buffer", "rollout_buffer")

# SB3's wrappers cache the members of their class under this name. The cache cannot be copied.
_CLASS_CACHE = "class_attributes"


def last_observations(model: Any) -> Any:
    """Return what the model last saw in training, or None. SB3 forgets it when given another env."""
    return getattr(model, "_last_obs", None)


def last_unnormalized_observations(model: Any) -> Any:
    """Return the model's last observations as they were before any `VecNormalize`, or None."""
    return getattr(model, "_last_original_obs", None)


def last_input_of_normalizer(normalizer: Any) -> Any:
    """Return the last observations that a `VecNormalize` was given, or None."""
    return vars(normalizer).get("old_obs")


def without_training_state(model: Any) -> Any:
    """Return a shallow copy of an SB3 model that can still predict, and can be pickled."""
    model = copy.copy(model)
    for name in _ONLY_FOR_TRAINING:
        setattr(model, name, None)
    return model


def make_picklable(normalizer: Any) -> None:
    """Give a `VecNormalize` without an env the attributes that its `__getstate__` expects to remove."""
    setattr(normalizer, _CLASS_CACHE, None)
    normalizer.returns = None


def attributes_of(wrapper: Any) -> dict[str, Any]:
    """Return a wrapper's own attributes. `getattr` would also find those of the envs under it."""
    attributes = dict(vars(wrapper))
    if _CLASS_CACHE in attributes:
        attributes[_CLASS_CACHE] = {}
    return attributes


def held_functions(wrapper: Any) -> list[Any]:
    """Return the functions and classes that a wrapper was given. A vector wrapper may hold a single one."""
    held = [value for value in vars(wrapper).values() if callable(value)]
    single = vars(wrapper).get("wrapper")
    return [*held, type(single), *held_functions(single)] if isinstance(single, gym.Wrapper) else held


def build_wrapper(cls: type, attributes: dict[str, Any]) -> Any:
    """Make a wrapper from its attributes. SB3's wrappers recurse without end if copied or unpickled whole."""
    wrapper: Any = object.__new__(cls)
    vars(wrapper).update(attributes)
    return wrapper


def copy_wrapper(wrapper: Any, old_envs: list[Any], new_env: Any) -> Any:
    """Return a deep copy of a wrapper that shares its spaces, and has `new_env` in place of `old_envs`."""
    attributes = attributes_of(wrapper)
    copied = build_wrapper(type(wrapper), {})
    replacements = {id(value): value for value in attributes.values() if isinstance(value, gym.Space)}
    replacements |= {id(env): new_env for env in old_envs}
    replacements[id(wrapper)] = copied
    vars(copied).update(copy.deepcopy(attributes, replacements))
    return copied


def running_statistics(wrapper: Any) -> Any:
    """Return the running mean and variance of a wrapper that normalises observations, or None."""
    return vars(wrapper).get("obs_rms")


def wrapped_env(wrapper: Any) -> Any:
    """Return the env directly under a wrapper, or None if it is no wrapper."""
    for name in ("venv", "env", "aec_env"):
        if name in vars(wrapper):
            return vars(wrapper)[name]
    return None


def first_batched_env(batch: Any) -> Any:
    """Return the first env that a vector env steps in this process, or None if it is no such batch."""
    attributes = vars(batch)
    envs = attributes.get("envs") or attributes.get("vec_envs")
    return envs[0] if envs else attributes.get("par_env")


def separate_envs(batch: Any) -> list[Any] | None:
    """Return the envs of a `SyncVectorEnv` or a `DummyVecEnv`, or None for anything else."""
    return getattr(batch, "__dict__", {}).get("envs")


def runs_in_other_processes(batch: Any) -> bool:
    """Return whether this is an `AsyncVectorEnv` or a `SubprocVecEnv`."""
    return "processes" in getattr(batch, "__dict__", {})


def wrapper_names_in_subprocess(batch: Any) -> set[str]:
    """Return the wrappers' names inside an open `SubprocVecEnv`, and none for any other env."""
    if type(batch).__name__ != "SubprocVecEnv" or batch.closed:
        return set()
    # Gymnasium prints an env as <Outer<Inner<EnvClass<id>>>>, so the last two names are no wrappers.
    description = batch.env_method("__str__", indices=0)[0]
    return set(re.findall(r"<(\w+)", description)[:-2])


def wrapper_name(wrapper: Any) -> str:
    """Return the name that a user knows a wrapper by. SuperSuit hides its own inside generic classes."""
    attributes = vars(wrapper)
    if attributes.get("modifier_class"):
        return attributes["modifier_class"].__name__
    return type(attributes.get("modifier") or attributes.get("aec_env") or wrapper).__name__
