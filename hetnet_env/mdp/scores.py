"""The stage that scores a step, and its backward pass. `physics/utility.py` has the equations."""

import numpy as np

from ..kernels.arrays import copy_into
from ..kernels.jit import kernel
from ..kernels.rows import row_of
from ..physics.fixed_targets import target_met_share
from ..physics.queues import Queues
from ..physics.state import Flow, FlowGrads, Networks, network_at
from ..physics.utility import (
    compute_costs_backward,
    compute_delay_utility,
    compute_utility,
    compute_utility_backward,
)
from .parameters import Parameters, topology_of
from .state import (
    BACKLOG_MBIT,
    CEILING_MBPS,
    NETWORK_RATE_MBPS,
    POWER_TERM,
    RATE_TERM,
    SCORES,
    TARGET_MET_SHARE,
    UTILITY,
    State,
    StepResult,
)


def score(state: State) -> StepResult:
    """Return the step's result, in which the rewards and the observation are still to be filled in."""
    n_networks = state.n_networks
    n_agents = state.topology.n_agents
    observation = np.empty((n_networks, n_agents, state.layout.n_features), state.observation_dtype)
    scores = np.empty((n_networks, len(SCORES)))
    power_w = np.empty((n_networks, n_agents, state.topology.n_links))
    rate_mbps = np.empty((n_networks, n_agents))
    state.run[_score](
        state.parameters, state.networks, state.flow, state.traffic.queues, scores, power_w, rate_mbps
    )
    return StepResult(observation, scores, power_w, rate_mbps, np.empty((n_networks, n_agents)), {})


def score_backward(state: State, utility_grad: np.ndarray, grads: FlowGrads) -> None:
    """Add to the flow's gradients. Under queues, the backlog's part of the utility is the caller's to add."""
    queues = state.traffic.queues
    state.run[_score_backward](state.parameters, state.networks, state.flow, queues, utility_grad, grads)


@kernel
def _score(
    first: int,
    last: int,
    parameters: Parameters,
    networks: Networks,
    flows: Flow,
    queues: Queues | None,
    scores: np.ndarray,
    power_w: np.ndarray,
    rate_mbps: np.ndarray,
) -> None:
    topology = topology_of(parameters)
    for net in range(first, last):
        network = network_at(networks, net)
        flow = row_of(flows, net)
        if queues is None:
            utility = compute_utility(parameters.rules, topology, network, flow)
        else:
            utility = compute_delay_utility(parameters.rules, topology, flow, row_of(queues, net))
        scores[net, UTILITY] = utility.rate_term - utility.mean_cost
        scores[net, RATE_TERM] = utility.rate_term
        scores[net, POWER_TERM] = -utility.mean_cost
        scores[net, NETWORK_RATE_MBPS] = flow.network_mbps[0]
        scores[net, CEILING_MBPS] = network.ceiling_mbps
        scores[net, TARGET_MET_SHARE] = target_met_share(topology, network, flow)
        scores[net, BACKLOG_MBIT] = utility.backlog_mbit
        for agent in range(topology.n_agents):
            for slot in range(topology.n_links):
                power_w[net, agent, slot] = flow.sent_w[np.uint64(topology.n_links * agent + slot)]
        copy_into(rate_mbps[net], flow.delivered_mbps)


@kernel
def _score_backward(
    first: int,
    last: int,
    parameters: Parameters,
    networks: Networks,
    flows: Flow,
    queues: Queues | None,
    utility_grad: np.ndarray,
    all_grads: FlowGrads,
) -> None:
    rules = parameters.rules
    topology = parameters.topology
    for net in range(first, last):
        grads = row_of(all_grads, net)
        if queues is None:
            network = network_at(networks, net)
            compute_utility_backward(rules, topology, network, row_of(flows, net), utility_grad[net], grads)
        else:
            compute_costs_backward(rules, topology, -utility_grad[net], grads)
