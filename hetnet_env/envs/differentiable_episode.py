"""Steps a simulator with watts, and runs those steps backwards: the differentiable env without torch."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..mdp.observations import Senses
from ..mdp.step_gradient import REPORTED, HandsetSlopes, OutcomeSlopes, Record, pull_back_step
from ..mdp.task import StepResult
from ..simulator import Simulator


class DifferentiableEpisode:
    """For one episode of a simulator that was just reset."""

    def __init__(self, simulator: Simulator, softness: float) -> None:
        self._simulator, sizes = simulator, simulator.physics.sizes
        self._world: tuple | None = None
        self._run_back = partial(
            simulator.run,
            pull_back_step,
            simulator.task._replace(sides=(0,)),  # one compilation serves any number of links
            simulator.physics.rules,
            simulator.topology,
            float(softness),
        )
        self._rows = (simulator.n_networks, sizes.links)
        # The slopes of what is carried from step to step: the powers, the targets, then the late reports.
        self.carried_shape = (2 + max(sizes.reports, 1) * len(REPORTED), *self._rows)

    def step(self, power_w: np.ndarray) -> tuple[StepResult, Callable[..., tuple[np.ndarray, np.ndarray]]]:
        """The outcome, and this step's `_pull_back`."""
        simulator, wanted_w = self._simulator, np.array(power_w, np.float64, order="C")
        outcome = simulator.step_watts(wanted_w)
        if self._world is None or simulator.world.changes:  # copies, since the world moves on
            senses = Senses(*(array.copy() for array in simulator.senses))
            was_active = simulator.state.conditions.was_active.copy()
            self._world = (was_active, senses, simulator.physics.frozen().networks)
        flat_w = wanted_w.reshape(len(wanted_w), -1)
        record = Record(simulator.steps, flat_w, simulator.handsets.power_w.copy(), *self._world)
        return outcome, partial(self._pull_back, record)

    def _pull_back(
        self,
        record: Record,
        carried: np.ndarray,
        observation: np.ndarray,
        utility: np.ndarray,
        power_w: np.ndarray | None = None,
        ue_rate_mbps: np.ndarray | None = None,
        network_rate_mbps: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the slopes of what a step carried on and gave, to those of its watts and what it took over."""
        n_networks, n_agents, _ = observation.shape
        carried, wanted = np.array(carried, np.float64, order="C"), np.empty(record.wanted_w.shape)
        sent, delivered = np.zeros(self._rows), np.zeros((n_networks, len(self._simulator.ue_names)))
        if power_w is not None:
            sent[:, : wanted[0].size] = power_w.reshape(wanted.shape)
        if ue_rate_mbps is not None:
            delivered[:, :n_agents] = ue_rate_mbps
        if network_rate_mbps is not None:
            delivered += network_rate_mbps[:, None]
        reports = carried[2:].reshape(n_networks, -1, len(REPORTED), self._rows[1])
        given = OutcomeSlopes(
            np.array(observation, np.float64, order="C"), np.array(utility, np.float64), sent, delivered
        )
        self._run_back(record, given, HandsetSlopes(carried[0], carried[1], reports), wanted)
        return wanted.reshape(n_networks, n_agents, -1), carried
