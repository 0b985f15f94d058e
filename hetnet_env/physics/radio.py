"""From powers to access rates, with the gradient. Without a scheduler, every link has its whole channel:

E = D + F P        rate = efficiency * W * log2(1 + min(P / E, max SINR) / gap), or 0 under the min SINR
"""

import numpy as np

from ..kernels.jit import inline
from ..kernels.vector_math import LN_2, exp2, log2, log2_ratio, soft_under
from ..network.topology import Topology
from .scheduler import noise_rise_backward, transmit_scheduled, transmit_scheduled_backward
from .state import Flow, FlowGrads, Network, Rules, Schedule, ScheduleGrads, Softness


@inline
def shannon_bits(rules: Rules, sent_w: float, interference_w: float) -> float:
    """log2(1 + SINR / gap)."""
    floor_w = rules.sinr_gap * interference_w
    return log2_ratio(floor_w + sent_w, floor_w)


@inline
def spectral_efficiency(rules: Rules, bits: float) -> float:
    """The rate law: Mbps for each MHz, from `shannon_bits`."""
    return rules.rate_efficiency * min(bits, rules.max_bits) if bits >= rules.min_bits else 0.0


@inline
def transmit(
    rules: Rules,
    topology: Topology,
    network: Network,
    power_w: np.ndarray,
    flow: Flow,
    schedule: Schedule | None,
) -> None:
    """Fill in the flow's links. A silent UE sends nothing, whatever its `power_w` [link].

    `schedule` is `flow.schedule`. As an argument of its own, it lets numba compile only the branch in use.
    """
    sent_w = flow.sent_w
    interference_w = flow.interference_w
    for link in range(len(sent_w)):
        sent_w[link] = power_w[link] if network.active[topology.link_ue[link]] else 0.0
        interference_w[link] = network.noise_w[link]
    if schedule is not None:
        transmit_scheduled(rules, network, flow, schedule)
        return
    for pair in range(len(network.cross_gain)):
        interference_w[network.victim[pair]] += network.cross_gain[pair] * sent_w[network.source[pair]]
    for link in range(len(sent_w)):
        bits = shannon_bits(rules, sent_w[link], interference_w[link])
        flow.bits[link] = bits
        flow.access_mbps[link] = network.bandwidth_mhz[link] * spectral_efficiency(rules, bits)


@inline
def transmit_backward(
    rules: Rules, network: Network, flow: Flow, softness: Softness, grads: FlowGrads
) -> None:
    """Add to `grads.sent` what follows from the gradients of the access rates, bits and interference."""
    rates_backward(rules, network, flow, flow.schedule, softness, grads)
    interference_backward(network, grads, grads.schedule)


@inline
def rates_backward(
    rules: Rules,
    network: Network,
    flow: Flow,
    schedule: Schedule | None,
    softness: Softness,
    grads: FlowGrads,
) -> None:
    """Add what a link's power does for its own rate, and find what interference costs each link."""
    if schedule is not None:
        transmit_scheduled_backward(rules, network, flow, schedule, softness.corners, grads, grads.schedule)  # type: ignore[arg-type]
        return
    for link in range(len(grads.sent)):
        bits = flow.bits[link]
        carries = softness.ignore_min_sinr | (bits >= rules.min_bits)
        under_cap = soft_under(rules.max_bits, bits, softness.corners) if rules.is_capped else 1.0
        mbps_per_bit = rules.rate_efficiency * network.bandwidth_mhz[link]
        grads.bits[link] += grads.access[link] * mbps_per_bit * (carries * under_cap)
    for link in range(len(grads.sent)):
        sent_w = flow.sent_w[link]
        interference_w = flow.interference_w[link]
        own_grad = grads.bits[link] / (LN_2 * (rules.sinr_gap * interference_w + sent_w))
        grads.sent[link] += own_grad
        grads.interference[link] -= own_grad * sent_w / interference_w


@inline
def interference_backward(network: Network, grads: FlowGrads, schedule_grads: ScheduleGrads | None) -> None:
    """Add what a link's power does to the links that hear it."""
    if schedule_grads is not None:
        noise_rise_backward(network, schedule_grads, grads.sent)
        return
    for pair in range(len(network.cross_gain)):
        grads.sent[network.source[pair]] += (
            network.cross_gain[pair] * grads.interference[network.victim[pair]]
        )


def sinr_of(rules: Rules, flow: Flow) -> np.ndarray:
    """Return each link's linear SINR, over the band that it sent on."""
    if flow.schedule is None:
        return flow.sent_w / flow.interference_w
    return rules.sinr_gap * np.expm1(flow.bits * LN_2)


def measured_bits(rules: Rules, flow: Flow) -> np.ndarray:
    """Return each link's log2(1 + SINR). A station measures the true SINR, whatever the rate law's gap."""
    return flow.bits if rules.sinr_gap == 1.0 else np.log1p(sinr_of(rules, flow)) / LN_2


@inline
def measured_bits_at(rules: Rules, bits: float) -> tuple[float, float]:
    """`measured_bits` of one link, and its derivative by the flow's `bits`."""
    if rules.sinr_gap == 1.0:
        return bits, 1.0
    sinr = rules.sinr_gap * (exp2(bits) - 1.0)
    return log2(1.0 + sinr), (rules.sinr_gap + sinr) / (1.0 + sinr)
