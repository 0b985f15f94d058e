"""Turns gains into the two terms of E = D + F P, and shrinks the entries of F that a receiver cancels."""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import LOG2_10, exp2
from .state import NOISE_DBW_PER_HZ, Episode, Layout, Links, Paths, PerLink
from .topology import RELAY, Topology

LEAST_GAIN = 1e-100  # stands in for a gain of zero, so that effective interference stays finite


class Cancellation(NamedTuple):
    relayed: bool
    cooperative: bool
    residue: float  # what is left of a cancelled signal


class _Rows(NamedTuple):
    inverse_gain: PerLink


def build_cancellation(scenario: Scenario) -> Cancellation:
    kind = scenario.cancellation
    return Cancellation(kind == "relayed", kind == "cooperative", 10 ** (-scenario.cancellation_db / 10))


@kernel
def update_couplings(
    first: int,
    last: int,
    scratch: _Rows,
    cancellation: Cancellation,
    channel_ratio: np.ndarray,
    topology: Topology,
    episode: Episode,
    layout: Layout,
    links: Links,
    paths: Paths,
) -> None:
    """`channel_ratio` [network, path] multiplies the mean gains, unless it is empty."""
    link_ue, inverse_gain = topology.link_ue, scratch.inverse_gain
    for net in range(first, last):
        victim, source, fade = paths.victim[net], paths.source[net], paths.fade[net]
        coupling, station, mean_gain = paths.coupling[net], links.station[net], layout.mean_gain[net]
        count = paths.in_use[net]
        for path in range(count):
            coupling[path] = mean_gain[station[victim[path]], link_ue[source[path]]]
        for path in range(count if channel_ratio.size else 0):
            coupling[path] *= channel_ratio[net, path]
        noise_w_per_mhz = 1e6 * exp2(episode.settings[net, NOISE_DBW_PER_HZ] * LOG2_10 / 10)
        own_mean_gain, bandwidth_mhz = links.mean_gain[net], links.bandwidth_mhz[net]
        for link in range(len(link_ue)):
            own_mean_gain[link] = max(coupling[link], LEAST_GAIN)
            inverse_gain[link] = 1.0 / max(coupling[link] * fade[link], LEAST_GAIN)
        for link in range(len(link_ue)):
            coupling[link] = noise_w_per_mhz * bandwidth_mhz[link] * inverse_gain[link]
        pairs = range(np.uint64(len(link_ue)), np.uint64(count))
        for path in pairs:
            coupling[path] *= fade[path] * inverse_gain[victim[path]]
        if cancellation.relayed or cancellation.cooperative:
            for path in pairs:
                link, other = victim[path], source[path]
                if _is_cancelled(
                    cancellation, topology, layout.donor[net], station, inverse_gain, link, other
                ):
                    coupling[path] *= cancellation.residue


@inline
def _is_cancelled(
    cancellation: Cancellation,
    topology: Topology,
    donor: np.ndarray,
    station: np.ndarray,
    inverse_gain: np.ndarray,
    link: int,
    other: int,
) -> bool:
    """Whether `link`'s station has the decoded data of `other`."""
    if cancellation.relayed:
        return topology.kind[station[other]] == RELAY and donor[station[other]] == station[link]
    return (inverse_gain[other], other) < (inverse_gain[link], link)
