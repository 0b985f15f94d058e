"""The backward pass of reporting and observing: from an observation's gradient to the flow's and powers'."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.state import PerStation
from ..network.topology import Topology
from ..physics.radio import measured_bits_at
from ..physics.state import Flow, FlowGrads, Network, Networks, Rules, Schedule, network_at
from .features import (
    BANDWIDTH,
    CONGESTED,
    DIFFERENTIAL_DECADES,
    EXTRA,
    INTERFERENCE,
    INTERFERENCE_BOUND,
    INTERFERENCE_DECADES,
    OVERLOADED,
    POWER,
    SINR,
    SINR_BITS,
    SINR_BOUND,
    first_column,
)
from .parameters import Parameters
from .state import State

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


class Corruption(NamedTuple):
    """What lay between the rate differentials and the bits that were heard in one step."""

    tau_mbps: np.ndarray  # [network]
    flipped: np.ndarray  # [network, agent, bit]; it has no bits if there are no bit errors


class _Feedback(NamedTuple):
    """Which reported fields pass a gradient, and how late they arrive."""

    n_bits: int
    has_differential: bool
    radio_delay_steps: int
    backhaul_delay_steps: int


def observe_backward(
    state: State,
    corruption: Corruption,
    softness: float,
    observation_grad: np.ndarray,
    late_grads: np.ndarray,
    setting_grad: np.ndarray,
    grads: FlowGrads,
) -> None:
    """Add to the gradients of the power settings, and of this step's flow, whenever it was reported.

    `late_grads` is a ring, in which a feature's gradient waits for the step at which it was measured.
    """
    mode = state.layout.feedback
    # An extension's own bits are constants, since nothing says how they would soften.
    n_bits = 0 if mode == "none" or state.extensions["feedback"] else 1 if mode == "one_bit" else 2
    reports = state.reports
    feedback = _Feedback(n_bits, mode == "full", reports.radio_delay_steps, reports.backhaul_delay_steps)
    step = (state.step_number, state.networks, state.flow, corruption)
    all_grads = (observation_grad, late_grads, setting_grad, grads)
    state.run[_observe_backward](state.parameters, feedback, softness, *step, *all_grads)


@kernel
def _observe_backward(
    first: int,
    last: int,
    scratch: BitDerivatives,
    parameters: Parameters,
    feedback: _Feedback,
    softness: float,
    step_number: int,
    networks: Networks,
    flows: Flow,
    corruption: Corruption,
    observation_grad: np.ndarray,
    late_grads: np.ndarray,
    setting_grad: np.ndarray,
    all_grads: FlowGrads,
) -> None:
    topology = parameters.topology
    for net in range(first, last):
        network = network_at(networks, net)
        flow = row_of(flows, net)
        grads = row_of(all_grads, net)
        ring = late_grads[net]
        flipped = corruption.flipped[net]
        _book_grads(feedback, topology, flipped, step_number, observation_grad[net], ring, setting_grad[net])
        booked = ring[step_number % len(ring)]
        _bandwidth_backward(booked[_BANDWIDTH], flow.schedule, grads)
        _soften_bits(network, flow, corruption.tau_mbps[net], softness, scratch)
        _report_backward(parameters.rules, topology, network, flow, booked, scratch, grads)


@inline
def _bandwidth_backward(feature_grad: np.ndarray, schedule: Schedule | None, grads: FlowGrads) -> None:
    if schedule is not None:
        share_grad = grads.schedule.reported_share  # type: ignore[union-attr]
        for link in range(len(feature_grad)):
            share_grad[link] = feature_grad[link] / (_LN_10 * schedule.reported_share[link])


@inline
def _book_grads(
    feedback: _Feedback,
    topology: Topology,
    flipped: np.ndarray,
    step_number: int,
    observation_grad: np.ndarray,
    ring: np.ndarray,
    setting_grad: np.ndarray,
) -> None:
    """Book each feature's gradient in the ring, to the step at which it was measured."""
    n_links = topology.n_links
    for row in range(len(REPORTED_FIELDS)):
        if (row == _EXTRA and not feedback.has_differential) or (row <= _OVERLOADED and feedback.n_bits == 0):
            continue
        # With one bit, the column of the second is a copy of the first.
        origin = _CONGESTED if row == _OVERLOADED and feedback.n_bits == 1 else row
        delay_steps = feedback.backhaul_delay_steps if row <= _EXTRA else feedback.radio_delay_steps
        booked = ring[max(step_number - delay_steps, 0) % len(ring), origin]
        for slot in range(n_links):
            column = first_column(REPORTED_FIELDS[row], n_links) + slot
            bit = first_column(REPORTED_FIELDS[origin], n_links) + slot
            for agent in range(topology.n_agents):
                is_flipped = bit < flipped.shape[1] and flipped[agent, bit]
                booked[n_links * agent + slot] += (1.0 - 2.0 * is_flipped) * observation_grad[agent, column]
    for slot in range(n_links):
        for agent in range(topology.n_agents):
            share_grad = observation_grad[agent, first_column(POWER, n_links) + slot]
            setting_grad[n_links * agent + slot] += share_grad / topology.max_power_w[agent]


@inline
def _soften_bits(
    network: Network, flow: Flow, tau_mbps: float, softness: float, bits: BitDerivatives
) -> None:
    for station in range(len(flow.differential_mbps)):
        width_mbps = softness * (network.capacity_mbps[station] + _MIN_BIT_WIDTH_MBPS)
        spare_mbps = flow.differential_mbps[station]
        bits.congested[station] = _logistic_derivative(spare_mbps, width_mbps)
        bits.overloaded[station] = _logistic_derivative(spare_mbps + tau_mbps, width_mbps)


@inline
def _report_backward(
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    booked: np.ndarray,
    bits: BitDerivatives,
    grads: FlowGrads,
) -> None:
    """Add to the flow's gradients what was `booked` [REPORTED_FIELDS, link] to this step, and clear it."""
    for link in range(topology.n_links * topology.n_agents):
        interference_w = flow.interference_w[link]
        ratio = interference_w / topology.max_power_w[topology.link_ue[link]]
        if 1.0 / _MAX_INTERFERENCE_RATIO < ratio < _MAX_INTERFERENCE_RATIO:
            watts_per_unit = interference_w * (_LN_10 * INTERFERENCE_DECADES)
            grads.interference[link] += booked[_INTERFERENCE, link] / watts_per_unit
        sinr_bits, slope = measured_bits_at(rules, flow.bits[link])
        if sinr_bits < SINR_BOUND * SINR_BITS:
            grads.bits[link] += booked[_SINR, link] / SINR_BITS * slope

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
