"""The backhaul's rule, with its gradient.

A relay forwards through its donor, and the other stations are wired. A backhaul that is offered too much
cuts all its flows by one factor, a relay before its donor.

The rule's three parts work on tables [station, case]. A step has one case. The difference reward has one
for each UE that might fall silent.
"""

import numpy as np

from ..kernels.arrays import copy_into, fill, unsigned
from ..kernels.jit import inline
from ..kernels.vector_math import soft_under
from ..network.topology import RELAY, Topology
from .fixed_targets import fixed_target_links
from .state import Flow, FlowGrads, Network


@inline
def forward_relays(topology: Topology, network: Network, offered_mbps: np.ndarray) -> None:
    """Add what each relay can forward to what its donor is offered."""
    for station in range(len(offered_mbps)):
        if topology.kind[station] == RELAY:
            capacity_mbps = network.capacity_mbps[station]
            at_relay_mbps = offered_mbps[station]
            at_donor_mbps = offered_mbps[network.donor[station]]
            for case in range(len(at_relay_mbps)):
                at_donor_mbps[case] += min(capacity_mbps, at_relay_mbps[case])


@inline
def delivered_shares(
    topology: Topology, network: Network, offered_mbps: np.ndarray, share: np.ndarray
) -> None:
    """Fill in the share of each station's load that is delivered. The two tables may be the same one."""
    for station in range(len(share)):
        capacity_mbps = network.capacity_mbps[station]
        for case in range(share.shape[1]):
            share[station, case] = _passed_share(capacity_mbps, offered_mbps[station, case])
    for station in range(len(share)):
        if topology.kind[station] == RELAY:
            relay_share = share[station]
            donor_share = share[network.donor[station]]
            for case in range(len(relay_share)):
                relay_share[case] *= donor_share[case]


@inline
def network_rates(
    topology: Topology, network: Network, offered_mbps: np.ndarray, rate_mbps: np.ndarray
) -> None:
    """Fill in `rate_mbps` [case] with all that the wired stations deliver."""
    fill(rate_mbps, 0.0)
    for station in range(len(offered_mbps)):
        if topology.kind[station] != RELAY:
            capacity_mbps = network.capacity_mbps[station]
            at_station_mbps = offered_mbps[station]
            for case in range(len(rate_mbps)):
                rate_mbps[case] += min(capacity_mbps, at_station_mbps[case])


def backhauls_on_route(donor: np.ndarray, station: np.ndarray) -> np.ndarray:
    """The rule as constraints, for the upper bound: [station, link] is true where the link loads it.

    `donor` [station] is -1 for a wired station, and `station` [link] is where each link ends.
    """
    every_station = np.arange(len(donor))[:, None]
    return (every_station == station) | (every_station == donor[station])


@inline
def apply_backhaul(topology: Topology, network: Network, flow: Flow) -> None:
    """From the access rates, fill in the flow's stations and what each UE has delivered."""
    sum_by_station(network, flow.access_mbps, flow.load_mbps)
    copy_into(flow.offered_mbps, flow.load_mbps)
    offered_mbps = flow.offered_mbps[:, None]
    forward_relays(topology, network, offered_mbps)
    delivered_shares(topology, network, offered_mbps, flow.delivered_share[:, None])
    network_rates(topology, network, offered_mbps, flow.network_mbps)
    rate_differentials(topology, network, flow)
    sum_by_ue(topology, network, flow.access_mbps, flow.delivered_share, flow.delivered_mbps)


@inline
def apply_backhaul_backward(
    topology: Topology, network: Network, flow: Flow, corners: float, grads: FlowGrads
) -> None:
    """Fill in `grads.access`, from the gradients of the delivered rates and of the differentials."""
    share = flow.delivered_share
    share_grad = grads.delivered_share
    fill(share_grad, 0.0)
    for link in range(len(grads.access)):
        share_grad[network.station[link]] += grads.delivered[topology.link_ue[link]] * flow.access_mbps[link]
    for station in range(len(share)):
        if topology.kind[station] == RELAY:
            passed_share = _passed_share(network.capacity_mbps[station], flow.load_mbps[station])
            share_grad[network.donor[station]] += share_grad[station] * passed_share
    rate_differentials_backward(topology, network, flow, grads)

    # More load on a full backhaul shrinks the share of everything that passes through it.
    for is_relay in (False, True):  # A relay needs its donor's gradient.
        for station in range(len(share)):
            if (topology.kind[station] == RELAY) == is_relay:
                onward_share = share[network.donor[station]] if is_relay else 1.0
                onward_grad = grads.load[network.donor[station]] if is_relay else 0.0
                offered_mbps = flow.offered_mbps[station]
                has_room = soft_under(network.capacity_mbps[station], offered_mbps, corners)
                share_per_mbps = (has_room * onward_share - share[station]) / max(offered_mbps, 1e-30)
                through_shares = share_grad[station] * share_per_mbps + has_room * onward_grad
                grads.load[station] = through_shares - grads.differential[station]

    for link in range(len(grads.access)):
        station = network.station[link]
        grads.access[link] = grads.delivered[topology.link_ue[link]] * share[station] + grads.load[station]


@inline
def rate_differentials(topology: Topology, network: Network, flow: Flow) -> None:
    """Fill in the paper's V: each station's spare capacity, which for a relay its donor's limits."""
    for station in range(len(flow.differential_mbps)):
        flow.differential_mbps[station] = network.capacity_mbps[station] - flow.offered_mbps[station]
    for station in range(len(flow.differential_mbps)):
        if topology.kind[station] == RELAY:
            donor_spare_mbps = max(flow.differential_mbps[network.donor[station]], 0.0)
            room_mbps = min(network.capacity_mbps[station], donor_spare_mbps)
            flow.differential_mbps[station] = room_mbps - flow.offered_mbps[station]


@inline
def rate_differentials_backward(topology: Topology, network: Network, flow: Flow, grads: FlowGrads) -> None:
    """Afterwards the gradient of what a station is offered is minus `grads.differential`."""
    for station in range(len(flow.differential_mbps)):
        if topology.kind[station] == RELAY:
            donor = network.donor[station]
            if 0.0 < flow.differential_mbps[donor] < network.capacity_mbps[station]:
                grads.differential[donor] += grads.differential[station]


@inline
def sum_by_station(network: Network, of_links: np.ndarray, sums: np.ndarray) -> None:
    """Fill in `sums` [station] with the sum over each station's links."""
    fill(sums, 0.0)
    for link in range(len(of_links)):
        sums[network.station[link]] += of_links[link]


@inline
def sum_by_ue(
    topology: Topology, network: Network, of_links: np.ndarray, share: np.ndarray, sums: np.ndarray
) -> None:
    """Fill in `sums` [UE] with the sum over each UE's links, each times its station's `share`."""
    for agent in range(topology.n_agents):
        own_sum = 0.0
        for slot in range(topology.n_links):
            link = unsigned(topology.n_links * agent + slot)
            own_sum += of_links[link] * share[network.station[link]]
        sums[agent] = own_sum
    for link in fixed_target_links(topology):
        sums[topology.link_ue[link]] = of_links[link] * share[network.station[link]]


@inline
def _passed_share(capacity_mbps: float, offered_mbps: float) -> float:
    return capacity_mbps / offered_mbps if offered_mbps > capacity_mbps else 1.0
