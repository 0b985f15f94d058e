"""The Stable-Baselines3 env as an incremental policy meets it."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Sb3VecEnv, StepResult

from ..policies.neural.incremental import MAX_CHANGE_DB, IncrementalInputs

# This brings a usual change to about 1, so that a new critic's noise does not drown it.
_REWARD_SCALE = 30.0


class IncrementalEnv(Sb3VecEnv):
    """A reward is the change since the step before. That baseline takes out most of what the UE cannot see.

    The changes die away, so nothing follows an episode's end that a critic would have to add.
    """

    def __init__(self, scenario: Scenario, n_networks: int) -> None:
        scenario = load_scenario(scenario, action="db_change", max_change_db=MAX_CHANGE_DB)
        super().__init__(scenario, n_networks, joint=False, split="training", render_mode=None, settings={})
        inputs = IncrementalInputs(scenario.n_links)(np.zeros(self.codec.n_features, np.float32))
        self.observation_space = Box(-np.inf, np.inf, inputs.shape)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        previous_rewards = self._rewards
        inputs = self._rows(self.simulator.step(self._actions, self._actions.shape))
        changes = (_REWARD_SCALE * (self._rewards - previous_rewards)).astype(np.float32)
        ended = self.simulator.steps >= self._episode_steps
        if ended:
            inputs = self._next_episode()
        return inputs, changes, np.full(self.num_envs, ended), [{}] * self.num_envs

    def _rows(self, result: StepResult) -> np.ndarray:
        if self.simulator.steps == 0:
            self._inputs = IncrementalInputs(self.codec.n_links)
        self._rewards = result.reward.ravel()
        return self._inputs(super()._rows(result))
