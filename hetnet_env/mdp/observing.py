"""The stage that writes what each UE sees: the reports that reach it, and its own settings.

`features.py` has the columns.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..kernels.vector_math import LOG2_10, log2
from ..network.state import PerLink
from ..network.topology import Topology
from .features import (
    ACTIVE,
    BANDWIDTH,
    DIFFERENTIAL_DECADES,
    EXTRA_BOUND,
    INTERFERENCE,
    INTERFERENCE_BOUND,
    INTERFERENCE_DECADES,
    MIN_BANDWIDTH_LOG10,
    PATH_LOSS_DECADES,
    POWER,
    SINR,
    SINR_BITS,
    SINR_BOUND,
    first_column,
)
from .parameters import Parameters, topology_of
from .reports import RadioReport
from .state import State


class _OwnKnowledge(NamedTuple):
    """What a UE knows without being told."""

    power_w: np.ndarray  # [link]
    bandwidth_log10: np.ndarray  # [link]
    has_data: np.ndarray  # [UE]


class _Scratch(NamedTuple):
    interference_log2: PerLink
    bandwidth_log10: PerLink


def observe(state: State, observation: np.ndarray) -> None:
    """Fill in `observation` [network, agent, feature], but for the extensions' columns."""
    run = state.run
    layout = state.layout
    links = state.network.links
    backhaul = state.reports.heard_backhaul
    own = _OwnKnowledge(state.ues.power_w, links.bandwidth_log10, state.traffic.has_data(state.network))
    run[_observe](state.parameters, backhaul.bits, state.reports.heard_radio, own, observation)
    if layout.feedback == "full":
        run[_observe_differentials](
            backhaul.differential_mbps,
            layout.n_links,
            layout.columns("extra").start,
            observation,
        )
    elif layout.feedback == "path_loss":
        run[_observe_path_losses](links.mean_gain, layout.n_links, layout.columns("extra").start, observation)
    state.traffic.observe(run, layout, observation)


@kernel
def _observe(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    bits: np.ndarray,
    reports: RadioReport,
    knowledge: _OwnKnowledge,
    observation: np.ndarray,
) -> None:
    """Write the fields that every feedback mode has."""
    topology = topology_of(parameters)
    for net in range(first, last):
        report = row_of(reports, net)
        own = row_of(knowledge, net)
        _take_logarithms(topology, report, own, scratch)
        _write_rows(topology, bits[net], report, own, scratch, observation[net])


@inline
def _take_logarithms(topology: Topology, report: RadioReport, own: _OwnKnowledge, logs: _Scratch) -> None:
    """Loops of their own are vectorised. Under a scheduler, a link is told the band that it would get."""
    for link in range(topology.n_links * topology.n_agents):
        logs.interference_log2[link] = log2(report.interference_w[link])
        logs.bandwidth_log10[link] = own.bandwidth_log10[link]
    for link in range(len(report.band_share)):
        narrowed = own.bandwidth_log10[link] + log2(report.band_share[link]) * (1.0 / LOG2_10)
        logs.bandwidth_log10[link] = max(narrowed, MIN_BANDWIDTH_LOG10)


@inline
def _write_rows(
    topology: Topology,
    bits: np.ndarray,
    report: RadioReport,
    own: _OwnKnowledge,
    logs: _Scratch,
    observation: np.ndarray,
) -> None:
    n_links = topology.n_links
    budget_w = budget_log2 = inverse_budget = -1.0
    for agent in range(topology.n_agents):
        if topology.max_power_w[agent] != budget_w:  # Most UEs have the same budget.
            budget_w = topology.max_power_w[agent]
            budget_log2 = log2(budget_w)
            inverse_budget = 1.0 / budget_w
        row = observation[agent]
        for bit in range(2 * n_links):  # The bits are the first columns.
            row[bit] = bits[agent, bit]
        for slot in range(n_links):
            link = unsigned(n_links * agent + slot)
            level = (logs.interference_log2[link] - budget_log2) * (1.0 / (LOG2_10 * INTERFERENCE_DECADES))
            sinr = report.sinr_bits[link] * (1.0 / SINR_BITS)
            row[first_column(INTERFERENCE, n_links) + slot] = _clip(level, INTERFERENCE_BOUND)
            row[first_column(POWER, n_links) + slot] = own.power_w[link] * inverse_budget
            row[first_column(SINR, n_links) + slot] = min(sinr, SINR_BOUND)
            row[first_column(BANDWIDTH, n_links) + slot] = logs.bandwidth_log10[link]
        row[first_column(ACTIVE, n_links)] = own.has_data[agent]


@kernel
def _observe_differentials(
    first: int, last: int, differential_mbps: np.ndarray, n_links: int, column: int, observation: np.ndarray
) -> None:
    for net in range(first, last):
        for link in range(n_links * observation.shape[1]):
            decades = log2(1.0 + abs(differential_mbps[net, link])) / LOG2_10
            value = math.copysign(decades, differential_mbps[net, link]) / DIFFERENTIAL_DECADES
            observation[net, link // n_links, column + link % n_links] = _clip(value, EXTRA_BOUND)


@kernel
def _observe_path_losses(
    first: int, last: int, mean_gain: np.ndarray, n_links: int, column: int, observation: np.ndarray
) -> None:
    for net in range(first, last):
        for link in range(n_links * observation.shape[1]):
            value = -log2(mean_gain[net, link]) / (LOG2_10 * PATH_LOSS_DECADES)
            observation[net, link // n_links, column + link % n_links] = _clip(value, EXTRA_BOUND)


@inline
def _clip(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)
