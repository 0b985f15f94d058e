"""Steps a simulator with watts, and runs those steps backwards: the differentiable env without torch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..mdp.observations_backward import REPORTED_FIELDS
from ..mdp.state import ObservationInputs, StepResult, UeState
from ..mdp.step_backward import ResultGrads, SavedStep, step_backward
from ..simulator import Simulator

Backward = Callable[..., tuple[np.ndarray, np.ndarray]]


class DifferentiableEpisode:
    """One episode of a simulator that was just reset.

    The gradient of the state that links one step to the next travels as one flat array, `state_grad`, of
    `state_size` numbers. It is zero after the last step.
    """

    def __init__(self, simulator: Simulator, softness: float) -> None:
        self._simulator = simulator
        self._softness = float(softness)
        # One compilation of the backward pass serves any number of links.
        self._parameters = simulator.parameters._replace(link_slots=(0,))
        self._conditions: tuple[Any, ObservationInputs] | None = None
        sizes = simulator.sizes
        self._by_link = (simulator.n_networks, sizes.links)
        ring = (simulator.n_networks, max(sizes.reports, 1), len(REPORTED_FIELDS), sizes.links)
        self._state_shapes = (self._by_link, self._by_link, ring)
        self._state_ends = np.cumsum([0, *map(np.prod, self._state_shapes)]).tolist()
        self.state_size = self._state_ends[-1]

    def step(self, power_w: np.ndarray) -> tuple[StepResult, Backward]:
        """Take powers [network, agent, link]. Return the result, and this step's `_backward`."""
        simulator = self._simulator
        wanted_w = np.array(power_w, np.float64, order="C")
        result = simulator.step_watts(wanted_w)
        if self._conditions is None or simulator.network_model.changes:
            inputs = ObservationInputs(*(array.copy() for array in simulator.state.observation_inputs))
            self._conditions = (simulator.physics().networks, inputs)
        setting_w = simulator.state.ues.power_w.copy()
        saved = SavedStep(simulator.steps, wanted_w.reshape(len(wanted_w), -1), setting_w, *self._conditions)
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
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take the gradients of the state after a step and of its results, each under the result's name.

        Returns the gradients of the step's powers [network, agent, link] and of the state before it.
        """
        n_networks, n_agents, _ = observation.shape
        sent = np.zeros(self._by_link)
        delivered = np.zeros((n_networks, self._simulator.sizes.ues))
        if power_w is not None:
            sent[:, : saved.wanted_w.shape[1]] = power_w.reshape(saved.wanted_w.shape)
        if ue_rate_mbps is not None:
            delivered[:, :n_agents] = ue_rate_mbps
        if network_rate_mbps is not None:
            delivered += network_rate_mbps[:, None]
        given = ResultGrads(
            np.array(observation, np.float64, order="C"), np.array(utility, np.float64), sent, delivered
        )

        state_grad = np.array(state_grad, np.float64, order="C")
        state_grads = UeState(*self._split(state_grad))
        action_grad = np.empty(saved.wanted_w.shape)
        self._simulator.run(
            step_backward, self._parameters, self._softness, saved, given, state_grads, action_grad
        )
        return action_grad.reshape(n_networks, n_agents, -1), state_grad

    def _split(self, state_grad: np.ndarray) -> list[np.ndarray]:
        ends = self._state_ends
        return [
            state_grad[ends[n] : ends[n + 1]].reshape(shape) for n, shape in enumerate(self._state_shapes)
        ]
