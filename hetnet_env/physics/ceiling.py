"""The ceiling: an upper bound on the network rate, which scales utility."""

from typing import NamedTuple

from ..kernels.arrays import unsigned
from ..kernels.jit import kernel
from ..kernels.vector_math import exp2, log2
from ..network.state import PerLink
from ..network.topology import RELAY, Topology
from .fixed_targets import fixed_target_links
from .state import Networks, Rules, network_at
from .waterfilling import waterfill


class _Scratch(NamedTuple):
    floor_w: PerLink  # the noise, times the rate law's gap
    cap_w: PerLink
    best_w: PerLink
    best_mbps: PerLink


@kernel
def update_ceiling(
    first: int,
    last: int,
    scratch: _Scratch,
    link_slots: tuple[int, ...],
    rules: Rules,
    topology: Topology,
    networks: Networks,
) -> None:
    """Take the lesser of the wired capacity and the sum of the active UEs' best rates without interference.

    It uses the rate law's gap and cap, and ignores its min SINR. `link_slots` is as in `Parameters`.
    """
    n_links = len(link_slots) or topology.n_links
    floor_w, cap_w, best_w, best_mbps = scratch
    max_sinr = exp2(rules.max_bits) - 1.0
    for net in range(first, last):
        network = network_at(networks, net)
        width_mhz = network.bandwidth_mhz
        for link in range(len(cap_w)):
            floor_w[link] = rules.sinr_gap * network.noise_w[link]
            cap_w[link] = max_sinr * floor_w[link]
        for agent in range(topology.n_agents):
            own = unsigned(n_links * agent)
            budget_w = topology.max_power_w[agent]
            waterfill(budget_w, n_links, width_mhz[own:], floor_w[own:], cap_w[own:], best_w[own:])
        for link in fixed_target_links(topology):
            best_w[link] = min(topology.max_power_w[topology.link_ue[link]], cap_w[link])
        for link in range(len(best_w)):
            best_mbps[link] = width_mhz[link] * log2(1.0 + best_w[link] / floor_w[link])

        radio_mbps = 0.0
        for link in range(len(best_w)):
            radio_mbps += best_mbps[link] if network.active[topology.link_ue[link]] else 0.0
        wired_mbps = 0.0
        for station in range(len(topology.kind)):
            wired_mbps += network.capacity_mbps[station] if topology.kind[station] != RELAY else 0.0
        networks.ceiling_mbps[net] = min(rules.rate_efficiency * radio_mbps, wired_mbps)
