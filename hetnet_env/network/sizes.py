"""How long a scenario's arrays must be, whatever network is drawn."""

from collections import Counter
from math import ceil
from typing import NamedTuple

from ..config import Scenario
from ..config.settings.random_network import most_links_by_tier
from .topology import MACRO, Topology


class Sizes(NamedTuple):
    """The lengths of the axes that arrays declare. An axis that a scenario does not need has length 0."""

    stations: int
    ues: int
    agents: int
    links: int
    channels: int
    paths: int  # room for each link's own path and every interfering one
    channel_room: tuple[int, int]  # the most links that a channel of each tier may carry
    scheduled_stations: int
    agent_bits: int  # in each agent's report
    lossy_bits: int  # those of them that can arrive flipped
    sampled_ues: int  # those that a file gives
    traced_ues: int  # those that follow a trace
    measured_paths: int  # those whose gain a file gives by channel


class _ChannelUse(NamedTuple):
    channels: int
    room: tuple[int, int]
    pairs: int  # the most ordered pairs of links that can share a channel


def count_sizes(scenario: Scenario, topology: Topology) -> Sizes:
    stations = len(topology.kind)
    ues = len(topology.max_power_w)
    links = len(topology.link_ue)
    use = _explicit_use(scenario, topology) if scenario.is_explicit else _random_use(scenario, topology)
    paths = links + (links * stations if scenario.has_scheduler else use.pairs)
    dataset = scenario.dataset
    return Sizes(
        stations=stations,
        ues=ues,
        agents=topology.n_agents,
        links=links,
        channels=use.channels,
        paths=paths,
        channel_room=use.room,
        scheduled_stations=stations if scenario.has_scheduler else 0,
        agent_bits=2 * topology.n_links,
        lossy_bits=2 * topology.n_links if scenario.bit_error_rate else 0,
        sampled_ues=ues if dataset and dataset.ue_names else 0,
        traced_ues=ues if scenario.has_trace else 0,
        measured_paths=paths if dataset and dataset.channel_ratio is not None else 0,
    )


def _usual_room(scenario: Scenario, topology: Topology) -> tuple[int, int]:
    """A channel carries at most one link of each UE and, unless they may share, one into each station."""
    ues = len(topology.max_power_w)
    may_share = scenario.share_channels or scenario.has_scheduler
    room = ues if may_share else min(len(topology.kind), ues)
    return room, room


def _explicit_use(scenario: Scenario, topology: Topology) -> _ChannelUse:
    links_on = Counter(link.channel for ue in scenario.ue for link in ue.links)
    room = _usual_room(scenario, topology)
    if any(channel.tier in ("macro", "small") for channel in scenario.channel) and scenario.share_channels:
        counts = [sum(channel.tier == tier for channel in scenario.channel) for tier in ("macro", "small")]
        macro_room, small_cell_room = _even_room(topology, counts)
        room = (max(macro_room, *links_on.values()), max(small_cell_room, *links_on.values()))
    pairs = sum(count * (count - 1) for count in links_on.values())
    if scenario.moves:
        pairs = len(topology.link_ue) * (max(room) - 1)
    return _ChannelUse(len(scenario.channel), room, pairs)


def _random_use(scenario: Scenario, topology: Topology) -> _ChannelUse:
    stations = len(topology.kind)
    ues = len(topology.max_power_w)
    links = len(topology.link_ue)
    room = _usual_room(scenario, topology)
    if scenario.channel_plan == "carriers":
        counts = [scenario.macro_channels, scenario.small_cell_channels]
        room = _even_room(topology, counts)
        by_tier = zip(_links_by_tier(topology), room, strict=True)
        pairs = sum(links_each * ues * (tier_room - 1) for links_each, tier_room in by_tier)
        return _ChannelUse(sum(counts), room, pairs)
    if stations == 1 or scenario.channel_plan == "orthogonal":
        return _ChannelUse(links, room, 0)

    n_links = topology.n_links
    n_macros = int((topology.kind == MACRO).sum())
    if scenario.channel_plan == "shared":
        channels = max(ues, n_links)
    else:
        channels = topology.n_agents + max(ues * ceil(n_links / stations), n_links - bool(n_macros))
    if stations < n_links:
        room = (ues, ues)
    pairs = links * (max(room) - 1)
    if n_links == 2 and n_macros == 1 and not scenario.share_channels:
        pairs = ues * min(stations, ues + 1)  # Half of the links are the macrocell's, and never meet.
    return _ChannelUse(channels, room, pairs)


def _links_by_tier(topology: Topology) -> tuple[int, int]:
    n_macros = int((topology.kind == MACRO).sum())
    return most_links_by_tier(topology.n_links, n_macros, len(topology.kind) - n_macros)


def _even_room(topology: Topology, n_channels: list[int]) -> tuple[int, int]:
    """A station spreads its links over its tier's channels, less those that the UE's other links bar."""
    n_macros = int((topology.kind == MACRO).sum())
    ues = len(topology.max_power_w)
    tiers = zip(_links_by_tier(topology), (n_macros, len(topology.kind) - n_macros), n_channels, strict=True)
    macro_room, small_cell_room = (
        max(min(ues, ceil(links_each * ues / max(channels - links_each + 1, 1)) + stations), 1)
        for links_each, stations, channels in tiers
    )
    return macro_room, small_cell_room
