"""Cell association in a random network: chooses the station of each link, by mean gain."""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import INDEX
from ..kernels.jit import inline, kernel
from .state import Layout, Links
from .topology import MACRO, Topology, links_of


class Candidates(NamedTuple):
    """The numbers of the stations that a link may choose from."""

    macros: np.ndarray
    small_cells: np.ndarray
    all_stations: np.ndarray
    bias: np.ndarray  # [station]: the factor on its gains when stations are compared


def build_choices(scenario: Scenario, topology: Topology) -> Candidates:
    """Sort the stations into tiers. The small cells' bias applies only where agents have one link."""
    all_stations = np.arange(len(topology.kind), dtype=INDEX)
    is_macro = topology.kind == MACRO
    bias = np.where(is_macro | (topology.n_links > 1), 1.0, 10 ** (scenario.small_cell_bias_db / 10))
    return Candidates(all_stations[is_macro], all_stations[~is_macro], all_stations, bias)


@kernel
def associate(
    first: int, last: int, topology: Topology, candidates: Candidates, layout: Layout, links: Links
) -> None:
    """Give an agent's last link the best macrocell, and all other links the best small cells.

    An agent's lone link takes the best station of any kind. Where one tier has no unused station left, the
    other serves. Where neither has, the choice starts again from the best station.
    """
    n_stations = len(candidates.all_stations)
    for net in range(first, last):
        station = links.station[net]
        for ue in range(len(topology.max_power_w)):
            start, end = links_of(topology, ue)
            is_agent = ue < topology.n_agents
            # The macrocell is chosen first, and moved to the last link afterwards.
            macro_first = is_agent and len(candidates.macros) > 0
            for turn in range(end - start):
                small_cell_turn = turn - 1 if macro_first else turn
                if turn >= n_stations or (is_agent and topology.n_links == 1):
                    among = candidates.all_stations
                elif 0 <= small_cell_turn < len(candidates.small_cells):
                    among = candidates.small_cells
                else:
                    among = candidates.macros
                link = start + turn
                taken = station[link - turn % n_stations : link]
                station[link] = _best_station(among, taken, candidates.bias, layout, net, ue)
            if macro_first:
                macro = station[start]
                for link in range(start, end - 1):
                    station[link] = station[link + 1]
                station[end - 1] = macro


@inline
def _best_station(
    among: np.ndarray, taken: np.ndarray, bias: np.ndarray, layout: Layout, net: int, ue: int
) -> int:
    """The station with the best biased mean gain that is not taken. Of equal ones, the nearest wins."""
    best = among[0]
    best_gain = -1.0
    for station in among:
        gain = layout.mean_gain[net, station, ue] * bias[station]
        for other in taken:
            if other == station:
                gain = -np.inf
        if gain == best_gain and _distance_m2(layout, net, ue, station) < _distance_m2(layout, net, ue, best):
            best = station
        best = station if gain > best_gain else best
        best_gain = max(gain, best_gain)
    return best


@inline
def _distance_m2(layout: Layout, net: int, ue: int, station: int) -> float:
    """The square of the distance between a UE and a station."""
    gap_x = layout.ue_m[net, 0, ue] - layout.station_m[net, 0, station]
    gap_y = layout.ue_m[net, 1, ue] - layout.station_m[net, 1, station]
    return gap_x * gap_x + gap_y * gap_y
