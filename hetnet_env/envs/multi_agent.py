"""The batched multi-agent env: the vector env with an axis of agents, their own rewards, and `state()`."""

from typing import Any

import numpy as np
from gymnasium.vector.utils import batch_space

from ..mdp.state import StepResult
from ..simulator import Simulator
from .critic_state import read_state, state_format, state_space
from .vector import JointVectorEnv


class MultiAgentVectorEnv(JointVectorEnv):
    """Observations are [network, agent, feature], and actions and rewards have an axis of agents too."""

    _observation = np.empty(0)

    def state(self) -> np.ndarray:
        """[network, number]: for central critics, each row as PettingZoo's `state()` gives it."""
        return read_state(self.simulator, self._observation)

    def _set_single_spaces(self) -> None:
        self.single_observation_space = batch_space(self.codec.observation_space(), self.codec.n_agents)
        self.single_action_space = batch_space(self.codec.action_space(), self.codec.n_agents)
        self.single_state_space = state_space(self.simulator)
        self._reward_shape = (self.num_envs, self.codec.n_agents)

    def _rewards(self, result: StepResult) -> np.ndarray:
        return result.reward.copy()

    def _formats(self, simulator: Simulator) -> dict[str, Any]:
        return super()._formats(simulator) | state_format(simulator)

    def _present(self, result: StepResult) -> tuple[np.ndarray, dict[str, Any]]:
        self._observation = result.observation.copy()
        return result.observation, super()._present(result)[1]
