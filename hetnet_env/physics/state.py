"""What the physics reads (the rules and a network), what it writes (a flow), and the flow's gradients."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import OnlyIf, shape
from ..kernels.jit import inline
from ..network.state import NetworkState, PerLink, PerStation, PerUe

NO_CAP_BITS = 500.0  # This is far past any SINR, and 2 ** bits is still finite.
_NO_MINIMUM_BITS = -1.0


class Rules(NamedTuple):
    """The rate law and the objective. The law's limits on the SINR are held as log2(1 + SINR / gap)."""

    rate_efficiency: float
    sinr_gap: float  # linear, and 1 if there is none
    min_bits: float
    max_bits: float
    min_sinr: float  # linear, and 0 if there is none
    is_capped: bool
    power_weight: float
    is_proportional_fair: bool


class Networks(NamedTuple):
    """A batch of networks at one step. The arrays are those of `NetworkState`, which describes them."""

    n_paths: np.ndarray
    victim: np.ndarray
    source: np.ndarray
    coupling: np.ndarray
    station: np.ndarray
    channel: np.ndarray
    bandwidth_mhz: np.ndarray
    active: np.ndarray
    was_active: np.ndarray
    donor: np.ndarray
    capacity_mbps: np.ndarray
    ceiling_mbps: np.ndarray


class Network(NamedTuple):
    """One network of a batch. `network/couplings.py` describes its noise and cross gains."""

    noise_w: np.ndarray  # [link]
    victim: np.ndarray  # [pair]: the link that hears the interference
    source: np.ndarray  # [pair]: the link that causes it
    cross_gain: np.ndarray  # [pair], or with a scheduler a flat table [link, station]
    station: np.ndarray  # [link]
    channel: np.ndarray  # [link]
    bandwidth_mhz: np.ndarray  # [link]
    active: np.ndarray  # [UE]: sends in this step
    was_active: np.ndarray  # [UE]: had traffic when it last observed
    donor: np.ndarray  # [station]: read for relays only
    capacity_mbps: np.ndarray  # [station]
    ceiling_mbps: float
    inverse_ceiling: float  # 0 where nothing can be carried


PerChannelAndStation = Annotated[np.ndarray, shape("channels", "stations")]


class Schedule(NamedTuple):
    """How the scheduler divided the channels. `scheduler.py` has the equations."""

    noise_rise: PerChannelAndStation  # noise and interference, over the noise
    total_ask: PerChannelAndStation
    whole_channel_w: PerLink  # the effective interference over the whole channel
    ask: PerLink
    asked_with: PerLink  # the total ask on its station's channel
    reported_share: PerLink  # of the channel, which it would get with an ask of 1


class ScheduleGrads(NamedTuple):
    noise_rise: PerChannelAndStation
    total_ask: PerChannelAndStation
    ask: PerLink
    asked_with: PerLink
    reported_share: PerLink
    ratio: PerLink  # of its power to `whole_channel_w`


class Flow(NamedTuple):
    """All that follows from one network's powers."""

    sent_w: PerLink
    interference_w: PerLink  # effective interference, the paper's E
    bits: PerLink  # log2(1 + SINR / gap)
    access_mbps: PerLink
    load_mbps: PerStation  # the sum of its links' access rates
    offered_mbps: PerStation  # its load, and what its relays forward
    differential_mbps: PerStation  # the paper's V
    delivered_share: PerStation  # the share of its load that reaches the core network
    delivered_mbps: PerUe
    network_mbps: Annotated[np.ndarray, shape(1)]  # the sum of those
    rate_term: PerUe  # an agent's own part of utility's first term
    cost: PerUe  # of an agent's power
    schedule: Annotated[Schedule | None, OnlyIf("scheduled_stations")]


class FlowGrads(NamedTuple):
    """The derivatives of whatever is being maximised, by the fields of a `Flow` with the same names."""

    sent: PerLink
    interference: PerLink
    bits: PerLink
    access: PerLink
    load: PerStation
    differential: PerStation
    delivered_share: PerStation
    delivered: PerUe
    schedule: Annotated[ScheduleGrads | None, OnlyIf("scheduled_stations")]


class Softness(NamedTuple):
    """How a gradient may depart from the true one, to help a search. The values always stay exact."""

    corners: float  # A backhaul's limit and the SINR cap are rounded over this share of themselves.
    ignore_min_sinr: bool  # A link that carries nothing can then still be drawn upwards.


def build_rules(scenario: Scenario) -> Rules:
    def bits(sinr_db: float | None, if_unset: float) -> float:
        return if_unset if sinr_db is None else math.log2(1 + 10 ** (sinr_db / 10) / scenario.sinr_gap)

    return Rules(
        rate_efficiency=scenario.rate_efficiency,
        sinr_gap=scenario.sinr_gap,
        # The margin keeps rounding from cutting off a link that is exactly at the limit.
        min_bits=bits(scenario.min_sinr_db, _NO_MINIMUM_BITS) * (1 - 1e-12),
        max_bits=bits(scenario.max_sinr_db, NO_CAP_BITS),
        min_sinr=0.0 if scenario.min_sinr_db is None else 10 ** (scenario.min_sinr_db / 10),
        is_capped=scenario.max_sinr_db is not None,
        power_weight=scenario.power_weight,
        is_proportional_fair=scenario.objective == "proportional_fair",
    )


def networks_in(state: NetworkState) -> Networks:
    """The result shares the state's arrays, and so follows it. `update_ceiling` fills in the ceiling."""
    return Networks(
        n_paths=state.paths.in_use,
        victim=state.paths.victim,
        source=state.paths.source,
        coupling=state.paths.coupling,
        station=state.links.station,
        channel=state.links.channel,
        bandwidth_mhz=state.links.bandwidth_mhz,
        active=state.conditions.active,
        was_active=state.conditions.was_active,
        donor=state.layout.donor,
        capacity_mbps=state.conditions.capacity_mbps,
        ceiling_mbps=np.zeros(len(state.paths.in_use)),
    )


@inline
def network_at(networks: Networks, net: int) -> Network:
    # Each link's own path comes first, and the interfering pairs follow.
    first_pair = networks.station.shape[1]
    n_paths = networks.n_paths[net]
    ceiling_mbps = networks.ceiling_mbps[net]
    return Network(
        networks.coupling[net][:first_pair],
        networks.victim[net][first_pair:n_paths],
        networks.source[net][first_pair:n_paths],
        networks.coupling[net][first_pair:n_paths],
        networks.station[net],
        networks.channel[net],
        networks.bandwidth_mhz[net],
        networks.active[net],
        networks.was_active[net],
        networks.donor[net],
        networks.capacity_mbps[net],
        ceiling_mbps,
        1.0 / ceiling_mbps if ceiling_mbps > 1e-100 else 0.0,
    )


@inline
def clear_grads(grads: FlowGrads) -> None:
    """Set to zero the gradients that the backward passes add to."""
    for link in range(len(grads.sent)):
        grads.sent[link] = 0.0
        grads.interference[link] = 0.0
        grads.bits[link] = 0.0
    for station in range(len(grads.differential)):
        grads.differential[station] = 0.0
    for ue in range(len(grads.delivered)):
        grads.delivered[ue] = 0.0
