"""Gives each relay its donor: the nearest macrocell, and of a site's sectors the one that faces it most."""

import math

import numpy as np

from ..kernels.jit import kernel
from ..kernels.vector_math import direction_deg
from .geometry import Wrap, degrees_off, nearest_gap
from .state import Layout
from .topology import MACRO, RELAY


@kernel
def choose_donors(
    first: int, last: int, wrap: Wrap, kind: np.ndarray, azimuth_deg: np.ndarray, layout: Layout
) -> None:
    for net in range(first, last):
        x_m, y_m = layout.station_m[net, 0], layout.station_m[net, 1]
        for relay in range(len(kind)):
            best = (math.inf, math.inf)
            for macro in range(len(kind) if kind[relay] == RELAY else 0):
                if kind[macro] == MACRO:
                    gap_x, gap_y = nearest_gap(wrap, x_m[relay] - x_m[macro], y_m[relay] - y_m[macro])
                    off_deg = degrees_off(direction_deg(gap_x, gap_y), azimuth_deg[macro])
                    if (gap_x * gap_x + gap_y * gap_y, off_deg) < best:
                        layout.donor[net, relay], best = macro, (gap_x * gap_x + gap_y * gap_y, off_deg)
