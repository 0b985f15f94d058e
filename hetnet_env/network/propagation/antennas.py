"""The stations' antennas, each with a peak gain. A sector has the single element of 3GPP TR 38.901:

gain in dBi = peak - min(12 (azimuth / beamwidth)^2 + 12 (elevation / beamwidth)^2, front-to-back ratio)
"""

import math
from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import direction_deg, exp2
from ..geometry import Wrap, build_wrap, degrees_off, nearest_gap
from ..state import Layout, PerUe
from ..topology import MACRO, Stations, Topology
from .one_slope import LOG2_PER_DB


class Antennas(NamedTuple):
    """The antenna settings, in the form that a kernel takes."""

    wrap: Wrap
    stations: Stations
    peak_dbi: np.ndarray  # [station]
    beamwidth_deg: float
    front_to_back_db: float


class _UeAngles(NamedTuple):
    """The direction of each UE, as seen from one mast."""

    azimuth_deg: PerUe
    elevation_deg: PerUe


def build_antennas(scenario: Scenario, topology: Topology, stations: Stations) -> Antennas | None:
    """Return the scenario's antennas, or None if every one has a gain of 1 in all directions."""
    peak_dbi = np.where(topology.kind == MACRO, scenario.macro_antenna_dbi, scenario.small_cell_antenna_dbi)
    if scenario.gains_file:
        # Measured gains already include the sectors' patterns.
        stations = stations._replace(azimuth_deg=np.full(len(peak_dbi), np.nan))
    if not peak_dbi.any() and np.isnan(stations.azimuth_deg).all():
        return None
    return Antennas(
        wrap=build_wrap(scenario),
        stations=stations,
        peak_dbi=peak_dbi,
        beamwidth_deg=scenario.beamwidth_deg,
        front_to_back_db=scenario.front_to_back_db,
    )


@kernel
def apply_antennas(
    first: int, last: int, scratch: _UeAngles, antennas: Antennas, ue_height_m: np.ndarray, layout: Layout
) -> None:
    """Multiply `layout.mean_gain` [network, station, UE] by each antenna's gain towards each UE.

    `ue_height_m` is [network, UE].
    """
    stations = antennas.stations
    for net in range(first, last):
        # The sectors of a mast see the UEs at the same angles, so the last mast's are kept.
        last_mast = (-1, 0.0)
        for station in range(len(stations.site)):
            gain = layout.mean_gain[net, station]
            if math.isnan(stations.azimuth_deg[station]):
                peak_gain = exp2(LOG2_PER_DB * antennas.peak_dbi[station])
                for ue in range(len(gain)):
                    gain[ue] *= peak_gain
                continue
            mast = (int(stations.site[station]), stations.height_m[station])
            if mast != last_mast:
                _measure_angles(antennas, layout, net, station, ue_height_m[net], scratch)
                last_mast = mast
            _apply_sector_pattern(antennas, station, scratch, gain)


@inline
def _measure_angles(
    antennas: Antennas, layout: Layout, net: int, station: int, ue_height_m: np.ndarray, angles: _UeAngles
) -> None:
    """Fill `angles` with the direction from the station to each UE. `ue_height_m` is [UE]."""
    ue_x_m = layout.ue_m[net, 0]
    ue_y_m = layout.ue_m[net, 1]
    x_m = layout.station_m[net, 0, station]
    y_m = layout.station_m[net, 1, station]
    mast_height_m = antennas.stations.height_m[station]
    for ue in range(len(ue_height_m)):
        gap_x, gap_y = nearest_gap(antennas.wrap, ue_x_m[ue] - x_m, ue_y_m[ue] - y_m)
        angles.azimuth_deg[ue] = direction_deg(gap_x, gap_y)
        distance_m = math.sqrt(gap_x * gap_x + gap_y * gap_y)
        angles.elevation_deg[ue] = direction_deg(distance_m, mast_height_m - ue_height_m[ue])


@inline
def _apply_sector_pattern(antennas: Antennas, station: int, angles: _UeAngles, gain: np.ndarray) -> None:
    """Multiply `gain` [UE] by the gain of this sector's antenna at the UEs' angles."""
    db_per_deg2 = 12.0 / (antennas.beamwidth_deg * antennas.beamwidth_deg)
    boresight_deg = antennas.stations.azimuth_deg[station]
    peak_dbi = antennas.peak_dbi[station]
    for ue in range(len(gain)):
        azimuth_deg = degrees_off(angles.azimuth_deg[ue], boresight_deg)
        elevation_deg = angles.elevation_deg[ue]
        off_axis_deg2 = azimuth_deg * azimuth_deg + elevation_deg * elevation_deg
        attenuation_db = min(db_per_deg2 * off_axis_deg2, antennas.front_to_back_db)
        gain[ue] *= exp2(LOG2_PER_DB * (peak_dbi - attenuation_db))
