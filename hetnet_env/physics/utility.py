"""Utility: a rate term, less the agents' mean cost of power.

sum_rate:           network rate / ceiling
proportional_fair:  the mean over the A active agents of ln(FAIRNESS_FLOOR + A * delivered rate / ceiling)
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline
from ..kernels.vector_math import log2
from ..network.topology import Topology
from .backhaul import carry
from .network import Flow, Network, Rules
from .radio import transmit

FAIRNESS_FLOOR = 0.01  # keeps a starved UE's term finite
LN_2 = math.log(2.0)


class Terms(NamedTuple):
    network_mbps: float
    rate_term: float
    mean_cost: float


@inline
def evaluate(rules: Rules, topology: Topology, network: Network, power_w: np.ndarray, flow: Flow) -> Terms:
    """The whole physics, from `power_w` [link] to utility's terms."""
    transmit(rules, topology, network, power_w, flow)
    return weigh(rules, topology, network, flow, carry(topology, network, flow))


@inline
def weigh(rules: Rules, topology: Topology, network: Network, flow: Flow, network_mbps: float) -> Terms:
    """Fill in each agent's worth and cost."""
    n_agents, n_links = topology.n_agents, topology.n_links
    for agent in range(n_agents):
        spent_w = 0.0
        for side in range(n_links):
            spent_w += flow.sent_w[unsigned(n_links * agent + side)]
        flow.cost[agent] = rules.power_weight * spent_w / topology.max_power_w[agent]
    mean_cost = _total(flow.cost[:n_agents]) / n_agents
    if not rules.fair:
        for agent in range(n_agents):
            flow.worth[agent] = n_agents * flow.delivered_mbps[agent] * network.per_ceiling
        return Terms(network_mbps, network_mbps * network.per_ceiling, mean_cost)
    n_active = count_active(topology, network)
    for agent in range(n_agents):
        fair_shares = flow.delivered_mbps[agent] * (n_active * network.per_ceiling)
        flow.worth[agent] = network.active[agent] * LN_2 * log2(FAIRNESS_FLOOR + fair_shares)
    return Terms(network_mbps, _total(flow.worth[:n_agents]) / max(n_active, 1), mean_cost)


@inline
def count_active(topology: Topology, network: Network) -> int:
    count = 0
    for agent in range(topology.n_agents):
        count += network.active[agent]
    return count


@inline
def _total(values: np.ndarray) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total
