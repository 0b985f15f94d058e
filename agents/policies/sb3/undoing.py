"""Lets a policy act on a wrapped env, by undoing what the wrappers do."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import warn

from .effects import Effect, flatten
from .layers import Rows, join, row_spaces, take

Undo = Callable[[Rows], Rows]
_ROUNDING = 2e-6  # of float32 arithmetic, which must not turn a bit of 1 into 0.9999999


class OnWrappedEnv:
    """`act` maps rows of the bare env's observations to rows of its actions."""

    def __init__(self, act: Callable[[Rows], Rows], env: Any, effects: Sequence[Effect]) -> None:
        self._steps = [
            *(_undo_observations(effect) for effect in effects if effect.changes_observations),
            act,
            *(_undo_actions(effect) for effect in reversed(effects) if effect.changes_actions),
        ]
        self._is_single = isinstance(env, gym.Env)
        self._agents = env.possible_agents if callable(env.observation_space) else None
        self._action_space = row_spaces(env)[1]

    def __call__(self, observation: Any) -> Any:
        if self._agents:
            rows = join([observation[agent] for agent in self._agents], np.stack)
        else:
            rows = join([observation], np.stack) if self._is_single else observation
        for step in self._steps:
            rows = step(rows)
        rows = rows.astype(self._action_space.dtype).reshape(-1, *self._action_space.shape)
        if self._agents:
            return dict(zip(self._agents, rows, strict=True))
        return take(rows, 0) if self._is_single else rows


def _undo_observations(effect: Effect) -> Undo:
    wrapper = effect.layer.wrapper
    if effect.layer.is_vec_normalize:
        return lambda _: wrapper.get_original_obs()  # it clips, but keeps what it was given
    if type(wrapper).__name__ == "NormalizeObservation":  # its statistics move with every step
        return lambda rows: _rounded(
            rows * np.sqrt(wrapper.obs_rms.var + wrapper.epsilon) + wrapper.obs_rms.mean
        )
    outer, inner = effect.layer.outer_spaces[0], effect.layer.inner_spaces[0]
    if effect.observations:
        shown, given = effect.observations
        if (
            shown.shape == given.shape
            and np.array_equal(shown, given.clip(shown.min(), shown.max()))
            and _is_unbounded(inner)
        ):
            return partial(_warn_if_clipped, effect.layer.name, shown.min(), shown.max())
        # A stack ends with the newest frame, and added features come last.
        for columns in (slice(-given.shape[1], None), slice(given.shape[1])):
            if line := _fit_line(shown[:, columns], given):
                _warn_if_unannounced(effect, "observations", outer == inner, "that is undone for the policy")
                return partial(_along_line, line, columns, inner.shape)
    return _leave(effect, "observations", outer == inner)


def _is_unbounded(space: Any) -> bool:
    return isinstance(space, gym.spaces.Box) and not space.is_bounded()


def _warn_if_clipped(name: str, low: float, high: float, rows: Rows) -> Rows:
    """Pass on normalised observations, which a clip leaves alone until one reaches its limits."""
    if rows.min() <= low or rows.max() >= high:
        warn(
            f"the wrapper {name} clipped an observation, which cannot be undone, and the policy is scored "
            "with that change. For its own score, run it on an env without that wrapper."
        )
    return rows


def _undo_actions(effect: Effect) -> Undo:
    outer, inner = effect.layer.outer_spaces[1], effect.layer.inner_spaces[1]
    if effect.actions and isinstance(outer, gym.spaces.Box) and (line := _fit_line(*effect.actions[::-1])):
        _warn_if_unannounced(effect, "actions", outer == inner, "that is undone for the policy")
        return partial(_along_line, line, slice(None), outer.shape)
    return _leave(effect, "actions", outer == inner)


def _leave(effect: Effect, what: str, same_space: bool) -> Undo:
    """Noise and delays keep the space, and may be what the user is studying."""
    if not same_space:
        raise InputError(
            f"the wrapper {effect.layer.name} changes {what} in a way that cannot be undone, and this policy "
            "needs the env's own. Run it on the env without that wrapper."
        )
    _warn_if_unannounced(effect, what, same_space, "the policy is scored with that change")
    return lambda rows: rows


def _warn_if_unannounced(effect: Effect, what: str, same_space: bool, outcome: str) -> None:
    if same_space:
        warn(
            f"the wrapper {effect.layer.name} changes {what} but not their space, and {outcome}. To pass "
            f"{what} as they are without this warning, call make_policy on env.unwrapped."
        )


def _fit_line(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each column's slope and offset, if every trial lies on that line."""
    if x.shape != y.shape or not (x.var(axis=0) > 0).all():
        return None
    slope = ((x - x.mean(axis=0)) * y).mean(axis=0) / x.var(axis=0)
    offset = y.mean(axis=0) - slope * x.mean(axis=0)
    return (slope, offset) if np.allclose(slope * x + offset, y, atol=1e-4) else None


def _along_line(line: tuple[np.ndarray, np.ndarray], columns: slice, shape: Any, rows: Rows) -> Rows:
    return _rounded(line[0] * flatten(rows)[:, columns] + line[1]).reshape(-1, *shape)


def _rounded(rows: np.ndarray) -> np.ndarray:
    whole = np.round(rows)
    return np.where(np.abs(rows - whole) < _ROUNDING, whole, rows).astype(np.float32)
