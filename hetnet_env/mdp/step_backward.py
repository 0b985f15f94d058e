"""The backward pass of a step that was given watts. It goes through the stages of `step.py` in reverse."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels.arrays import allocate
from ..physics.queues import QueueLevels
from ..physics.state import Flow, FlowGrads, Networks
from .actions import apply_actions_backward
from .observing_backward import Corruption, observe_backward
from .scores import score_backward
from .state import State, UeState
from .transmission import transmit, transmit_backward


class SavedStep(NamedTuple):
    """What the backward pass needs of a step. It works the flow out again, which saves much memory."""

    number: int
    wanted_w: np.ndarray  # [network, agent's link]: the action
    power_w: np.ndarray  # [network, link]: the setting that it led to
    networks: Networks
    corruption: Corruption
    # Without queues, these are None.
    levels_before: Any
    levels_after: Any
    cost_per_mbit: Any  # [network, 1]


class ResultGrads(NamedTuple):
    """The gradients of a step's results."""

    observation: np.ndarray  # [network, agent, feature]
    utility: np.ndarray  # [network]
    sent: np.ndarray  # [network, link]
    delivered: np.ndarray  # [network, UE]
    network_rate: np.ndarray  # [network]
    queue: np.ndarray  # [network, UE]
    backlog: np.ndarray  # [network, 1]


class StateGrads(NamedTuple):
    """The gradients of what links one step to the next."""

    ues: UeState
    late_reports: np.ndarray  # [network, steps of delay + 1, reported field, link]
    levels: Any  # `QueueLevels`, or None without queues


class BackwardPass:
    """Runs the steps of one episode backwards, in arrays of its own."""

    def __init__(self, state: State, softness: float) -> None:
        """A `softness` above 0 lets the bits and the min SINR pass a gradient."""
        self._softness = softness
        self._grads = allocate(FlowGrads, state.sizes, state.n_networks)
        self._replay = replace(
            state,
            ues=allocate(UeState, state.sizes, state.n_networks),
            flow=allocate(Flow, state.sizes, state.n_networks),
            traffic=state.traffic.twin(),
        )

    def __call__(self, saved: SavedStep, given: ResultGrads, carried: StateGrads) -> np.ndarray:
        """Return the action's gradient. `carried` goes from after the step to before it."""
        state = self._play_again(saved)
        grads = self._start_grads(given)
        traffic = state.traffic

        traffic.observe_backward(state.layout, saved.levels_after, given.observation, carried.levels)
        reported = (carried.late_reports, carried.ues.power_w, grads)
        observe_backward(state, saved.corruption, self._softness, given.observation, *reported)

        score_backward(state, given.utility, grads)
        _backlog_backward(saved, given, carried.levels)

        delivered = (given.network_rate, carried.levels, grads)
        traffic.deliver_backward(state.run, state.parameters, state.networks, state.flow, *delivered)
        transmit_backward(state, self._softness > 0, grads, carried.ues)
        return apply_actions_backward(state, saved.wanted_w, carried.ues)

    def _play_again(self, saved: SavedStep) -> State:
        state = self._replay
        state.step_number = saved.number
        state.networks = saved.networks
        state.ues.power_w[:] = saved.power_w
        state.traffic.set_levels(saved.levels_before)
        transmit(state)
        state.traffic.deliver(state.run, state.parameters, state.networks, state.flow)
        return state

    def _start_grads(self, given: ResultGrads) -> FlowGrads:
        grads = self._grads
        grads.sent[:] = given.sent
        grads.delivered[:] = given.delivered
        for added_to in (grads.interference, grads.bits, grads.differential):
            added_to.fill(0.0)
        return grads


def _backlog_backward(saved: SavedStep, given: ResultGrads, level_grads: QueueLevels | None) -> None:
    """Arrivals only add a constant, so a queue has one gradient before and after them."""
    if level_grads is not None:
        backlog_grad = given.backlog - given.utility[:, None] * saved.cost_per_mbit
        level_grads.ue_mbit[:] += given.queue + backlog_grad
        level_grads.station_mbit[:] += backlog_grad
