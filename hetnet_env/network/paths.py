"""Finds the pairs of links that share a channel, and gives every path its first fade."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ..kernels import streams
from ..kernels.arrays import shape
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import LOG2_10, log2
from .state import Channels, Episode, Links, Paths


class _Chains(NamedTuple):
    """Each channel's links, as a list that runs backwards and ends in -1."""

    newest: Annotated[np.ndarray, shape("channels", dtype=np.int64)]
    previous: Annotated[np.ndarray, shape("links", dtype=np.int64)]


class Fading(NamedTuple):
    rayleigh: bool
    fixed_paths: np.ndarray  # sorted numbers of the paths whose fade the scenario fixes
    fixed_fades: np.ndarray


def path_number(ue: int, station: int, channel: int) -> int:
    return (ue << 40) | (station << 20) | channel


_path_number = inline(path_number)


@kernel
def trace_paths(
    first: int,
    last: int,
    scratch: _Chains,
    fading: Fading,
    link_ue: np.ndarray,
    episode: Episode,
    links: Links,
    channels: Channels,
    paths: Paths,
) -> None:
    for net in range(first, last):
        victim, source = paths.victim[net], paths.source[net]
        for channel in range(len(scratch.newest)):
            scratch.newest[channel] = -1
        count = len(link_ue)
        for link in range(len(link_ue)):
            tune(links, channels, net, link)
            victim[link] = source[link] = link
            channel = links.channel[net, link]
            other = scratch.previous[link] = scratch.newest[channel]
            scratch.newest[channel] = link
            while other >= 0:
                victim[count] = source[count + 1] = link
                source[count] = victim[count + 1] = other
                count += 2
                other = scratch.previous[other]
        paths.in_use[net] = count
        key = streams.child(episode.key[net], streams.FADING)
        draw_fades(key, 0, fading, link_ue, links, paths, net, 0, count)


@inline
def tune(links: Links, channels: Channels, net: int, link: int) -> None:
    """Give a link the bandwidth of its channel."""
    links.bandwidth_mhz[net, link] = bandwidth_mhz = channels.bandwidth_mhz[net, links.channel[net, link]]
    links.bandwidth_log10[net, link] = log2(bandwidth_mhz) * (1.0 / LOG2_10)


@inline
def draw_fades(
    key: streams.Key,
    step: int,
    fading: Fading,
    link_ue: np.ndarray,
    links: Links,
    paths: Paths,
    net: int,
    first: int,
    last: int,
) -> None:
    """Start these paths' fades. Each depends only on the episode, step, UE, station and channel."""
    victim, source = paths.victim[net][first:last], paths.source[net][first:last]
    keys, fade = paths.key[net][first:last], paths.fade[net][first:last]
    station, channel = links.station[net], links.channel[net]
    for path in range(len(keys)):
        keys[path] = _path_number(
            int(link_ue[source[path]]), int(station[victim[path]]), int(channel[victim[path]])
        )
        fade[path] = _fixed_fade(fading, np.int64(keys[path]))
    for path in range(len(keys)):
        own_key, is_fixed = streams.child(key, keys[path]), fade[path] >= 0.0
        drawn = streams.exponential(own_key, 3 * step) if fading.rayleigh else 1.0
        keys[path], fade[path] = np.uint64(0) if is_fixed else own_key, fade[path] if is_fixed else drawn


@inline
def _fixed_fade(fading: Fading, number: Any) -> float:
    """The fade that the scenario gives this path, or -1."""
    low, high = 0, len(fading.fixed_paths)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if fading.fixed_paths[middle] < number else (low, middle)
    return (
        fading.fixed_fades[low]
        if low < len(fading.fixed_paths) and fading.fixed_paths[low] == number
        else -1.0
    )
