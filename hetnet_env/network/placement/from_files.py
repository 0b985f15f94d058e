"""Places the rest of a network when a user's files give only its stations, or only its gains."""

from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...config.from_datasets import area_centre_m
from ...kernels import streams
from ...kernels.jit import kernel
from ..state import Episode, Layout
from ..topology import MACRO, Topology
from .ue_drops import drop_in_area, drop_in_hotspot

_SKETCH_RADIUS_M = 500.0
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


class SiteArea(NamedTuple):
    """Where UEs may be dropped among a user's sites."""

    hotspot_stations: np.ndarray  # the numbers of the small cells, or of the macrocells if there are none
    hotspot_share: float
    centre_m: tuple[float, float]
    area_m: tuple[float, float]


def build_site_area(scenario: Scenario, topology: Topology) -> SiteArea:
    is_macro = topology.kind == MACRO
    centre_x_m, centre_y_m = area_centre_m(scenario)
    return SiteArea(
        hotspot_stations=np.flatnonzero(is_macro if is_macro.all() else ~is_macro),
        hotspot_share=scenario.hotspot_share,
        centre_m=(float(centre_x_m), float(centre_y_m)),
        area_m=scenario.area_m,
    )


@kernel
def drop_ues_among_sites(first: int, last: int, area: SiteArea, episode: Episode, layout: Layout) -> None:
    """Drop a share of the UEs in hotspots, and the others anywhere in the area.

    Each hotspot gets the same number of UEs. Those that are left over go to random hotspots.
    """
    n_ues = layout.ue_m.shape[2]
    n_hotspots = len(area.hotspot_stations)
    n_in_hotspots = round(area.hotspot_share * n_ues)
    n_spread_evenly = n_in_hotspots - n_in_hotspots % n_hotspots
    for net in range(first, last):
        ue_key = streams.child(episode.key[net], streams.UES)
        hotspot_key = streams.child(episode.key[net], streams.STATIONS)
        for ue in range(n_in_hotspots):
            hotspot = ue % n_hotspots if ue < n_spread_evenly else streams.below(hotspot_key, ue, n_hotspots)
            drop_in_hotspot(ue_key, episode, layout, net, ue, area.hotspot_stations[hotspot])
        for ue in range(n_in_hotspots, n_ues):
            drop_in_area(ue_key, area.centre_m, area.area_m, layout, net, ue)


def sketch_stations(scenario: Scenario) -> np.ndarray:
    """Return positions [2, station] for the picture of a network whose gains come without sites.

    Each station stands among the UEs that it hears best. If the UEs have no positions either, the stations
    form a ring.
    """
    datasets = scenario.dataset
    assert datasets is not None and datasets.mean_gain is not None
    if datasets.tracks is None:
        n_stations = datasets.mean_gain.shape[3]
        return _SKETCH_RADIUS_M * _unit_vectors(2 * np.pi * np.arange(n_stations) / n_stations)
    ue_start_m = datasets.tracks.points.xy[:, datasets.tracks.first[:-1]]
    return ue_start_m @ _nearness_weights(datasets.mean_gain[0, 0])


def sketch_ues(gain: np.ndarray, layout: Layout) -> None:
    """Put each UE near the stations that hear it best, for the picture. `gain` is [network, station, UE]."""
    # A small offset, in another direction for each UE, keeps UEs with equal gains apart.
    extent_m = np.ptp(layout.station_m[0], axis=1).max(initial=100)
    offset_m = 0.08 * extent_m * _unit_vectors(_GOLDEN_ANGLE * np.arange(gain.shape[2]))
    layout.ue_m[:] = layout.station_m @ _nearness_weights(gain) + offset_m


def _unit_vectors(angles: np.ndarray) -> np.ndarray:
    """Return the vectors [2, angle] of length 1 at these angles in radians."""
    return np.array([np.cos(angles), np.sin(angles)])


def _nearness_weights(gain: np.ndarray) -> np.ndarray:
    """Return weights of the shape of `gain`, which fall about as 1 / distance. Each column adds up to 1."""
    weights = gain**0.25 + 1e-30
    return weights / weights.sum(axis=-2, keepdims=True)
