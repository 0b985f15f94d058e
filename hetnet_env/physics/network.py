"""What the physics reads (rules and a network) and what it writes (a flow)."""

import math
from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline
from ..network.state import NetworkState, PerLink, PerStation, PerUe

_NO_CAP_BITS = 500.0  # far past any SINR, and 2 ** bits is still finite


class Rules(NamedTuple):
    """The rate law, with its limits as log2(1 + SINR), and the objective."""

    rate_efficiency: float
    least_bits: float
    most_bits: float
    capped: bool
    power_weight: float
    fair: bool


class Networks(NamedTuple):
    """A batch's world at one step. The first axis is the network; the rest is as in `NetworkState`."""

    in_use: np.ndarray
    victim: np.ndarray
    source: np.ndarray
    coupling: np.ndarray
    station: np.ndarray
    bandwidth_mhz: np.ndarray
    active: np.ndarray
    donor: np.ndarray
    capacity_mbps: np.ndarray
    ceiling_mbps: np.ndarray


class Network(NamedTuple):
    """One of them. Noise and cross gains are over the victim's own gain."""

    noise_w: np.ndarray  # [link]
    victim: np.ndarray  # [pair]
    source: np.ndarray  # [pair]
    cross_gain: np.ndarray  # [pair]
    station: np.ndarray  # [link]
    bandwidth_mhz: np.ndarray  # [link]
    active: np.ndarray  # [UE]
    donor: np.ndarray  # [station]
    capacity_mbps: np.ndarray  # [station]
    per_ceiling: float  # 1 / ceiling, or 0 where nothing can be carried


class Flow(NamedTuple):
    """What follows from one network's powers."""

    sent_w: PerLink
    interference_w: PerLink  # effective
    bits: PerLink  # log2(1 + SINR)
    access_mbps: PerLink
    load_mbps: PerStation
    offered_mbps: PerStation  # to its backhaul: its load, and what its relays forward
    differential_mbps: PerStation
    delivered_share: PerStation  # of its load
    delivered_mbps: PerUe
    worth: PerUe  # an agent's part of the rate term
    cost: PerUe  # of an agent's power


def build_rules(scenario: Scenario) -> Rules:
    def bits(sinr_db: float | None, unset: float) -> float:
        return unset if sinr_db is None else math.log2(1 + 10 ** (sinr_db / 10))

    return Rules(
        scenario.rate_efficiency,
        bits(scenario.min_sinr_db, -1.0) * (1 - 1e-12),  # so that rounding cannot cut off the limit itself
        bits(scenario.max_sinr_db, _NO_CAP_BITS),
        scenario.max_sinr_db is not None,
        scenario.power_weight,
        scenario.objective == "proportional_fair",
    )


def networks_in(state: NetworkState) -> Networks:
    """They share the state's arrays, and so follow it. `update_ceiling` fills in the ceiling."""
    paths, links, conditions = state.paths, state.links, state.conditions
    return Networks(
        in_use=paths.in_use,
        victim=paths.victim,
        source=paths.source,
        coupling=paths.coupling,
        station=links.station,
        bandwidth_mhz=links.bandwidth_mhz,
        active=conditions.active,
        donor=state.layout.donor,
        capacity_mbps=conditions.capacity_mbps,
        ceiling_mbps=np.zeros(len(paths.in_use)),
    )


@inline
def network_at(networks: Networks, net: int) -> Network:
    n_links, count, ceiling_mbps = networks.station.shape[1], networks.in_use[net], networks.ceiling_mbps[net]
    return Network(
        networks.coupling[net][:n_links],
        networks.victim[net][n_links:count],
        networks.source[net][n_links:count],
        networks.coupling[net][n_links:count],
        networks.station[net],
        networks.bandwidth_mhz[net],
        networks.active[net],
        networks.donor[net],
        networks.capacity_mbps[net],
        1.0 / ceiling_mbps if ceiling_mbps > 1e-100 else 0.0,
    )
