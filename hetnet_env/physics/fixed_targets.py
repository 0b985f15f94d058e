"""The UEs that are no agents. Each follows Foschini and Miljanic's rule, P = min(Pmax, target SINR * E)."""

import numpy as np

from ..kernels.jit import inline
from ..network.topology import Topology
from .state import Flow, FlowGrads, Network

# The rule only approaches its target, so within 0.1 dB counts as met.
_TARGET_TOLERANCE = 10 ** (-0.1 / 10)


@inline
def fixed_target_links(topology: Topology) -> range:
    return range(topology.n_agents * topology.n_links, len(topology.link_ue))


@inline
def target_power_w(topology: Topology, flow: Flow, link: int) -> float:
    """The power with which this link would have met its target."""
    ue = topology.link_ue[link]
    return min(topology.max_power_w[ue], topology.target_sinr[ue] * flow.interference_w[link])


@inline
def aim_at_targets(topology: Topology, flow: Flow, target_w: np.ndarray) -> None:
    """Fill in the powers [link] that the fixed-target UEs will use in the next step."""
    for link in fixed_target_links(topology):
        target_w[link] = target_power_w(topology, flow, link)


@inline
def aim_at_targets_backward(
    topology: Topology, flow: Flow, target_grad: np.ndarray, grads: FlowGrads
) -> None:
    for link in fixed_target_links(topology):
        ue = topology.link_ue[link]
        if target_power_w(topology, flow, link) < topology.max_power_w[ue]:
            grads.interference[link] += topology.target_sinr[ue] * target_grad[link]


@inline
def target_met_share(topology: Topology, network: Network, flow: Flow) -> float:
    """The share of the fixed-target UEs with traffic that meet their target, or 1 if there are none."""
    n_met = 0
    n_active = 0
    for link in fixed_target_links(topology):
        ue = topology.link_ue[link]
        n_active += network.active[ue]
        n_met += flow.sent_w[link] >= _TARGET_TOLERANCE * topology.target_sinr[ue] * flow.interference_w[link]
    return n_met / n_active if n_active else 1.0
