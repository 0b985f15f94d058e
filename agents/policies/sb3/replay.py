"""Repeats what stood between the env and a model in training, on any number of rows."""

import copy
from typing import Any

import numpy as np

from hetnet_env import InputError

from .library_internals import make_picklable
from .rows import Rows, concatenate, take
from .wrapper_copy import WrapperCopy
from .wrapper_effects import Effect

RAW_POLICY_HINT = "put the model and what its wrappers do in a function, and pass RawPolicy(function)"


class Replay:
    """One wrapper's part in playing a model. This base class changes nothing."""

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        """Begin new episodes. There is one seed for each row."""

    def observation(self, rows: Rows) -> Rows:
        """Carry a step's observations outwards, towards the model."""
        return rows

    def action(self, rows: Rows) -> Rows:
        """Carry the model's actions inwards, towards the env."""
        return rows


class NormalizeReplay(Replay):
    """SB3's `VecNormalize`, with its statistics held still."""

    def __init__(self, normalizer: Any) -> None:
        self._normalizer = copy.copy(normalizer)  # SB3 leaves the env out of a copy.
        make_picklable(self._normalizer)

    def observation(self, rows: Rows) -> Rows:
        return self._normalizer.normalize_obs(rows)


class FrameStackReplay(Replay):
    """The last frames, oldest first. Before the first step they are zeros, or repeat the first frame."""

    def __init__(self, shape: tuple[int, ...], n_frames: int, pads_with_zeros: bool) -> None:
        self._shape = shape
        self._n_frames = n_frames
        self._pads_with_zeros = pads_with_zeros

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        self._frames: list[np.ndarray] = []

    def observation(self, rows: Rows) -> Rows:
        if not self._frames:
            padding = np.zeros_like(rows) if self._pads_with_zeros else rows
            self._frames = [padding] * self._n_frames
        self._frames = [*self._frames[1:], rows]
        return np.stack(self._frames, axis=1).reshape(-1, *self._shape)


class WrapperReplay(Replay):
    """Any other wrapper. Each episode has fresh copies of it, and each copy handles one group of rows."""

    def __init__(self, effect: Effect) -> None:
        if effect.failure:
            raise InputError(
                f"this model's wrapper {effect.wrapper.name} cannot run away from its env "
                f"({effect.failure}). To score the model, {RAW_POLICY_HINT}."
            )
        self._template = WrapperCopy.of(effect.wrapper)
        self._changes_actions = effect.changes_actions

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        group_size = self._template.n_rows
        if self._template.rows_are_agents and group_size != n_agents:
            raise InputError(
                f"this model's wrapper {self._template.name} was made for {group_size} UEs, and the scenario "
                f"has {n_agents}. Load the model with a wrapped env of that many."
            )
        self._seeds = seeds
        self._last_actions = None
        # The last row is repeated to fill the last group.
        rows = np.pad(np.arange(len(seeds)), (0, -len(seeds) % group_size), mode="edge")
        self._groups = [(self._template.copy(), group) for group in rows.reshape(-1, group_size)]

    def observation(self, rows: Rows) -> Rows:
        parts = []
        for wrapper, group in self._groups:
            if self._last_actions is None:
                parts.append(wrapper.reset(take(rows, group), int(self._seeds[group[0]])))
            else:
                step = wrapper.step(take(self._last_actions, group), take(rows, group))
                parts.append(step.outer_observations)
        return self._ungroup(parts)

    def action(self, rows: Rows) -> Rows:
        self._last_actions = rows
        if not self._changes_actions:
            return rows
        # A wrapper's real step must wait for the env's answer, so a spare copy tells what it will pass on.
        steps = [wrapper.copy().step(take(rows, group)) for wrapper, group in self._groups]
        return self._ungroup([step.inner_actions for step in steps])

    def _ungroup(self, parts: list[Rows]) -> Rows:
        return take(concatenate(parts), slice(len(self._seeds)))
