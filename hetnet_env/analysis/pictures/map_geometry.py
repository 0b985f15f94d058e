"""Where things lie on a map, for the pictures and the replay page alike."""

import numpy as np

from ...config import Scenario
from ...config.from_datasets import area_centre_m
from ...mdp.snapshot import Snapshot
from ...network.geometry import build_wrap, hexagonal_sites_m, nearest_gaps_m


class MapGeometry:
    """Positions are in metres, with x and y as the last axis."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._wrap = build_wrap(scenario)

    def ue_m(self, snapshot: Snapshot) -> np.ndarray:
        """Return [UE, 2]. Under wrap-around, a UE that has left the map comes back in on the other side."""
        if not self._wrap.period_m:
            return snapshot.ue_m
        copies_m = self.nearest_copy_m(snapshot.ue_m[:, None], snapshot.station_m)
        nearest = np.linalg.norm(copies_m - snapshot.station_m, axis=2).argmin(axis=1)
        return copies_m[np.arange(len(nearest)), nearest]

    def nearest_copy_m(self, point_m: np.ndarray, seen_from_m: np.ndarray) -> np.ndarray:
        """Under wrap-around, a line leads to the nearest copy of its end, which may lie off the map."""
        if not self._wrap.period_m:
            return point_m
        return seen_from_m + nearest_gaps_m(self._wrap, point_m - seen_from_m)

    def hexagonal_sites_m(self) -> np.ndarray:
        """Return the sites of a hexagonal layout as [site, 2], or none for any other layout."""
        scenario = self._scenario
        is_hexagonal = scenario.placement == "hexagonal" and scenario.sites_file is None
        if not is_hexagonal and not scenario.wrap_around:
            return np.zeros((0, 2))
        return hexagonal_sites_m(scenario.n_sites, scenario.site_distance_m).T + area_centre_m(scenario)

    def hexagons_m(self) -> np.ndarray:
        """Return the outline round each of those sites as [site, corner, 2]. It is a closed line."""
        angles_rad = np.pi / 3 * np.arange(7)
        radius_m = self._scenario.site_distance_m / np.sqrt(3)
        corners_m = radius_m * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
        return self.hexagonal_sites_m()[:, None] + corners_m
