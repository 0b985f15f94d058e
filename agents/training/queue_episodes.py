"""What a gradient learner minimises under queues."""

import numpy as np

from hetnet_env.internal import Simulator, StepResult

from .curriculum import Task
from .episodes import Episode

_MIN_COST = 1e-6  # An episode may have no traffic at all.


class QueueEpisode(Episode):
    """An episode whose objective is minus the log of its cost.

    The cost is minus the utility, and a surcharge on the data that has left the agents and not yet arrived.
    Utility does not mind where data waits. But data in a station's backlog delays all that comes after it,
    and can no longer take another link. With a `station_surcharge` of 1, it costs twice as much there.

    Delays differ a hundredfold between tasks. The log makes each task count by its relative gain.
    """

    def __init__(
        self,
        task: Task,
        simulator: Simulator,
        seed: int,
        softness: float,
        horizon_steps: int | None = None,
        station_surcharge: float = 0.0,
    ) -> None:
        super().__init__(task, simulator, seed, softness, horizon_steps)
        assert simulator.queues is not None
        self._queues = simulator.queues
        self._surcharge_per_mbit = station_surcharge * simulator.queues.cost_per_mbit[:, 0]
        self._summed_cost = 0.0

    def forward(self, shares: np.ndarray) -> None:
        super().forward(shares)
        result = self._steps[-1].result
        at_agents_mbit = self._queues.left_mbit[:, : self._simulator.codec.n_agents].sum(axis=1)
        surcharge = self._surcharge_per_mbit * (result.score("backlog_mbit") - at_agents_mbit)
        self._summed_cost += np.mean(surcharge - result.score("utility"))

    def finish(self) -> None:
        mean_cost = self._summed_cost / len(self._steps)
        self.network_weights = self.network_weights / max(mean_cost, _MIN_COST)
        super().finish()

    def _network_emphasis(self) -> np.ndarray:
        return np.ones(self.task.n_networks)

    def _other_grads(self, result: StepResult) -> dict[str, np.ndarray]:
        surcharge_grad = -self._utility_grad * self._surcharge_per_mbit
        queue_grad = -surcharge_grad.repeat(self._simulator.codec.n_agents)
        return {"backlog_mbit": surcharge_grad, "queue_mbit": queue_grad}
