"""Utility, with its gradient: a rate term, less the agents' mean cost of power. The rate term is

sum_rate:           network rate / ceiling
proportional_fair:  the mean over the A active agents of ln(FAIRNESS_FLOOR + A * delivered rate / ceiling)
delay:              minus the backlog, over the offered rate and the delay scale
"""

from typing import NamedTuple

from ..kernels.arrays import total, unsigned
from ..kernels.jit import inline
from ..kernels.vector_math import LN_2, log2
from ..network.topology import Topology
from .queues import Queues, backlog_mbit
from .state import Flow, FlowGrads, Network, Rules

FAIRNESS_FLOOR = 0.01  # It keeps a starved UE's term finite.


class Utility(NamedTuple):
    """Utility is `rate_term - mean_cost`."""

    rate_term: float
    mean_cost: float
    backlog_mbit: float


@inline
def compute_utility(rules: Rules, topology: Topology, network: Network, flow: Flow) -> Utility:
    """It also fills in each agent's own rate term and cost."""
    n_agents = topology.n_agents
    mean_cost = compute_costs(rules, topology, flow)
    if not rules.is_proportional_fair:
        for agent in range(n_agents):
            flow.rate_term[agent] = n_agents * flow.delivered_mbps[agent] * network.inverse_ceiling
        return Utility(flow.network_mbps[0] * network.inverse_ceiling, mean_cost, 0.0)
    n_active = count_active_agents(topology, network)
    for agent in range(n_agents):
        fair_shares = flow.delivered_mbps[agent] * (n_active * network.inverse_ceiling)
        flow.rate_term[agent] = network.active[agent] * LN_2 * log2(FAIRNESS_FLOOR + fair_shares)
    return Utility(total(flow.rate_term[:n_agents]) / max(n_active, 1), mean_cost, 0.0)


@inline
def compute_delay_utility(rules: Rules, topology: Topology, flow: Flow, queues: Queues) -> Utility:
    """The same under queues, where an agent's own term is that of its own queue."""
    cost_per_mbit = queues.cost_per_mbit[0]
    for agent in range(topology.n_agents):
        flow.rate_term[agent] = -topology.n_agents * cost_per_mbit * queues.left_mbit[agent]
    held_mbit = backlog_mbit(queues)
    return Utility(0.0 - cost_per_mbit * held_mbit, compute_costs(rules, topology, flow), held_mbit)


@inline
def compute_utility_backward(
    rules: Rules, topology: Topology, network: Network, flow: Flow, utility_grad: float, grads: FlowGrads
) -> None:
    """Add to the gradients of the delivered rates and of the powers."""
    rate_grad = utility_grad * network.inverse_ceiling
    if rules.is_proportional_fair:
        inverse_fair_share = count_active_agents(topology, network) * network.inverse_ceiling
        for agent in range(topology.n_agents):
            fair_shares = flow.delivered_mbps[agent] * inverse_fair_share
            grads.delivered[agent] += rate_grad / (FAIRNESS_FLOOR + fair_shares)
    else:
        for ue in range(len(grads.delivered)):
            grads.delivered[ue] += rate_grad
    compute_costs_backward(rules, topology, -utility_grad, grads)


@inline
def compute_costs(rules: Rules, topology: Topology, flow: Flow) -> float:
    """Fill in each agent's cost of power, and return their mean."""
    for agent in range(topology.n_agents):
        spent_w = 0.0
        for slot in range(topology.n_links):
            spent_w += flow.sent_w[unsigned(topology.n_links * agent + slot)]
        flow.cost[agent] = rules.power_weight * spent_w / topology.max_power_w[agent]
    return total(flow.cost[: topology.n_agents]) / topology.n_agents


@inline
def compute_costs_backward(rules: Rules, topology: Topology, mean_cost_grad: float, grads: FlowGrads) -> None:
    cost_grad = mean_cost_grad * rules.power_weight / topology.n_agents
    for link in range(topology.n_agents * topology.n_links):
        grads.sent[link] += cost_grad / topology.max_power_w[topology.link_ue[link]]


@inline
def count_active_agents(topology: Topology, network: Network) -> int:
    count = 0
    for agent in range(topology.n_agents):
        count += network.active[agent]
    return count
