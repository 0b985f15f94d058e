"""Finds what each wrapper does to observations and actions, by trying a copy of it on random ones."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from hetnet_env.internal import warn

from .layers import Layer, Rows, SkipsSteps, join, take

_TRIAL_STEPS = 40

# Trials of an unbounded space stay within these sizes.
_LARGEST_OBSERVATION = 100  # This is large enough to show a clip after normalising.
_LARGEST_ACTION = 1  # This is what ClipAction lets through.


class Effect(NamedTuple):
    """Trials are pairs of arrays [trial, number]: outside the wrapper, and inside it."""

    layer: Layer
    changes_observations: bool
    changes_actions: bool
    observations: tuple[np.ndarray, np.ndarray] | None = None
    actions: tuple[np.ndarray, np.ndarray] | None = None
    failure: str | None = None  # why a copy does not run away from its env


def effects_of(layers: Sequence[Layer]) -> list[Effect]:
    """Of those layers that change observations or actions."""
    return [effect for effect in map(_try, layers) if effect.changes_observations or effect.changes_actions]


def _try(layer: Layer) -> Effect:
    if layer.is_vec_normalize:
        return Effect(layer, layer.wrapper.norm_obs, False)
    new_spaces = [outer != inner for outer, inner in zip(layer.outer_spaces, layer.inner_spaces, strict=True)]
    if layer.may_have_side_effects:
        warn(
            f"a copy of the wrapper {layer.name} is about to run {_TRIAL_STEPS - 1} invented steps, to find "
            "what it does to observations and actions, and more if a model is scored under it. Whatever it "
            "logs or saves will include them. If it changes neither, set passes_through = True on its class, "
            "and it is never run."
        )
    try:
        observations, actions = _trials(layer)
    except SkipsSteps as error:
        return Effect(layer, new_spaces[0], True, failure=str(error))
    except Exception as error:
        sees = new_spaces[0] or isinstance(layer.wrapper, gym.ObservationWrapper)
        acts = new_spaces[1] or isinstance(layer.wrapper, gym.ActionWrapper)
        if not (sees or acts):
            warn(
                f"the wrapper {layer.name} is left out, since a copy of it does not run alone ({error}). "
                "If it changes observations or actions, do the same in a RawPolicy."
            )
        return Effect(layer, sees, acts, failure=str(error))
    normalizes = "obs_rms" in vars(layer.wrapper)  # which changes nothing until it has statistics
    return Effect(
        layer,
        normalizes or new_spaces[0] or not np.array_equal(*observations),
        new_spaces[1] or not np.array_equal(*actions),
        observations,
        actions,
        "it reads rewards or infos" if np.isnan(observations[0]).any() else None,
    )


def _trials(layer: Layer) -> tuple[Any, Any]:
    wrapper = layer.detached()
    observations = _samples(layer.inner_spaces[0], wrapper.n_rows, _LARGEST_OBSERVATION)
    actions = _samples(layer.outer_spaces[1], wrapper.n_rows, _LARGEST_ACTION)
    shown, heard = [wrapper.reset(observations[0], 0)], []
    for action, observation in zip(actions[1:], observations[1:], strict=True):
        passed_on, answer = wrapper.step(action, observation)
        heard.append(passed_on)
        shown.append(answer)
    return (_table(shown), _table(observations)), (_table(actions[1:]), _table(heard))


def _samples(space: Any, n_rows: int, largest: float) -> list[Rows]:
    space = copy.deepcopy(space)
    if isinstance(space, gym.spaces.Box) and not space.is_bounded():
        space = gym.spaces.Box(-largest, largest, space.shape)
    space.seed(0)
    return [take(join([space.sample()], np.stack), np.zeros(n_rows, int)) for _ in range(_TRIAL_STEPS)]


def _table(steps: list[Rows]) -> np.ndarray:
    """Each step's first and last row."""
    return flatten(join([take(rows, [0, -1]) for rows in steps]))


def flatten(rows: Rows) -> np.ndarray:
    """[row, number]"""
    if isinstance(rows, dict):
        return np.concatenate([flatten(rows[key]) for key in sorted(rows)], axis=1)
    return np.asarray(rows, np.float64).reshape(len(rows), -1)
