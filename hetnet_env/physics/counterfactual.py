"""Utility's rate term as it would be if one agent fell silent, for every agent at once.

The silent agent's own rates go, and each link that it disturbs gains. Only the backhaul passes that further
on, so the radio need not be worked out again for each agent.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import INDEX, fill, shape
from ..kernels.jit import inline
from ..kernels.vector_math import LN_2, log2
from ..network.state import PerLink, PerPath, PerStationAndUe, PerUe
from ..network.topology import Topology
from .backhaul import delivered_shares, forward_relays, network_rates
from .channel_tables import ChannelTables, row_of_link
from .radio import shannon_bits, spectral_efficiency
from .state import Flow, Network, Rules
from .utility import FAIRNESS_FLOOR, count_active_agents

_TERMS_PER_LOGARITHM = 32  # The product of this many stays far inside a float's range.


class Counterfactual(NamedTuple):
    """Along an axis of UEs, each entry is for the case in which that UE is silent."""

    quieter_w: PerPath  # the interference at a pair's victim, without the pair's source
    efficiency: PerPath  # the victim's spectral efficiency then
    offered_mbps: PerStationAndUe
    rate_term: PerUe


class FairCounterfactual(NamedTuple):
    """The same for the proportional-fair objective, which reads the pairs from `ChannelTables`."""

    sent_w: PerLink  # in the tables' order
    ue: Annotated[np.ndarray, shape("links", dtype=INDEX)]  # in the tables' order
    can_gain: Annotated[np.ndarray, shape("links", dtype=bool)]
    gained_mbps: PerPath  # by a link when a peer is silent, laid out as the tables' cross gains
    offered_mbps: PerStationAndUe
    is_cut: Annotated[np.ndarray, shape("stations", dtype=bool)]  # by its backhaul, in any of the cases
    varying_mbps: PerUe  # the part of one agent's delivered rate that differs between the cases
    product: PerUe
    rate_term: PerUe


@inline
def sum_rate_term_without(
    rules: Rules, topology: Topology, network: Network, flow: Flow, without: Counterfactual
) -> None:
    """Fill in `without.rate_term` under the `sum_rate` objective."""
    _load_without_own_rates(topology, network, flow, without.offered_mbps)
    _add_gains_by_pair(rules, topology, network, flow, without)
    forward_relays(topology, network, without.offered_mbps)
    network_rates(topology, network, without.offered_mbps, without.rate_term)
    for silent in range(len(without.rate_term)):
        without.rate_term[silent] *= network.inverse_ceiling


@inline
def fair_term_without(
    rules: Rules,
    topology: Topology,
    network: Network,
    tables: ChannelTables,
    flow: Flow,
    without: FairCounterfactual,
) -> None:
    """Fill in `without.rate_term` under `proportional_fair`. All shares shift, so it costs UEs squared."""
    _load_without_own_rates(topology, network, flow, without.offered_mbps)
    _add_gains_by_row(rules, topology, network, tables, flow, without)
    forward_relays(topology, network, without.offered_mbps)
    share = without.offered_mbps
    delivered_shares(topology, network, without.offered_mbps, share)
    for station in range(len(share)):
        without.is_cut[station] = _any_under_one(share[station])

    n_active = count_active_agents(topology, network)
    inverse_fair_share = n_active * network.inverse_ceiling
    fill(without.rate_term, 0.0)
    fill(without.product, 1.0)
    fill(without.varying_mbps, 0.0)
    for agent in range(topology.n_agents):
        if network.active[agent]:
            steady_mbps = _delivered_without(topology, network, tables, flow, agent, share, without)
            steady_term = FAIRNESS_FLOOR + steady_mbps * inverse_fair_share
            for silent in range(len(without.product)):
                without.product[silent] *= steady_term + without.varying_mbps[silent] * inverse_fair_share
                without.varying_mbps[silent] = 0.0
        # One logarithm of a product is much cheaper than a logarithm of each term.
        if (agent + 1) % _TERMS_PER_LOGARITHM == 0 or agent + 1 == topology.n_agents:
            for silent in range(len(without.product)):
                without.rate_term[silent] += log2(without.product[silent]) * (LN_2 / max(n_active, 1))
                without.product[silent] = 1.0


@inline
def _load_without_own_rates(topology: Topology, network: Network, flow: Flow, load_mbps: np.ndarray) -> None:
    """Fill in `load_mbps` [station, silent UE] as it would be if no other link gained."""
    for station in range(len(load_mbps)):
        fill(load_mbps[station], flow.load_mbps[station])
    for link in range(len(flow.sent_w)):
        load_mbps[network.station[link], topology.link_ue[link]] -= flow.access_mbps[link]


@inline
def _efficiency_at(rules: Rules, sent_w: float, interference_w: float) -> float:
    return spectral_efficiency(rules, shannon_bits(rules, sent_w, interference_w))


@inline
def _add_gains_by_pair(
    rules: Rules, topology: Topology, network: Network, flow: Flow, without: Counterfactual
) -> None:
    """Add to `without.offered_mbps` what each pair's victim gains when its source is silent."""
    # The logarithms get a loop of their own, so that it is vectorised. One array serves its input and output.
    n_pairs = len(network.cross_gain)
    victim_w = efficiency = without.efficiency
    for pair in range(n_pairs):
        victim = network.victim[pair]
        caused_w = network.cross_gain[pair] * flow.sent_w[network.source[pair]]
        without.quieter_w[pair] = max(flow.interference_w[victim] - caused_w, network.noise_w[victim])
        victim_w[pair] = flow.sent_w[victim]
    for pair in range(n_pairs):
        efficiency[pair] = _efficiency_at(rules, victim_w[pair], without.quieter_w[pair])
    for pair in range(n_pairs):
        victim = network.victim[pair]
        gained_mbps = network.bandwidth_mhz[victim] * efficiency[pair] - flow.access_mbps[victim]
        without.offered_mbps[network.station[victim], topology.link_ue[network.source[pair]]] += gained_mbps


@inline
def _add_gains_by_row(
    rules: Rules,
    topology: Topology,
    network: Network,
    tables: ChannelTables,
    flow: Flow,
    without: FairCounterfactual,
) -> None:
    """Add the same from the tables, and keep it in `without.gained_mbps` for the links that can gain."""
    for place in range(len(tables.by_channel)):
        without.sent_w[place] = flow.sent_w[tables.by_channel[place]]
        without.ue[place] = topology.link_ue[tables.by_channel[place]]
    for link in range(len(flow.sent_w)):
        # Many links cannot: they are off, at the SINR cap, or under the min SINR even without interference.
        best_efficiency = _efficiency_at(rules, flow.sent_w[link], network.noise_w[link])
        without.can_gain[link] = best_efficiency > spectral_efficiency(rules, flow.bits[link])

    for link in range(len(flow.sent_w)):
        if not without.can_gain[link]:
            continue
        row = row_of_link(network, tables, link)
        peer_w = without.sent_w[row.first_peer :]
        gained_mbps = without.gained_mbps[tables.row_start[link] :]
        sent_w = flow.sent_w[link]
        interference_w = flow.interference_w[link]
        noise_w = network.noise_w[link]
        bandwidth_mhz = network.bandwidth_mhz[link]
        access_mbps = flow.access_mbps[link]
        for peer in range(len(row.cross_gain)):
            quieter_w = max(interference_w - row.cross_gain[peer] * peer_w[peer], noise_w)
            gained_mbps[peer] = bandwidth_mhz * _efficiency_at(rules, sent_w, quieter_w) - access_mbps
        peer_ue = without.ue[row.first_peer :]
        offered_mbps = without.offered_mbps[network.station[link]]
        for peer in range(len(row.cross_gain)):
            offered_mbps[peer_ue[peer]] += gained_mbps[peer]


@inline
def _delivered_without(
    topology: Topology,
    network: Network,
    tables: ChannelTables,
    flow: Flow,
    agent: int,
    share: np.ndarray,
    without: FairCounterfactual,
) -> float:
    """Return the part of the agent's delivered rate that is the same whoever falls silent.

    The rest is added to `without.varying_mbps`.
    """
    steady_mbps = 0.0
    varying_mbps = without.varying_mbps
    for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
        station_share = share[network.station[link]]
        access_mbps = flow.access_mbps[link]
        if without.is_cut[network.station[link]]:
            for silent in range(len(varying_mbps)):
                varying_mbps[silent] += access_mbps * station_share[silent]
        else:
            steady_mbps += access_mbps
        if without.can_gain[link]:
            row = row_of_link(network, tables, link)
            peer_ue = without.ue[row.first_peer :]
            gained_mbps = without.gained_mbps[tables.row_start[link] :]
            for peer in range(len(row.cross_gain)):
                varying_mbps[peer_ue[peer]] += gained_mbps[peer] * station_share[peer_ue[peer]]
    varying_mbps[agent] = -steady_mbps  # Its own silence leaves it nothing.
    return steady_mbps


@inline
def _any_under_one(values: np.ndarray) -> bool:
    count = 0
    for index in range(len(values)):
        count += values[index] < 1.0
    return count > 0
