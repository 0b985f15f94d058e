"""Channel assignment in a random network: gives each link a channel, under the scenario's channel plan.

A UE's links always differ in channel. Links into one station differ too, as far as the plan has channels.
There are three stages: some channels are fixed by the plan, each station then shuffles a pool of channels
over its other links, and any link that the shuffle could not serve is repaired.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels import streams
from ..kernels.arrays import fill, shape
from ..kernels.jit import inline, kernel
from ..kernels.threads import BatchRunner
from .state import Channels, Episode, Links, NetworkState
from .topology import MACRO_TIER, Topology, links_of, tier_of

SHARED, SPLIT, ORTHOGONAL, CARRIERS = range(4)
_PLAN_NUMBERS = {"shared": SHARED, "split": SPLIT, "orthogonal": ORTHOGONAL, "carriers": CARRIERS}
_UNASSIGNED = 2**32 - 1


class ChannelPlan(NamedTuple):
    """A scenario's channel plan, in the form that kernels take."""

    kind: int
    bandwidths_mhz: np.ndarray  # the widths to draw from, or under `carriers` each channel's own
    macro_channels: int  # under `carriers`, where the small cells' channels start


class _Scratch(NamedTuple):
    pool: Annotated[np.ndarray, shape("channels", dtype=np.int64)]  # channel numbers, shuffled in place
    station_links: Annotated[np.ndarray, shape("links", dtype=np.int64)]  # the links into one station
    links_on_channel: Annotated[np.ndarray, shape("channels", dtype=np.int64)]  # counted at one station
    n_unassigned: Annotated[np.ndarray, shape("stations", dtype=np.int64)]  # links without a channel


def build_channel_plan(scenario: Scenario, topology: Topology) -> ChannelPlan:
    """Read the plan. A lone station gives every link its own channel, except under `carriers`."""
    kind = _PLAN_NUMBERS[scenario.channel_plan]
    bandwidths_mhz = np.array(scenario.bandwidths_mhz)
    if kind == CARRIERS:
        counts = np.array([scenario.macro_channels, scenario.small_cell_channels])
        carriers_mhz = np.array([scenario.macro_bandwidth_mhz, scenario.small_cell_bandwidth_mhz])
        bandwidths_mhz = (carriers_mhz / counts).repeat(counts)
    elif len(topology.kind) == 1:
        kind = ORTHOGONAL
    return ChannelPlan(kind, bandwidths_mhz, scenario.macro_channels)


def deal_channels(run: BatchRunner, plan: ChannelPlan, topology: Topology, state: NetworkState) -> None:
    """Fill in each channel's bandwidth and each link's channel."""
    split_pool_size = np.empty(len(state.episode.key), np.int64)
    run[_assign_channels](plan, topology, state.episode, state.links, state.channels, split_pool_size)
    # The repair is a kernel of its own because it is rare, so most users never compile it.
    if state.links.channel.max() == _UNASSIGNED:
        run[_repair_unassigned](plan, topology, state.episode, state.links, split_pool_size)


@kernel
def _assign_channels(
    first: int,
    last: int,
    scratch: _Scratch,
    plan: ChannelPlan,
    topology: Topology,
    episode: Episode,
    links: Links,
    channels: Channels,
    split_pool_size: np.ndarray,
) -> None:
    n_channels = len(scratch.pool)
    for net in range(first, last):
        _draw_bandwidths(streams.child(episode.key[net], streams.BANDWIDTHS), plan, channels, net)
        station = links.station[net]
        channel = links.channel[net]
        split_pool_size[net] = _assign_fixed_channels(plan, topology, station, channel, scratch.n_unassigned)

        for number in range(n_channels):
            scratch.pool[number] = number
        key = streams.child(episode.key[net], streams.CHANNELS)
        for cell in range(len(topology.kind)):
            if scratch.n_unassigned[cell]:
                low, high = _pool_range(plan, topology, cell, split_pool_size[net], n_channels)
                n_own = _find_links_to_shuffle(cell, station, channel, scratch.station_links)
                own_links = scratch.station_links[:n_own]
                _assign_at_station(
                    streams.child(key, cell), topology, own_links, scratch.pool[low:high], channel
                )


@kernel
def _repair_unassigned(
    first: int,
    last: int,
    scratch: _Scratch,
    plan: ChannelPlan,
    topology: Topology,
    episode: Episode,
    links: Links,
    split_pool_size: np.ndarray,
) -> None:
    """Give each link without a channel the emptiest one at its station that its UE does not use."""
    counts = scratch.links_on_channel
    must_differ = plan.kind == SPLIT or (plan.kind == SHARED and len(topology.kind) >= topology.n_links)
    for net in range(first, last):
        station = links.station[net]
        channel = links.channel[net]
        key = streams.child(streams.child(episode.key[net], streams.CHANNELS), len(topology.kind))
        for link in range(len(station)):
            if channel[link] == _UNASSIGNED:
                low, high = _pool_range(plan, topology, station[link], split_pool_size[net], len(counts))
                _count_links_on_channels(station[link], station, channel, counts)
                chosen, unused = _emptiest_channel(key, topology, link, low, high, counts, channel)
                if must_differ and counts[chosen]:
                    _free_channel(topology, int(station[link]), chosen, unused, station, channel)
                channel[link] = chosen


@inline
def _draw_bandwidths(key: streams.Key, plan: ChannelPlan, channels: Channels, net: int) -> None:
    for number in range(channels.bandwidth_mhz.shape[1]):
        width = number if plan.kind == CARRIERS else streams.below(key, number, len(plan.bandwidths_mhz))
        channels.bandwidth_mhz[net, number] = plan.bandwidths_mhz[width]


@inline
def _pool_range(
    plan: ChannelPlan, topology: Topology, cell: int, split_pool_size: int, n_channels: int
) -> tuple[int, int]:
    """The first channel of the station's pool, and the one after its last."""
    if plan.kind == SPLIT:
        return topology.n_agents, topology.n_agents + split_pool_size
    if plan.kind != CARRIERS:
        return 0, n_channels
    if tier_of(topology, cell) == MACRO_TIER:
        return 0, plan.macro_channels
    return plan.macro_channels, n_channels


@inline
def _assign_fixed_channels(
    plan: ChannelPlan, topology: Topology, station: np.ndarray, channel: np.ndarray, n_unassigned: np.ndarray
) -> int:
    """Set the channels that are not random, and count each station's other links in `n_unassigned`.

    Agent `a` reaches its macrocell on channel `a`, except under `carriers`. Under `orthogonal`, every channel
    is fixed. Returns the size of the smallest pool that can serve the other links.
    """
    n_agents = topology.n_agents
    pool_size = 0
    fill(n_unassigned, 0)
    for ue in range(len(topology.max_power_w)):
        start, end = links_of(topology, ue)
        n_unassigned_of_ue = 0
        for link in range(start, end):
            is_last = ue < n_agents and link == end - 1
            if plan.kind == ORTHOGONAL:
                block = (link - start + 1) % topology.n_links  # An agent's last link is in block 0.
                channel[link] = ue + n_agents * block if ue < n_agents else link
            elif is_last and plan.kind != CARRIERS and tier_of(topology, station[link]) == MACRO_TIER:
                channel[link] = ue
            else:
                channel[link] = _UNASSIGNED
                n_unassigned_of_ue += 1
                n_unassigned[station[link]] += 1
                pool_size = max(pool_size, n_unassigned_of_ue, n_unassigned[station[link]])
    return pool_size


@inline
def _find_links_to_shuffle(cell: int, station: np.ndarray, channel: np.ndarray, found: np.ndarray) -> int:
    """List the station's links in `found`, and return their number.

    If some already have a channel, a shuffle could repeat it. The number is then 0, and the repair serves
    the rest.
    """
    count = 0
    for link in range(len(station)):
        if station[link] == cell:
            if channel[link] != _UNASSIGNED:
                return 0
            found[count] = link
            count += 1
    return count


@inline
def _assign_at_station(
    key: streams.Key, topology: Topology, own_links: np.ndarray, pool: np.ndarray, channel: np.ndarray
) -> None:
    """Shuffle the pool over one station's links, in several rounds if they outnumber it.

    A link stays unassigned if no swap keeps it off the channels of its UE's other links.
    """
    n_own = len(own_links)
    if n_own > len(pool):  # Shuffle the links too, so that no UE is likelier than another to share.
        for place in range(1, n_own):
            _swap(own_links, place, streams.below(key, 2 * n_own + place, place + 1))
    for start in range(0, n_own, len(pool)):
        # In this round, link `group[place]` is to get channel `pool[place]`.
        group = own_links[start : min(start + len(pool), n_own)]
        for place in range(len(group)):
            _swap(pool, place, place + streams.below(key, 2 * (start + place), len(pool) - place))
        for place in range(len(group)):
            if not _is_free_at_ue(topology, group[place], pool[place], channel):
                offset = streams.below(key, 2 * (start + place) + 1, max(len(pool) - 1, 1))
                _swap_out_of_conflict(topology, group, pool, place, offset, channel)
        for place in range(len(group)):
            if _is_free_at_ue(topology, group[place], pool[place], channel):
                channel[group[place]] = pool[place]


@inline
def _swap_out_of_conflict(
    topology: Topology, group: np.ndarray, pool: np.ndarray, place: int, offset: int, channel: np.ndarray
) -> None:
    """Swap `pool[place]` with the first channel, from a random offset on, that leaves both links served."""
    n_others = len(pool) - 1
    for turn in range(n_others):
        other = (place + 1 + (offset + turn) % n_others) % len(pool)
        suits_other = other >= len(group) or _is_free_at_ue(topology, group[other], pool[place], channel)
        if suits_other and _is_free_at_ue(topology, group[place], pool[other], channel):
            _swap(pool, place, other)
            return


@inline
def _count_links_on_channels(cell: int, station: np.ndarray, channel: np.ndarray, counts: np.ndarray) -> None:
    fill(counts, 0)
    for link in range(len(station)):
        if station[link] == cell and channel[link] != _UNASSIGNED:
            counts[channel[link]] += 1


@inline
def _emptiest_channel(
    key: streams.Key,
    topology: Topology,
    link: int,
    low: int,
    high: int,
    counts: np.ndarray,
    channel: np.ndarray,
) -> tuple[int, int]:
    """Search the channels from `low` up to `high`, from a random one on.

    Returns the emptiest that the link's UE does not use, and one that its station does not use (or -1).
    """
    emptiest = -1
    unused = -1
    offset = streams.below(key, link, high - low)
    for turn in range(high - low):
        number = low + (offset + turn) % (high - low)
        if counts[number] == 0:
            unused = number
        is_emptier = emptiest < 0 or counts[number] < counts[emptiest]
        if is_emptier and _is_free_at_ue(topology, link, number, channel):
            emptiest = number
    return emptiest, unused


@inline
def _free_channel(
    topology: Topology, cell: int, wanted: int, unused: int, station: np.ndarray, channel: np.ndarray
) -> None:
    """Free channel `wanted` at a station, by moving the link that has it to the station's `unused` channel.

    If that link's UE has another link on `unused`, this one moves to `wanted`, which must then be freed at
    its station in turn. The chain ends, as in the proof of Koenig's theorem on colouring edges.
    """
    newcomer = -1  # The link that has just moved to `wanted` at this station.
    while True:
        displaced = -1
        for link in range(len(station)):
            if station[link] == cell and channel[link] == wanted and link != newcomer:
                displaced = link
        if displaced < 0:
            return
        start, end = links_of(topology, topology.link_ue[displaced])
        newcomer = -1
        for sibling in range(start, end):
            if channel[sibling] == unused:
                channel[sibling] = wanted
                cell = int(station[sibling])
                newcomer = sibling
        channel[displaced] = unused
        if newcomer < 0:
            return


@inline
def _is_free_at_ue(topology: Topology, link: int, number: int, channel: np.ndarray) -> bool:
    """Whether no link of this link's UE is on channel `number`."""
    start, end = links_of(topology, topology.link_ue[link])
    is_free = True
    for sibling in range(start, end):
        is_free &= channel[sibling] != number
    return is_free


@inline
def _swap(values: np.ndarray, one: int, other: int) -> None:
    values[one], values[other] = values[other], values[one]
