"""The physics run backwards: from the slopes of what `evaluate` gave to the slopes of the powers.

A slope is the derivative, by the quantity that it is named after, of whatever is being maximised.
"""

import math
from typing import NamedTuple

from ..kernels.jit import inline
from ..network.state import PerLink, PerStation, PerUe
from ..network.topology import RELAY, Topology
from .backhaul import passed_share
from .network import Flow, Network, Rules
from .utility import FAIRNESS_FLOOR, LN_2, count_active

_TINY = 1e-30


class Softness(NamedTuple):
    """How the gradient departs from the true one, to help a search. The values are always exact."""

    corners: float  # a backhaul's limit and the SINR cap are rounded over this share of themselves
    ignore_least_sinr: bool  # so that a link which carries nothing can still be drawn upwards


class Slopes(NamedTuple):
    """`pull_back` reads the first four and spoils them. It fills in `sent`, and works in the rest."""

    interference: PerLink
    bits: PerLink
    differential: PerStation
    delivered: PerUe
    sent: PerLink
    worth: PerStation  # the slopes of delivered rates, summed over a station's links by access rate
    load: PerStation


@inline
def clear(slopes: Slopes) -> None:
    for link in range(len(slopes.bits)):
        slopes.interference[link] = slopes.bits[link] = 0.0
    for station in range(len(slopes.differential)):
        slopes.differential[station] = 0.0
    for ue in range(len(slopes.delivered)):
        slopes.delivered[ue] = 0.0


@inline
def pull_back(
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    softness: Softness,
    utility: float,
    slopes: Slopes,
) -> None:
    """`utility` is the slope of utility, and `flow` is what `evaluate` left."""
    _through_utility(rules, topology, network, flow, utility, slopes)
    _through_backhaul(topology, network, flow, softness.corners, slopes)
    _through_radio(rules, topology, network, flow, softness, slopes)


@inline
def _through_utility(
    rules: Rules, topology: Topology, network: Network, flow: Flow, utility: float, slopes: Slopes
) -> None:
    n_agents, scale = topology.n_agents, utility * network.per_ceiling
    per_fair_share = count_active(topology, network) * network.per_ceiling
    for ue in range(n_agents if rules.fair else len(slopes.delivered)):
        slopes.delivered[ue] += (
            scale / (FAIRNESS_FLOOR + flow.delivered_mbps[ue] * per_fair_share) if rules.fair else scale
        )
    for link in range(len(slopes.sent)):
        ue = topology.link_ue[link]
        slopes.sent[link] = (
            -utility * rules.power_weight / (n_agents * topology.max_power_w[ue]) * (ue < n_agents)
        )


@inline
def _through_backhaul(
    topology: Topology, network: Network, flow: Flow, corners: float, slopes: Slopes
) -> None:
    """More load on a full backhaul shrinks the delivered share of everything through it."""
    capacity_mbps, share, worth = network.capacity_mbps, flow.delivered_share, slopes.worth
    for station in range(len(worth)):
        worth[station] = 0.0
    for link in range(len(slopes.sent)):
        worth[network.station[link]] += slopes.delivered[topology.link_ue[link]] * flow.access_mbps[link]
    for station in range(len(worth)):
        if topology.kind[station] == RELAY:
            donor = network.donor[station]
            worth[donor] += worth[station] * passed_share(capacity_mbps[station], flow.load_mbps[station])
            if 0.0 < flow.differential_mbps[donor] < capacity_mbps[station]:
                slopes.differential[donor] += slopes.differential[station]
    for relays in (False, True):  # a relay needs its donor's slope
        for station in range(len(worth)):
            if (topology.kind[station] == RELAY) == relays:
                passed = _under(capacity_mbps[station], flow.offered_mbps[station], corners)
                onward_share, onward_slope = 1.0, 0.0
                if relays:
                    onward_share, onward_slope = (
                        share[network.donor[station]],
                        slopes.load[network.donor[station]],
                    )
                mean_worth = worth[station] / max(flow.offered_mbps[station], _TINY)
                slope = mean_worth * (passed * onward_share - share[station]) + passed * onward_slope
                slopes.load[station] = slope - slopes.differential[station]


@inline
def _through_radio(
    rules: Rules, topology: Topology, network: Network, flow: Flow, softness: Softness, slopes: Slopes
) -> None:
    least_bits = -1.0 if softness.ignore_least_sinr else rules.least_bits
    for link in range(len(slopes.sent)):
        station, bits = network.station[link], flow.bits[link]
        access = (
            slopes.delivered[topology.link_ue[link]] * flow.delivered_share[station] + slopes.load[station]
        )
        slopes.bits[link] += (
            access
            * rules.rate_efficiency
            * network.bandwidth_mhz[link]
            * (
                (bits >= least_bits)
                * (_under(rules.most_bits, bits, softness.corners) if rules.capped else 1.0)
            )
        )
    for link in range(len(slopes.sent)):
        sent_w, interference_w = flow.sent_w[link], flow.interference_w[link]
        own = slopes.bits[link] / (LN_2 * (interference_w + sent_w))
        slopes.sent[link] += own
        slopes.interference[link] -= own * sent_w / interference_w
    for pair in range(len(network.cross_gain)):
        slopes.sent[network.source[pair]] += (
            network.cross_gain[pair] * slopes.interference[network.victim[pair]]
        )


@inline
def _under(limit: float, value: float, softness: float) -> float:
    """How much of a rise in `value` counts: 1 well under the limit, 0 well over it."""
    spare, width = limit - value, softness * limit + _TINY
    return 0.5 + 0.5 * spare / math.sqrt(spare * spare + width * width)
