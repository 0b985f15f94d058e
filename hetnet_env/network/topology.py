"""What all of a scenario's networks have in common: their stations, UEs and links, numbered.

Agents come first, then fixed-target UEs. Agent `a` owns links `n_links * a` and the next `n_links - 1`,
and each fixed-target UE owns one of the links that follow.
"""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..config.explicit_tables import STATION_KINDS, Station, Ue
from ..config.from_datasets import station_kinds
from ..datasets.sites import Sites
from ..kernels.arrays import INDEX
from ..kernels.jit import inline

MACRO, PICO, RELAY = range(3)  # in the order of `STATION_KINDS`
MACRO_TIER = 0
SMALL_TIER = 1  # Picocells and relays are the small cells.


class Topology(NamedTuple):
    """The counts and the arrays that kernels need, which no episode changes."""

    n_agents: int
    n_links: int  # of each agent
    kind: np.ndarray  # [station]: MACRO, PICO or RELAY
    max_power_w: np.ndarray  # [UE]
    target_sinr: np.ndarray  # [UE], linear; 0 for an agent
    link_ue: np.ndarray  # [link]


class Stations(NamedTuple):
    """The stations' fixed properties. Each array is [station]."""

    backhaul_mbps: np.ndarray  # before backhaul_scale
    height_m: np.ndarray
    azimuth_deg: np.ndarray  # NaN for an omnidirectional antenna
    site: np.ndarray  # the first of the sectors that stand in the same place, or the station itself


@inline
def tier_of(topology: Topology, station: int) -> int:
    """MACRO_TIER or SMALL_TIER."""
    return MACRO_TIER if topology.kind[station] == MACRO else SMALL_TIER


@inline
def links_of(topology: Topology, ue: int) -> tuple[int, int]:
    """The UE's first link, and the one after its last."""
    ue = int(ue)
    first = ue + (topology.n_links - 1) * min(ue, topology.n_agents)
    return first, first + (topology.n_links if ue < topology.n_agents else 1)


def ue_order(scenario: Scenario) -> list[int]:
    """For each UE in our numbering, its place among the scenario's `[[ue]]` tables."""
    if not scenario.is_explicit:
        return list(range(scenario.n_ues + scenario.n_fixed_ues))
    return sorted(range(len(scenario.ue)), key=lambda place: scenario.ue[place].target_sinr_db is not None)


def explicit_ues(scenario: Scenario) -> list[Ue]:
    """The `[[ue]]` tables, in our numbering."""
    return [scenario.ue[place] for place in ue_order(scenario)]


def build_topology(scenario: Scenario) -> Topology:
    """Number the scenario's stations, UEs and links."""
    if scenario.is_explicit:
        ues = explicit_ues(scenario)
        max_power_w = [ue.max_power_w or scenario.max_power_w for ue in ues]
        targets_db = [ue.target_sinr_db for ue in ues if ue.target_sinr_db is not None]
    else:
        max_power_w = [scenario.max_power_w] * (scenario.n_ues + scenario.n_fixed_ues)
        targets_db = [scenario.target_sinr_db] * scenario.n_fixed_ues
    n_agents = len(max_power_w) - len(targets_db)
    agents = np.arange(n_agents, dtype=INDEX)
    fixed_target_ues = np.arange(n_agents, len(max_power_w), dtype=INDEX)
    kinds = [STATION_KINDS.index(station.kind) for station in station_entries(scenario)]
    return Topology(
        n_agents=n_agents,
        n_links=scenario.n_links,
        kind=np.array(kinds, np.uint8),
        max_power_w=np.array(max_power_w, float),
        target_sinr=np.concatenate([np.zeros(n_agents), 10 ** (np.array(targets_db, float) / 10)]),
        link_ue=np.concatenate([agents.repeat(scenario.n_links), fixed_target_ues]),
    )


def build_stations(scenario: Scenario) -> Stations:
    """Gather the stations' fixed properties into arrays."""
    stations = station_entries(scenario)
    first_sector: dict[tuple[str, tuple[float, float]], int] = {}
    site = []
    height_m = []
    for number, station in enumerate(stations):
        if station.azimuth_deg is None:
            site.append(number)
        else:
            site.append(first_sector.setdefault((station.kind, station.position_m), number))
        default_m = scenario.macro_height_m if station.kind == "macro" else scenario.small_cell_height_m
        height_m.append(station.height_m or default_m)
    return Stations(
        backhaul_mbps=np.array([station.backhaul_mbps for station in stations], float),
        height_m=np.array(height_m, float),
        azimuth_deg=np.array([station.azimuth_deg for station in stations], float),
        site=np.array(site, INDEX),
    )


def station_entries(scenario: Scenario) -> tuple[Station, ...]:
    """The stations as `[[station]]` tables, whether the scenario writes them out, reads them or draws them.

    A station that is yet to be placed has a made-up `position_m`, which only the sectors of its site share.
    """
    if scenario.is_explicit:
        return scenario.station
    if scenario.dataset is not None and scenario.dataset.sites is not None:
        return _stations_from_file(scenario, scenario.dataset.sites, scenario.dataset.station_m)
    return (
        *_random_stations(scenario, "macro", scenario.n_macro_sites),
        *_random_stations(scenario, "relay", scenario.n_relays),
        *_random_stations(scenario, "pico", scenario.n_picos),
    )


def _random_stations(scenario: Scenario, kind: str, n_sites: int) -> list[Station]:
    has_sectors = kind == "macro" and scenario.sector_azimuths_deg
    azimuths_deg = scenario.sector_azimuths_deg if has_sectors else (None,)
    is_lone_macro = kind == "macro" and n_sites * len(azimuths_deg) == 1
    return [
        Station.model_construct(
            name="macro" if is_lone_macro else f"{kind}_{site * len(azimuths_deg) + sector}",
            kind=kind,
            position_m=(site, 0),
            backhaul_mbps=_default_backhaul_mbps(scenario, kind),
            azimuth_deg=azimuth_deg,
        )
        for site in range(n_sites)
        for sector, azimuth_deg in enumerate(azimuths_deg)
    ]


def _stations_from_file(
    scenario: Scenario, sites: Sites, station_m: np.ndarray | None
) -> tuple[Station, ...]:
    return tuple(
        Station.model_construct(
            name=sites.names[number],
            kind=kind,
            position_m=(number, 0) if station_m is None else tuple(station_m[:, number].tolist()),
            backhaul_mbps=_if_given(sites.backhaul_mbps[number], _default_backhaul_mbps(scenario, kind)),
            height_m=_if_given(sites.height_m[number]),
            azimuth_deg=_if_given(sites.azimuth_deg[number]),
        )
        for number, kind in enumerate(station_kinds(scenario))
    )


def _default_backhaul_mbps(scenario: Scenario, kind: str) -> float:
    return getattr(scenario, f"{kind}_backhaul_mbps")


def _if_given(value: float, default: float | None = None) -> float | None:
    """A value from a site file, where an empty cell is NaN."""
    return default if np.isnan(value) else float(value)


def names(scenario: Scenario) -> tuple[list[str], list[str]]:
    """The stations' and the UEs' names, in our numbering."""
    stations = [station.name for station in station_entries(scenario)]
    names_as_given = scenario.ue_names
    return stations, [names_as_given[place] for place in ue_order(scenario)]
