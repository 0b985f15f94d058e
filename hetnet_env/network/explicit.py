"""Turns a written-out network's tables into arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from .paths import Fading, path_number
from .state import NetworkState
from .topology import explicit_ues


class Tables(NamedTuple):
    station_m: np.ndarray
    ue_m: np.ndarray
    link_station: np.ndarray
    link_channel: np.ndarray
    channel_mhz: np.ndarray
    donors: dict[int, int]  # of the relays that name theirs


def read_tables(scenario: Scenario) -> Tables:
    ues, stations, channels = explicit_ues(scenario), _numbers(scenario.station), _numbers(scenario.channel)
    return Tables(
        np.array([station.position_m for station in scenario.station]).T,
        np.array([ue.position_m for ue in ues]).T,
        np.array([stations[link.station] for ue in ues for link in ue.links]),
        np.array([channels[link.channel] for ue in ues for link in ue.links]),
        np.array([channel.bandwidth_mhz for channel in scenario.channel]),
        {stations[each.name]: stations[each.donor] for each in scenario.station if each.donor is not None},
    )


def write_tables(tables: Tables, state: NetworkState) -> None:
    state.layout.station_m[:] = tables.station_m
    state.layout.ue_m[:] = tables.ue_m
    state.links.station[:] = tables.link_station
    state.links.channel[:] = tables.link_channel
    state.channels.bandwidth_mhz[:] = tables.channel_mhz


def build_fading(scenario: Scenario) -> Fading:
    ues = _numbers(explicit_ues(scenario)) if scenario.fade else {}
    stations, channels = _numbers(scenario.station), _numbers(scenario.channel)
    fixed = sorted(
        (path_number(ues[fade.ue], stations[fade.station], channels[fade.channel]), fade.gain)
        for fade in scenario.fade
    )
    numbers, gains = (
        np.array([number for number, _ in fixed], np.int64),
        np.array([gain for _, gain in fixed]),
    )
    return Fading(scenario.fading == "rayleigh", numbers, gains)


def _numbers(entries: Sequence[Any]) -> dict[str, int]:
    return {entry.name: number for number, entry in enumerate(entries)}
