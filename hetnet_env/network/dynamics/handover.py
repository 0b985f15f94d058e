"""Moves a link to a station that has become stronger, within the channel rules."""

from typing import Annotated, NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.arrays import shape
from ...kernels.jit import inline, kernel
from ..paths import Fading, draw_fades, tune
from ..sizes import Sizes
from ..state import Channels, Episode, Layout, Links, NetworkState, Paths
from ..topology import MACRO, MACRO_TIER, SMALL_TIER, Topology, links_of, tier_of


class HandoverRules(NamedTuple):
    hysteresis: float  # a ratio of mean gains
    small_cell_bias: float
    may_share: bool  # whether links into one station may share a channel
    channel_room: tuple[int, int]
    fading: Fading
    fades_vary: bool


class _Rows(NamedTuple):
    best_gain: Annotated[np.ndarray, shape(2, "ues")]  # in each tier
    at_target: Annotated[np.ndarray, shape("channels", dtype=np.int64)]  # links on each channel
    in_all: Annotated[np.ndarray, shape("channels", dtype=np.int64)]


def build_handover(scenario: Scenario, topology: Topology, sizes: Sizes, fading: Fading) -> HandoverRules:
    return HandoverRules(
        10 ** (scenario.handover_hysteresis_db / 10),
        10 ** (scenario.small_cell_bias_db / 10),
        may_share(scenario, topology),
        sizes.channel_room,
        fading,
        bool(scenario.doppler_hz),
    )


def may_share(scenario: Scenario, topology: Topology) -> bool:
    """Whether links into one station may share a channel."""
    if scenario.share_channels or scenario.is_explicit:
        return scenario.share_channels
    too_few_stations = scenario.channel_plan == "shared" and 1 < len(topology.kind) < topology.n_links
    return too_few_stations or scenario.channel_plan == "carriers"


def channel_tiers(scenario: Scenario) -> list[str | None]:
    """The tier that each channel is kept for, if any. It is empty where no channel is."""
    if scenario.is_explicit:
        return [channel.tier for channel in scenario.channel]
    kept: list[str | None] = [*["macro"] * scenario.macro_channels, *["small"] * scenario.small_cell_channels]
    return kept if scenario.channel_plan == "carriers" else []


def open_channels(scenario: Scenario, topology: Topology, state: NetworkState) -> None:
    """A tier may take the channels that it began the episode on, and macrocells also those left unused."""
    open_to, links = state.channels.open_to, state.links
    open_to[:] = False
    tier = (topology.kind != MACRO).astype(int)[links.station]
    open_to[np.arange(len(tier))[:, None], tier, links.channel] = True
    open_to[:, MACRO_TIER] |= ~open_to[:, SMALL_TIER]
    for channel, kept_for in enumerate(channel_tiers(scenario)):
        if kept_for is not None:
            open_to[:, :, channel] = kept_for == "macro", kept_for == "small"


@kernel
def hand_over(
    first: int,
    last: int,
    scratch: _Rows,
    step: int,
    rules: HandoverRules,
    topology: Topology,
    episode: Episode,
    layout: Layout,
    links: Links,
    channels: Channels,
    paths: Paths,
) -> None:
    for net in range(first, last):
        mean_gain, station, channel = layout.mean_gain[net], links.station[net], links.channel[net]
        _find_best_gains(topology, mean_gain, scratch.best_gain)
        for link in range(len(station)):
            target = _stronger_station(rules, topology, link, station, mean_gain, scratch.best_gain)
            if target < 0:
                continue
            key = streams.child(streams.child(episode.key[net], streams.HANDOVERS), step)
            is_open = channels.open_to[net, tier_of(topology, target)]
            chosen = _emptiest_channel(key, rules, topology, link, target, station, channel, is_open, scratch)
            if chosen < 0:
                continue
            first_new = _rewire(net, link, target, chosen, links, paths)
            tune(links, channels, net, link)
            key, born = streams.child(episode.key[net], streams.FADING), step if rules.fades_vary else 0
            for start, end in ((link, link + 1), (first_new, paths.in_use[net])):
                draw_fades(key, born, rules.fading, topology.link_ue, links, paths, net, start, end)


@inline
def _find_best_gains(topology: Topology, mean_gain: np.ndarray, best_gain: np.ndarray) -> None:
    for ue in range(best_gain.shape[1]):
        best_gain[MACRO_TIER, ue] = best_gain[SMALL_TIER, ue] = 0.0
    for cell in range(len(mean_gain)):
        gain, best = mean_gain[cell], best_gain[tier_of(topology, cell)]
        for ue in range(len(best)):
            best[ue] = max(best[ue], gain[ue])


@inline
def _stronger_station(
    rules: HandoverRules,
    topology: Topology,
    link: int,
    station: np.ndarray,
    mean_gain: np.ndarray,
    best_gain: np.ndarray,
) -> int:
    """The best of the link's tier that the UE does not use, if it leads by the hysteresis, or else -1.

    An agent's lone link may change tier. Of two links, neither moves while the other has the best station.
    """
    ue, tier = topology.link_ue[link], tier_of(topology, station[link])
    any_tier = topology.n_links == 1 and ue < topology.n_agents
    to_beat = rules.hysteresis * mean_gain[station[link], ue]
    if best_gain[tier, ue] <= to_beat and not any_tier:
        return -1
    bias = (1.0, rules.small_cell_bias)
    (start, end), target, to_beat = links_of(topology, ue), -1, to_beat * bias[tier]
    for cell in range(len(mean_gain)):
        gain = mean_gain[cell, ue] * bias[tier_of(topology, cell)]
        if gain > to_beat and (any_tier or tier_of(topology, cell) == tier):
            in_use = False
            for sibling in range(start, end):
                in_use |= station[sibling] == cell
            if not in_use:
                target, to_beat = cell, gain
            elif topology.n_links == 2:
                target, to_beat = -1, gain
    return target


@inline
def _emptiest_channel(
    key: streams.Key,
    rules: HandoverRules,
    topology: Topology,
    link: int,
    target: int,
    station: np.ndarray,
    channel: np.ndarray,
    is_open: np.ndarray,
    scratch: _Rows,
) -> int:
    """Of the target's open channels with the fewest links: the link's own, else a random one, else -1."""
    at_target, in_all, barred = scratch.at_target, scratch.in_all, len(station)
    for number in range(len(is_open)):
        at_target[number], in_all[number] = 0 if is_open[number] else barred, 0
    for other in range(len(station)):
        if other != link:
            is_sibling = topology.link_ue[other] == topology.link_ue[link]
            at_target[channel[other]] += barred if is_sibling else int(station[other] == target)
            in_all[channel[other]] += 1
    fewest, room = barred - 1 if rules.may_share else 0, rules.channel_room[tier_of(topology, target)]
    for number in range(len(is_open)):
        at_target[number] += barred * (in_all[number] >= room)
        fewest = min(fewest, at_target[number])
    if at_target[channel[link]] == fewest:
        return int(channel[link])
    count, candidates = 0, in_all
    for number in range(len(is_open)):
        if at_target[number] == fewest:
            candidates[count], count = number, count + 1
    return int(candidates[streams.below(key, link, count)]) if count else -1


@inline
def _rewire(net: int, link: int, target: int, chosen: int, links: Links, paths: Paths) -> int:
    """Move the link and replace the pairs that this changes. Returns where the new pairs start."""
    victim, source, channel = paths.victim[net], paths.source[net], links.channel[net]
    retuned = chosen != channel[link]
    links.station[net, link], channel[link] = target, chosen
    count = len(channel)
    for path in range(len(channel), paths.in_use[net]):
        if victim[path] != link and not (retuned and source[path] == link):
            victim[count], source[count] = victim[path], source[path]
            paths.key[net, count], paths.fade[net, count] = paths.key[net, path], paths.fade[net, path]
            count += 1
    first_new = count
    for other in range(len(channel)):
        if other != link and channel[other] == chosen:
            victim[count], source[count] = link, other
            count += 1
            if retuned:
                victim[count], source[count] = other, link
                count += 1
    paths.in_use[net] = count
    return first_new
