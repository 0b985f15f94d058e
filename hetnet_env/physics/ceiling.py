"""An upper bound on the network rate, which scales utility."""

from typing import NamedTuple

from ..kernels.arrays import unsigned
from ..kernels.jit import kernel
from ..kernels.vector_math import exp2, log2
from ..network.state import PerLink
from ..network.topology import RELAY, Topology
from .network import Networks, Rules, network_at
from .waterfilling import waterfill


class _Rows(NamedTuple):
    cap_w: PerLink
    best_w: PerLink
    best_mbps: PerLink


@kernel
def update_ceiling(
    first: int,
    last: int,
    scratch: _Rows,
    sides: tuple[int, ...],
    rules: Rules,
    topology: Topology,
    networks: Networks,
) -> None:
    """The lesser of the wired capacity and the sum of the active UEs' best rates without interference.

    It uses the rate law's cap, and ignores its least SINR. `sides` is as long as an agent has links.
    """
    n_links, (cap_w, best_w, best_mbps) = len(sides), scratch
    most_sinr = exp2(rules.most_bits) - 1.0
    for net in range(first, last):
        network = network_at(networks, net)
        width, noise_w = network.bandwidth_mhz, network.noise_w
        for link in range(len(cap_w)):
            cap_w[link] = most_sinr * noise_w[link]
        for agent in range(topology.n_agents):
            own = unsigned(n_links * agent)
            waterfill(
                topology.max_power_w[agent], n_links, width[own:], noise_w[own:], cap_w[own:], best_w[own:]
            )
        for link in range(n_links * topology.n_agents, len(best_w)):
            best_w[link] = min(topology.max_power_w[topology.link_ue[link]], cap_w[link])
        for link in range(len(best_w)):
            best_mbps[link] = width[link] * log2(1.0 + best_w[link] / noise_w[link])
        radio_mbps = wired_mbps = 0.0
        for link in range(len(best_w)):
            radio_mbps += best_mbps[link] if network.active[topology.link_ue[link]] else 0.0
        for station in range(len(topology.kind)):
            wired_mbps += network.capacity_mbps[station] if topology.kind[station] != RELAY else 0.0
        networks.ceiling_mbps[net] = min(rules.rate_efficiency * radio_mbps, wired_mbps)
