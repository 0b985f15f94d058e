"""The map: sites, sectors, stations coloured by their backhaul, UEs, and links drawn by their power."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from ...config import Scenario
from ...config.from_datasets import area_centre_m
from ...mdp.snapshot import Snapshot
from ...network.geometry import build_wrap, hexagonal_sites_m, nearest_gaps_m
from .side_panels import STATE_COLORS
from .text import literal

_STATION_MARKERS = {"macro": ("^", 130), "pico": ("s", 55), "relay": ("D", 45)}
_SMALL_CELL_LINK, _MACRO_LINK, _INK, _BORDER = "#0072B2", "#8E7CC3", "#222222", "#BBBBBB"
_MOST_NAMED_STATIONS, _MOST_NAMED_UES = 16, 6
_SECTOR_DEG = np.linspace(-40, 40, 7)  # of the wedge that stands for a sector


class MapPanel:
    def __init__(self, axes: Any, snapshot: Snapshot, scenario: Scenario) -> None:
        self._axes, self._wrap, n_ues = axes, build_wrap(scenario), len(snapshot.ue_m)
        self._kinds, station_km = np.array(snapshot.station_kinds), snapshot.station_m / 1000
        self._is_sector = ~np.isnan(snapshot.azimuth_deg)
        self._frame(snapshot, scenario)
        if scenario.placement == "hexagonal" or scenario.wrap_around:
            axes.add_collection(LineCollection(_borders_km(snapshot, scenario), color=_BORDER, linewidth=0.7))
        relays = np.flatnonzero(snapshot.donor >= 0)
        feeds_km = self._segments_km(snapshot.station_m[relays], snapshot.station_m[snapshot.donor[relays]])
        axes.add_collection(LineCollection(feeds_km, color="#555555", linewidth=0.7, linestyle=":"))

        self._widest = float(np.clip(14 / np.sqrt(n_ues), 1.0, 5.0))
        self._macro_alpha = float(
            np.clip(25 / n_ues, 0.25, 0.7)
        )  # these links are long, and many hide the map
        self._links = axes.add_collection(LineCollection([], capstyle="round"))
        self._stations = list(self._draw_stations(station_km, snapshot.azimuth_deg))
        self.moving: list[Any] = [self._links, *(artist for artist, _ in self._stations)]
        if len(station_km) <= _MOST_NAMED_STATIONS:
            for number, name in enumerate(snapshot.station_names):
                if not self._is_sector[number]:
                    self.moving.append(
                        self._name(name, self._above_ues(station_km[number], snapshot.ue_m / 1000), 8)
                    )
        named = snapshot.ue_names if n_ues <= _MOST_NAMED_UES else []
        self._ue_names = [self._name(name, (0, 0), -15) for name in named]
        self._ues = axes.scatter([], [], s=np.clip(400 / n_ues, 2.5, 40), linewidths=0.7)
        self.moving += [*self._ue_names, self._ues]  # drawn in this order, so that nothing hides a UE

    def legend_handles(self, snapshot: Snapshot, bursty: bool) -> list[Any]:
        def mark(label: str, edge: str, face: str, marker: str = "o", size: float = 4) -> Line2D:
            return Line2D([], [], ls="", marker=marker, ms=size, mec=edge, mfc=face, label=label)

        kinds = [kind for kind in _STATION_MARKERS if kind in self._kinds[~self._is_sector]]
        return [
            *[mark("sector", _INK, "white", "<", 8)] * bool(self._is_sector.any()),
            *(mark(kind, _INK, "white", _STATION_MARKERS[kind][0], 7) for kind in kinds),
            mark("UE", _INK, _INK),
            *[mark("fixed-target UE", "#D55E00", "#D55E00")] * (len(snapshot.ue_m) > snapshot.n_agents),
            *[mark("silent", _INK, "white")] * bursty,
            Line2D([], [], color=_SMALL_CELL_LINK, lw=2, label="small-cell link"),
            Line2D([], [], color=_MACRO_LINK, lw=2, label="macro link"),
            *[Line2D([], [], color="#555555", lw=1, ls=":", label="relay's backhaul")]
            * ("relay" in self._kinds),
        ]

    def update(self, snapshot: Snapshot) -> None:
        ue_m = self._folded_m(snapshot)
        strength = np.sqrt(snapshot.power_w / snapshot.max_power_w[snapshot.link_ue])
        to_macro = self._kinds[snapshot.link_station] == "macro"
        colors = to_rgba_array([_SMALL_CELL_LINK, _MACRO_LINK])[to_macro.astype(int)]
        colors[:, 3] = np.where(
            strength > 0, (0.3 + 0.6 * strength) * np.where(to_macro, self._macro_alpha, 1), 0
        )
        self._links.set_segments(
            self._segments_km(ue_m[snapshot.link_ue], snapshot.station_m[snapshot.link_station])
        )
        self._links.set(linewidth=self._widest * strength, color=colors)
        for artist, members in self._stations:
            artist.set_facecolor(STATE_COLORS[snapshot.backhaul_state[members]])
        edges = to_rgba_array([_INK, "#D55E00"])[(np.arange(len(ue_m)) >= snapshot.n_agents).astype(int)]
        self._ues.set(
            offsets=ue_m / 1000, edgecolor=edges, facecolor=np.where(snapshot.active[:, None], edges, 1.0)
        )
        for name, position_m in zip(self._ue_names, ue_m, strict=False):
            name.xy = position_m / 1000

    def _draw_stations(
        self, station_km: np.ndarray, azimuth_deg: np.ndarray
    ) -> Iterator[tuple[Any, np.ndarray]]:
        """Each artist, and the stations that it shows."""
        scale = float(np.clip(30 / len(station_km), 0.15, 1.0))
        style: dict[str, Any] = {"edgecolor": _INK, "linewidths": 0.3 + 0.8 * scale}
        for kind, (marker, size) in _STATION_MARKERS.items():
            if (members := (self._kinds == kind) & ~self._is_sector).any():
                yield (
                    self._axes.scatter(*station_km[members].T, s=size * scale, marker=marker, **style),
                    members,
                )
        if (members := self._is_sector).any():
            reach_km = 0.06 * scale**0.5 * np.ptp(self._axes.get_xlim())
            rim = np.pad(
                reach_km * np.exp(1j * np.radians(azimuth_deg[members, None] + _SECTOR_DEG)), ((0, 0), (1, 0))
            )
            wedges_km = station_km[members, None] + np.dstack([rim.real, rim.imag])
            yield self._axes.add_collection(PolyCollection(wedges_km, **style)), members

    def _segments_km(self, from_m: np.ndarray, to_m: np.ndarray) -> Any:
        """Under wrap-around, a line leads to the nearest copy of its end, which may lie off the map."""
        return np.stack([from_m, from_m + nearest_gaps_m(self._wrap, to_m - from_m)], axis=1) / 1000

    def _folded_m(self, snapshot: Snapshot) -> np.ndarray:
        """A UE that has left a network which wraps comes back in on the other side."""
        if not self._wrap.period_m:
            return snapshot.ue_m
        gaps_m = nearest_gaps_m(self._wrap, snapshot.ue_m[:, None] - snapshot.station_m)
        nearest = np.linalg.norm(gaps_m, axis=2).argmin(axis=1)
        return snapshot.station_m[nearest] + gaps_m[np.arange(len(nearest)), nearest]

    def _frame(self, snapshot: Snapshot, scenario: Scenario) -> None:
        points, margin = [self._folded_m(snapshot), snapshot.station_m], 0.6
        if scenario.placement == "hexagonal" or scenario.wrap_around:
            points, margin = [*points, 1000 * _borders_km(snapshot, scenario).reshape(-1, 2)], 0.51
        elif scenario.has_trace and scenario.dataset and scenario.dataset.tracks:
            points, margin = [*points, scenario.dataset.tracks.sample_points().T], 0.55
        elif scenario.speed_m_per_s:
            macros = self._kinds == "macro"
            centre_m = snapshot.station_m[macros if macros.any() else ~macros].mean(axis=0)
            points.append(centre_m + np.outer([-0.5, 0.5], scenario.roaming_m))
        low, high = np.vstack(points).min(axis=0) / 1000, np.vstack(points).max(axis=0) / 1000
        centre, reach = (low + high) / 2, max(margin * (high - low).max(), 0.01)
        self._axes.set(
            xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach)
        )
        self._axes.set_aspect("equal")
        label = "km (a link's width shows its power, a station's colour its backhaul)"
        if sketched := " and ".join(scenario.sketched).replace("ues", "UEs"):
            label = f"{sketched} are sketched from the gains"
        self._axes.set_xlabel(label, fontsize=8)
        if len(scenario.sketched) == 2:
            self._axes.set(xticks=[], yticks=[])
        else:
            self._axes.ticklabel_format(useOffset=False)
            self._axes.locator_params(nbins=5)

    def _above_ues(self, station_km: np.ndarray, ue_km: np.ndarray) -> tuple[float, float]:
        """A place over a station that clears the UEs gathered round it."""
        near = (np.abs(ue_km - station_km) < 0.06 * np.ptp(self._axes.get_xlim())).all(axis=1)
        return station_km[0], ue_km[near, 1].max(initial=station_km[1])

    def _name(self, name: str, position: Any, lift: int) -> Any:
        plate = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        style = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "bbox": plate}
        return self._axes.annotate(literal(name, 14), position, (0, lift), **style)


def _borders_km(snapshot: Snapshot, scenario: Scenario) -> Any:
    """[line, end, 2]: each site's hexagon, and the lines between its sectors."""
    apothem_km = scenario.site_distance_m / 2000
    corners = apothem_km / np.cos(np.pi / 6) * np.exp(1j * np.pi / 3 * np.arange(7))
    facing = np.unique(np.radians(snapshot.azimuth_deg[~np.isnan(snapshot.azimuth_deg)] % 360))
    between = (facing + np.diff(facing, append=facing[:1] + 2 * np.pi) / 2)[: len(facing) * (len(facing) > 1)]
    rim = apothem_km / np.cos(between % (np.pi / 3) - np.pi / 6) * np.exp(1j * between)
    lines = np.vstack([np.column_stack([corners[:-1], corners[1:]]), np.column_stack([0 * rim, rim])])
    x_m, y_m = (
        hexagonal_sites_m(scenario.n_sites, scenario.site_distance_m) + area_centre_m(scenario)[:, None]
    )
    placed = ((x_m + 1j * y_m)[:, None, None] / 1000 + lines).reshape(-1, 2)
    return np.dstack([placed.real, placed.imag])
