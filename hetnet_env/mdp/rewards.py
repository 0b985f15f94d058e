"""A step's scores, and each agent's reward."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import copy_into, fill, total, unsigned
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.state import PerLink, PerUe
from ..network.topology import Topology
from ..physics.channel_tables import ChannelTables
from ..physics.counterfactual import (
    Counterfactual,
    FairCounterfactual,
    fair_term_without,
    sum_rate_term_without,
)
from ..physics.evaluation import evaluate
from ..physics.fixed_targets import target_met_share
from ..physics.state import Flow, Network, Rules, network_at
from ..physics.utility import Utility
from .state import (
    BACKLOG_MBIT,
    CEILING_MBPS,
    DIFFERENCE,
    NETWORK_RATE_MBPS,
    OWN,
    POWER_TERM,
    RATE_TERM,
    TARGET_MET_SHARE,
    TEAM,
    UTILITY,
    Parameters,
    State,
    StepResult,
)


@inline
def write_scores(
    topology: Topology, network: Network, flow: Flow, utility: Utility, result: StepResult
) -> None:
    """Fill in all of one network's result but its rewards and its observation."""
    result.scores[UTILITY] = utility.rate_term - utility.mean_cost
    result.scores[RATE_TERM] = utility.rate_term
    result.scores[POWER_TERM] = -utility.mean_cost
    result.scores[NETWORK_RATE_MBPS] = flow.network_mbps[0]
    result.scores[CEILING_MBPS] = network.ceiling_mbps
    result.scores[TARGET_MET_SHARE] = target_met_share(topology, network, flow)
    result.scores[BACKLOG_MBIT] = 0.0
    for agent in range(topology.n_agents):
        for slot in range(topology.n_links):
            result.power_w[agent, slot] = flow.sent_w[unsigned(topology.n_links * agent + slot)]
    copy_into(result.rate_mbps, flow.delivered_mbps)


@inline
def compute_rewards(
    mode: int,
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    utility: Utility,
    without: Counterfactual,
    result: StepResult,
) -> None:
    """Fill in the rewards, unless one of the slower kernels below is to do so after the step."""
    team_or_own_rewards(mode, flow, utility, result)
    if mode == DIFFERENCE:
        sum_rate_term_without(rules, topology, network, flow, without)
        difference_reward(network, flow, utility.rate_term, without.rate_term, result.reward)


@inline
def team_or_own_rewards(mode: int, flow: Flow, utility: Utility, result: StepResult) -> None:
    if mode == TEAM:
        fill(result.reward, utility.rate_term - utility.mean_cost)
    elif mode == OWN:
        for agent in range(len(result.reward)):
            result.reward[agent] = flow.rate_term[agent] - flow.cost[agent]


@inline
def difference_reward(
    network: Network, flow: Flow, rate_term: float, rate_term_without: np.ndarray, reward: np.ndarray
) -> None:
    """Each agent gets what it adds to the rate term, times the number of agents, less its cost."""
    n_agents = len(reward)
    for agent in range(n_agents):
        added = rate_term - rate_term_without[agent]
        reward[agent] = network.active[agent] * n_agents * added - flow.cost[agent]


@kernel
def fair_difference_rewards(
    first: int,
    last: int,
    scratch: FairCounterfactual,
    parameters: Parameters,
    state: State,
    all_tables: ChannelTables,
    results: StepResult,
) -> None:
    """It runs after the step, and stands apart so that only those who use it wait for it to compile."""
    for net in range(first, last):
        network = network_at(state.networks, net)
        tables = row_of(all_tables, net)
        flow = row_of(state.flow, net)
        fair_term_without(parameters.rules, parameters.topology, network, tables, flow, scratch)
        rate_term = results.scores[net, RATE_TERM]
        difference_reward(network, flow, rate_term, scratch.rate_term, results.reward[net])


class _ScheduledScratch(NamedTuple):
    power_w: PerLink
    flow: Flow
    rate_term_without: PerUe


@kernel
def scheduled_difference_rewards(
    first: int,
    last: int,
    scratch: _ScheduledScratch,
    parameters: Parameters,
    state: State,
    results: StepResult,
) -> None:
    """Under a scheduler one silence shifts every share, so the whole physics is run again for each agent."""
    topology = parameters.topology
    for net in range(first, last):
        network = network_at(state.networks, net)
        flow = row_of(state.flow, net)
        for agent in range(topology.n_agents):
            copy_into(scratch.power_w, flow.sent_w)
            fill(scratch.power_w[topology.n_links * agent : topology.n_links * (agent + 1)], 0.0)
            utility = evaluate(parameters.rules, topology, network, scratch.power_w, scratch.flow)
            mean_cost = total(scratch.flow.cost[: topology.n_agents]) / topology.n_agents
            scratch.rate_term_without[agent] = utility + mean_cost
        rate_term = results.scores[net, RATE_TERM]
        difference_reward(network, flow, rate_term, scratch.rate_term_without, results.reward[net])
