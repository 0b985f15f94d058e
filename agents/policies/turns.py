"""Carries policies between the envs in which UEs take turns and those in which all act at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_env import InputError, Observation

_ROUNDING = 1e-4  # Undoing a wrapper may leave this much error in an observation.


def takes_turns(env_or_model: Any) -> bool:
    """Return whether this has a space of `DualConnHetNetTurns-v0` or `-v1`."""
    return _has_mark(env_or_model, "hetnet_takes_turns")


def skips_idle_ues(env_or_model: Any) -> bool:
    """Return whether this has a space of `DualConnHetNetTurns-v1` under queues."""
    return _has_mark(env_or_model, "hetnet_skips_idle_ues")


def _has_mark(env_or_model: Any, mark: str) -> bool:
    return hasattr(env_or_model.observation_space, mark) or hasattr(env_or_model.action_space, mark)


def hold_while_idle(observation: Observation, actions: np.ndarray, last: np.ndarray | None) -> np.ndarray:
    """Return actions [network, agent, number] in which an idle UE repeats its last, and so keeps its choices.

    A model that learned where idle UEs have no turn was never asked about them. `last` is what this returned
    in the step before, or None in an episode's first.
    """
    return np.where(observation.active[..., None], actions, 0 if last is None else last)


class OnTurns:
    """Call it with one turn's observation to get that turn's action.

    A round's observations are fixed before its first turn, so the policy is asked once a round, as it is on
    any other env. An env that skips idle UEs asks it about those itself, also in rounds without a turn.

    Args:
        act: A function from all agents' observations [agent, feature] to their actions.
        env: The env, without its wrappers.
    """

    def __init__(self, act: Callable[[np.ndarray], np.ndarray], env: Any) -> None:
        self._act = act
        self._env = env
        self._answered_episode = 0
        self._answered_round = 0

    def __call__(self, observation: Any) -> Any:
        env = self._env
        env.simulator.require_reset("asking a policy to act")
        shown = env.shown
        if np.size(observation) != shown.size or np.abs(np.ravel(observation) - shown).max() > _ROUNDING:
            raise InputError(
                "where UEs take turns, a policy must be given the present turn's observation, unchanged. "
                "To score it on observations of your own, use DualConnHetNet-v0."
            )
        if skips_idle_ues(env):
            env.play_idle_ues_with(self._by_agent, from_the_start=self._answered_episode != env.n_resets)
        return self._round_actions()[env.turn]

    def _round_actions(self) -> np.ndarray:
        env = self._env
        present = (env.n_resets, env.simulator.steps)
        if present != (self._answered_episode, self._answered_round):
            self._actions = self._act(env.round_observations)
            self._answered_episode, self._answered_round = present
        return self._actions

    def _by_agent(self) -> np.ndarray:
        """A `discrete` action has no axis of numbers, and the env wants one."""
        return self._round_actions().reshape(self._env.codec.n_agents, -1)
