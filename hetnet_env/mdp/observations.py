"""What a UE sees: its stations' reports, late or damaged if the scenario says so, and its own settings."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline
from ..kernels.vector_math import LOG2_10, log2
from ..network.state import TAU_MBPS, NetworkState, PerLink
from ..network.topology import Topology
from ..physics.network import Flow
from .task import FULL, TWO_BIT, Handsets, Task

# The fields in their order. Each has a column for every link, but ACTIVE has one in all.
CONGESTED, OVERLOADED, INTERFERENCE, POWER, SINR, BANDWIDTH, ACTIVE, EXTRA = range(8)

# Scales that bring usual values to about 1, and the bounds that features are clipped to.
INTERFERENCE_DECADES, INTERFERENCE_BOUND = 5.0, 3.0
SINR_BITS, SINR_BOUND = 10.0, 10.0
DIFFERENTIAL_DECADES, PATH_LOSS_DECADES, EXTRA_BOUND = 2.0, 10.0, 10.0
_BOUNDS = {
    INTERFERENCE: (-INTERFERENCE_BOUND, INTERFERENCE_BOUND),
    SINR: (0.0, SINR_BOUND),
    BANDWIDTH: (-3.0, 4.0),
    EXTRA: (-EXTRA_BOUND, EXTRA_BOUND),
}


class Senses(NamedTuple):
    """The parts of a batch's world that only observations read."""

    settings: np.ndarray
    active: np.ndarray
    bandwidth_log10: np.ndarray
    mean_gain: np.ndarray
    flipped: np.ndarray


class Report(NamedTuple):
    """What the stations tell one network's links. Each array is [link]."""

    interference_w: np.ndarray
    bits: np.ndarray
    differential_mbps: np.ndarray


class ReportRows(NamedTuple):
    differential_mbps: PerLink
    interference_log2: PerLink


def senses_in(state: NetworkState) -> Senses:
    links, conditions = state.links, state.conditions
    return Senses(
        state.episode.settings, conditions.active, links.bandwidth_log10, links.mean_gain, conditions.flipped
    )


def first_column(field: int, n_links: int) -> int:
    return field * n_links if field <= ACTIVE else (field - 1) * n_links + 1


column_of = inline(first_column)


def columns(field: int, n_links: int) -> slice:
    return slice(first_column(field, n_links), first_column(field + 1, n_links))


def feature_count(feedback: str, n_links: int) -> int:
    return first_column(EXTRA if feedback == "two_bit" else EXTRA + 1, n_links)


def links_shown(feedback: str, n_features: int) -> int:
    """The inverse of `feature_count`."""
    return (n_features - 1) // (feature_count(feedback, 1) - 1)


def feature_bounds(feedback: str, n_links: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value of each of a UE's features."""
    bounds = np.tile(np.array([0, 1], np.float32), (feature_count(feedback, n_links), 1))
    for field, ends in _BOUNDS.items():
        bounds[columns(field, n_links)] = ends
    return bounds[:, 0].copy(), bounds[:, 1].copy()


@inline
def observe(
    task: Task,
    topology: Topology,
    station: np.ndarray,
    flow: Flow,
    senses: Senses,
    handsets: Handsets,
    step: int,
    net: int,
    rows: ReportRows,
    observations: np.ndarray,
) -> None:
    """Write network `net` of `observations` [network, agent, feature]."""
    observation, n_links = observations[net], topology.n_links
    for link in range(len(station)):
        rows.differential_mbps[link] = flow.differential_mbps[station[link]]
    report = Report(flow.interference_w, flow.bits, rows.differential_mbps)
    if task.backhaul_delay_steps:
        report = _delay(task, step, handsets.reports[net], report)
    _write_two_bit(topology, report, senses, net, handsets.power_w[net], rows.interference_log2, observation)
    if task.feedback != TWO_BIT:
        _write_extra(task.feedback, n_links, report.differential_mbps, senses.mean_gain[net], observation)
    for bit in range(senses.flipped.shape[2]):
        for agent in range(len(observation)):
            if senses.flipped[net, agent, bit]:
                observation[agent, bit] = 1.0 - observation[agent, bit]


@inline
def _delay(task: Task, step: int, in_flight: np.ndarray, report: Report) -> Report:
    """Queue this step's report and return the one that arrives. Until one does, that is step 0's."""
    depth = len(in_flight)
    for slot in range(step % depth, step % depth + 1 if step else depth):
        for link in range(in_flight.shape[2]):
            in_flight[slot, 0, link] = report.interference_w[link]
            in_flight[slot, 1, link] = report.bits[link]
            in_flight[slot, 2, link] = report.differential_mbps[link]
    radio = in_flight[(step - task.delay_steps) % depth]
    return Report(radio[0], radio[1], in_flight[(step - task.backhaul_delay_steps) % depth, 2])


@inline
def _write_two_bit(
    topology: Topology,
    report: Report,
    senses: Senses,
    net: int,
    power_w: np.ndarray,
    interference_log2: np.ndarray,
    observation: np.ndarray,
) -> None:
    n_links, tau_mbps, bandwidth_log10 = (
        topology.n_links,
        senses.settings[net, TAU_MBPS],
        senses.bandwidth_log10[net],
    )
    for link in range(n_links * topology.n_agents):
        interference_log2[link] = log2(report.interference_w[link])
    budget_w = budget_log2 = per_budget = -1.0
    for agent in range(topology.n_agents):
        if topology.max_power_w[agent] != budget_w:
            budget_w = topology.max_power_w[agent]
            budget_log2, per_budget = log2(budget_w), 1.0 / budget_w
        row = observation[agent]
        for side in range(n_links):
            link = unsigned(n_links * agent + side)
            level = (interference_log2[link] - budget_log2) * (1.0 / (LOG2_10 * INTERFERENCE_DECADES))
            row[column_of(CONGESTED, n_links) + side] = report.differential_mbps[link] < 0.0
            row[column_of(OVERLOADED, n_links) + side] = report.differential_mbps[link] < -tau_mbps
            row[column_of(INTERFERENCE, n_links) + side] = min(
                max(level, -INTERFERENCE_BOUND), INTERFERENCE_BOUND
            )
            row[column_of(POWER, n_links) + side] = power_w[link] * per_budget
            row[column_of(SINR, n_links) + side] = min(report.bits[link] * (1.0 / SINR_BITS), SINR_BOUND)
            row[column_of(BANDWIDTH, n_links) + side] = bandwidth_log10[link]
        row[column_of(ACTIVE, n_links)] = senses.active[net, agent]


@inline
def _write_extra(
    feedback: int, n_links: int, differential_mbps: np.ndarray, mean_gain: np.ndarray, observation: np.ndarray
) -> None:
    """The rate differentials under `full` feedback, or the path losses under `path_loss`."""
    for link in range(n_links * len(observation)):
        if feedback == FULL:
            decades = log2(1.0 + abs(differential_mbps[link])) / LOG2_10
            value = math.copysign(decades, differential_mbps[link]) / DIFFERENTIAL_DECADES
        else:
            value = -log2(mean_gain[link]) / (LOG2_10 * PATH_LOSS_DECADES)
        agent, side = divmod(link, n_links)
        observation[agent, column_of(EXTRA, n_links) + side] = min(max(value, -EXTRA_BOUND), EXTRA_BOUND)
