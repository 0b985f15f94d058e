"""The `max-weight` policy. It is a reference under queues, and no optimum."""

import numpy as np

from hetnet_env import Observation

from ..policy import Context, QueuePolicy


class MaxWeight(QueuePolicy):
    """Centralised back-pressure: it chooses each step's powers knowing every gain, queue and backlog."""

    privileged = True

    def reset(self, context: Context) -> None:
        self._simulator = context.simulator

    def power_w(self, observation: Observation) -> np.ndarray:
        return self._simulator.max_weight_powers()
