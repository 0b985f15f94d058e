"""Gradient ascent on utility by Adam, from several starting points.

The search moves a point, not the powers. A UE's point is the log2 of the share of its budget that it spends,
followed by the log2 of each link's power over its last link's. So every point is within the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import allocate, copy_into, fill
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import exp2, log2
from ..mdp.view import NetworkView, physics_of
from ..network.state import PerLink
from ..network.topology import Topology
from ..physics.channel_tables import ChannelTables, fill_tables, sum_interference, sum_interference_backward
from ..physics.evaluation import evaluate, evaluate_backward
from ..physics.fixed_targets import fixed_target_links, target_power_w
from ..physics.state import Flow, FlowGrads, Network, Networks, Rules, Softness, clear_grads, network_at

_POINT_BOUND = 24.0
_FIRST_LEARNING_RATE = 0.7  # in doublings of power
_LAST_LEARNING_RATE = 0.02
_FIRST_SOFTNESS = 0.05
_LAST_SOFTNESS = 0.0005
_SETTLING_ROUNDS = 40  # of the fixed-target UEs' rule, before a point is scored
_CROWDED_PAIRS_PER_LINK = 10  # From here on, tables are faster than the list of pairs.
_ONE = np.uint64(1)  # Indices stay unsigned, which spares a check at each use.


class Adam(NamedTuple):
    """The search's position, and the optimiser's memory."""

    point: PerLink
    grad: PerLink
    mean_grad: PerLink
    mean_square_grad: PerLink


class _Scratch(NamedTuple):
    power_w: PerLink
    target_grad: PerLink
    tables: ChannelTables
    sent: PerLink  # powers or their gradients, in the tables' order
    heard: PerLink  # the interference or its gradient, in that order
    interference_w: PerLink
    adam: Adam
    flow: Flow
    grads: FlowGrads


def best_powers(
    view: NetworkView, starts_w: list[np.ndarray], can_act: np.ndarray, iterations: int
) -> np.ndarray:
    """Return the best powers [network, link] met from each of `starts_w`, which count themselves.

    An agent that is false in `can_act` [network, UE] keeps its starting power.
    """
    physics = physics_of(view)
    best_w = starts_w[0].copy()
    starts = np.stack(starts_w, axis=1)
    scratch = allocate(_Scratch, physics.sizes)
    model = (physics.rules, physics.topology, physics.networks, view.scenario.has_scheduler)
    _ascend(*model, can_act.copy(), starts, iterations, scratch, best_w)
    return best_w


@kernel
def _ascend(
    rules: Rules,
    topology: Topology,
    networks: Networks,
    has_scheduler: bool,
    can_act: np.ndarray,
    starts_w: np.ndarray,
    iterations: int,
    scratch: _Scratch,
    best_w: np.ndarray,
) -> None:
    power_w = scratch.power_w
    settling_rounds = _SETTLING_ROUNDS if len(power_w) > topology.n_links * topology.n_agents else 0
    for net in range(len(starts_w)):
        network = network_at(networks, net)
        is_crowded = not has_scheduler and len(network.victim) >= _CROWDED_PAIRS_PER_LINK * len(power_w)
        scored = network
        if is_crowded:
            fill_tables(network, scratch.tables)
            scored = _with_interference_as_noise(network, scratch.interference_w)
        best_utility = -math.inf
        for start in range(starts_w.shape[1]):
            copy_into(power_w, starts_w[net, start])
            fill(scratch.grads.sent, 0.0)
            start_adam(topology, power_w, scratch.adam)
            for iteration in range(-settling_rounds, iterations + settling_rounds + 1):
                if is_crowded:
                    _find_interference(topology, network, scratch)
                utility = evaluate(rules, topology, scored, power_w, scratch.flow)
                is_settled = (
                    not settling_rounds or iteration == 0 or iteration == iterations + settling_rounds
                )
                if is_settled and utility > best_utility:
                    best_utility = utility
                    copy_into(best_w[net], power_w)
                if 0 <= iteration < iterations:
                    progress = iteration / iterations
                    corners = anneal(_FIRST_SOFTNESS, _LAST_SOFTNESS, progress)
                    _find_gradient(rules, topology, scored, corners, scratch)
                    if is_crowded:
                        _add_interference_gradient(scratch)
                    learning_rate = anneal(_FIRST_LEARNING_RATE, _LAST_LEARNING_RATE, progress * progress)
                    adam_step(topology, learning_rate, scratch.flow.sent_w, scratch.grads.sent, scratch.adam)
                    powers_at_point(topology, can_act[net], scratch.adam, power_w)
                for link in fixed_target_links(topology):
                    if network.active[topology.link_ue[link]]:
                        power_w[link] = target_power_w(topology, scratch.flow, link)


@inline
def _with_interference_as_noise(network: Network, interference_w: np.ndarray) -> Network:
    """The network without its pairs. With the tables' sums as its noise, it gives the same flow."""
    no_pairs = (network.victim[:0], network.source[:0], network.cross_gain[:0])
    return Network(interference_w, *no_pairs, *network[4:])  # type: ignore[arg-type]


@inline
def _find_interference(topology: Topology, network: Network, scratch: _Scratch) -> None:
    by_channel = scratch.tables.by_channel
    for place in range(len(by_channel)):
        link = by_channel[place]
        scratch.sent[place] = scratch.power_w[link] if network.active[topology.link_ue[link]] else 0.0
    sum_interference(scratch.tables, scratch.sent, scratch.heard)
    for place in range(len(by_channel)):
        link = by_channel[place]
        scratch.interference_w[link] = network.noise_w[link] + scratch.heard[place]


@inline
def _add_interference_gradient(scratch: _Scratch) -> None:
    by_channel = scratch.tables.by_channel
    for place in range(len(by_channel)):
        scratch.heard[place] = scratch.grads.interference[by_channel[place]]
    sum_interference_backward(scratch.tables, scratch.heard, scratch.sent)
    for place in range(len(by_channel)):
        scratch.grads.sent[by_channel[place]] += scratch.sent[place]


@inline
def _find_gradient(
    rules: Rules, topology: Topology, network: Network, corners: float, scratch: _Scratch
) -> None:
    """Fill in `scratch.grads.sent`."""
    flow = scratch.flow
    grads = scratch.grads
    # A fixed-target UE answers interference with power. Its last gradient carries that back, round by round.
    for link in fixed_target_links(topology):
        ue = topology.link_ue[link]
        is_adapting = 0.0 < flow.sent_w[link] < topology.max_power_w[ue]
        scratch.target_grad[link] = topology.target_sinr[ue] * grads.sent[link] if is_adapting else 0.0
    clear_grads(grads)
    for link in fixed_target_links(topology):
        grads.interference[link] = scratch.target_grad[link]
    evaluate_backward(rules, topology, network, flow, Softness(corners, True), 1.0, grads)


@inline
def anneal(first: float, last: float, progress: float) -> float:
    """Go geometrically from `first` to `last`, as `progress` goes from 0 to 1."""
    return first * exp2(progress * log2(last / first))


@inline
def start_adam(topology: Topology, start_w: np.ndarray, adam: Adam) -> None:
    fill(adam.mean_grad, 0.0)
    fill(adam.mean_square_grad, 0.0)
    for agent in range(topology.n_agents):
        least_w = 1e-4 * topology.max_power_w[agent]  # so that a link which is off can come back
        first = topology.n_links * agent
        last = first + topology.n_links - 1
        total_w = start_w[last] + least_w
        for link in range(first, last):
            total_w += start_w[link] + least_w
            adam.point[link + 1] = log2((start_w[link] + least_w) / (start_w[last] + least_w))
        adam.point[first] = min(log2(total_w / topology.max_power_w[agent]), 0.0)


@inline
def adam_step(
    topology: Topology, learning_rate: float, sent_w: np.ndarray, sent_grad: np.ndarray, adam: Adam
) -> None:
    """Move the point uphill, given the gradient by the powers."""
    n_links = np.uint64(topology.n_links)
    for agent in range(np.uint64(topology.n_agents)):
        first = n_links * agent
        total_w = 1e-300
        total_grad = 0.0
        for link in range(first, first + n_links):
            total_w += sent_w[link]
            total_grad += sent_grad[link] * sent_w[link]
        adam.grad[first] = total_grad
        for link in range(first, first + n_links - _ONE):
            adam.grad[link + _ONE] = sent_w[link] * (sent_grad[link] - total_grad / total_w)

    point, grad, mean, mean_square = adam
    for link in range(topology.n_links * topology.n_agents):
        mean[link] = 0.8 * mean[link] + 0.2 * grad[link]
        mean_square[link] = 0.95 * mean_square[link] + 0.05 * grad[link] * grad[link] + 1e-60
        moved = point[link] + learning_rate * mean[link] / math.sqrt(mean_square[link])
        point[link] = min(max(moved, -_POINT_BOUND), _POINT_BOUND)
        mean[link] += 1e-40  # This keeps a silent UE's mean out of the slow subnormal numbers.
    for agent in range(topology.n_agents):
        point[topology.n_links * agent] = min(point[topology.n_links * agent], 0.0)


@inline
def powers_at_point(topology: Topology, can_act: np.ndarray, adam: Adam, power_w: np.ndarray) -> None:
    """Fill in the powers of the agents that can act. It spoils `adam.grad`."""
    linear = adam.grad
    for link in range(topology.n_links * topology.n_agents):
        linear[link] = exp2(adam.point[link])
    n_links = np.uint64(topology.n_links)
    for agent in range(np.uint64(topology.n_agents)):
        if can_act[agent]:
            first = n_links * agent
            last = first + n_links - _ONE
            total_odds = 1.0
            for link in range(first, last):
                total_odds += linear[link + _ONE]
            last_w = topology.max_power_w[agent] * linear[first] / total_odds
            power_w[last] = last_w
            for link in range(first, last):
                power_w[link] = last_w * linear[link + _ONE]
