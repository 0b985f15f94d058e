"""The `max-weight` policy. It is a reference under queues, and no optimum."""

import numpy as np

from hetnet_env import Observation, Scenario

from ..policy import Context, QueuePolicy, why_no_reference


class MaxWeight(QueuePolicy):
    """Centralised back-pressure: it chooses each step's powers knowing every gain, queue and backlog."""

    privileged = True

    def why_unsuited(self, scenario: Scenario) -> str:
        return super().why_unsuited(scenario) or why_no_reference(scenario)

    def reset(self, context: Context) -> None:
        self._simulator = context.simulator

    def power_w(self, observation: Observation) -> np.ndarray:
        return self._simulator.max_weight_powers()
