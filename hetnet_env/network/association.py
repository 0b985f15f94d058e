"""Chooses the stations of a drawn UE's links, by mean gain."""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import INDEX
from ..kernels.jit import inline, kernel
from .state import Layout, Links
from .topology import MACRO, Topology, links_of


class Choices(NamedTuple):
    macros: np.ndarray
    small_cells: np.ndarray
    everywhere: np.ndarray
    bias: np.ndarray  # [station]: multiplies its gains


def build_choices(scenario: Scenario, topology: Topology) -> Choices:
    everywhere, is_macro = np.arange(len(topology.kind), dtype=INDEX), topology.kind == MACRO
    bias = np.where(is_macro | (topology.n_links > 1), 1.0, 10 ** (scenario.small_cell_bias_db / 10))
    return Choices(everywhere[is_macro], everywhere[~is_macro], everywhere, bias)


@kernel
def associate(
    first: int, last: int, topology: Topology, choices: Choices, layout: Layout, links: Links
) -> None:
    """An agent's last link goes to the best macrocell, and other links to the best small cells.

    A lone link takes the best station of any kind. Where a tier runs out, the other serves; where both do,
    the choice starts again from the best.
    """
    n_stations = len(choices.everywhere)
    for net in range(first, last):
        station = links.station[net]
        for ue in range(len(topology.max_power_w)):
            (start, end), is_agent = links_of(topology, ue), ue < topology.n_agents
            macro_first = is_agent and len(choices.macros) > 0
            for turn in range(end - start):
                among = (
                    choices.small_cells
                    if 0 <= turn - macro_first < len(choices.small_cells)
                    else choices.macros
                )
                if turn >= n_stations or (is_agent and topology.n_links == 1):
                    among = choices.everywhere
                taken = station[start + turn - turn % n_stations : start + turn]
                station[start + turn] = _best_station(among, taken, choices.bias, layout, net, ue)
            for link in range(start, end - 1 if macro_first else start):  # the macrocell belongs last
                station[link], station[link + 1] = station[link + 1], station[link]


@inline
def _best_station(
    among: np.ndarray, taken: np.ndarray, bias: np.ndarray, layout: Layout, net: int, ue: int
) -> int:
    """Of those not taken: by mean gain, then by distance."""
    chosen, best_gain = among[0], -1.0
    for station in among:
        gain = layout.mean_gain[net, station, ue] * bias[station]
        for other in taken:
            gain = -2.0 if other == station else gain
        if gain == best_gain and _squared_m2(layout, net, ue, station) < _squared_m2(layout, net, ue, chosen):
            chosen = station
        chosen, best_gain = station if gain > best_gain else chosen, max(gain, best_gain)
    return chosen


@inline
def _squared_m2(layout: Layout, net: int, ue: int, station: int) -> float:
    gap_x = layout.ue_m[net, 0, ue] - layout.station_m[net, 0, station]
    gap_y = layout.ue_m[net, 1, ue] - layout.station_m[net, 1, station]
    return gap_x * gap_x + gap_y * gap_y
