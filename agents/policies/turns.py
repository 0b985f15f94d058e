"""Plays a policy, which chooses for all UEs at once, on the env in which they take turns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_env import InputError

_ROUNDING = 1e-4  # Undoing a wrapper may leave this much error in an observation.


def takes_turns(env_or_model: Any) -> bool:
    """Return whether this has a space of `DualConnHetNetTurns-v0`."""
    spaces = (env_or_model.observation_space, env_or_model.action_space)
    return any(hasattr(space, "hetnet_takes_turns") for space in spaces)


class OnTurns:
    """Call it with one turn's observation to get that turn's action.

    A round's observations are fixed before its first turn, so the policy is asked once a round, as it is on
    any other env.

    Args:
        act: A function from all agents' observations [agent, feature] to their actions.
        env: The env, without its wrappers.
    """

    def __init__(self, act: Callable[[np.ndarray], np.ndarray], env: Any) -> None:
        self._act = act
        self._env = env
        self._answered_observations: np.ndarray | None = None

    def __call__(self, observation: Any) -> Any:
        env = self._env
        env.simulator.require_reset("asking a policy to act")
        shown = env.round_observations[env.turn]
        if np.size(observation) != shown.size or np.abs(np.ravel(observation) - shown).max() > _ROUNDING:
            raise InputError(
                "on DualConnHetNetTurns-v0 a policy must be given the present turn's observation, unchanged. "
                "To score it on observations of your own, use DualConnHetNet-v0."
            )
        if env.round_observations is not self._answered_observations:
            self._actions = self._act(env.round_observations)
            self._answered_observations = env.round_observations
        return self._actions[env.turn]
