"""A tabu search over which agents are on. Under heavy interference the best powers are mostly all or nothing,
and a gradient cannot cross from one such pattern to another.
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
    Topology,
    allocate,
    evaluate,
    inline,
    kernel,
    network_at,
    physics_of,
)

_MOST_AGENTS = 64  # with more, a few switches from silence reach nothing useful
_MOST_WALKS = 24
_STEPS = 12  # of each walk
_TABU_STEPS = 3  # for which an agent stays as it was switched
_KEPT = 4


class _Walk(NamedTuple):
    power_w: PerLink
    flow: Flow


def best_patterns(view: NetworkView, silent_w: np.ndarray) -> list[np.ndarray]:
    """The best few powers [network, link] met by switching agents on from `silent_w`, and off again.

    An agent that is on spends its whole budget on the link that would serve it best alone.
    """
    if view.n_agents > _MOST_AGENTS:
        return []
    rules, topology, sizes, networks = physics_of(view)
    kept_w = np.repeat(silent_w[:, None], _KEPT, axis=1)
    kept_utility = np.full(kept_w.shape[:2], -math.inf)
    link_of, free_from = np.zeros((2, view.n_agents), np.int64)
    walk = allocate(_Walk, sizes)
    _search(rules, topology, networks, silent_w, link_of, free_from, walk, kept_w, kept_utility)
    return list(kept_w.swapaxes(0, 1))


@kernel
def _search(
    rules: Rules,
    topology: Topology,
    networks: Networks,
    silent_w: np.ndarray,
    link_of: np.ndarray,
    free_from: np.ndarray,
    walk: _Walk,
    kept_w: np.ndarray,
    kept_utility: np.ndarray,
) -> None:
    power_w, budget_w, n_agents = walk.power_w, topology.max_power_w, topology.n_agents
    for net in range(len(silent_w)):
        network = network_at(networks, net)
        _copy(silent_w[net], power_w)
        for agent in range(n_agents):
            best = -math.inf
            for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
                utility = _utility_if_switched(rules, topology, network, walk, link)
                if utility > best:
                    best, link_of[agent] = utility, link
        for first in range(min(n_agents, _MOST_WALKS)):
            _copy(silent_w[net], power_w)
            for agent in range(n_agents):
                free_from[agent] = 0 if agent == first else 1
            for step in range(_STEPS):
                best, chosen = -math.inf, -1
                for agent in range(n_agents):
                    if free_from[agent] <= step and network.active[agent]:
                        utility = _utility_if_switched(rules, topology, network, walk, link_of[agent])
                        if utility > best:
                            best, chosen = utility, agent
                if chosen >= 0:
                    power_w[link_of[chosen]] = budget_w[chosen] - power_w[link_of[chosen]]
                    free_from[chosen] = step + 1 + _TABU_STEPS
                    _keep(best, power_w, kept_utility[net], kept_w[net])


@kernel  # not inline, since one copy of the physics compiles faster than two
def _utility_if_switched(rules: Rules, topology: Topology, network: Network, walk: _Walk, link: int) -> float:
    before_w = walk.power_w[link]
    walk.power_w[link] = topology.max_power_w[topology.link_ue[link]] - before_w
    terms = evaluate(rules, topology, network, walk.power_w, walk.flow)
    walk.power_w[link] = before_w
    return terms.rate_term - terms.mean_cost


@inline
def _keep(utility: float, power_w: np.ndarray, kept_utility: np.ndarray, kept_w: np.ndarray) -> None:
    """Replace the worst of those kept, if this is better and new."""
    worst = 0
    for place in range(len(kept_utility)):
        if kept_utility[place] == utility:
            return
        if kept_utility[place] < kept_utility[worst]:
            worst = place
    if utility > kept_utility[worst]:
        kept_utility[worst] = utility
        _copy(power_w, kept_w[worst])


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for place in range(len(source)):
        target[place] = source[place]
