"""Moves a link to a station that has become stronger, within the channel rules."""

from typing import Annotated, NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.arrays import fill, shape
from ...kernels.jit import inline, kernel
from ...kernels.rows import row_of
from ..paths import Fading, draw_fades, set_bandwidth, set_path
from ..sizes import Sizes
from ..state import Channels, Episode, Layout, Links, NetworkState, Paths
from ..topology import MACRO, MACRO_TIER, SMALL_TIER, Topology, links_of, tier_of

_NONE = -1


class HandoverRules(NamedTuple):
    hysteresis: float  # a ratio of mean gains
    small_cell_bias: float
    may_share: bool  # whether links into one station may share a channel
    channel_room: tuple[int, int]
    scheduled_stations: int
    fading: Fading
    fades_vary: bool


class _Scratch(NamedTuple):
    best_gain: Annotated[np.ndarray, shape(2, "ues")]  # in each tier
    links_at_target: Annotated[np.ndarray, shape("channels", dtype=np.int64)]
    links_in_all: Annotated[np.ndarray, shape("channels", dtype=np.int64)]


def build_handover(scenario: Scenario, topology: Topology, sizes: Sizes, fading: Fading) -> HandoverRules:
    return HandoverRules(
        hysteresis=10 ** (scenario.handover_hysteresis_db / 10),
        small_cell_bias=10 ** (scenario.small_cell_bias_db / 10),
        may_share=may_share(scenario, topology),
        channel_room=sizes.channel_room,
        scheduled_stations=sizes.scheduled_stations,
        fading=fading,
        fades_vary=bool(scenario.doppler_hz),
    )


def may_share(scenario: Scenario, topology: Topology) -> bool:
    """Whether links into one station may share a channel."""
    if scenario.share_channels or scenario.has_scheduler:
        return True
    if scenario.is_explicit:
        return False
    has_too_few_stations = scenario.channel_plan == "shared" and 1 < len(topology.kind) < topology.n_links
    return has_too_few_stations or scenario.channel_plan == "carriers"


def channel_tiers(scenario: Scenario) -> list[str | None]:
    """Return the tier that each channel is kept for, if any. The list is empty where no channel is."""
    if scenario.is_explicit:
        return [channel.tier for channel in scenario.channel]
    if scenario.channel_plan == "orthogonal" and scenario.n_links == 1:
        return ["any"] * scenario.n_all_ues  # A link that changes tier must keep its own channel.
    if scenario.channel_plan != "carriers":
        return []
    return [*["macro"] * scenario.macro_channels, *["small"] * scenario.small_cell_channels]


def open_channels(scenario: Scenario, topology: Topology, state: NetworkState) -> None:
    """A tier may take the channels that it began the episode on, and macrocells also those left unused."""
    open_to = state.channels.open_to
    open_to[:] = False
    tier = (topology.kind != MACRO).astype(int)[state.links.station]
    open_to[np.arange(len(tier))[:, None], tier, state.links.channel] = True
    open_to[:, MACRO_TIER] |= ~open_to[:, SMALL_TIER]
    for channel, kept_for in enumerate(channel_tiers(scenario)):
        if kept_for is not None:
            open_to[:, MACRO_TIER, channel] = kept_for in ("macro", "any")
            open_to[:, SMALL_TIER, channel] = kept_for in ("small", "any")


@kernel
def hand_over(
    first: int,
    last: int,
    scratch: _Scratch,
    step: int,
    rules: HandoverRules,
    topology: Topology,
    episode: Episode,
    layout: Layout,
    all_links: Links,
    channels: Channels,
    all_paths: Paths,
) -> None:
    for net in range(first, last):
        mean_gain = layout.mean_gain[net]
        links = row_of(all_links, net)
        paths = row_of(all_paths, net)
        _find_best_gains(topology, mean_gain, scratch.best_gain)
        for link in range(len(links.station)):
            target = _stronger_station(rules, topology, link, links.station, mean_gain, scratch.best_gain)
            if target == _NONE:
                continue
            key = streams.child(streams.child(episode.key[net], streams.HANDOVERS), step)
            is_open = channels.open_to[net, tier_of(topology, target)]
            channel = _emptiest_channel(key, rules, topology, link, target, links, is_open, scratch)
            if channel == _NONE:
                continue

            is_retuned = channel != links.channel[link]
            links.station[link] = target
            links.channel[link] = channel
            paths.station[link] = target
            set_bandwidth(links, channels.bandwidth_mhz[net], link)
            if rules.scheduled_stations:
                # The link's row of the table already has a path to every station, on its old channel.
                first_new = len(links.station) + link * rules.scheduled_stations
                end_of_new = first_new + rules.scheduled_stations if is_retuned else first_new
            else:
                first_new, end_of_new = _replace_pairs(link, is_retuned, links, paths, all_paths.in_use[net])
                all_paths.in_use[net] = end_of_new

            key = streams.child(episode.key[net], streams.FADING)
            first_step = step if rules.fades_vary else 0
            for start, end in ((link, link + 1), (first_new, end_of_new)):
                draw_fades(key, first_step, rules.fading, topology.link_ue, links, paths, start, end)
            if rules.scheduled_stations:
                paths.fade[link] = paths.fade[first_new + target]


@inline
def _find_best_gains(topology: Topology, mean_gain: np.ndarray, best_gain: np.ndarray) -> None:
    fill(best_gain[MACRO_TIER], 0.0)
    fill(best_gain[SMALL_TIER], 0.0)
    for station in range(len(mean_gain)):
        gain = mean_gain[station]
        best = best_gain[tier_of(topology, station)]
        for ue in range(len(best)):
            best[ue] = max(best[ue], gain[ue])


@inline
def _stronger_station(
    rules: HandoverRules,
    topology: Topology,
    link: int,
    link_station: np.ndarray,
    mean_gain: np.ndarray,
    best_gain: np.ndarray,
) -> int:
    """Return the best station of the link's tier that the UE does not use, if it leads by the hysteresis.

    An agent's lone link may change tier. Of two links, neither moves while the other has the best station.
    """
    ue = topology.link_ue[link]
    tier = tier_of(topology, link_station[link])
    may_change_tier = topology.n_links == 1 and ue < topology.n_agents
    gain_to_beat = rules.hysteresis * mean_gain[link_station[link], ue]
    if best_gain[tier, ue] <= gain_to_beat and not may_change_tier:
        return _NONE
    bias = (1.0, rules.small_cell_bias)
    gain_to_beat *= bias[tier]
    first_link, end_link = links_of(topology, ue)
    target = _NONE
    for station in range(len(mean_gain)):
        gain = mean_gain[station, ue] * bias[tier_of(topology, station)]
        if gain > gain_to_beat and (may_change_tier or tier_of(topology, station) == tier):
            is_in_use = False
            for sibling in range(first_link, end_link):
                is_in_use |= link_station[sibling] == station
            if not is_in_use or topology.n_links == 2:
                target = _NONE if is_in_use else station
                gain_to_beat = gain
    return target


@inline
def _emptiest_channel(
    key: streams.Key,
    rules: HandoverRules,
    topology: Topology,
    link: int,
    target: int,
    links: Links,
    is_open: np.ndarray,
    scratch: _Scratch,
) -> int:
    """Choose among the target's open channels with the fewest links: the link's own, or else any."""
    at_target = scratch.links_at_target
    in_all = scratch.links_in_all
    barred = len(links.station)  # A count this high rules a channel out.
    for channel in range(len(is_open)):
        at_target[channel] = 0 if is_open[channel] else barred
        in_all[channel] = 0
    for other in range(len(links.station)):
        if other != link:
            is_sibling = topology.link_ue[other] == topology.link_ue[link]
            at_target[links.channel[other]] += barred if is_sibling else int(links.station[other] == target)
            in_all[links.channel[other]] += 1

    fewest = barred - 1 if rules.may_share else 0
    room = rules.channel_room[tier_of(topology, target)]
    for channel in range(len(is_open)):
        at_target[channel] += barred * (in_all[channel] >= room)
        fewest = min(fewest, at_target[channel])
    if at_target[links.channel[link]] == fewest:
        return int(links.channel[link])

    candidates = in_all  # Its counts are no longer needed.
    n_candidates = 0
    for channel in range(len(is_open)):
        if at_target[channel] == fewest:
            candidates[n_candidates] = channel
            n_candidates += 1
    return int(candidates[streams.below(key, link, n_candidates)]) if n_candidates else _NONE


@inline
def _replace_pairs(link: int, is_retuned: bool, links: Links, paths: Paths, n_paths: int) -> tuple[int, int]:
    """Replace the pairs that the link's move has changed. Return the span of the new ones."""
    n_links = len(links.channel)
    count = n_links
    for path in range(n_links, n_paths):
        if paths.victim[path] != link and not (is_retuned and paths.source[path] == link):
            set_path(paths, count, int(paths.source[path]), int(paths.victim[path]), paths.station[path])
            paths.key[count] = paths.key[path]
            paths.fade[count] = paths.fade[path]
            count += 1
    first_new = count
    for other in range(n_links):
        if other != link and links.channel[other] == links.channel[link]:
            set_path(paths, count, other, link, links.station[link])
            count += 1
            if is_retuned:
                set_path(paths, count, link, other, links.station[other])
                count += 1
    return first_new, count
