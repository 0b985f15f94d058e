"""How long a scenario's arrays must be, whatever network is drawn."""

from collections import Counter
from math import ceil
from typing import NamedTuple

from ..config import Scenario
from ..config.settings.random_network import most_links_by_tier
from .topology import MACRO, Topology


class Sizes(NamedTuple):
    stations: int
    ues: int
    agents: int
    links: int
    channels: int
    paths: int  # room for each link's own path and every interfering pair
    channel_room: tuple[int, int]  # the most links that a channel of each tier may carry
    lossy_bits: int  # of each agent's report
    reports: int  # kept for each link, to be delivered late
    sampled_ues: int  # all or none: those that a file gives,
    traced_ues: int  # those that follow a trace,
    measured_paths: int  # and the paths whose gain a file gives by channel


def count_sizes(scenario: Scenario, topology: Topology) -> Sizes:
    stations, ues, links = len(topology.kind), len(topology.max_power_w), len(topology.link_ue)
    # A channel carries at most one link of each UE and, unless they may share, one into each station.
    room = (ues, ues) if scenario.share_channels else (min(stations, ues),) * 2
    if scenario.is_explicit:
        channels, users = (
            len(scenario.channel),
            Counter(link.channel for ue in scenario.ue for link in ue.links),
        )
        if any(channel.tier for channel in scenario.channel) and scenario.share_channels:
            counts = [
                sum(channel.tier == tier for channel in scenario.channel) for tier in ("macro", "small")
            ]
            room = tuple(max(even, *users.values()) for even in _even_room(topology, counts))  # type: ignore[assignment]
        pairs = sum(count * (count - 1) for count in users.values())
        if scenario.moves:
            pairs = links * (max(room) - 1)
    elif scenario.channel_plan == "carriers":
        counts = [scenario.macro_channels, scenario.small_cell_channels]
        channels, room = sum(counts), _even_room(topology, counts)
        pairs = sum(most * (each - 1) for most, each in zip(_most_links(topology), room, strict=True))
    elif stations == 1 or scenario.channel_plan == "orthogonal":
        channels, pairs = links, 0
    else:
        n_links, has_macro = topology.n_links, bool((topology.kind == MACRO).any())
        split = topology.n_agents + max(ues * ceil(n_links / stations), n_links - has_macro)
        channels = max(ues, n_links) if scenario.channel_plan == "shared" else split
        room = (ues, ues) if stations < n_links else room
        pairs = links * (max(room) - 1)
        if n_links == 2 and (topology.kind == MACRO).sum() == 1 and not scenario.share_channels:
            pairs = ues * min(stations, ues + 1)  # half of the links are the macrocell's, and never meet
    delay = scenario.feedback_delay_steps + scenario.backhaul_delay_steps
    lossy_bits = 2 * topology.n_links if scenario.bit_error_rate else 0
    paths, dataset = links + pairs, scenario.dataset
    by_channel = dataset is not None and dataset.channel_ratio is not None
    from_files = (ues * bool(dataset and dataset.ue_names), ues * scenario.has_trace, paths * by_channel)
    reports = delay + bool(delay)
    return Sizes(
        stations, ues, topology.n_agents, links, channels, paths, room, lossy_bits, reports, *from_files
    )


def _links_each(topology: Topology) -> tuple[int, int]:
    n_macros = int((topology.kind == MACRO).sum())
    return most_links_by_tier(topology.n_links, n_macros, len(topology.kind) - n_macros)


def _most_links(topology: Topology) -> list[int]:
    return [each * len(topology.max_power_w) for each in _links_each(topology)]


def _even_room(topology: Topology, n_channels: list[int]) -> tuple[int, int]:
    """A station spreads its links over its tier's channels, less those that the UE's other links bar."""
    n_macros = int((topology.kind == MACRO).sum())
    tiers = zip(_links_each(topology), (n_macros, len(topology.kind) - n_macros), n_channels, strict=True)
    ues = len(topology.max_power_w)
    macro, small = (
        max(min(ues, ceil(each * ues / max(channels - each + 1, 1)) + stations), 1)
        for each, stations, channels in tiers
    )
    return macro, small
