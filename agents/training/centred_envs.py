"""The Stable-Baselines3 env as the policies that `train` makes meet it."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Sb3VecEnv, StepResult

from ..policies.neural.feedforward import extra_feature_scaling, scale_extra_features
from ..policies.neural.incremental import MAX_CHANGE_DB, CentredInputs

# This brings a usual change to about 1, so that a new critic's noise does not drown it.
_REWARD_SCALE = 30.0


class ScaledEnv(Sb3VecEnv):
    """It plays training networks, and scales the extensions' features as the saved policy will."""

    def __init__(self, scenario: Scenario, n_networks: int, joint: bool = False) -> None:
        super().__init__(scenario, n_networks, joint, split="training", render_mode=None, settings={})
        self._scaling = extra_feature_scaling(scenario)

    def _rows(self, result: StepResult) -> np.ndarray:
        return scale_extra_features(result.observation, self._scaling).reshape(self.num_envs, -1)


class CentredEnv(ScaledEnv):
    """Its rows are `CentredInputs`, and a subclass sets the rewards. Nothing is added at an episode's end."""

    def __init__(self, scenario: Scenario, n_networks: int) -> None:
        super().__init__(scenario, n_networks)
        inputs = CentredInputs(scenario.n_links)(np.zeros(self.codec.n_features, np.float32))
        self.observation_space = Box(-np.inf, np.inf, inputs.shape)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        inputs, rewards = self._step_rows(self._actions)
        ended = self.simulator.steps >= self._episode_steps
        if ended:
            inputs = self._next_episode()
        return inputs, rewards.astype(np.float32), np.full(self.num_envs, ended), [{}] * self.num_envs

    def _step_rows(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Step the simulator, and return each row's inputs and reward."""
        raise NotImplementedError

    def _rows(self, result: StepResult) -> np.ndarray:
        if self.simulator.steps == 0:
            self._inputs = CentredInputs(self.codec.n_links)
        return self._inputs(super()._rows(result))


class IncrementalEnv(CentredEnv):
    """A reward is the change since the step before. That baseline takes out most of what the UE cannot see.

    The changes die away, so nothing follows an episode's end that a critic would have to add.
    """

    def __init__(self, scenario: Scenario, n_networks: int) -> None:
        super().__init__(load_scenario(scenario, action="db_change", max_change_db=MAX_CHANGE_DB), n_networks)

    def _step_rows(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        previous_rewards = self._rewards
        inputs = self._rows(self.simulator.step(actions, actions.shape))
        return inputs, _REWARD_SCALE * (self._rewards - previous_rewards)

    def _rows(self, result: StepResult) -> np.ndarray:
        self._rewards = result.reward.ravel()
        return super()._rows(result)
