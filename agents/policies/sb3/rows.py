"""Observations and actions as rows, which is the one form that all the libraries' interfaces are turned into.

A row belongs to one env of a batch, or to one agent of a PettingZoo env.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

Rows = Any  # This is an array [row, ...], or for a Dict space a dict of such arrays.


class RowSpaces(NamedTuple):
    """The spaces of one row."""

    observation: Any
    action: Any


def is_pettingzoo(env: Any) -> bool:
    """Return whether the env has a space for each agent."""
    return callable(env.observation_space)


def row_spaces(env: Any) -> RowSpaces:
    """Return the spaces of one env of a batch, or of one agent. A model has spaces too."""
    if is_pettingzoo(env):
        agent = env.possible_agents[0]
        return RowSpaces(env.observation_space(agent), env.action_space(agent))
    if isinstance(env, gym.vector.VectorEnv) and hasattr(env, "single_action_space"):
        return RowSpaces(env.single_observation_space, env.single_action_space)
    return RowSpaces(env.observation_space, env.action_space)


def take(rows: Rows, index: Any) -> Rows:
    """Return `rows[index]`."""
    if isinstance(rows, Mapping):
        return {key: take(part, index) for key, part in rows.items()}
    return np.asarray(rows)[index]


def stack(values: Sequence[Any]) -> Rows:
    """Return new rows, one for each value."""
    return _combine(values, np.stack)


def concatenate(parts: Sequence[Rows]) -> Rows:
    """Return a copy of the rows of all parts, in order."""
    return _combine(parts, np.concatenate)


def _combine(parts: Sequence[Any], combine_arrays: Callable[..., np.ndarray]) -> Rows:
    if isinstance(parts[0], Mapping):
        return {key: _combine([part[key] for part in parts], combine_arrays) for key in parts[0]}
    return combine_arrays(parts)


def flatten(rows: Rows) -> np.ndarray:
    """Return the rows as one table of floats, [row, number]."""
    if isinstance(rows, dict):
        return np.concatenate([flatten(rows[key]) for key in sorted(rows)], axis=1)
    return np.asarray(rows, np.float64).reshape(len(rows), -1)
