"""3GPP's layout, with sites on a hexagonal lattice, and small cells and UEs spread over their sectors."""

import math
from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import direction_deg
from ..geometry import Wrap, build_wrap, degrees_off, hexagonal_sites_m, nearest_gap
from ..state import Episode, Layout
from .ue_drops import drop_in_hotspot

_MAX_TRIES = 10_000
_SQRT_3 = math.sqrt(3.0)


class Hexagons(NamedTuple):
    """The layout's settings, in the form that a kernel takes."""

    site_m: np.ndarray  # [2, site]
    azimuth_deg: np.ndarray  # [sector of a site]; one NaN for sites without sectors
    site_distance_m: float
    wrap: Wrap
    small_cell_clearance_m: float
    min_separation_m: float
    ue_clearance_m: float
    hotspot_share: float


def build_hexagons(scenario: Scenario) -> Hexagons:
    return Hexagons(
        site_m=hexagonal_sites_m(scenario.n_sites, scenario.site_distance_m),
        azimuth_deg=np.array(scenario.sector_azimuths_deg or [np.nan]),
        site_distance_m=scenario.site_distance_m,
        wrap=build_wrap(scenario),
        small_cell_clearance_m=scenario.small_cell_clearance_m,
        min_separation_m=scenario.min_separation_m,
        ue_clearance_m=scenario.ue_clearance_m,
        hotspot_share=scenario.hotspot_share if scenario.n_picos + scenario.n_relays else 0.0,
    )


@kernel
def place_on_hexagons(first: int, last: int, hexagons: Hexagons, episode: Episode, layout: Layout) -> None:
    """Place the macrocells at their sites, and then the small cells and the UEs in the sectors in turn.

    A share of the UEs goes to the small cells' hotspots instead. A small cell or UE for which its sector
    has no room gets the position NaN.
    """
    sectors_per_site = len(hexagons.azimuth_deg)
    n_sectors = sectors_per_site * hexagons.site_m.shape[1]
    n_stations = layout.station_m.shape[2]
    n_ues = layout.ue_m.shape[2]
    n_in_hotspots = round(hexagons.hotspot_share * n_ues)
    for net in range(first, last):
        x_m = layout.station_m[net, 0]
        y_m = layout.station_m[net, 1]
        for sector in range(n_sectors):
            x_m[sector] = hexagons.site_m[0, sector // sectors_per_site]
            y_m[sector] = hexagons.site_m[1, sector // sectors_per_site]

        station_key = streams.child(episode.key[net], streams.STATIONS)
        for cell in range(n_sectors, n_stations):
            key = streams.child(station_key, cell)
            placed_m = (x_m[n_sectors:cell], y_m[n_sectors:cell])
            x_m[cell], y_m[cell] = _draw_in_sector(
                key, hexagons, cell % n_sectors, hexagons.small_cell_clearance_m, placed_m
            )

        ue_key = streams.child(episode.key[net], streams.UES)
        for ue in range(n_in_hotspots):
            small_cell = n_sectors + ue % (n_stations - n_sectors)
            drop_in_hotspot(ue_key, episode, layout, net, ue, small_cell)
        no_points_m = (x_m[:0], y_m[:0])
        for ue in range(n_in_hotspots, n_ues):
            key = streams.child(ue_key, 2 * ue)
            layout.ue_m[net, 0, ue], layout.ue_m[net, 1, ue] = _draw_in_sector(
                key, hexagons, (ue - n_in_hotspots) % n_sectors, hexagons.ue_clearance_m, no_points_m
            )


@inline
def _draw_in_sector(
    key: streams.Key,
    hexagons: Hexagons,
    sector: int,
    clearance_m: float,
    avoided_m: tuple[np.ndarray, np.ndarray],
) -> tuple[float, float]:
    """Return the x and y of a uniform point in the sector, or NaN if no point that fits is found.

    The point is at least `clearance_m` from the site, and `min_separation_m` from each of the points whose
    x and y are in `avoided_m`.
    """
    site, sector_of_site = divmod(sector, len(hexagons.azimuth_deg))
    corner_distance_m = hexagons.site_distance_m / _SQRT_3
    for attempt in range(_MAX_TRIES):
        x = corner_distance_m * (2.0 * streams.uniform(key, 2 * attempt) - 1.0)
        y = hexagons.site_distance_m * (streams.uniform(key, 2 * attempt + 1) - 0.5)
        if abs(x) + abs(y) / _SQRT_3 > corner_distance_m:  # outside the hexagon
            continue
        if x * x + y * y < clearance_m * clearance_m:
            continue
        if not _is_facing_sector(hexagons.azimuth_deg, sector_of_site, direction_deg(x, y)):
            continue
        x += hexagons.site_m[0, site]
        y += hexagons.site_m[1, site]
        if _keeps_separation(hexagons, x, y, avoided_m):
            return x, y
    return math.nan, math.nan


@inline
def _is_facing_sector(azimuth_deg: np.ndarray, sector: int, point_deg: float) -> bool:
    """Return whether no other sector of the site faces the point's direction more squarely than this one."""
    is_nearest = True
    for other_deg in azimuth_deg:
        is_nearest &= degrees_off(point_deg, azimuth_deg[sector]) <= degrees_off(point_deg, other_deg)
    return is_nearest


@inline
def _keeps_separation(
    hexagons: Hexagons, x: float, y: float, avoided_m: tuple[np.ndarray, np.ndarray]
) -> bool:
    avoided_x_m, avoided_y_m = avoided_m
    is_clear = True
    for other in range(len(avoided_x_m)):
        gap_x, gap_y = nearest_gap(hexagons.wrap, x - avoided_x_m[other], y - avoided_y_m[other])
        is_clear &= gap_x * gap_x + gap_y * gap_y >= hexagons.min_separation_m * hexagons.min_separation_m
    return is_clear
