"""A step's scores, and each agent's reward."""

from typing import NamedTuple

import numpy as np

from ..kernels.jit import inline, kernel
from ..network.topology import Topology
from ..physics.counterfactual import FairSilence, Silence, fair_term_without, sum_rate_without
from ..physics.network import Flow, Network, Networks, Rules, network_at
from ..physics.radio import target_met_share
from ..physics.utility import Terms, evaluate
from .task import (
    DIFFERENCE,
    NETWORK_RATE_MBPS,
    OWN,
    POWER_TERM,
    RATE_TERM,
    TARGET_MET_SHARE,
    UTILITY,
    StepResult,
)


class _FairRows(NamedTuple):
    flow: Flow
    silence: Silence
    fair: FairSilence


@inline
def record(
    topology: Topology, network: Network, flow: Flow, terms: Terms, outcome: StepResult, net: int
) -> None:
    scores = outcome.scores
    scores[UTILITY, net], scores[NETWORK_RATE_MBPS, net] = (
        terms.rate_term - terms.mean_cost,
        terms.network_mbps,
    )
    scores[RATE_TERM, net], scores[POWER_TERM, net] = terms.rate_term, -terms.mean_cost
    scores[TARGET_MET_SHARE, net] = target_met_share(topology, network, flow)
    shown_w, shown_mbps = outcome.power_w[net].reshape(-1), outcome.rate_mbps[net]
    for link in range(len(shown_w)):
        shown_w[link] = flow.sent_w[link]
    for agent in range(len(shown_mbps)):
        shown_mbps[agent] = flow.delivered_mbps[agent]


@inline
def pay(
    mode: int,
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    terms: Terms,
    silence: Silence,
    reward: np.ndarray,
) -> None:
    """Fill in `reward` [agent]. Difference rewards under the fair objective are left to their own kernel."""
    if mode == DIFFERENCE and not rules.fair:
        sum_rate_without(rules, topology, network, flow, silence)
        _pay_differences(network.active, flow.cost, terms.rate_term, silence.rate_term, reward)
    else:
        for agent in range(len(reward)):
            own = flow.worth[agent] - flow.cost[agent]
            reward[agent] = own if mode == OWN else terms.rate_term - terms.mean_cost


@kernel
def pay_fair_differences(
    first: int,
    last: int,
    scratch: _FairRows,
    rules: Rules,
    topology: Topology,
    networks: Networks,
    power_w: np.ndarray,
    reward: np.ndarray,
) -> None:
    """It stands apart from the step so that only those who use it wait for it to compile."""
    flow, silence = scratch.flow, scratch.silence
    for net in range(first, last):
        network = network_at(networks, net)
        terms = evaluate(rules, topology, network, power_w[net], flow)
        fair_term_without(rules, topology, network, flow, silence, scratch.fair)
        _pay_differences(network.active, flow.cost, terms.rate_term, silence.rate_term, reward[net])


@inline
def _pay_differences(
    active: np.ndarray, cost: np.ndarray, rate_term: float, without: np.ndarray, reward: np.ndarray
) -> None:
    for agent in range(len(reward)):
        reward[agent] = active[agent] * len(reward) * (rate_term - without[agent]) - cost[agent]
