"""Turns an explicit network, which a scenario writes out in tables, into arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from .paths import Fading, path_number
from .state import NetworkState
from .topology import explicit_ues


class Tables(NamedTuple):
    """An explicit network, with numbers in place of names."""

    station_m: np.ndarray  # [2, station]
    ue_m: np.ndarray  # [2, UE]
    link_station: np.ndarray  # [link]
    link_channel: np.ndarray  # [link]
    channel_mhz: np.ndarray  # [channel]
    donors: dict[int, int]  # for each relay that names its donor


def read_tables(scenario: Scenario) -> Tables:
    """Number the scenario's stations, channels, UEs and links."""
    ues = explicit_ues(scenario)
    links = [link for ue in ues for link in ue.links]
    station_number = _numbers_by_name(scenario.station)
    channel_number = _numbers_by_name(scenario.channel)
    return Tables(
        station_m=np.array([station.position_m for station in scenario.station]).T,
        ue_m=np.array([ue.position_m for ue in ues]).T,
        link_station=np.array([station_number[link.station] for link in links]),
        link_channel=np.array([channel_number[link.channel] for link in links]),
        channel_mhz=np.array([channel.bandwidth_mhz for channel in scenario.channel]),
        donors={
            station_number[station.name]: station_number[station.donor]
            for station in scenario.station
            if station.donor is not None
        },
    )


def write_tables(tables: Tables, state: NetworkState) -> None:
    """Give every network of the batch these positions, links and channels."""
    state.layout.station_m[:] = tables.station_m
    state.layout.ue_m[:] = tables.ue_m
    state.links.station[:] = tables.link_station
    state.links.channel[:] = tables.link_channel
    state.channels.bandwidth_mhz[:] = tables.channel_mhz


def build_fading(scenario: Scenario) -> Fading:
    """The scenario's fading law, with the fades that its `[[fade]]` tables fix."""
    ue_number = _numbers_by_name(explicit_ues(scenario)) if scenario.fade else {}
    station_number = _numbers_by_name(scenario.station)
    channel_number = _numbers_by_name(scenario.channel)
    fixed = sorted(
        (
            path_number(ue_number[fade.ue], station_number[fade.station], channel_number[fade.channel]),
            fade.gain,
        )
        for fade in scenario.fade
    )
    fixed_paths = np.array([path for path, _ in fixed], np.int64)
    fixed_fades = np.array([gain for _, gain in fixed])
    return Fading(scenario.fading == "rayleigh", fixed_paths, fixed_fades)


def _numbers_by_name(entries: Sequence[Any]) -> dict[str, int]:
    return {entry.name: number for number, entry in enumerate(entries)}
