"""Sees from inside our envs whether the wrappers around them hand observations and actions on unchanged."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..turns import takes_turns

_ROUNDING = 1e-4  # Undoing another wrapper may leave this much error.


def are_alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two arrays hold the same numbers, whatever their shapes."""
    return one.size == other.size and np.allclose(one.ravel(), other.ravel(), rtol=0, atol=_ROUNDING)


class Watch:
    """Watches one env, or the separate envs of a batch in the order of their rows."""

    def __init__(self, envs: Sequence[Any]) -> None:
        self._envs = envs
        self._sent = [_SentActions(env) for env in envs]

    def own_observations(self) -> np.ndarray:
        """Return what the envs last showed, flat."""
        return np.concatenate([_last_observation(env).ravel() for env in self._envs])

    def expect(self, actions: np.ndarray) -> None:
        """Note the rows of actions that the envs should get next."""
        for sent, rows in zip(self._sent, np.split(actions, len(self._envs)), strict=True):
            sent.add(rows)

    def actions_were_changed(self) -> bool:
        """Return whether an env has since been stepped with other actions."""
        return any(sent.were_changed() for sent in self._sent)


def _last_observation(env: Any) -> np.ndarray:
    env.simulator.require_reset("asking a policy to act")
    return env.shown if takes_turns(env) else env.simulator.observation()


class _SentActions:
    """The actions that were sent for one step of an env's network. Under turns they come one by one."""

    def __init__(self, env: Any) -> None:
        self._env = env
        self._sent_at = self._now()
        self._by_turn: dict[int | None, np.ndarray] = {}

    def _now(self) -> tuple[tuple[int, int], int]:
        simulator = self._env.simulator
        return (int(simulator.seeds[0]), simulator.episode), simulator.steps

    def add(self, actions: np.ndarray) -> None:
        if self._sent_at != self._now():
            self._sent_at = self._now()
            self._by_turn = {}
        self._by_turn[self._env.turn if takes_turns(self._env) else None] = actions.copy()

    def were_changed(self) -> bool:
        episode, steps = self._now()
        episode_then, steps_then = self._sent_at
        if not self._by_turn or episode != episode_then or steps <= steps_then:
            return False
        if steps > steps_then + 1:
            return not takes_turns(self._env)  # Rounds in which nobody has data may pass without a turn.
        arrived = np.asarray(self._env.simulator.last_actions)
        return not all(
            are_alike(actions, arrived if turn is None else arrived[0, turn])
            for turn, actions in self._by_turn.items()
        )
