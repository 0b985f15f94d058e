"""Utility's rate term as it would be if one agent fell silent, for every agent at once.

The silent agent's own rates go, and each link that it disturbs gains. Only the backhaul passes that further
on, so the radio need not be worked out again for each agent.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import fill, shape
from ..kernels.jit import inline
from ..kernels.vector_math import LN_2, log2, log2_ratio
from ..network.state import PerPath, PerStationAndUe, PerUe
from ..network.topology import Topology
from .backhaul import delivered_shares, forward_relays, network_rates
from .radio import spectral_efficiency
from .state import Flow, Network, Rules
from .utility import FAIRNESS_FLOOR, count_active_agents

_TERMS_PER_LOGARITHM = 32  # The product of this many stays far inside a float's range.
_VECTOR_LENGTH = 8


class Counterfactual(NamedTuple):
    """Along an axis of UEs, each entry is for the case in which that UE is silent."""

    quieter_w: PerPath  # the interference at a pair's victim, without the pair's source
    gained_mbps: PerPath  # the rate that the victim then gains
    offered_mbps: PerStationAndUe
    rate_term: PerUe


class FairCounterfactual(NamedTuple):
    """The further working arrays of the proportional-fair objective."""

    # Each victim's pairs form a linked list, which ends in -1.
    last_pair: Annotated[np.ndarray, shape("links", dtype=np.int32)]
    previous_pair: Annotated[np.ndarray, shape("paths", dtype=np.int32)]
    delivered_mbps: PerUe
    product: PerUe


@inline
def sum_rate_term_without(
    rules: Rules, topology: Topology, network: Network, flow: Flow, without: Counterfactual
) -> None:
    """Fill in `without.rate_term` under the `sum_rate` objective."""
    _offered_without(rules, topology, network, flow, without)
    network_rates(topology, network, without.offered_mbps, without.rate_term)
    for silent in range(len(without.rate_term)):
        without.rate_term[silent] *= network.inverse_ceiling


@inline
def fair_term_without(
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    without: Counterfactual,
    fair: FairCounterfactual,
) -> None:
    """Fill in `without.rate_term` under `proportional_fair`. All shares shift, so it costs UEs squared."""
    _offered_without(rules, topology, network, flow, without)
    share = without.offered_mbps
    delivered_shares(topology, network, without.offered_mbps, share)
    for link in range(len(fair.last_pair)):
        fair.last_pair[link] = -1
    for pair in range(len(network.victim)):
        fair.previous_pair[pair] = fair.last_pair[network.victim[pair]]
        fair.last_pair[network.victim[pair]] = pair

    n_active = count_active_agents(topology, network)
    inverse_fair_share = n_active * network.inverse_ceiling
    fill(without.rate_term, 0.0)
    fill(fair.product, 1.0)
    for agent in range(topology.n_agents):
        if network.active[agent]:
            _delivered_without(topology, network, flow, agent, share, without.gained_mbps, fair)
            for silent in range(len(fair.product)):
                fair.product[silent] *= FAIRNESS_FLOOR + fair.delivered_mbps[silent] * inverse_fair_share
        # One logarithm of a product is much cheaper than a logarithm of each term.
        if (agent + 1) % _TERMS_PER_LOGARITHM == 0 or agent + 1 == topology.n_agents:
            for silent in range(len(fair.product)):
                without.rate_term[silent] += log2(fair.product[silent]) * (LN_2 / max(n_active, 1))
                fair.product[silent] = 1.0


@inline
def _delivered_without(
    topology: Topology,
    network: Network,
    flow: Flow,
    agent: int,
    share: np.ndarray,
    gained_mbps: np.ndarray,
    fair: FairCounterfactual,
) -> None:
    """Fill in `fair.delivered_mbps` with this agent's delivered rate, as each UE falls silent."""
    delivered_mbps = fair.delivered_mbps
    fill(delivered_mbps, 0.0)
    for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
        station_share = share[network.station[link]]
        access_mbps = flow.access_mbps[link]
        for silent in range(len(delivered_mbps)):
            delivered_mbps[silent] += access_mbps * station_share[silent]
        pair = fair.last_pair[link]
        while pair >= 0:
            interferer = topology.link_ue[network.source[pair]]
            delivered_mbps[interferer] += gained_mbps[pair] * station_share[interferer]
            pair = fair.previous_pair[pair]
    delivered_mbps[agent] = 0.0


@inline
def _offered_without(
    rules: Rules, topology: Topology, network: Network, flow: Flow, without: Counterfactual
) -> None:
    """Fill in `without.offered_mbps` and `without.gained_mbps`."""
    offered_mbps = without.offered_mbps
    for station in range(len(offered_mbps)):
        fill(offered_mbps[station], flow.load_mbps[station])
    for link in range(len(flow.sent_w)):
        offered_mbps[network.station[link], topology.link_ue[link]] -= flow.access_mbps[link]

    # The logarithms get a loop of their own, so that it is vectorised. One array serves its input and output.
    n_pairs = len(network.cross_gain)
    victim_w = efficiency = without.gained_mbps
    for pair in range(n_pairs):
        victim = network.victim[pair]
        caused_w = network.cross_gain[pair] * flow.sent_w[network.source[pair]]
        without.quieter_w[pair] = max(flow.interference_w[victim] - caused_w, network.noise_w[victim])
        victim_w[pair] = flow.sent_w[victim]
    # Whole vectors are cheaper than a scalar remainder, and nothing reads the extra results.
    n_padded = (n_pairs + _VECTOR_LENGTH - 1) // _VECTOR_LENGTH * _VECTOR_LENGTH
    for pair in range(min(n_padded, len(efficiency))):
        quieter_w = without.quieter_w[pair]
        efficiency[pair] = spectral_efficiency(rules, log2_ratio(quieter_w + victim_w[pair], quieter_w))
    for pair in range(n_pairs):
        victim = network.victim[pair]
        gained_mbps = network.bandwidth_mhz[victim] * efficiency[pair] - flow.access_mbps[victim]
        without.gained_mbps[pair] = gained_mbps
        offered_mbps[network.station[victim], topology.link_ue[network.source[pair]]] += gained_mbps

    forward_relays(topology, network, offered_mbps)
