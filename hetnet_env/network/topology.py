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

MACRO, PICO, RELAY = (STATION_KINDS.index(kind) for kind in ("macro", "pico", "relay"))
MACRO_TIER, SMALL_TIER = range(2)


class Topology(NamedTuple):
    n_agents: int
    n_links: int  # of each agent
    kind: np.ndarray  # [station]
    max_power_w: np.ndarray  # [UE]
    target_sinr: np.ndarray  # [UE], linear; 0 for an agent
    link_ue: np.ndarray  # [link]


class Stations(NamedTuple):
    """Each array is [station]."""

    backhaul_mbps: np.ndarray  # before backhaul_scale
    height_m: np.ndarray
    azimuth_deg: np.ndarray  # NaN for an antenna that hears all round
    site: np.ndarray  # the first of the sectors that stand in the same place, or the station itself


@inline
def tier_of(topology: Topology, station: int) -> int:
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
    return [scenario.ue[place] for place in ue_order(scenario)]


def build_topology(scenario: Scenario) -> Topology:
    if scenario.is_explicit:
        ues = explicit_ues(scenario)
        max_power_w = [ue.max_power_w or scenario.max_power_w for ue in ues]
        targets_db = [ue.target_sinr_db for ue in ues if ue.target_sinr_db is not None]
    else:
        max_power_w = [scenario.max_power_w] * (scenario.n_ues + scenario.n_fixed_ues)
        targets_db = [scenario.target_sinr_db] * scenario.n_fixed_ues
    n_agents = len(max_power_w) - len(targets_db)
    numbers = np.arange(len(max_power_w), dtype=INDEX)
    return Topology(
        n_agents=n_agents,
        n_links=scenario.n_links,
        kind=np.array([STATION_KINDS.index(each.kind) for each in station_entries(scenario)], np.uint8),
        max_power_w=np.array(max_power_w, float),
        target_sinr=np.concatenate([np.zeros(n_agents), 10 ** (np.array(targets_db, float) / 10)]),
        link_ue=np.concatenate([numbers[:n_agents].repeat(scenario.n_links), numbers[n_agents:]]),
    )


def build_stations(scenario: Scenario) -> Stations:
    entries = station_entries(scenario)
    sites: dict[tuple[str, tuple[float, float]], int] = {}
    usual_m = dict.fromkeys(STATION_KINDS, scenario.small_cell_height_m) | {"macro": scenario.macro_height_m}
    site = [
        number if each.azimuth_deg is None else sites.setdefault((each.kind, each.position_m), number)
        for number, each in enumerate(entries)
    ]
    return Stations(
        np.array([each.backhaul_mbps for each in entries], float),
        np.array([each.height_m or usual_m[each.kind] for each in entries], float),
        np.array([each.azimuth_deg for each in entries], float),
        np.array(site, INDEX),
    )


def station_entries(scenario: Scenario) -> tuple[Station, ...]:
    """The `[[station]]` tables, or for a drawn network their like: macrocells, relays, then picocells.

    A drawn station has no place yet, so its `position_m` only tells which others share its site.
    """
    if scenario.is_explicit:
        return scenario.station
    if scenario.dataset is not None and scenario.dataset.sites is not None:
        return _stations_from_file(scenario, scenario.dataset.sites, scenario.dataset.station_m)
    sectors = scenario.sector_azimuths_deg or (None,)
    masts: dict[str, list[tuple[int, float | None]]] = {
        "macro": [(site, azimuth) for site in range(scenario.n_macro_sites) for azimuth in sectors],
        "relay": [(site, None) for site in range(scenario.n_relays)],
        "pico": [(site, None) for site in range(scenario.n_picos)],
    }
    return tuple(
        Station.model_construct(
            name="macro" if kind == "macro" and len(of_kind) == 1 else f"{kind}_{number}",
            kind=kind,
            position_m=(site, 0),
            backhaul_mbps=getattr(scenario, f"{kind}_backhaul_mbps"),
            azimuth_deg=azimuth,
        )
        for kind, of_kind in masts.items()
        for number, (site, azimuth) in enumerate(of_kind)
    )


def _stations_from_file(
    scenario: Scenario, sites: Sites, station_m: np.ndarray | None
) -> tuple[Station, ...]:
    def given(value: float, usual: float | None = None) -> float | None:
        return usual if np.isnan(value) else float(value)

    return tuple(
        Station.model_construct(
            name=sites.names[number],
            kind=kind,
            position_m=(number, 0) if station_m is None else tuple(station_m[:, number].tolist()),
            backhaul_mbps=given(sites.backhaul_mbps[number], getattr(scenario, f"{kind}_backhaul_mbps")),
            height_m=given(sites.height_m[number]),
            azimuth_deg=given(sites.azimuth_deg[number]),
        )
        for number, kind in enumerate(station_kinds(scenario))
    )


def names(scenario: Scenario) -> tuple[list[str], list[str]]:
    """The stations' and the UEs' names, in our numbering."""
    stations = [station.name for station in station_entries(scenario)]
    if scenario.is_explicit:
        return stations, [ue.name for ue in explicit_ues(scenario)]
    if scenario.dataset and len(scenario.dataset.ue_names) == scenario.n_ues + scenario.n_fixed_ues:
        return stations, list(scenario.dataset.ue_names)
    agents = [f"ue_{number}" for number in range(scenario.n_ues)]
    return stations, agents + [f"fixed_{number}" for number in range(scenario.n_fixed_ues)]
