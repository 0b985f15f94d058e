"""What stood between the env and a model in training, replayed on any number of rows."""

import copy
from typing import Any

import numpy as np

from hetnet_env import InputError

from .effects import Effect
from .layers import Detached, Rows, join, take

OWN_FUNCTION = "put the model and what its wrappers do in a function, and pass RawPolicy(function)"


class Stage:
    """In each step, `observe` carries observations out to the model, and `act` carries its actions back."""

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        """`seeds` has one for each row."""

    def observe(self, rows: Rows) -> Rows:
        return rows

    def act(self, rows: Rows) -> Rows:
        return rows


class Normalized(Stage):
    """SB3's `VecNormalize`, with its statistics held still."""

    def __init__(self, normalizer: Any) -> None:
        self._normalizer = copy.copy(normalizer)  # the copy has no env
        self._normalizer.class_attributes = self._normalizer.returns = None  # which pickling expects

    def observe(self, rows: Rows) -> Rows:
        return self._normalizer.normalize_obs(rows)


class Stacked(Stage):
    """The last frames, oldest first. Before the first step they are zeros, or repeat the first frame."""

    def __init__(self, shape: tuple[int, ...], n_frames: int, zero_padding: bool) -> None:
        self._shape, self._n_frames, self._zero_padding = shape, n_frames, zero_padding

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        self._frames: list[np.ndarray] = []

    def observe(self, rows: Rows) -> Rows:
        earlier = self._frames or [np.zeros_like(rows) if self._zero_padding else rows] * self._n_frames
        self._frames = [*earlier[1:], rows]
        return np.stack(self._frames, axis=1).reshape(-1, *self._shape)


class Wrapped(Stage):
    """Any other wrapper. Each episode has fresh copies of it, as many as the rows need."""

    def __init__(self, effect: Effect) -> None:
        if effect.failure:
            raise InputError(
                f"this model's wrapper {effect.layer.name} cannot run away from its env ({effect.failure}). "
                f"To score the model, {OWN_FUNCTION}."
            )
        self._template, self._changes_actions = effect.layer.detached(), effect.changes_actions

    def reset(self, seeds: np.ndarray, n_agents: int) -> None:
        size = self._template.n_rows
        if self._template.is_per_agent and size != n_agents:
            raise InputError(
                f"this model's wrapper {self._template.name} was made for {size} UEs, and the scenario has "
                f"{n_agents}. Load the model with a wrapped env of that many."
            )
        self._seeds, self._actions = seeds, None
        # The last row fills up the last group.
        self._groups = np.arange(len(seeds) + -len(seeds) % size).clip(max=len(seeds) - 1).reshape(-1, size)
        self._copies: list[Detached] = [self._template.copy() for _ in self._groups]

    def observe(self, rows: Rows) -> Rows:
        return self._join(
            [
                wrapper.reset(take(rows, group), int(self._seeds[group[0]]))
                if self._actions is None
                else wrapper.step(take(self._actions, group), take(rows, group))[1]
                for wrapper, group in zip(self._copies, self._groups, strict=True)
            ]
        )

    def act(self, rows: Rows) -> Rows:
        self._actions = rows
        if not self._changes_actions:
            return rows
        # A wrapper's step needs the env's answer, so a spare copy tells what it will pass on.
        pairs = zip(self._copies, self._groups, strict=True)
        return self._join([wrapper.copy().step(take(rows, group))[0] for wrapper, group in pairs])

    def _join(self, groups: list[Rows]) -> Rows:
        return take(join(groups), slice(len(self._seeds)))
