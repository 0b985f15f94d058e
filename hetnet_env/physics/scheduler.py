"""The equal-share scheduler, with its gradient.

A station divides each channel among its links on that channel, so they do not interfere with each other.
With E the effective interference over the whole channel of width W:

    ask   = min(1, P / (E * min SINR))        without a min SINR: 1 if P > 0, else 0
    share = ask / max(1, sum of the asks on that channel of the station)
    rate  = efficiency * share * W * log2(1 + min(P / (share * E), max SINR) / gap)

A UE is told its W and its E both times 1 / (1 + the other links' asks), the share that it would get.
"""

import numpy as np

from ..kernels.arrays import dot, fill
from ..kernels.jit import inline
from ..kernels.vector_math import LN_2, log2, soft_under
from .state import Flow, FlowGrads, Network, Rules, Schedule, ScheduleGrads


@inline
def transmit_scheduled(rules: Rules, network: Network, flow: Flow, schedule: Schedule) -> None:
    """From the powers that were sent, fill in the flow's links."""
    sent_w = flow.sent_w
    _sum_noise_rise(network, sent_w, schedule.noise_rise)
    for channel in range(len(schedule.total_ask)):
        fill(schedule.total_ask[channel], 0.0)
    for link in range(len(sent_w)):
        receiver = (network.channel[link], network.station[link])
        whole_channel_w = network.noise_w[link] * schedule.noise_rise[receiver]
        ask = 1.0 if sent_w[link] > 0.0 else 0.0
        if sent_w[link] < whole_channel_w * rules.min_sinr:
            ask = sent_w[link] / (whole_channel_w * rules.min_sinr)
        schedule.whole_channel_w[link] = whole_channel_w
        schedule.ask[link] = ask
        schedule.total_ask[receiver] += ask

    for link in range(len(sent_w)):
        schedule.asked_with[link] = schedule.total_ask[network.channel[link], network.station[link]]
    inverse_gap = 1.0 / rules.sinr_gap
    for link in range(len(sent_w)):  # A loop of its own is vectorised.
        ask = schedule.ask[link]
        whole_channel_w = schedule.whole_channel_w[link]
        crowd = max(schedule.asked_with[link], 1.0)
        # This is P / (share * E), in a form that needs no division by a share of 0.
        sinr = crowd * max(sent_w[link] / whole_channel_w, rules.min_sinr)
        bits = log2(1.0 + sinr * inverse_gap) if ask > 0.0 else 0.0
        reported_share = 1.0 / (1.0 + max(schedule.asked_with[link] - ask, 0.0))
        band_mhz = network.bandwidth_mhz[link] * ask / crowd
        flow.bits[link] = bits
        flow.access_mbps[link] = rules.rate_efficiency * band_mhz * min(bits, rules.max_bits)
        flow.interference_w[link] = whole_channel_w * reported_share
        schedule.reported_share[link] = reported_share


def whole_channels(flow: Flow) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's SINR over its whole channel, and its share of that channel: [network, link]."""
    if flow.schedule is None:
        return flow.sent_w / flow.interference_w, np.ones(flow.sent_w.shape)
    schedule = flow.schedule
    return flow.sent_w / schedule.whole_channel_w, schedule.ask / np.maximum(schedule.asked_with, 1.0)


@inline
def _sum_noise_rise(network: Network, sent_w: np.ndarray, noise_rise: np.ndarray) -> None:
    """Sum the interference once at each station's channel, as a multiple of its noise."""
    n_stations = noise_rise.shape[1]
    for channel in range(len(noise_rise)):
        fill(noise_rise[channel], 1.0)
    for link in range(len(sent_w)):
        power_w = sent_w[link]
        if power_w > 0.0:
            rise = noise_rise[network.channel[link]]
            rise_per_w = network.cross_gain[link * n_stations :]
            for station in range(n_stations):
                rise[station] += rise_per_w[station] * power_w


@inline
def transmit_scheduled_backward(
    rules: Rules,
    network: Network,
    flow: Flow,
    schedule: Schedule,
    corners: float,
    grads: FlowGrads,
    schedule_grads: ScheduleGrads,
) -> None:
    """Add to `grads.sent` what a link's power does for its own rate and its ask.

    It fills in the gradients of the noise rise, which `noise_rise_backward` takes further.
    """
    for channel in range(len(schedule.total_ask)):
        fill(schedule_grads.total_ask[channel], 0.0)
        fill(schedule_grads.noise_rise[channel], 0.0)
    has_min_sinr = rules.min_sinr > 0.0
    for link in range(len(flow.sent_w)):
        whole_channel_w = schedule.whole_channel_w[link]
        reported_share = schedule.reported_share[link]
        ratio = max(flow.sent_w[link] / whole_channel_w, rules.min_sinr)
        # Without a min SINR any power asks for a whole share, so a link that is off is treated as just on.
        ask = schedule.ask[link] if has_min_sinr else 1.0
        crowd = max(schedule.asked_with[link], 1.0) if has_min_sinr else 1.0 / reported_share
        bits = log2(1.0 + crowd * ratio / rules.sinr_gap)
        under_cap = soft_under(rules.max_bits, bits, corners) if rules.is_capped else 1.0

        band_grad = grads.access[link] * rules.rate_efficiency * network.bandwidth_mhz[link]
        share_grad = band_grad * min(bits, rules.max_bits)
        bits_grad = grads.bits[link] * (ask > 0.0) + band_grad * ask / crowd * under_cap
        sinr_grad = bits_grad / (LN_2 * (rules.sinr_gap + crowd * ratio))
        crowd_grad = sinr_grad * ratio - share_grad * ask / (crowd * crowd) if crowd > 1.0 else 0.0
        reported_grad = schedule_grads.reported_share[link] + grads.interference[link] * whole_channel_w
        others_grad = -reported_grad * reported_share * reported_share
        schedule_grads.asked_with[link] = crowd_grad + others_grad
        schedule_grads.ask[link] = share_grad / crowd - others_grad
        schedule_grads.ratio[link] = sinr_grad * crowd
    for link in range(len(flow.sent_w)):
        schedule_grads.total_ask[network.channel[link], network.station[link]] += schedule_grads.asked_with[
            link
        ]

    for link in range(len(flow.sent_w)):
        receiver = (network.channel[link], network.station[link])
        whole_channel_w = schedule.whole_channel_w[link]
        ratio = flow.sent_w[link] / whole_channel_w
        ratio_grad = schedule_grads.ratio[link]
        if ratio < rules.min_sinr:
            ratio_grad = (schedule_grads.ask[link] + schedule_grads.total_ask[receiver]) / rules.min_sinr
        grads.sent[link] += ratio_grad / whole_channel_w
        through_report = grads.interference[link] * schedule.reported_share[link]
        whole_channel_grad = through_report - ratio_grad * ratio / whole_channel_w
        schedule_grads.noise_rise[receiver] += whole_channel_grad * network.noise_w[link]


@inline
def noise_rise_backward(network: Network, schedule_grads: ScheduleGrads, sent_grad: np.ndarray) -> None:
    """Add to `sent_grad` what each link's power does to the other stations."""
    n_stations = schedule_grads.noise_rise.shape[1]
    for link in range(len(sent_grad)):
        rise_grad = schedule_grads.noise_rise[network.channel[link]]
        sent_grad[link] += dot(rise_grad, network.cross_gain[link * n_stations :])
