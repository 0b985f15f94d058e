"""Finds what each wrapper does to observations and actions, by trying a copy of it on random ones."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from hetnet_env.internal import warn

from .library_internals import running_statistics
from .rows import Rows, concatenate, flatten, stack, take
from .wrapper_copy import SkipsStepsError, WrapperCopy
from .wrappers import Wrapper

_N_SAMPLES = 40  # One is for the reset, and the others are for steps.

# Samples of an unbounded space stay within these sizes.
_MAX_OBSERVATION = 100  # This is large enough to show a clip after normalising.
_MAX_ACTION = 1  # This is what ClipAction lets through.


class Samples(NamedTuple):
    """The same observations or actions on the two sides of a wrapper. Each table is [sample, number]."""

    outer: np.ndarray
    inner: np.ndarray

    @property
    def differ(self) -> bool:
        return not np.array_equal(self.outer, self.inner)


class Effect(NamedTuple):
    """What a wrapper does. It has samples only if a copy of the wrapper was run."""

    wrapper: Wrapper
    changes_observations: bool
    changes_actions: bool
    observations: Samples | None = None
    actions: Samples | None = None
    failure: str | None = None  # This says why a copy does not run away from its env.


def effects_of(wrappers: Sequence[Wrapper]) -> list[Effect]:
    """Return the effects of those wrappers that change observations or actions."""
    effects = [_find_effect(wrapper) for wrapper in wrappers]
    return [effect for effect in effects if effect.changes_observations or effect.changes_actions]


def _find_effect(wrapper: Wrapper) -> Effect:
    if wrapper.is_vec_normalize:
        return Effect(wrapper, changes_observations=wrapper.outer_env.norm_obs, changes_actions=False)
    if wrapper.runs_users_code:
        warn(
            f"a copy of the wrapper {wrapper.name} is about to run {_N_SAMPLES - 1} invented steps, to find "
            "what it does to observations and actions, and more if a model is scored under it. Whatever it "
            "logs or saves will include them. If it changes neither, set passes_through = True on its class, "
            "and it is never run."
        )
    try:
        observations, actions = _run_on_samples(wrapper)
    except SkipsStepsError as error:
        return Effect(wrapper, not wrapper.keeps_observation_space, changes_actions=True, failure=str(error))
    except Exception as error:
        return _effect_without_running(wrapper, str(error))
    # A normalising wrapper changes nothing until it has statistics, so the samples may not show it.
    normalizes = running_statistics(wrapper.outer_env) is not None
    return Effect(
        wrapper,
        changes_observations=normalizes or not wrapper.keeps_observation_space or observations.differ,
        changes_actions=not wrapper.keeps_action_space or actions.differ,
        observations=observations,
        actions=actions,
        failure="it reads rewards or infos" if np.isnan(observations.outer).any() else None,
    )


def _effect_without_running(wrapper: Wrapper, failure: str) -> Effect:
    """Judge a wrapper whose copy does not run by its spaces and its class."""
    outer_env = wrapper.outer_env
    changes_observations = not wrapper.keeps_observation_space or isinstance(
        outer_env, gym.ObservationWrapper
    )
    changes_actions = not wrapper.keeps_action_space or isinstance(outer_env, gym.ActionWrapper)
    if not (changes_observations or changes_actions):
        warn(
            f"the wrapper {wrapper.name} is left out, since a copy of it does not run alone ({failure}). "
            "If it changes observations or actions, do the same in a RawPolicy."
        )
    return Effect(wrapper, changes_observations, changes_actions, failure=failure)


def _run_on_samples(wrapper: Wrapper) -> tuple[Samples, Samples]:
    """Return the observations and the actions of a short episode of random numbers."""
    copied = WrapperCopy.of(wrapper)
    inner_observations = _sample(wrapper.inner_spaces.observation, copied.n_rows, _MAX_OBSERVATION)
    outer_actions = _sample(wrapper.outer_spaces.action, copied.n_rows, _MAX_ACTION)[1:]
    outer_observations = [copied.reset(inner_observations[0], seed=0)]
    inner_actions = []
    for action, observation in zip(outer_actions, inner_observations[1:], strict=True):
        step = copied.step(action, observation)
        inner_actions.append(step.inner_actions)
        outer_observations.append(step.outer_observations)
    return (
        Samples(_table(outer_observations), _table(inner_observations)),
        Samples(_table(outer_actions), _table(inner_actions)),
    )


def _sample(space: Any, n_rows: int, max_size: float) -> list[Rows]:
    """Return random rows for each step. Within a step, all rows are the same."""
    space = copy.deepcopy(space)
    if isinstance(space, gym.spaces.Box) and not space.is_bounded():
        space = gym.spaces.Box(-max_size, max_size, space.shape)
    space.seed(0)
    return [take(stack([space.sample()]), np.zeros(n_rows, int)) for _ in range(_N_SAMPLES)]


def _table(steps: list[Rows]) -> np.ndarray:
    """Return each step's first and last row, which differ if the wrapper tells its rows apart."""
    return flatten(concatenate([take(rows, [0, -1]) for rows in steps]))
