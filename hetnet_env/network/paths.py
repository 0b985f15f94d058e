"""Lists the radio paths on which links interfere, and gives every path its first fade."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ..kernels import streams
from ..kernels.arrays import fill, shape
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..kernels.vector_math import LOG2_10, log2
from .state import Channels, Episode, Links, Paths

_NOT_FIXED = -1.0


class _Scratch(NamedTuple):
    """Each channel's links form a ring."""

    any_link: Annotated[np.ndarray, shape("channels", dtype=np.int64)]  # -1 while the ring is empty
    next_link: Annotated[np.ndarray, shape("links", dtype=np.int64)]


class Fading(NamedTuple):
    is_rayleigh: bool
    fixed_paths: np.ndarray  # the sorted numbers of the paths whose fade the scenario fixes
    fixed_fades: np.ndarray


def path_number(ue: int, station: int, channel: int) -> int:
    return (ue << 40) | (station << 20) | channel


_path_number = inline(path_number)


@kernel
def list_paths(
    first: int,
    last: int,
    scratch: _Scratch,
    scheduled_stations: int,
    fading: Fading,
    link_ue: np.ndarray,
    episode: Episode,
    all_links: Links,
    all_channels: Channels,
    all_paths: Paths,
) -> None:
    """Fill in the paths, in the order that `Paths` describes. `scheduled_stations` is all of them or 0."""
    for net in range(first, last):
        links = row_of(all_links, net)
        paths = row_of(all_paths, net)
        for link in range(len(link_ue)):
            set_bandwidth(links, all_channels.bandwidth_mhz[net], link)
            set_path(paths, link, link, link, links.station[link])
        if scheduled_stations:
            n_paths = _list_table(scheduled_stations, links, paths)
        else:
            n_paths = _list_pairs(scratch, links, paths)
        all_paths.in_use[net] = n_paths
        key = streams.child(episode.key[net], streams.FADING)
        draw_fades(key, 0, fading, link_ue, links, paths, 0, n_paths)


@inline
def _list_pairs(scratch: _Scratch, links: Links, paths: Paths) -> int:
    """List one source for every link, then a second for every link, and so on.

    Neighbouring pairs then have different victims, so a step can add their interference side by side.
    """
    _form_rings(links.channel, scratch)
    n_paths = len(links.station)
    path = 0
    while path < n_paths:  # Each path, from the links' own on, leads to the next source of its victim.
        victim = paths.victim[path]
        source = scratch.next_link[paths.source[path]]
        if source != victim:
            set_path(paths, n_paths, source, int(victim), links.station[victim])
            n_paths += 1
        path += 1
    return n_paths


@inline
def _form_rings(channel: np.ndarray, rings: _Scratch) -> None:
    fill(rings.any_link, -1)
    for link in range(len(channel)):
        rings.next_link[link] = link
        neighbour = rings.any_link[channel[link]]
        if neighbour >= 0:
            rings.next_link[link] = rings.next_link[neighbour]
            rings.next_link[neighbour] = link
        rings.any_link[channel[link]] = link


@inline
def _list_table(n_stations: int, links: Links, paths: Paths) -> int:
    n_paths = len(links.station)
    for link in range(len(links.station)):
        for station in range(n_stations):
            set_path(paths, n_paths, link, link, np.uint32(station))
            n_paths += 1
    return n_paths


@inline
def set_path(paths: Paths, path: int, source: int, victim: int, station: Any) -> None:
    paths.source[np.uint64(path)] = source
    paths.victim[np.uint64(path)] = victim
    paths.station[np.uint64(path)] = station


@inline
def set_bandwidth(links: Links, channel_mhz: np.ndarray, link: int) -> None:
    """Give a link the bandwidth of its channel."""
    bandwidth_mhz = channel_mhz[links.channel[link]]
    links.bandwidth_mhz[link] = bandwidth_mhz
    links.bandwidth_log10[link] = log2(bandwidth_mhz) * (1.0 / LOG2_10)


@inline
def draw_fades(
    key: streams.Key,
    step: int,
    fading: Fading,
    link_ue: np.ndarray,
    links: Links,
    paths: Paths,
    start: int,
    end: int,
) -> None:
    """Start the fades of a span of paths. Each depends only on the episode, step, UE, station and channel."""
    source = paths.source[start:end]
    station = paths.station[start:end]
    keys = paths.key[start:end]
    fade = paths.fade[start:end]
    for path in range(len(keys)):
        link = source[path]
        keys[path] = _path_number(int(link_ue[link]), int(station[path]), int(links.channel[link]))
        fade[path] = _fixed_fade(fading, np.int64(keys[path]))
    for path in range(len(keys)):  # A loop of its own is vectorised.
        is_fixed = fade[path] != _NOT_FIXED
        own_key = streams.child(key, keys[path])
        random_fade = streams.exponential(own_key, 3 * step) if fading.is_rayleigh else 1.0
        keys[path] = np.uint64(0) if is_fixed else own_key
        fade[path] = fade[path] if is_fixed else random_fade


@inline
def _fixed_fade(fading: Fading, number: Any) -> float:
    """Look up the fade that the scenario gives this path, by bisection."""
    low = 0
    high = len(fading.fixed_paths)
    while low < high:
        middle = (low + high) // 2
        if fading.fixed_paths[middle] < number:
            low = middle + 1
        else:
            high = middle
    is_fixed = low < len(fading.fixed_paths) and fading.fixed_paths[low] == number
    return fading.fixed_fades[low] if is_fixed else _NOT_FIXED
