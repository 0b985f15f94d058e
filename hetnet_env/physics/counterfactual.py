"""The rate term as it would be if one agent fell silent, for every agent at once.

Its own links' rates go, and each link that it disturbs gains. Only the backhaul passes that further on.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import shape
from ..kernels.jit import inline
from ..kernels.vector_math import log2
from ..network.state import PerPath, PerStationAndUe, PerUe
from ..network.topology import RELAY, Topology
from .backhaul import passed_share
from .network import Flow, Network, Rules
from .radio import mbps_per_mhz
from .utility import FAIRNESS_FLOOR, LN_2, count_active

_TERMS_PER_LOGARITHM = 32  # their product stays far inside a float's range


class Silence(NamedTuple):
    """Along an axis of UEs, each entry is for that UE's silence."""

    quieter_w: PerPath  # a pair's victim without the pair's source: its interference
    victim_rate: PerPath  # the same: its power, then its Mbps for each MHz, then its gain in Mbps
    offered_mbps: PerStationAndUe
    rate_term: PerUe


class FairSilence(NamedTuple):
    newest_pair: Annotated[np.ndarray, shape("links", dtype=np.int32)]  # each victim's pairs, as a list
    previous_pair: Annotated[np.ndarray, shape("paths", dtype=np.int32)]
    delivered_mbps: PerUe
    product: PerUe


@inline
def sum_rate_without(
    rules: Rules, topology: Topology, network: Network, flow: Flow, silence: Silence
) -> None:
    """Fill in `silence.rate_term` under `sum_rate`."""
    _offer_without(rules, topology, network, flow, silence)
    total = silence.rate_term
    for agent in range(len(total)):
        total[agent] = 0.0
    for station in range(len(topology.kind)):
        if topology.kind[station] != RELAY:
            offered_mbps, capacity_mbps = silence.offered_mbps[station], network.capacity_mbps[station]
            for agent in range(len(total)):
                total[agent] += min(capacity_mbps, offered_mbps[agent]) * network.per_ceiling


@inline
def fair_term_without(
    rules: Rules, topology: Topology, network: Network, flow: Flow, silence: Silence, rows: FairSilence
) -> None:
    """Fill in `silence.rate_term` under `proportional_fair`. All shares shift, so it costs UEs squared."""
    _offer_without(rules, topology, network, flow, silence)
    share = silence.offered_mbps
    _turn_into_shares(topology, network, share)
    for link in range(len(rows.newest_pair)):
        rows.newest_pair[link] = -1
    for pair in range(len(network.victim)):
        rows.previous_pair[pair] = rows.newest_pair[network.victim[pair]]
        rows.newest_pair[network.victim[pair]] = pair

    n_active, total = count_active(topology, network), silence.rate_term
    delivered_mbps, product = rows.delivered_mbps, rows.product
    for silent in range(len(total)):
        total[silent], product[silent], delivered_mbps[silent] = 0.0, 1.0, 0.0
    for agent in range(topology.n_agents):
        if network.active[agent]:
            for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
                passed, access_mbps = share[network.station[link]], flow.access_mbps[link]
                for silent in range(len(total)):
                    delivered_mbps[silent] += access_mbps * passed[silent]
                pair = rows.newest_pair[link]
                while pair >= 0:
                    disturber = topology.link_ue[network.source[pair]]
                    delivered_mbps[disturber] += silence.victim_rate[pair] * passed[disturber]
                    pair = rows.previous_pair[pair]
            delivered_mbps[agent] = 0.0
            for silent in range(len(total)):
                product[silent] *= FAIRNESS_FLOOR + delivered_mbps[silent] * (n_active * network.per_ceiling)
                delivered_mbps[silent] = 0.0
        if (agent + 1) % _TERMS_PER_LOGARITHM == 0 or agent + 1 == topology.n_agents:
            for silent in range(len(total)):
                total[silent] += log2(product[silent]) * (LN_2 / max(n_active, 1))
                product[silent] = 1.0


@inline
def _offer_without(rules: Rules, topology: Topology, network: Network, flow: Flow, silence: Silence) -> None:
    """Fill in `silence.offered_mbps`, and leave each pair's gain in Mbps in `silence.victim_rate`."""
    offered_mbps, quieter_w, rate = silence.offered_mbps, silence.quieter_w, silence.victim_rate
    for station in range(len(offered_mbps)):
        row, load_mbps = offered_mbps[station], flow.load_mbps[station]
        for ue in range(len(row)):
            row[ue] = load_mbps
    for link in range(len(flow.sent_w)):
        offered_mbps[network.station[link], topology.link_ue[link]] -= flow.access_mbps[link]

    n_pairs = len(network.cross_gain)
    for pair in range(n_pairs):
        victim = network.victim[pair]
        without_w = flow.interference_w[victim] - network.cross_gain[pair] * flow.sent_w[network.source[pair]]
        quieter_w[pair], rate[pair] = max(without_w, network.noise_w[victim]), flow.sent_w[victim]
    # Whole vectors of 8 are cheaper than a scalar remainder, and nothing reads the extra results.
    for pair in range(min((n_pairs + 7) // 8 * 8, len(rate))):
        rate[pair] = mbps_per_mhz(rules, log2(1.0 + rate[pair] / quieter_w[pair]))
    for pair in range(n_pairs):
        victim, ue = network.victim[pair], topology.link_ue[network.source[pair]]
        rate[pair] = gained_mbps = network.bandwidth_mhz[victim] * rate[pair] - flow.access_mbps[victim]
        offered_mbps[network.station[victim], ue] += gained_mbps

    for station in range(len(offered_mbps)):
        if topology.kind[station] == RELAY:
            row, donors_row = offered_mbps[station], offered_mbps[network.donor[station]]
            capacity_mbps = network.capacity_mbps[station]
            for ue in range(len(row)):
                donors_row[ue] += min(capacity_mbps, row[ue])


@inline
def _turn_into_shares(topology: Topology, network: Network, table: np.ndarray) -> None:
    """From the traffic offered [station, UE] to the share of each station's load that is delivered."""
    for station in range(len(table)):
        row, capacity_mbps = table[station], network.capacity_mbps[station]
        for ue in range(len(row)):
            row[ue] = passed_share(capacity_mbps, row[ue])
    for station in range(len(table)):
        if topology.kind[station] == RELAY:
            row, donors_row = table[station], table[network.donor[station]]
            for ue in range(len(row)):
                row[ue] *= donors_row[ue]
