"""Gives each relay its donor: the nearest macrocell, and of a site's sectors the one that faces it most."""

import math

import numpy as np

from ..kernels.jit import inline, kernel
from ..kernels.vector_math import direction_deg
from .geometry import Wrap, degrees_off, nearest_gap
from .state import Layout
from .topology import MACRO, RELAY


@kernel
def choose_donors(
    first: int, last: int, wrap: Wrap, kind: np.ndarray, azimuth_deg: np.ndarray, layout: Layout
) -> None:
    """Fill in `layout.donor` for the relays. `kind` and `azimuth_deg` are [station]."""
    for net in range(first, last):
        for station in range(len(kind)):
            if kind[station] == RELAY:
                layout.donor[net, station] = _donor(wrap, kind, azimuth_deg, layout.station_m[net], station)


@inline
def _donor(wrap: Wrap, kind: np.ndarray, azimuth_deg: np.ndarray, station_m: np.ndarray, relay: int) -> int:
    x_m = station_m[0]
    y_m = station_m[1]
    best = 0
    best_rank = (math.inf, math.inf)
    for macro in range(len(kind)):
        if kind[macro] == MACRO:
            gap_x, gap_y = nearest_gap(wrap, x_m[relay] - x_m[macro], y_m[relay] - y_m[macro])
            off_deg = degrees_off(direction_deg(gap_x, gap_y), azimuth_deg[macro])
            rank = (gap_x * gap_x + gap_y * gap_y, off_deg)  # The angle only breaks ties in distance.
            if rank < best_rank:
                best = macro
                best_rank = rank
    return best
