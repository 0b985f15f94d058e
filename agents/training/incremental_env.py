"""The Stable-Baselines3 env as an incremental policy meets it."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from hetnet_env import Scenario
from hetnet_env.internal import Sb3VecEnv, StepResult

from ..policies.neural.incremental import Increments

# This brings a usual change to about 1, so that a new critic's noise does not drown it.
_REWARD_SCALE = 30.0


class IncrementalEnv(Sb3VecEnv):
    """A reward is the change since the step before. That baseline takes out most of what the UE cannot see.

    The changes die away, so nothing follows an episode's end that a critic would have to add.
    """

    def __init__(self, scenario: Scenario, n_networks: int) -> None:
        super().__init__(scenario, n_networks, joint=False, split="training", render_mode=None, settings={})
        inputs = Increments(scenario.n_links).inputs(np.zeros(self.codec.n_features, np.float32))
        self.observation_space = Box(-np.inf, np.inf, inputs.shape)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        previous_rewards = self._rewards
        actions = self._increments.action(self._actions)
        inputs = self._rows(self.simulator.step(actions, actions.shape))
        changes = (_REWARD_SCALE * (self._rewards - previous_rewards)).astype(np.float32)
        ended = self.simulator.steps >= self._episode_steps
        if ended:
            inputs = self._next_episode()
        return inputs, changes, np.full(self.num_envs, ended), [{}] * self.num_envs

    def _rows(self, result: StepResult) -> np.ndarray:
        if self.simulator.steps == 0:
            self._increments = Increments(self.codec.n_links)
        self._rewards = result.reward.ravel()
        return self._increments.inputs(super()._rows(result))
