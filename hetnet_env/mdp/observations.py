"""The stage of a step that writes what each UE sees: its stations' reports, and its own settings.

Reports arrive late, or with flipped bits, if the scenario says so. `features.py` has the columns.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import copy_into, unsigned
from ..kernels.jit import inline
from ..kernels.vector_math import LOG2_10, log2
from ..network.state import TAU_MBPS, PerLink
from ..network.topology import Topology
from ..physics.state import Flow, Network, Schedule
from .features import (
    ACTIVE,
    BANDWIDTH,
    CONGESTED,
    DIFFERENTIAL_DECADES,
    EXTRA,
    EXTRA_BOUND,
    FULL,
    INTERFERENCE,
    INTERFERENCE_BOUND,
    INTERFERENCE_DECADES,
    MIN_BANDWIDTH_LOG10,
    MODES_WITH_EXTRA,
    NO_BITS,
    ONE_BIT,
    OVERLOADED,
    PATH_LOSS,
    PATH_LOSS_DECADES,
    POWER,
    QUEUE_BOUND,
    QUEUE_DECADES,
    QUEUE_UNIT_MBIT,
    SINR,
    SINR_BITS,
    SINR_BOUND,
    first_column,
)
from .state import Modes, ObservationInputs, StepResult, UeState


class Report(NamedTuple):
    """What the stations tell one network's links. Each array is [link]."""

    interference_w: np.ndarray
    bits: np.ndarray  # log2(1 + SINR)
    differential_mbps: np.ndarray


class ObservationScratch(NamedTuple):
    differential_mbps: PerLink
    interference_log2: PerLink


@inline
def observe(
    modes: Modes,
    topology: Topology,
    network: Network,
    inputs: ObservationInputs,
    ues: UeState,
    flow: Flow,
    step_number: int,
    scratch: ObservationScratch,
    result: StepResult,
) -> None:
    """Fill in one network's `result.observation` [agent, feature]."""
    for link in range(len(network.station)):
        scratch.differential_mbps[link] = flow.differential_mbps[network.station[link]]
    report = Report(flow.interference_w, flow.bits, scratch.differential_mbps)
    if modes.backhaul_delay_steps:
        report = _delay_report(modes, step_number, ues.late_reports, report)
    _write_common_fields(topology, network, inputs, ues, report, scratch, result.observation)
    if modes.feedback in MODES_WITH_EXTRA:
        _write_extra_field(modes.feedback, topology.n_links, inputs, report, result.observation)
    _narrow_bandwidth(
        modes, topology, ues.late_reports, flow.schedule, step_number, scratch, result.observation
    )
    _flip_bits(inputs.flipped, result.observation)
    if modes.feedback in (ONE_BIT, NO_BITS):
        _drop_bits(modes.feedback, topology.n_links, result.observation)


@inline
def observe_queue(queue_mbit: np.ndarray, observation: np.ndarray) -> None:
    """Write each agent's own queue into the last column. A UE knows it without delay."""
    for agent in range(len(observation)):
        decades = log2(1.0 + queue_mbit[agent] * (1.0 / QUEUE_UNIT_MBIT)) * (1.0 / LOG2_10)
        observation[agent, observation.shape[1] - 1] = min(decades * (1.0 / QUEUE_DECADES), QUEUE_BOUND)


@inline
def _delay_report(modes: Modes, step_number: int, ring: np.ndarray, report: Report) -> Report:
    """Put this step's report in the ring, and return the one that arrives."""
    depth = len(ring)
    for slot in _slots_to_fill(ring, step_number):
        copy_into(ring[slot, 0], report.interference_w)
        copy_into(ring[slot, 1], report.bits)
        copy_into(ring[slot, 2], report.differential_mbps)
    radio_slot = (step_number - modes.radio_delay_steps) % depth
    backhaul_slot = (step_number - modes.backhaul_delay_steps) % depth
    return Report(ring[radio_slot, 0], ring[radio_slot, 1], ring[backhaul_slot, 2])


@inline
def _write_common_fields(
    topology: Topology,
    network: Network,
    inputs: ObservationInputs,
    ues: UeState,
    report: Report,
    scratch: ObservationScratch,
    observation: np.ndarray,
) -> None:
    """Write the fields that every feedback mode has."""
    n_links = topology.n_links
    tau_mbps = inputs.settings[TAU_MBPS]
    for link in range(n_links * topology.n_agents):  # A loop of its own is vectorised.
        scratch.interference_log2[link] = log2(report.interference_w[link])
    budget_w = budget_log2 = inverse_budget = -1.0
    for agent in range(topology.n_agents):
        if topology.max_power_w[agent] != budget_w:  # Most UEs have the same budget.
            budget_w = topology.max_power_w[agent]
            budget_log2 = log2(budget_w)
            inverse_budget = 1.0 / budget_w
        row = observation[agent]
        for slot in range(n_links):
            link = unsigned(n_links * agent + slot)
            level = (scratch.interference_log2[link] - budget_log2) * (1.0 / (LOG2_10 * INTERFERENCE_DECADES))
            level = min(max(level, -INTERFERENCE_BOUND), INTERFERENCE_BOUND)
            row[first_column(CONGESTED, n_links) + slot] = report.differential_mbps[link] < 0.0
            row[first_column(OVERLOADED, n_links) + slot] = report.differential_mbps[link] < -tau_mbps
            row[first_column(INTERFERENCE, n_links) + slot] = level
            row[first_column(POWER, n_links) + slot] = ues.power_w[link] * inverse_budget
            row[first_column(SINR, n_links) + slot] = min(report.bits[link] * (1.0 / SINR_BITS), SINR_BOUND)
            row[first_column(BANDWIDTH, n_links) + slot] = inputs.bandwidth_log10[link]
        row[first_column(ACTIVE, n_links)] = network.active[agent]


@inline
def _write_extra_field(
    feedback: int, n_links: int, inputs: ObservationInputs, report: Report, observation: np.ndarray
) -> None:
    """Write the rate differentials under `full` feedback, or the path losses under `path_loss`."""
    for link in range(n_links * len(observation)):
        if feedback == FULL:
            decades = log2(1.0 + abs(report.differential_mbps[link])) / LOG2_10
            value = math.copysign(decades, report.differential_mbps[link]) / DIFFERENTIAL_DECADES
        elif feedback == PATH_LOSS:
            value = -log2(inputs.mean_gain[link]) / (LOG2_10 * PATH_LOSS_DECADES)
        else:
            raise NotImplementedError("this feedback mode has no branch in _write_extra_field")
        agent, slot = divmod(link, n_links)
        observation[agent, first_column(EXTRA, n_links) + slot] = min(max(value, -EXTRA_BOUND), EXTRA_BOUND)


@inline
def _narrow_bandwidth(
    modes: Modes,
    topology: Topology,
    ring: np.ndarray,
    schedule: Schedule | None,
    step_number: int,
    scratch: ObservationScratch,
    observation: np.ndarray,
) -> None:
    """Under a scheduler, a link is told the band that it would get. That news is as old as its E."""
    if schedule is None:
        return
    share = schedule.reported_share
    if modes.backhaul_delay_steps:
        for slot in _slots_to_fill(ring, step_number):
            copy_into(ring[slot, 3], share)
        share = ring[(step_number - modes.radio_delay_steps) % len(ring), 3]
    share_log2 = scratch.interference_log2  # It is no longer needed.
    for link in range(topology.n_links * topology.n_agents):
        share_log2[link] = log2(share[link])
    for agent in range(topology.n_agents):
        for slot in range(topology.n_links):
            column = first_column(BANDWIDTH, topology.n_links) + slot
            narrowed = observation[agent, column] + share_log2[topology.n_links * agent + slot] * (
                1.0 / LOG2_10
            )
            observation[agent, column] = max(narrowed, MIN_BANDWIDTH_LOG10)


@inline
def _drop_bits(feedback: int, n_links: int, observation: np.ndarray) -> None:
    """With one bit, any congestion reads as overloaded. With none, everything reads as free."""
    for agent in range(len(observation)):
        for slot in range(n_links):
            bit = observation[agent, first_column(CONGESTED, n_links) + slot] if feedback == ONE_BIT else 0.0
            observation[agent, first_column(CONGESTED, n_links) + slot] = bit
            observation[agent, first_column(OVERLOADED, n_links) + slot] = bit


@inline
def _slots_to_fill(ring: np.ndarray, step_number: int) -> range:
    """Step 0's report fills the whole ring, so that it is what arrives until a later one does."""
    first_slot = step_number % len(ring)
    return range(first_slot, first_slot + 1 if step_number else len(ring))


@inline
def _flip_bits(flipped: np.ndarray, observation: np.ndarray) -> None:
    """The bits are the first columns. `flipped` [agent, bit] has no columns if there are no bit errors."""
    for bit in range(flipped.shape[1]):
        for agent in range(len(observation)):
            if flipped[agent, bit]:
                observation[agent, bit] = 1.0 - observation[agent, bit]
