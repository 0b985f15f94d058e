"""From access rates to what the backhaul delivers. A relay forwards through its donor; the rest are wired."""

from ..kernels.arrays import unsigned
from ..kernels.jit import inline
from ..network.topology import RELAY, Topology
from .network import Flow, Network


@inline
def carry(topology: Topology, network: Network, flow: Flow) -> float:
    """Fill in the flow's stations and delivered rates, and return the network rate."""
    capacity_mbps, offered_mbps, share = network.capacity_mbps, flow.offered_mbps, flow.delivered_share
    _add_up_loads(topology, network, flow)
    for station in range(len(share)):
        if topology.kind[station] == RELAY:
            offered_mbps[network.donor[station]] += min(capacity_mbps[station], flow.load_mbps[station])
    network_mbps = 0.0
    for station in range(len(share)):
        share[station] = passed_share(capacity_mbps[station], offered_mbps[station])
        flow.differential_mbps[station] = capacity_mbps[station] - offered_mbps[station]
        if topology.kind[station] != RELAY:
            network_mbps += min(capacity_mbps[station], offered_mbps[station])
    for station in range(len(share)):
        if topology.kind[station] == RELAY:
            donor = network.donor[station]
            share[station] *= share[donor]
            room_mbps = min(capacity_mbps[station], max(flow.differential_mbps[donor], 0.0))
            flow.differential_mbps[station] = room_mbps - flow.load_mbps[station]
    _deliver(topology, network, flow)
    return network_mbps


@inline
def passed_share(capacity_mbps: float, offered_mbps: float) -> float:
    """A backhaul that is offered too much cuts all its flows by this factor."""
    return capacity_mbps / offered_mbps if offered_mbps > capacity_mbps else 1.0


@inline
def _add_up_loads(topology: Topology, network: Network, flow: Flow) -> None:
    load_mbps = flow.load_mbps
    for station in range(len(load_mbps)):
        load_mbps[station] = 0.0
    # A lone macrocell takes every agent's last link, so its sum stays in a register.
    busiest, busiest_mbps = network.station[topology.n_links - 1], 0.0
    for link in range(len(flow.access_mbps)):
        if network.station[link] == busiest:
            busiest_mbps += flow.access_mbps[link]
        else:
            load_mbps[network.station[link]] += flow.access_mbps[link]
    load_mbps[busiest] = busiest_mbps
    for station in range(len(load_mbps)):
        flow.offered_mbps[station] = load_mbps[station]


@inline
def _deliver(topology: Topology, network: Network, flow: Flow) -> None:
    n_links, share = topology.n_links, flow.delivered_share
    for agent in range(topology.n_agents):
        total_mbps = 0.0
        for side in range(n_links):
            link = unsigned(n_links * agent + side)
            total_mbps += flow.access_mbps[link] * share[network.station[link]]
        flow.delivered_mbps[agent] = total_mbps
    for link in range(n_links * topology.n_agents, len(flow.access_mbps)):
        flow.delivered_mbps[topology.link_ue[link]] = flow.access_mbps[link] * share[network.station[link]]
