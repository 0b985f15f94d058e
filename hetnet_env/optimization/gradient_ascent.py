"""Multi-start gradient ascent on utility, by Adam.

A UE's point is the log of the share of its budget that it spends, then each link's log odds against its last.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import NetworkView
from ..internal import (
    Flow,
    Network,
    Networks,
    PerLink,
    Rules,
    Slopes,
    Softness,
    Topology,
    allocate,
    clear,
    evaluate,
    exp2,
    inline,
    kernel,
    log2,
    network_at,
    physics_of,
    pull_back,
    target_power_w,
)

_BOUND_LOG2 = 24.0
_FIRST_RATE, _LAST_RATE = 0.7, 0.02  # Adam's step, in doublings of power
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.05, 0.0005
_SETTLING_ROUNDS = 40  # of Foschini-Miljanic, before a point is scored
_ONE = np.uint64(1)  # indices stay unsigned, which spares a check at each use


class _Search(NamedTuple):
    power_w: PerLink
    point: PerLink
    slope: PerLink  # by the point
    mean: PerLink  # of the slope
    square: PerLink  # its mean square
    flow: Flow
    slopes: Slopes


def best_powers(
    view: NetworkView, starts_w: list[np.ndarray], can_act: np.ndarray, iterations: int
) -> np.ndarray:
    """The best powers [network, link] met from each of `starts_w`, which count themselves.

    An agent that is false in `can_act` [network, UE] keeps its starting power.
    """
    rules, topology, sizes, networks = physics_of(view)
    best_w, starts = starts_w[0].copy(), np.stack(starts_w, axis=1)
    _ascend(rules, topology, networks, can_act.copy(), starts, iterations, allocate(_Search, sizes), best_w)
    return best_w


@kernel
def _ascend(
    rules: Rules,
    topology: Topology,
    networks: Networks,
    can_act: np.ndarray,
    starts_w: np.ndarray,
    iterations: int,
    search: _Search,
    best_w: np.ndarray,
) -> None:
    power_w, n_own = search.power_w, topology.n_links * topology.n_agents
    settling = _SETTLING_ROUNDS if len(power_w) > n_own else 0
    for net in range(len(starts_w)):
        network, best = network_at(networks, net), -math.inf
        for start in range(starts_w.shape[1]):
            _begin(topology, starts_w[net, start], search)
            for iteration in range(-settling, iterations + settling + 1):
                terms = evaluate(rules, topology, network, power_w, search.flow)
                settled = not settling or iteration == 0 or iteration == iterations + settling
                if settled and terms.rate_term - terms.mean_cost > best:
                    best = terms.rate_term - terms.mean_cost
                    for link in range(len(power_w)):
                        best_w[net, link] = power_w[link]
                if 0 <= iteration < iterations:
                    done = iteration / iterations
                    _find_slope(
                        rules, topology, network, _anneal(_FIRST_SOFTNESS, _LAST_SOFTNESS, done), search
                    )
                    _adam_step(topology, _anneal(_FIRST_RATE, _LAST_RATE, done * done), search)
                    _to_powers(topology, can_act[net], search)
                for link in range(n_own, len(power_w)):
                    if network.active[topology.link_ue[link]]:
                        power_w[link] = target_power_w(topology, search.flow, link)


@inline
def _anneal(first: float, last: float, done: float) -> float:
    return first * exp2(done * log2(last / first))


@inline
def _begin(topology: Topology, start_w: np.ndarray, search: _Search) -> None:
    for link in range(len(start_w)):
        search.power_w[link] = start_w[link]
        search.slopes.sent[link] = search.mean[link] = search.square[link] = 0.0
    for agent in range(topology.n_agents):
        least_w = 1e-4 * topology.max_power_w[agent]  # so that a link which is off can come back
        first, last = topology.n_links * agent, topology.n_links * (agent + 1) - 1
        total_w = start_w[last] + least_w
        for link in range(first, last):
            total_w += start_w[link] + least_w
            search.point[link + 1] = log2((start_w[link] + least_w) / (start_w[last] + least_w))
        search.point[first] = min(log2(total_w / topology.max_power_w[agent]), 0.0)


@inline
def _find_slope(rules: Rules, topology: Topology, network: Network, corners: float, search: _Search) -> None:
    slopes, sent_w, n_links = search.slopes, search.flow.sent_w, np.uint64(topology.n_links)
    clear(slopes)
    # A fixed-target UE answers interference with power. Its last slope carries that back, a round at a time.
    for link in range(topology.n_links * topology.n_agents, len(sent_w)):
        ue = topology.link_ue[link]
        if 0.0 < sent_w[link] < topology.max_power_w[ue]:
            slopes.interference[link] = topology.target_sinr[ue] * slopes.sent[link]
    pull_back(rules, topology, network, search.flow, Softness(corners, True), 1.0, slopes)
    for agent in range(np.uint64(topology.n_agents)):
        first, end = n_links * agent, n_links * agent + n_links
        total_w, of_total = 1e-300, 0.0
        for link in range(first, end):
            total_w, of_total = total_w + sent_w[link], of_total + slopes.sent[link] * sent_w[link]
        search.slope[first] = of_total
        for link in range(first, end - _ONE):
            search.slope[link + _ONE] = sent_w[link] * (slopes.sent[link] - of_total / total_w)


@inline
def _adam_step(topology: Topology, rate: float, search: _Search) -> None:
    slope, mean, square, point = search.slope, search.mean, search.square, search.point
    for link in range(topology.n_links * topology.n_agents):
        mean[link] = 0.8 * mean[link] + 0.2 * slope[link]
        square[link] = 0.95 * square[link] + 0.05 * slope[link] * slope[link] + 1e-60
        moved = point[link] + rate * mean[link] / math.sqrt(square[link])
        point[link] = min(max(moved, -_BOUND_LOG2), _BOUND_LOG2)
        mean[link] += 1e-40  # keeps a silent UE's mean out of slow subnormal numbers
    for agent in range(topology.n_agents):
        point[topology.n_links * agent] = min(point[topology.n_links * agent], 0.0)


@inline
def _to_powers(topology: Topology, can_act: np.ndarray, search: _Search) -> None:
    linear, n_links = search.slope, np.uint64(topology.n_links)  # the slope is spent
    for link in range(topology.n_links * topology.n_agents):
        linear[link] = exp2(search.point[link])
    for agent in range(np.uint64(topology.n_agents)):
        if can_act[agent]:
            first, last, odds = n_links * agent, n_links * agent + n_links - _ONE, 1.0
            for link in range(first, last):
                odds += linear[link + _ONE]
            search.power_w[last] = last_w = topology.max_power_w[agent] * linear[first] / odds
            for link in range(first, last):
                search.power_w[link] = last_w * linear[link + _ONE]
