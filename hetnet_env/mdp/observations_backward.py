"""The backward pass of `observe`: from the gradient of an observation to those of the flow and the powers."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import inline
from ..network.state import TAU_MBPS, PerStation
from ..network.topology import Topology
from ..physics.state import Flow, FlowGrads, Network, Schedule
from .features import (
    BANDWIDTH,
    CONGESTED,
    DIFFERENTIAL_DECADES,
    EXTRA,
    FULL,
    INTERFERENCE,
    INTERFERENCE_BOUND,
    INTERFERENCE_DECADES,
    NO_BITS,
    ONE_BIT,
    OVERLOADED,
    POWER,
    QUEUE_DECADES,
    QUEUE_UNIT_MBIT,
    SINR,
    SINR_BITS,
    SINR_BOUND,
    first_column,
)
from .state import Modes, ObservationInputs, UeState

# The fields that come from a report. The ring of late reports' gradients has a row for each.
REPORTED_FIELDS = (CONGESTED, OVERLOADED, EXTRA, INTERFERENCE, SINR, BANDWIDTH)
_CONGESTED, _OVERLOADED, _EXTRA, _INTERFERENCE, _SINR, _BANDWIDTH = range(len(REPORTED_FIELDS))

_LN_10 = math.log(10.0)
_MAX_INTERFERENCE_RATIO = 10.0 ** (INTERFERENCE_BOUND * INTERFERENCE_DECADES)
_MIN_BIT_WIDTH_MBPS = 10.0  # It is added to a capacity, so that the bits have a gradient in an outage too.


class BitDerivatives(NamedTuple):
    """The derivative that each of a station's two bits is given, by its offered load."""

    congested: PerStation
    overloaded: PerStation


@inline
def observe_backward(
    modes: Modes,
    topology: Topology,
    network: Network,
    inputs: ObservationInputs,
    flow: Flow,
    step_number: int,
    softness: float,
    observation_grad: np.ndarray,
    ue_grads: UeState,
    bits: BitDerivatives,
    grads: FlowGrads,
) -> None:
    """Add to the gradients of the power settings, and of this step's flow, whenever it was reported."""
    _book_grads(modes, topology, inputs, step_number, observation_grad, ue_grads)
    booked = ue_grads.late_reports[step_number % len(ue_grads.late_reports)]
    _bandwidth_backward(booked[_BANDWIDTH], flow.schedule, grads)
    _report_backward(topology, network, inputs, flow, softness, booked, bits, grads)


@inline
def observe_queue_backward(
    queue_mbit: np.ndarray, observation_grad: np.ndarray, queue_grad: np.ndarray
) -> None:
    for agent in range(len(observation_grad)):
        mbit_per_unit = (QUEUE_UNIT_MBIT + queue_mbit[agent]) * (_LN_10 * QUEUE_DECADES)
        queue_grad[agent] += observation_grad[agent, observation_grad.shape[1] - 1] / mbit_per_unit


@inline
def _bandwidth_backward(feature_grad: np.ndarray, schedule: Schedule | None, grads: FlowGrads) -> None:
    if schedule is not None:
        share_grad = grads.schedule.reported_share  # type: ignore[union-attr]
        for link in range(len(feature_grad)):
            share_grad[link] = feature_grad[link] / (_LN_10 * schedule.reported_share[link])


@inline
def _book_grads(
    modes: Modes,
    topology: Topology,
    inputs: ObservationInputs,
    step_number: int,
    observation_grad: np.ndarray,
    ue_grads: UeState,
) -> None:
    """Book each feature's gradient, in `ue_grads.late_reports`, to the step at which it was measured."""
    n_links = topology.n_links
    ring = ue_grads.late_reports
    for row in range(len(REPORTED_FIELDS)):
        if (row == _EXTRA and modes.feedback != FULL) or (row <= _OVERLOADED and modes.feedback == NO_BITS):
            continue
        # With one bit, the column of the second is a copy of the first.
        origin = _CONGESTED if row == _OVERLOADED and modes.feedback == ONE_BIT else row
        delay_steps = modes.backhaul_delay_steps if row <= _EXTRA else modes.radio_delay_steps
        booked = ring[max(step_number - delay_steps, 0) % len(ring), origin]
        for slot in range(n_links):
            column = first_column(REPORTED_FIELDS[row], n_links) + slot
            bit = first_column(REPORTED_FIELDS[origin], n_links) + slot
            for agent in range(topology.n_agents):
                is_flipped = bit < inputs.flipped.shape[1] and inputs.flipped[agent, bit]
                booked[n_links * agent + slot] += (1.0 - 2.0 * is_flipped) * observation_grad[agent, column]
    for slot in range(n_links):
        for agent in range(topology.n_agents):
            share_grad = observation_grad[agent, first_column(POWER, n_links) + slot]
            ue_grads.power_w[n_links * agent + slot] += share_grad / topology.max_power_w[agent]


@inline
def _report_backward(
    topology: Topology,
    network: Network,
    inputs: ObservationInputs,
    flow: Flow,
    softness: float,
    booked: np.ndarray,
    bits: BitDerivatives,
    grads: FlowGrads,
) -> None:
    """Add to the flow's gradients what was `booked` [REPORTED_FIELDS, link] to this step, and clear it."""
    for station in range(len(flow.differential_mbps)):
        width_mbps = softness * (network.capacity_mbps[station] + _MIN_BIT_WIDTH_MBPS)
        spare_mbps = flow.differential_mbps[station]
        bits.congested[station] = _logistic_derivative(spare_mbps, width_mbps)
        bits.overloaded[station] = _logistic_derivative(spare_mbps + inputs.settings[TAU_MBPS], width_mbps)
    for link in range(topology.n_links * topology.n_agents):
        interference_w = flow.interference_w[link]
        ratio = interference_w / topology.max_power_w[topology.link_ue[link]]
        if 1.0 / _MAX_INTERFERENCE_RATIO < ratio < _MAX_INTERFERENCE_RATIO:
            watts_per_unit = interference_w * (_LN_10 * INTERFERENCE_DECADES)
            grads.interference[link] += booked[_INTERFERENCE, link] / watts_per_unit
        if flow.bits[link] < SINR_BOUND * SINR_BITS:
            grads.bits[link] += booked[_SINR, link] / SINR_BITS

        station = network.station[link]
        mbps_per_unit = (1.0 + abs(flow.differential_mbps[station])) * (_LN_10 * DIFFERENTIAL_DECADES)
        through_bits = booked[_CONGESTED, link] * bits.congested[station]
        through_bits += booked[_OVERLOADED, link] * bits.overloaded[station]
        grads.differential[station] += booked[_EXTRA, link] / mbps_per_unit - through_bits
        for row in range(len(booked)):
            booked[row, link] = 0.0


@inline
def _logistic_derivative(margin_mbps: float, width_mbps: float) -> float:
    """A straight-through estimator: a bit stays exact, and takes the derivative of a logistic curve."""
    if width_mbps <= 0.0:
        return 0.0
    odds = math.exp(-abs(margin_mbps) / width_mbps)
    return odds / ((1.0 + odds) * (1.0 + odds) * width_mbps)
