"""The env and the rollout buffer through which Stable-Baselines3's PPO learns under queues."""

from collections.abc import Generator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples

from hetnet_env import Scenario

from .centred_envs import CentredEnv

_IDLE_ROWS_FOR_ONE_KEPT = 32


class QueueAwareEnv(CentredEnv):
    """It pays a UE for the data that it sends, in place of charging it for the data that it still holds.

    Data that leaves now is missing from the queue in every later step, which is worth 1 / (1 - gamma) steps.
    So the discounted sum of these rewards is (1 - gamma) times that of the scenario's, plus terms that no
    action changes. Those terms are the arrivals and the starting queue, which would be most of the noise.
    """

    def __init__(self, scenario: Scenario, n_networks: int, gamma: float) -> None:
        super().__init__(scenario, n_networks)
        self._gamma = gamma

    def _step_rows(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        queues = self.simulator.queues
        assert queues is not None
        n_agents = self.codec.n_agents
        queue_before_mbit = queues.ue_mbit[:, :n_agents].copy()
        result = self.simulator.step(actions, actions.shape)
        left_mbit = queues.left_mbit[:, :n_agents]

        # The scenario's reward holds -cost_per_mbit * left_mbit.
        cost_per_mbit = n_agents * queues.cost_per_mbit
        without_own_queue = result.reward + cost_per_mbit * left_mbit
        rewards = (1 - self._gamma) * without_own_queue + cost_per_mbit * (queue_before_mbit - left_mbit)
        return self._rows(result), rewards.ravel()


class BusyRowsBuffer(RolloutBuffer):
    """Most UEs have nothing to send, and their actions do nothing. So updates leave most of their rows out.

    A few stay, from which the critic learns what an empty queue is worth.
    """

    def __init__(self, *arguments: Any, active_column: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._active_column = active_column

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        """Yield the rows that are kept, shuffled, in as many equal batches as `batch_size` fits into them."""
        (shuffled,) = super().get()
        is_kept = shuffled.observations[:, self._active_column] > 0.5
        is_kept[::_IDLE_ROWS_FOR_ONE_KEPT] = True
        kept = torch.nonzero(is_kept).ravel()
        for rows in kept.tensor_split(max(len(kept) // (batch_size or len(kept)), 1)):
            yield RolloutBufferSamples(*(field[rows] for field in shuffled))
