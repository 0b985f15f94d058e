"""The paper's layout, with small cells in the rectangles of a grid and UEs in discs round them."""

from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...config.grid import cell_rectangles, macro_sites_m, spread_layout
from ...kernels import streams
from ...kernels.jit import inline, kernel
from ..state import Episode, Layout
from .ue_drops import drop_in_area, drop_in_hotspot

_MAX_REJECTION_TRIES = 200
_METROPOLIS_SWEEPS = 50


class Grid(NamedTuple):
    """The layout's settings, in the form that a kernel takes. The area's centre is the origin."""

    area_m: tuple[float, float]
    macro_m: np.ndarray  # [2, macrocell]
    corner_m: np.ndarray  # [2, small cell]: the lower left corner of each one's rectangle
    rectangle_m: np.ndarray  # [2]: the width and height of a rectangle
    min_separation_m: float
    feasible_m: np.ndarray  # [2, small cell]: positions that are known to keep the separation
    hotspot_share: float


def build_grid(scenario: Scenario) -> Grid:
    n_small_cells = scenario.n_relays + scenario.n_picos
    area_m = np.array(scenario.area_m)
    rectangles, grid_shape = cell_rectangles(n_small_cells, scenario.n_macros, scenario.area_m)
    rectangle_m = area_m / grid_shape
    corner_m = rectangles * rectangle_m - area_m / 2
    feasible_m = corner_m
    if scenario.min_separation_m:
        feasible_m = spread_layout(n_small_cells, scenario.n_macros, scenario.area_m)[0] - area_m / 2
    site_m = macro_sites_m(scenario.n_macros, scenario.area_m) - area_m / 2
    sectors_per_site = len(scenario.sector_azimuths_deg) or 1
    return Grid(
        area_m=scenario.area_m,
        macro_m=site_m.repeat(sectors_per_site, axis=0).T.copy(),
        corner_m=corner_m.T.copy(),
        rectangle_m=rectangle_m,
        min_separation_m=scenario.min_separation_m,
        feasible_m=feasible_m.T.copy(),
        hotspot_share=scenario.hotspot_share,
    )


@kernel
def place_on_grid(first: int, last: int, grid: Grid, episode: Episode, layout: Layout) -> None:
    """Give each small cell a random rectangle and a point in it, and then drop the UEs.

    A share of the UEs goes to the small cells' hotspots in turn, or to the macrocells' if there are no
    small cells. The others fall anywhere in the area.
    """
    n_macros = grid.macro_m.shape[1]
    n_small_cells = grid.corner_m.shape[1]
    n_ues = layout.ue_m.shape[2]
    n_in_hotspots = round(grid.hotspot_share * n_ues)
    for net in range(first, last):
        x_m = layout.station_m[net, 0]
        y_m = layout.station_m[net, 1]
        for macro in range(n_macros):
            x_m[macro] = grid.macro_m[0, macro]
            y_m[macro] = grid.macro_m[1, macro]
        station_key = streams.child(episode.key[net], streams.STATIONS)
        _draw_small_cells(streams.child(station_key, 0), grid, x_m[n_macros:], y_m[n_macros:])
        _shuffle_points(streams.child(station_key, 1), x_m[n_macros:], y_m[n_macros:])

        ue_key = streams.child(episode.key[net], streams.UES)
        for ue in range(n_in_hotspots):
            station = n_macros + ue % n_small_cells if n_small_cells else ue % n_macros
            drop_in_hotspot(ue_key, episode, layout, net, ue, station)
        for ue in range(n_in_hotspots, n_ues):
            drop_in_area(ue_key, (0.0, 0.0), grid.area_m, layout, net, ue)


@inline
def _draw_small_cells(key: streams.Key, grid: Grid, x_m: np.ndarray, y_m: np.ndarray) -> None:
    """Fill `x_m` and `y_m` [small cell] with a point in each rectangle, keeping the separation.

    Rejection sampling comes first: whole layouts are drawn until one fits, so all that fit are equally
    likely. If that fails, Metropolis sampling moves the cells of a feasible layout one at a time, which
    tends to the same distribution and always ends.
    """
    n_cells = len(x_m)
    for attempt in range(_MAX_REJECTION_TRIES):
        attempt_key = streams.child(key, attempt)
        n_placed = 0
        while n_placed < n_cells and _try_to_place(attempt_key, grid, n_placed, n_placed, x_m, y_m):
            n_placed += 1
        if n_placed == n_cells:
            return

    for cell in range(n_cells):
        x_m[cell] = grid.feasible_m[0, cell]
        y_m[cell] = grid.feasible_m[1, cell]
    for sweep in range(_METROPOLIS_SWEEPS):
        sweep_key = streams.child(key, _MAX_REJECTION_TRIES + sweep)
        for cell in range(n_cells):
            _try_to_place(sweep_key, grid, cell, n_cells, x_m, y_m)


@inline
def _try_to_place(
    key: streams.Key, grid: Grid, cell: int, n_placed: int, x_m: np.ndarray, y_m: np.ndarray
) -> bool:
    """Draw a point in the cell's rectangle, and return whether the cell was put there.

    It is put there only if the point keeps the separation from the first `n_placed` cells, itself aside.
    """
    x = grid.corner_m[0, cell] + grid.rectangle_m[0] * streams.uniform(key, 2 * cell)
    y = grid.corner_m[1, cell] + grid.rectangle_m[1] * streams.uniform(key, 2 * cell + 1)
    fits = True
    if grid.min_separation_m > 0.0:
        min_separation_m2 = grid.min_separation_m * grid.min_separation_m
        for other in range(n_placed):
            gap_x = x - x_m[other]
            gap_y = y - y_m[other]
            fits &= other == cell or gap_x * gap_x + gap_y * gap_y >= min_separation_m2
    if fits:
        x_m[cell] = x
        y_m[cell] = y
    return fits


@inline
def _shuffle_points(key: streams.Key, x_m: np.ndarray, y_m: np.ndarray) -> None:
    """Put the points in a random order (Fisher-Yates), so that any rectangle may hold a relay."""
    n_points = len(x_m)
    for point in range(n_points - 1):
        other = point + streams.below(key, point + 1, n_points - point)
        x_m[point], x_m[other] = x_m[other], x_m[point]
        y_m[point], y_m[other] = y_m[other], y_m[point]
