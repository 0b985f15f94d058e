"""One step run backwards, for a step that was given watts: observe, score, backhaul and radio, then act."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import inline, kernel
from ..network.state import TAU_MBPS
from ..network.topology import Topology
from ..physics.gradient import Slopes, Softness, clear, pull_back
from ..physics.network import Flow, Network, Networks, Rules, network_at
from ..physics.utility import evaluate
from . import observations as layout
from .observations import Senses, column_of
from .task import FULL, Task

_LN_10 = math.log(10.0)
_LEAST_BIT_WIDTH_MBPS = 10.0  # added to a capacity, so that the bits of a backhaul that is down have a slope
REPORTED = (layout.CONGESTED, layout.OVERLOADED, layout.EXTRA, layout.INTERFERENCE, layout.SINR)
_CONGESTED, _OVERLOADED, _EXTRA, _INTERFERENCE, _SINR = range(len(REPORTED))


class Record(NamedTuple):
    """What a step's backward pass needs to know of it."""

    step: int
    wanted_w: np.ndarray  # [network, agent's link]: the action
    power_w: np.ndarray  # [network, link]: the setting that it led to
    was_active: np.ndarray
    senses: Senses
    networks: Networks


class OutcomeSlopes(NamedTuple):
    observation: np.ndarray  # [network, agent, feature]
    utility: np.ndarray  # [network]
    power_w: np.ndarray  # [network, link], as sent
    delivered: np.ndarray  # [network, UE]


class HandsetSlopes(NamedTuple):
    """Of what is carried from step to step. They go in as those after the step, and come out as before it."""

    power_w: np.ndarray  # [network, link]
    target_w: np.ndarray  # [network, link]
    reports: np.ndarray  # [network, step measured modulo the depth, REPORTED, link]: of the features


class _Rows(NamedTuple):
    flow: Flow
    slopes: Slopes


@kernel
def pull_back_step(
    first: int,
    last: int,
    scratch: _Rows,
    task: Task,
    rules: Rules,
    topology: Topology,
    softness: float,
    record: Record,
    given: OutcomeSlopes,
    carried: HandsetSlopes,
    wanted: np.ndarray,
) -> None:
    """Fill in `wanted`, the action's slopes. A `softness` lets the bits and the least SINR pass some."""
    flow, slopes = scratch
    for net in range(first, last):
        network, power, target = network_at(record.networks, net), carried.power_w[net], carried.target_w[net]
        evaluate(rules, topology, network, record.power_w[net], flow)
        clear(slopes)
        _send_back(
            task,
            topology,
            record.step,
            record.senses.flipped[net],
            given.observation[net],
            carried.reports[net],
            power,
        )
        measured = carried.reports[net, record.step % carried.reports.shape[1]]
        _through_features(
            topology, network, flow, softness, record.senses.settings[net, TAU_MBPS], measured, slopes
        )
        for ue in range(len(slopes.delivered)):
            slopes.delivered[ue] = given.delivered[net, ue]
        for link in range(topology.n_links * topology.n_agents, len(target)):
            ue = topology.link_ue[link]
            if topology.target_sinr[ue] * flow.interference_w[link] < topology.max_power_w[ue]:
                slopes.interference[link] += topology.target_sinr[ue] * target[link]
        pull_back(rules, topology, network, flow, Softness(0.0, softness > 0.0), given.utility[net], slopes)
        for link in range(len(power)):
            power[link] += network.active[topology.link_ue[link]] * (
                slopes.sent[link] + given.power_w[net, link]
            )
        _through_action(topology, record.was_active[net], record.wanted_w[net], power, target, wanted[net])


@inline
def _send_back(
    task: Task,
    topology: Topology,
    step: int,
    flipped: np.ndarray,
    observation: np.ndarray,
    reports: np.ndarray,
    power: np.ndarray,
) -> None:
    """Book each feature's slope to the step at which it was measured."""
    n_links = topology.n_links
    for kind in range(len(REPORTED)):
        if kind == _EXTRA and task.feedback != FULL:
            continue
        late = task.backhaul_delay_steps if kind <= _EXTRA else task.delay_steps
        row, column = reports[max(step - late, 0) % len(reports), kind], column_of(REPORTED[kind], n_links)
        for side in range(n_links):
            for agent in range(topology.n_agents):
                is_flipped = column + side < flipped.shape[1] and flipped[agent, column + side]
                row[n_links * agent + side] += (1.0 - 2.0 * is_flipped) * observation[agent, column + side]
    for side in range(n_links):
        for agent in range(topology.n_agents):
            slope = observation[agent, column_of(layout.POWER, n_links) + side]
            power[n_links * agent + side] += slope / topology.max_power_w[agent]


@inline
def _through_features(
    topology: Topology,
    network: Network,
    flow: Flow,
    softness: float,
    tau_mbps: float,
    measured: np.ndarray,
    slopes: Slopes,
) -> None:
    """From the slopes of the features `measured` at this step, which it clears, to those of the flow."""
    farthest = 10.0 ** (layout.INTERFERENCE_BOUND * layout.INTERFERENCE_DECADES)
    for station in range(len(slopes.load)):  # until pull_back needs them, these two hold the bits' steepness
        width_mbps, spare_mbps = (
            softness * (network.capacity_mbps[station] + _LEAST_BIT_WIDTH_MBPS),
            flow.differential_mbps[station],
        )
        slopes.load[station] = _steepness(spare_mbps, width_mbps)
        slopes.worth[station] = _steepness(spare_mbps + tau_mbps, width_mbps)
    for link in range(topology.n_links * topology.n_agents):
        station, interference_w = network.station[link], flow.interference_w[link]
        if 1.0 / farthest < interference_w / topology.max_power_w[topology.link_ue[link]] < farthest:
            slopes.interference[link] = measured[_INTERFERENCE, link] / (
                interference_w * (_LN_10 * layout.INTERFERENCE_DECADES)
            )
        if flow.bits[link] < layout.SINR_BOUND * layout.SINR_BITS:
            slopes.bits[link] = measured[_SINR, link] / layout.SINR_BITS
        per_decade = (1.0 + abs(flow.differential_mbps[station])) * (_LN_10 * layout.DIFFERENTIAL_DECADES)
        of_bits = (
            measured[_CONGESTED, link] * slopes.load[station]
            + measured[_OVERLOADED, link] * slopes.worth[station]
        )
        slopes.differential[station] += measured[_EXTRA, link] / per_decade - of_bits
        for kind in range(len(measured)):
            measured[kind, link] = 0.0


@inline
def _steepness(margin_mbps: float, width_mbps: float) -> float:
    """Straight through: a bit stays exact, and takes the slope of a logistic curve of this width."""
    if width_mbps <= 0.0:
        return 0.0
    odds = math.exp(-abs(margin_mbps) / width_mbps)
    return odds / ((1.0 + odds) * (1.0 + odds) * width_mbps)


@inline
def _through_action(
    topology: Topology,
    was_active: np.ndarray,
    wanted_w: np.ndarray,
    power: np.ndarray,
    target: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """A silent UE's slope stays with the power that it kept."""
    for agent in range(topology.n_agents):
        links, asked_w, weighted = range(topology.n_links * agent, topology.n_links * (agent + 1)), 0.0, 0.0
        for link in links:
            asked_w, weighted = (
                asked_w + max(wanted_w[link], 0.0),
                weighted + max(wanted_w[link], 0.0) * power[link],
            )
        for link in links:
            slope = power[link]
            if asked_w > topology.max_power_w[agent]:
                slope = (slope - weighted / asked_w) * topology.max_power_w[agent] / asked_w
            wanted[link] = slope if was_active[agent] and wanted_w[link] >= 0.0 else 0.0
            power[link] *= not was_active[agent]
    for link in range(topology.n_links * topology.n_agents, len(power)):
        acted = was_active[topology.link_ue[link]]
        target[link], power[link] = acted * power[link], (not acted) * power[link]
