"""The rectangles that small cells are drawn in, and how far apart they can be kept."""

from functools import lru_cache
from math import isqrt

import numpy as np


def _squarest_grid(count: int, area_m: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The (column, row) of `count` equal rectangles that fill the area, and the (columns, rows)."""
    fewer = max((factor for factor in range(1, isqrt(count) + 1) if count % factor == 0), default=1)
    shape = np.array((fewer, count // fewer) if area_m[0] <= area_m[1] else (count // fewer, fewer))
    return np.indices(tuple(shape)).reshape(2, -1).T, np.maximum(shape, 1)


def macro_sites_m(n_macros: int, area_m: tuple[float, float]) -> np.ndarray:
    """[site, 2], measured from a corner: the centres of equal parts of the area."""
    places, shape = _squarest_grid(n_macros, area_m)
    return (places + 0.5) / shape * area_m


def cell_rectangles(
    n_small_cells: int, n_macros: int, area_m: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Each small cell's (column, row) in the grid, and the grid's (columns, rows).

    The area is cut into a rectangle for each site, and each macrocell claims the one nearest to it.
    """
    places, shape = _squarest_grid(n_small_cells + n_macros, area_m)
    for site_m in macro_sites_m(n_macros, area_m):
        distance_m = np.hypot(*((places + 0.5) / shape * area_m - site_m).T)
        places = np.delete(places, np.argmax(distance_m <= distance_m.min() + 1e-6), axis=0)
    return places, shape


@lru_cache(maxsize=64)
def spread_layout(n_small_cells: int, n_macros: int, area_m: tuple[float, float]) -> tuple[np.ndarray, float]:
    """A wide-spread position [cell, 2] in each rectangle, measured from a corner, and their least distance.

    It proves that a separation fits, so that drawing a network can never fail or hang.
    """
    places, shape = cell_rectangles(n_small_cells, n_macros, area_m)
    size_m = np.array(area_m) / shape
    stretched = places / np.maximum(shape - 1, 1)
    candidates = [stretched]
    for axis in (0, 1):
        for period in range(2, 9):
            staggered = stretched.copy()
            staggered[:, axis] = places[:, 1 - axis] % period / (period - 1)
            candidates.append(staggered)
    layouts = [(places + offsets) * size_m for offsets in candidates]
    distances_m = [_least_distance(layout) for layout in layouts]
    return layouts[int(np.argmax(distances_m))], max(distances_m)


def _least_distance(points: np.ndarray) -> float:
    from scipy.spatial.distance import pdist  # slow to import, and few scenarios get here

    return float(pdist(points).min(initial=np.inf))
