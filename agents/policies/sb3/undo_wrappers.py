"""Lets a policy act on a wrapped env, by undoing what the wrappers do."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import warn

from .library_internals import running_statistics
from .rows import Rows, flatten, is_pettingzoo, row_spaces, stack, take
from .watch import Watch, are_alike
from .wrapper_effects import Effect, Samples, effects_of
from .wrappers import Wrapper

Undo = Callable[[Rows], Rows]
_FLOAT32_ROUNDING = 2e-6  # Arithmetic must not turn a bit of 1 into 0.9999999.
_IS_UNDONE = "that is undone for the policy"


class OnWrappedEnv:
    """Call it with a wrapped env's observation to get that env's action.

    A trial would add invented steps to a log, so a user's own wrapper is only watched, as long as the env's
    observations and the policy's actions are seen to pass through it.

    Args:
        act: A function from rows of observations to rows of actions, as they are under the wrappers.
        env: The wrapped env.
        wrappers: The wrappers that are to be undone, outermost first.
        watch: It watches our envs under them.
    """

    def __init__(
        self, act: Callable[[Rows], Rows], env: Any, wrappers: Sequence[Wrapper], watch: Watch
    ) -> None:
        self._act = act
        self._wrappers = wrappers
        self._watch = watch
        self._watched = [wrapper for wrapper in wrappers if _can_be_watched(wrapper)]
        self._undo(effects_of([wrapper for wrapper in wrappers if not _can_be_watched(wrapper)]))
        self._is_single = isinstance(env, gym.Env)
        self._agents = env.possible_agents if is_pettingzoo(env) else None
        self._action_space = row_spaces(env).action

    def __call__(self, observation: Any) -> Any:
        if self._agents:
            rows = stack([observation[agent] for agent in self._agents])
        else:
            rows = stack([observation]) if self._is_single else observation
        actions = self._act(self._inner_observations(rows))
        if self._watched:
            self._watch.expect(actions)
        actions = _in_turn(self._action_undos, actions)
        actions = actions.astype(self._action_space.dtype).reshape(-1, *self._action_space.shape)
        if self._agents:
            return dict(zip(self._agents, actions, strict=True))
        return take(actions, 0) if self._is_single else actions

    def _undo(self, effects: Sequence[Effect]) -> None:
        self._observation_undos = [_undo_observations(each) for each in effects if each.changes_observations]
        self._action_undos = [_undo_actions(each) for each in reversed(effects) if each.changes_actions]

    def _inner_observations(self, rows: Rows) -> Rows:
        if self._watched:
            own = self._own_observations_in(_in_turn(self._observation_undos, rows))
            if own is not None and not self._watch.actions_were_changed():
                return own
            self._try_watched_wrappers()
        return _in_turn(self._observation_undos, rows)

    def _own_observations_in(self, rows: Rows) -> Rows | None:
        """Return the env's own observations if the rows are these, or begin or end with them. Else None."""
        table = flatten(rows)
        own = self._watch.own_observations().reshape(len(table), -1)
        if all(wrapper.keeps_observation_space for wrapper in self._watched):
            return rows if are_alike(table, own) else None
        ends = (table[:, : own.shape[1]], table[:, -own.shape[1] :])
        return own if any(are_alike(end, own) for end in ends) else None

    def _try_watched_wrappers(self) -> None:
        effects = effects_of(self._wrappers)
        if not effects:
            names = " or ".join(wrapper.name for wrapper in self._watched)
            warn(
                f"observations or actions were changed between the env and the policy, by {names} "
                "or by your own loop, and the policy is scored with that change."
            )
        self._undo(effects)
        self._watched = []


def _can_be_watched(wrapper: Wrapper) -> bool:
    """Return whether it is a user's, and its spaces allow that it at most adds features to the env's own."""
    reads_own_observations = wrapper.inner_spaces.observation == row_spaces(wrapper.base_env).observation
    return (
        wrapper.runs_users_code
        and not wrapper.is_vec_normalize
        and wrapper.keeps_action_space
        and (wrapper.keeps_observation_space or reads_own_observations)
    )


def _in_turn(undos: Sequence[Undo], rows: Rows) -> Rows:
    for undo in undos:
        rows = undo(rows)
    return rows


def _undo_observations(effect: Effect) -> Undo:
    wrapper = effect.wrapper
    if wrapper.is_vec_normalize:
        return lambda _: wrapper.outer_env.get_original_obs()  # It clips, but keeps what it was given.
    if type(wrapper.outer_env).__name__ == "NormalizeObservation":
        return partial(_unnormalize, wrapper.outer_env)
    samples = effect.observations
    inner_space = wrapper.inner_spaces.observation
    if samples is not None:
        if _is_clip(samples) and isinstance(inner_space, gym.spaces.Box) and not inner_space.is_bounded():
            return partial(_warn_if_clipped, wrapper.name, samples.outer.min(), samples.outer.max())
        # A frame stack ends with the newest frame, and added features come after the env's own.
        n_features = samples.inner.shape[1]
        for columns in (slice(-n_features, None), slice(n_features)):
            line = _fit_line(samples.outer[:, columns], samples.inner)
            if line is not None:
                if wrapper.keeps_observation_space:
                    _warn_of_change(wrapper.name, "observations", _IS_UNDONE)
                return partial(_apply_line, line, columns, inner_space.shape)
    return _leave_in_force(wrapper.name, "observations", wrapper.keeps_observation_space)


def _undo_actions(effect: Effect) -> Undo:
    wrapper = effect.wrapper
    outer_space = wrapper.outer_spaces.action
    if effect.actions is not None and isinstance(outer_space, gym.spaces.Box):
        line = _fit_line(effect.actions.inner, effect.actions.outer)
        if line is not None:
            if wrapper.keeps_action_space:
                _warn_of_change(wrapper.name, "actions", _IS_UNDONE)
            return partial(_apply_line, line, slice(None), outer_space.shape)
    return _leave_in_force(wrapper.name, "actions", wrapper.keeps_action_space)


def _unnormalize(normalizer: Any, rows: Rows) -> Rows:
    """Undo Gymnasium's `NormalizeObservation`, whose statistics move with every step."""
    statistics = running_statistics(normalizer)
    return _snap_to_whole_numbers(rows * np.sqrt(statistics.var + normalizer.epsilon) + statistics.mean)


def _is_clip(samples: Samples) -> bool:
    return np.array_equal(samples.outer, samples.inner.clip(samples.outer.min(), samples.outer.max()))


def _warn_if_clipped(name: str, low: float, high: float, rows: Rows) -> Rows:
    """Pass on normalised observations, which a clip leaves alone until one reaches its limits."""
    if rows.min() <= low or rows.max() >= high:
        warn(
            f"the wrapper {name} clipped an observation, which cannot be undone, and the policy is scored "
            "with that change. For its own score, run it on an env without that wrapper."
        )
    return rows


def _leave_in_force(name: str, what: str, keeps_space: bool) -> Undo:
    """Accept a change that keeps the space, since noise or a delay may be what the user is studying."""
    if not keeps_space:
        raise InputError(
            f"the wrapper {name} changes {what} in a way that cannot be undone, and this policy "
            "needs the env's own. Run it on the env without that wrapper."
        )
    _warn_of_change(name, what, "the policy is scored with that change")
    return lambda rows: rows


def _warn_of_change(name: str, what: str, consequence: str) -> None:
    warn(
        f"the wrapper {name} changes {what} but not their space, and {consequence}. To pass "
        f"{what} as they are without this warning, call make_policy on env.unwrapped."
    )


class _Line(NamedTuple):
    """y = slope * x + offset, for each column."""

    slope: np.ndarray
    offset: np.ndarray


def _fit_line(x: np.ndarray, y: np.ndarray) -> _Line | None:
    """Return the line on which all samples [sample, column] lie, or None if there is none."""
    if x.shape != y.shape or not (x.var(axis=0) > 0).all():
        return None
    slope = ((x - x.mean(axis=0)) * y).mean(axis=0) / x.var(axis=0)
    offset = y.mean(axis=0) - slope * x.mean(axis=0)
    return _Line(slope, offset) if np.allclose(slope * x + offset, y, atol=1e-4) else None


def _apply_line(line: _Line, columns: slice, shape: Any, rows: Rows) -> Rows:
    return _snap_to_whole_numbers(line.slope * flatten(rows)[:, columns] + line.offset).reshape(-1, *shape)


def _snap_to_whole_numbers(rows: np.ndarray) -> np.ndarray:
    whole = np.round(rows)
    return np.where(np.abs(rows - whole) < _FLOAT32_ROUNDING, whole, rows).astype(np.float32)
