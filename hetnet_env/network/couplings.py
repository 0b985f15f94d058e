"""Turns gains into the terms of E = D + F P, which the step reads as `Paths.coupling`.

A link's own path holds D, its noise over its gain. An interfering pair holds F, its gain over the victim's.
With a scheduler, an interfering path holds its gain over the channel's noise, and 0 towards the link's own
station. A receiver that cancels a signal shrinks that path's entry.
"""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..kernels.vector_math import LOG2_10, exp2
from .state import NOISE_DBW_PER_HZ, Episode, Layout, Links, Paths, PerLink
from .topology import RELAY, Topology

LEAST_GAIN = 1e-100  # It stands in for a gain of zero, so that effective interference stays finite.


class Receivers(NamedTuple):
    has_scheduler: bool
    cancel_relayed: bool
    cancel_cooperatively: bool
    residue: float  # the share that is left of a cancelled signal


class _Scratch(NamedTuple):
    inverse_gain: PerLink


def build_receivers(scenario: Scenario) -> Receivers:
    return Receivers(
        has_scheduler=scenario.has_scheduler,
        cancel_relayed=scenario.cancellation == "relayed",
        cancel_cooperatively=scenario.cancellation == "cooperative",
        residue=10 ** (-scenario.cancellation_db / 10),
    )


@kernel
def update_couplings(
    first: int,
    last: int,
    scratch: _Scratch,
    receivers: Receivers,
    channel_ratio: np.ndarray,
    topology: Topology,
    episode: Episode,
    layout: Layout,
    all_links: Links,
    all_paths: Paths,
) -> None:
    """`channel_ratio` [network, path] multiplies the mean gains, unless it is empty."""
    inverse_gain = scratch.inverse_gain
    n_links = len(topology.link_ue)
    for net in range(first, last):
        links = row_of(all_links, net)
        paths = row_of(all_paths, net)
        coupling = paths.coupling
        mean_gain = layout.mean_gain[net]
        n_paths = all_paths.in_use[net]
        for path in range(n_paths):
            coupling[path] = mean_gain[paths.station[path], topology.link_ue[paths.source[path]]]
        if channel_ratio.size:
            for path in range(n_paths):
                coupling[path] *= channel_ratio[net, path]

        noise_w_per_mhz = 1e6 * exp2(episode.settings[net, NOISE_DBW_PER_HZ] * LOG2_10 / 10)
        for link in range(n_links):
            links.mean_gain[link] = max(coupling[link], LEAST_GAIN)
            inverse_gain[link] = 1.0 / max(coupling[link] * paths.fade[link], LEAST_GAIN)
        for link in range(n_links):
            coupling[link] = noise_w_per_mhz * links.bandwidth_mhz[link] * inverse_gain[link]

        interfering = range(np.uint64(n_links), np.uint64(n_paths))
        if receivers.has_scheduler:
            for path in interfering:
                source = paths.source[path]
                is_heard = paths.station[path] != links.station[source]
                coupling[path] *= (
                    is_heard * paths.fade[path] / (noise_w_per_mhz * links.bandwidth_mhz[source])
                )
        else:
            for path in interfering:
                coupling[path] *= paths.fade[path] * inverse_gain[paths.victim[path]]
        if receivers.cancel_relayed or receivers.cancel_cooperatively:
            for path in interfering:
                if _is_cancelled(receivers, topology, layout.donor[net], links, paths, inverse_gain, path):
                    coupling[path] *= receivers.residue


@inline
def _is_cancelled(
    receivers: Receivers,
    topology: Topology,
    donor: np.ndarray,
    links: Links,
    paths: Paths,
    inverse_gain: np.ndarray,
    path: int,
) -> bool:
    """Whether the path's station has the decoded data of its source."""
    source = paths.source[path]
    if receivers.cancel_relayed:
        own_station = links.station[source]
        return topology.kind[own_station] == RELAY and donor[own_station] == paths.station[path]
    victim = paths.victim[path]
    return (inverse_gain[source], source) < (inverse_gain[victim], victim)
