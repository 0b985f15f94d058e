"""Gives each link of a drawn network a channel, under the scenario's plan."""

from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.scenario import CHANNEL_PLANS
from ..kernels import streams
from ..kernels.arrays import shape
from ..kernels.jit import inline, kernel
from ..kernels.threads import BatchRunner
from .state import Channels, Episode, Links, NetworkState
from .topology import MACRO_TIER, Topology, links_of, tier_of

SHARED, SPLIT, ORTHOGONAL, CARRIERS = map(CHANNEL_PLANS.index, ("shared", "split", "orthogonal", "carriers"))
_UNDEALT = 2**32 - 1


class ChannelPlan(NamedTuple):
    kind: int
    bandwidths_mhz: np.ndarray  # to draw from; under `carriers`, each channel's own
    macro_channels: int  # under `carriers`, where the small cells' channels start


class _Rows(NamedTuple):
    pool: Annotated[np.ndarray, shape("channels", dtype=np.int64)]
    members: Annotated[np.ndarray, shape("links", dtype=np.int64)]  # the links that a station deals
    crowd: Annotated[np.ndarray, shape("channels", dtype=np.int64)]  # one station's links on each channel
    waiting: Annotated[np.ndarray, shape("stations", dtype=np.int64)]  # links without a channel


def build_channel_plan(scenario: Scenario, topology: Topology) -> ChannelPlan:
    kind, bandwidths_mhz = CHANNEL_PLANS.index(scenario.channel_plan), np.array(scenario.bandwidths_mhz)
    if kind == CARRIERS:
        counts = np.array([scenario.macro_channels, scenario.small_cell_channels])
        carriers_mhz = np.array([scenario.macro_bandwidth_mhz, scenario.small_cell_bandwidth_mhz])
        bandwidths_mhz = (carriers_mhz / counts).repeat(counts)
    elif len(topology.kind) == 1:
        kind = ORTHOGONAL
    return ChannelPlan(kind, bandwidths_mhz, scenario.macro_channels)


def deal_channels(run: BatchRunner, plan: ChannelPlan, topology: Topology, state: NetworkState) -> None:
    """Each station deals its links over a pool of channels, in random order."""
    split_pools = np.empty(len(state.episode.key), np.int64)
    run(_deal_in_turn, plan, topology, state.episode, state.links, state.channels, split_pools)
    if state.links.channel.max() == _UNDEALT:  # rare, so most users never compile this
        run(_settle_leftovers, plan, topology, state.episode, state.links, split_pools)


@kernel
def _deal_in_turn(
    first: int,
    last: int,
    scratch: _Rows,
    plan: ChannelPlan,
    topology: Topology,
    episode: Episode,
    links: Links,
    channels: Channels,
    split_pools: np.ndarray,
) -> None:
    widths, n_channels = plan.bandwidths_mhz, len(scratch.pool)
    for net in range(first, last):
        key = streams.child(episode.key[net], streams.BANDWIDTHS)
        for number in range(n_channels):
            drawn = number if plan.kind == CARRIERS else streams.below(key, number, len(widths))
            channels.bandwidth_mhz[net, number] = widths[drawn]

        station, channel = links.station[net], links.channel[net]
        fullest = _reserve(plan, topology, station, channel, scratch.waiting)
        for number in range(n_channels):
            scratch.pool[number] = number
        key = streams.child(episode.key[net], streams.CHANNELS)
        for cell in range(len(topology.kind)):
            if not scratch.waiting[cell]:
                continue
            low, high = _pool_of(plan, topology, cell, fullest, n_channels)
            _deal(
                streams.child(key, cell),
                topology,
                cell,
                scratch.pool[low:high],
                scratch.members,
                station,
                channel,
            )
        split_pools[net] = fullest


@kernel
def _settle_leftovers(
    first: int,
    last: int,
    scratch: _Rows,
    plan: ChannelPlan,
    topology: Topology,
    episode: Episode,
    links: Links,
    split_pools: np.ndarray,
) -> None:
    strict = plan.kind == SPLIT or (plan.kind == SHARED and len(topology.kind) >= topology.n_links)
    for net in range(first, last):
        station, channel = links.station[net], links.channel[net]
        key = streams.child(streams.child(episode.key[net], streams.CHANNELS), len(topology.kind))
        for link in range(len(station)):
            if channel[link] == _UNDEALT:
                pool = _pool_of(plan, topology, station[link], split_pools[net], len(scratch.crowd))
                _settle(key, topology, link, strict, pool, scratch.crowd, station, channel)


@inline
def _pool_of(
    plan: ChannelPlan, topology: Topology, cell: int, split_pool: int, n_channels: int
) -> tuple[int, int]:
    """The first channel that the station deals from, and the one after its last."""
    if plan.kind == SPLIT:
        return topology.n_agents, topology.n_agents + split_pool
    if plan.kind != CARRIERS:
        return 0, n_channels
    return (
        (0, plan.macro_channels)
        if tier_of(topology, cell) == MACRO_TIER
        else (plan.macro_channels, n_channels)
    )


@inline
def _reserve(
    plan: ChannelPlan, topology: Topology, station: np.ndarray, channel: np.ndarray, waiting: np.ndarray
) -> int:
    """Set the channels that are not dealt: agent `a` reaches its macrocell on channel `a`.

    Returns the size of a pool that would serve the other links.
    """
    n_agents, n_links, fullest = topology.n_agents, topology.n_links, 0
    for cell in range(len(waiting)):
        waiting[cell] = 0
    for ue in range(len(topology.max_power_w)):
        (start, end), unserved = links_of(topology, ue), 0
        for link in range(start, end):
            is_last = ue < n_agents and link == end - 1
            if plan.kind == ORTHOGONAL:
                channel[link] = link if ue >= n_agents else ue + n_agents * ((link - start + 1) % n_links)
            elif is_last and plan.kind != CARRIERS and tier_of(topology, station[link]) == MACRO_TIER:
                channel[link] = ue
            else:
                channel[link], unserved = _UNDEALT, unserved + 1
                waiting[station[link]] += 1
                fullest = max(fullest, unserved, waiting[station[link]])
    return fullest


@inline
def _suits(topology: Topology, link: int, number: int, channel: np.ndarray) -> bool:
    """Whether the channel is free of the same UE's other links."""
    start, end = links_of(topology, topology.link_ue[link])
    free = True
    for sibling in range(start, end):
        free &= channel[sibling] != number
    return free


@inline
def _deal(
    key: streams.Key,
    topology: Topology,
    cell: int,
    pool: np.ndarray,
    members: np.ndarray,
    station: np.ndarray,
    channel: np.ndarray,
) -> None:
    """Deal one station's links, going round again if they outnumber the pool. Some may be left over."""
    count, size = 0, len(pool)
    for link in range(len(station)):
        if station[link] == cell:
            if channel[link] != _UNDEALT:
                return  # the pool may hold channels that this station already uses
            members[count], count = link, count + 1
    for place in range(1, count if count > size else 0):  # so that no UE is likelier than another to share
        other = streams.below(key, 2 * count + place, place + 1)
        members[place], members[other] = members[other], members[place]
    for start in range(0, count, size):
        hand = members[start : min(start + size, count)]
        for place in range(len(hand)):
            other = place + streams.below(key, 2 * (start + place), size - place)
            pool[place], pool[other] = pool[other], pool[place]
        for place in range(len(hand)):
            if not _suits(topology, hand[place], pool[place], channel):
                skip = streams.below(key, 2 * (start + place) + 1, max(size - 1, 1))
                for turn in range(size - 1):
                    other = (place + 1 + (skip + turn) % (size - 1)) % size
                    harmless = other >= len(hand) or _suits(topology, hand[other], pool[place], channel)
                    if harmless and _suits(topology, hand[place], pool[other], channel):
                        pool[place], pool[other] = pool[other], pool[place]
                        break
        for place in range(len(hand)):
            if _suits(topology, hand[place], pool[place], channel):
                channel[hand[place]] = pool[place]


@inline
def _settle(
    key: streams.Key,
    topology: Topology,
    link: int,
    strict: bool,
    pool: tuple[int, int],
    crowd: np.ndarray,
    station: np.ndarray,
    channel: np.ndarray,
) -> None:
    """Give a link that is left over its station's emptiest channel that suits it.

    If that one is in use and the plan is `strict`, two channels trade places along a chain of links to free
    it, as in the proof of Koenig's theorem on colouring edges.
    """
    for number in range(len(crowd)):
        crowd[number] = 0
    for other in range(len(station)):
        if station[other] == station[link] and channel[other] != _UNDEALT:
            crowd[channel[other]] += 1
    low, size = pool[0], pool[1] - pool[0]
    wanted, empty, skip = -1, -1, streams.below(key, link, size)
    for turn in range(size):
        number = low + (skip + turn) % size
        empty = number if crowd[number] == 0 else empty
        if _suits(topology, link, number, channel) and (wanted < 0 or crowd[number] < crowd[wanted]):
            wanted = number
    at, came_by = int(station[link]), -1
    while strict and crowd[wanted]:
        moved = -1
        for other in range(len(station)):
            if station[other] == at and channel[other] == wanted and other != came_by:
                moved = other
        if moved < 0:
            break
        (start, end), came_by = links_of(topology, topology.link_ue[moved]), -1
        for sibling in range(start, end):
            if channel[sibling] == empty:
                channel[sibling], at, came_by = wanted, int(station[sibling]), sibling
        channel[moved] = empty
        if came_by < 0:
            break
    channel[link] = wanted
