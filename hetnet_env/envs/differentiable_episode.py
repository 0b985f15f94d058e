"""Steps a simulator with watts, and runs those steps backwards: the differentiable env without torch."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np

from ..config import Scenario
from ..errors import InputError
from ..mdp.observing_backward import REPORTED_FIELDS, Corruption
from ..mdp.state import StepResult, UeState
from ..mdp.step_backward import BackwardPass, ResultGrads, SavedStep, StateGrads
from ..network.state import TAU_MBPS
from ..physics.queues import QueueLevels
from ..physics.state import Networks
from ..simulator import Simulator

Backward = Callable[..., tuple[np.ndarray, np.ndarray]]


def check_differentiable(scenario: Scenario) -> None:
    """Refuse the extensions' methods through which a gradient would have to pass."""
    if changes := scenario.extensions.name_changes_to_physics("reward", "observe"):
        raise InputError(
            f"the env's gradient cannot follow {changes}. Use a learner without it, such as PPO."
        )


class DifferentiableEpisode:
    """One episode of a simulator that was just reset.

    The gradient of the state that links one step to the next travels as one flat array, `state_grad`, of
    `state_size` numbers. It is zero after the last step.
    """

    def __init__(self, simulator: Simulator, softness: float) -> None:
        check_differentiable(simulator.scenario)
        self._simulator = simulator
        self._backward_pass = BackwardPass(simulator.state, float(softness))
        self._networks: Networks | None = None
        sizes = simulator.sizes
        n_reports = simulator.state.reports.backhaul_delay_steps + 1
        row_shapes = [(sizes.links,), (sizes.links,), (n_reports, len(REPORTED_FIELDS), sizes.links)]
        row_shapes += [level.shape[1:] for level in simulator.state.traffic.levels() or ()]
        self._state_shapes = [(simulator.n_networks, *shape) for shape in row_shapes]
        self._state_ends = np.cumsum([0, *map(prod, self._state_shapes)]).tolist()
        self.state_size = self._state_ends[-1]

    def step(self, power_w: np.ndarray) -> tuple[StepResult, Backward]:
        """Take powers [network, agent, link]. Return the result, and this step's `_backward`."""
        state = self._simulator.state
        levels_before = state.traffic.levels()
        wanted_w = np.array(power_w, np.float64, order="C")
        result = self._simulator.step_watts(wanted_w)

        if self._networks is None or state.network_model.changes:
            self._networks = state.physics().networks
        active = state.networks.active.copy()
        tau_mbps = state.network.episode.settings[:, TAU_MBPS].copy()
        queues = state.traffic.queues
        saved = SavedStep(
            number=state.step_number,
            wanted_w=wanted_w.reshape(len(wanted_w), -1),
            power_w=state.ues.power_w.copy(),
            networks=self._networks._replace(active=active, was_active=state.networks.was_active.copy()),
            corruption=Corruption(tau_mbps, state.network.conditions.flipped.copy()),
            levels_before=levels_before,
            levels_after=state.traffic.levels(),
            cost_per_mbit=None if queues is None else queues.cost_per_mbit.copy(),
        )
        return result, partial(self._backward, saved)

    def _backward(
        self,
        saved: SavedStep,
        state_grad: np.ndarray,
        observation: np.ndarray,
        utility: np.ndarray,
        power_w: np.ndarray | None = None,
        ue_rate_mbps: np.ndarray | None = None,
        network_rate_mbps: np.ndarray | None = None,
        queue_mbit: np.ndarray | None = None,
        backlog_mbit: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take the gradients of the state after a step and of its results, each under the result's name.

        Returns the gradients of the step's powers [network, agent, link] and of the state before it.
        """
        sizes = self._simulator.sizes
        n_networks, n_agents, _ = observation.shape
        given = ResultGrads(
            observation=np.array(observation, np.float64, order="C"),
            utility=np.array(utility, np.float64),
            sent=self._padded(power_w, sizes.links),
            delivered=self._padded(ue_rate_mbps, sizes.ues),
            network_rate=self._padded(network_rate_mbps, 1).ravel(),
            queue=self._padded(queue_mbit, sizes.ues),
            backlog=self._padded(backlog_mbit, 1),
        )
        state_grad = np.array(state_grad, np.float64, order="C")
        power_grad, target_grad, report_grad, *level_grads = self._split(state_grad)
        levels = QueueLevels(*level_grads) if level_grads else None
        carried = StateGrads(UeState(power_grad, target_grad), report_grad, levels)
        action_grad = self._backward_pass(saved, given, carried)
        return action_grad.reshape(n_networks, n_agents, -1), state_grad

    def _padded(self, grad: np.ndarray | None, length: int) -> np.ndarray:
        """Return [network, length], with zeros where nothing is given, as for the fixed-target UEs."""
        padded = np.zeros((self._simulator.n_networks, length))
        if grad is not None:
            rows = grad.reshape(len(padded), -1)
            padded[:, : rows.shape[1]] = rows
        return padded

    def _split(self, state_grad: np.ndarray) -> list[np.ndarray]:
        ends = self._state_ends
        return [
            state_grad[ends[n] : ends[n + 1]].reshape(shape) for n, shape in enumerate(self._state_shapes)
        ]
