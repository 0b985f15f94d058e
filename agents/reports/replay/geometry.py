"""Where things lie on the map. Positions are in metres, with x and y as the last axis."""

import numpy as np

from hetnet_env import Scenario, Snapshot
from hetnet_env.internal import build_wrap, nearest_gaps_m


def shown_ue_m(snapshot: Snapshot, scenario: Scenario) -> np.ndarray:
    """Return [UE, 2]. Under wrap-around, a UE that has left the network comes back in on the other side."""
    if not scenario.wrap_around:
        return snapshot.ue_m
    copies_m = nearest_copy_m(snapshot.ue_m[:, None], snapshot.station_m, scenario)
    nearest = np.linalg.norm(copies_m - snapshot.station_m, axis=2).argmin(axis=1)
    return copies_m[np.arange(len(nearest)), nearest]


def nearest_copy_m(point_m: np.ndarray, seen_from_m: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Under wrap-around, a line leads to the nearest copy of its end, which may lie off the map."""
    if not scenario.wrap_around:
        return point_m
    return seen_from_m + nearest_gaps_m(build_wrap(scenario), point_m - seen_from_m)


def hexagons_m(snapshot: Snapshot, scenario: Scenario) -> np.ndarray:
    """Return the outline round each macrocell site as [site, corner, 2], or none off a hexagonal layout."""
    is_macro = np.array(snapshot.station_kinds) == "macro"
    is_hexagonal = scenario.placement == "hexagonal" and scenario.sites_file is None
    sites_m = np.unique(snapshot.station_m[is_macro & is_hexagonal], axis=0)
    angles_rad = np.pi / 3 * np.arange(7)
    corners_m = (
        scenario.site_distance_m / np.sqrt(3) * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    )
    return sites_m[:, None] + corners_m
