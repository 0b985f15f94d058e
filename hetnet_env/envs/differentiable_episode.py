"""Steps a simulator with watts, and runs those steps backwards: the differentiable env without torch."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ..mdp.observations_backward import REPORTED_FIELDS
from ..mdp.queued_step_backward import QueueResultGrads, SavedQueues, queued_step_backward
from ..mdp.state import ObservationInputs, StepResult, UeState
from ..mdp.step_backward import ResultGrads, SavedStep, step_backward
from ..physics.queues import QueueLevels
from ..physics.state import Networks
from ..simulator import Simulator

Backward = Callable[..., tuple[np.ndarray, np.ndarray]]


class _Conditions(NamedTuple):
    networks: Networks
    observation_inputs: ObservationInputs


class DifferentiableEpisode:
    """One episode of a simulator that was just reset.

    The gradient of the state that links one step to the next travels as one flat array, `state_grad`, of
    `state_size` numbers. It is zero after the last step.
    """

    def __init__(self, simulator: Simulator, softness: float) -> None:
        self._simulator = simulator
        self._softness = float(softness)
        # One compilation of the backward pass serves any number of links.
        self._parameters = simulator.parameters._replace(link_slots=())
        self._conditions: _Conditions | None = None
        sizes = simulator.sizes
        row_shapes = [
            (sizes.links,),
            (sizes.links,),
            (max(sizes.reports, 1), len(REPORTED_FIELDS), sizes.links),
        ]
        if simulator.queues is not None:
            row_shapes += [(sizes.ues,), (sizes.stations,)]
        self._state_shapes = [(simulator.n_networks, *shape) for shape in row_shapes]
        self._state_ends = np.cumsum([0, *map(prod, self._state_shapes)]).tolist()
        self.state_size = self._state_ends[-1]

    def step(self, power_w: np.ndarray) -> tuple[StepResult, Backward]:
        """Take powers [network, agent, link]. Return the result, and this step's `_backward`."""
        simulator = self._simulator
        queues = simulator.queues
        before = None if queues is None else QueueLevels(queues.ue_mbit.copy(), queues.station_mbit.copy())
        wanted_w = np.array(power_w, np.float64, order="C")
        result = simulator.step_watts(wanted_w)

        if self._conditions is None or simulator.network_model.changes:
            inputs = ObservationInputs(*(array.copy() for array in simulator.state.observation_inputs))
            self._conditions = _Conditions(simulator.physics().networks, inputs)
        networks = self._conditions.networks
        saved_queues = None
        if queues is not None and before is not None:
            had_data = before.ue_mbit > 0
            networks = networks._replace(active=had_data, was_active=had_data)
            offered_mbps = queues.offered_mbps[:, 0].copy()
            saved_queues = SavedQueues(before, queues.ue_mbit.copy(), queues.buffer_mbit.copy(), offered_mbps)
        saved = SavedStep(
            number=simulator.steps,
            wanted_w=wanted_w.reshape(len(wanted_w), -1),
            power_w=simulator.state.ues.power_w.copy(),
            networks=networks,
            observation_inputs=self._conditions.observation_inputs,
        )
        return result, partial(self._backward, saved, saved_queues)

    def _backward(
        self,
        saved: SavedStep,
        saved_queues: SavedQueues | None,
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
        simulator = self._simulator
        n_networks, n_agents, _ = observation.shape
        given = ResultGrads(
            observation=np.array(observation, np.float64, order="C"),
            utility=np.array(utility, np.float64),
            sent=self._padded(power_w, simulator.sizes.links),
            delivered=self._padded(ue_rate_mbps, simulator.sizes.ues),
        )
        network_rate_grad = self._padded(network_rate_mbps, 1)
        state_grad = np.array(state_grad, np.float64, order="C")
        power_grad, target_grad, report_grad, *level_grads = self._split(state_grad)
        ue_grads = UeState(power_grad, target_grad, report_grad)
        action_grad = np.empty(saved.wanted_w.shape)

        if saved_queues is None:
            given.delivered[:] += network_rate_grad  # With full buffers it is the sum of the UEs' rates.
            simulator.run(
                step_backward, self._parameters, self._softness, saved, given, ue_grads, action_grad
            )
        else:
            backlog_grad = self._padded(backlog_mbit, 1).ravel()
            simulator.run(
                queued_step_backward,
                self._parameters,
                simulator.queue_parameters,
                self._softness,
                saved,
                saved_queues,
                given,
                QueueResultGrads(backlog_grad, network_rate_grad.ravel(), self._padded(queue_mbit, n_agents)),
                ue_grads,
                QueueLevels(*level_grads),
                action_grad,
            )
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
