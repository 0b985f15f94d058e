"""From powers to access rates.

E = D + F P        rate = efficiency * W * log2(1 + min(P / E, max SINR)), or 0 under the least SINR
"""

import numpy as np

from ..kernels.jit import inline
from ..kernels.vector_math import log2
from ..network.topology import Topology
from .network import Flow, Network, Rules

# Foschini-Miljanic only approaches its target, so within 0.1 dB counts as met.
_TARGET_TOLERANCE = 10 ** (-0.1 / 10)


@inline
def mbps_per_mhz(rules: Rules, bits: float) -> float:
    """The rate law, from log2(1 + SINR)."""
    return rules.rate_efficiency * min(bits, rules.most_bits) if bits >= rules.least_bits else 0.0


@inline
def transmit(rules: Rules, topology: Topology, network: Network, power_w: np.ndarray, flow: Flow) -> None:
    """Fill in the flow's links. A silent UE sends nothing, whatever its `power_w` [link]."""
    sent_w, interference_w = flow.sent_w, flow.interference_w
    for link in range(len(sent_w)):
        sent_w[link] = power_w[link] if network.active[topology.link_ue[link]] else 0.0
        interference_w[link] = network.noise_w[link]
    for pair in range(len(network.cross_gain)):
        interference_w[network.victim[pair]] += network.cross_gain[pair] * sent_w[network.source[pair]]
    for link in range(len(sent_w)):
        flow.bits[link] = bits = log2(1.0 + sent_w[link] / interference_w[link])
        flow.access_mbps[link] = network.bandwidth_mhz[link] * mbps_per_mhz(rules, bits)


@inline
def target_power_w(topology: Topology, flow: Flow, link: int) -> float:
    """Foschini-Miljanic: the power with which a fixed-target UE's link would have met its target."""
    ue = topology.link_ue[link]
    return min(topology.max_power_w[ue], topology.target_sinr[ue] * flow.interference_w[link])


@inline
def target_met_share(topology: Topology, network: Network, flow: Flow) -> float:
    """Of the fixed-target UEs that have traffic; 1 if there are none."""
    met = asking = 0
    for link in range(topology.n_agents * topology.n_links, len(flow.sent_w)):
        ue = topology.link_ue[link]
        asking += network.active[ue]
        met += flow.sent_w[link] >= _TARGET_TOLERANCE * topology.target_sinr[ue] * flow.interference_w[link]
    return met / asking if asking else 1.0
