"""The map: sites, sectors, stations coloured by their backhaul, UEs, and links drawn by their power."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from ...config import Scenario
from ...mdp.snapshot import Snapshot
from .map_geometry import MapGeometry
from .queue_marks import QueueMarks
from .side_panels import INK, STATE_COLORS
from .text import plot_text

_STATION_MARKERS = {"macro": "^", "pico": "s", "relay": "D"}
_STATION_AREAS_PT2 = {"macro": 130, "pico": 55, "relay": 45}
_SMALL_CELL_LINK_COLOR = "#0072B2"
_MACRO_LINK_COLOR = "#8E7CC3"
_RELAY_BACKHAUL_COLOR = "#555555"
_FIXED_TARGET_COLOR = "#D55E00"
_BORDER_COLOR = "#BBBBBB"
_MAX_NAMED_STATIONS = 16
_MAX_NAMED_UES = 6
_WEDGE_RIM_DEG = np.linspace(-40, 40, 7)  # A sector is drawn as a wedge that spans these angles.


class _StationGroup(NamedTuple):
    artist: Any
    members: np.ndarray  # [station]. It marks the stations that the artist shows.


class MapPanel:
    """Draws what stays the same in an episode once, and keeps the rest in `moving` for `update` to change."""

    def __init__(self, axes: Axes, snapshot: Snapshot, scenario: Scenario) -> None:
        self._axes = axes
        self._geometry = MapGeometry(scenario)
        self._borders_km = _borders_km(snapshot, scenario, self._geometry)
        self._kinds = np.array(snapshot.station_kinds)
        self._is_sector = ~np.isnan(snapshot.azimuth_deg)
        self._set_limits(snapshot, scenario)
        self._label_axes(scenario)
        self._draw_background(snapshot, scenario)

        n_ues = len(snapshot.ue_m)
        self._max_link_width_pt = float(np.clip(14 / np.sqrt(n_ues), 1.0, 5.0))
        # Links to macrocells are long, and many of them would hide the map.
        self._macro_link_alpha = float(np.clip(25 / n_ues, 0.25, 0.7))
        self._links = LineCollection([], capstyle="round")
        axes.add_collection(self._links)
        self._stations = self._draw_stations(snapshot)
        station_names = self._name_stations(snapshot)
        named_ues = snapshot.ue_names if n_ues <= _MAX_NAMED_UES else []
        self._ue_names = [self._write_name(name, (0, 0), lift_pt=-15) for name in named_ues]
        self._ues = axes.scatter([], [], s=np.clip(400 / n_ues, 2.5, 40), linewidths=0.7)
        self._queues = QueueMarks(axes) if scenario.has_queues else None

        # They are drawn in this order, so that nothing hides a UE.
        stations = [group.artist for group in self._stations]
        discs = [self._queues.discs] if self._queues else []
        rings = [self._queues.rings] if self._queues else []
        self.moving: list[Artist] = [
            self._links,
            *discs,
            *stations,
            *rings,
            *station_names,
            *self._ue_names,
            self._ues,
        ]

    def legend_handles(self, snapshot: Snapshot, has_silent_ues: bool) -> list[Artist]:
        handles: list[Artist] = []
        if self._is_sector.any():
            handles.append(_legend_marker("sector", INK, "white", "<", size_pt=8))
        for kind, marker in _STATION_MARKERS.items():
            if kind in self._kinds[~self._is_sector]:
                handles.append(_legend_marker(kind, INK, "white", marker, size_pt=7))
        handles.append(_legend_marker("UE", INK, INK))
        if len(snapshot.ue_m) > snapshot.n_agents:
            handles.append(_legend_marker("fixed-target UE", _FIXED_TARGET_COLOR, _FIXED_TARGET_COLOR))
        if has_silent_ues:
            handles.append(_legend_marker("silent", INK, "white"))
        handles.append(Line2D([], [], color=_SMALL_CELL_LINK_COLOR, lw=2, label="small-cell link"))
        handles.append(Line2D([], [], color=_MACRO_LINK_COLOR, lw=2, label="macro link"))
        if "relay" in self._kinds:
            handles.append(
                Line2D([], [], color=_RELAY_BACKHAUL_COLOR, lw=1, ls=":", label="relay's backhaul")
            )
        if self._queues:
            handles += self._queues.legend_handles()
        return handles

    def update(self, snapshot: Snapshot) -> None:
        ue_m = self._geometry.ue_m(snapshot)
        self._update_links(snapshot, ue_m)
        if self._queues:
            self._queues.update(snapshot, ue_m)
        for group in self._stations:
            group.artist.set_facecolor(STATE_COLORS[snapshot.backhaul_state[group.members]])

        is_fixed_target = np.arange(len(ue_m)) >= snapshot.n_agents
        edge_colors = to_rgba_array([INK, _FIXED_TARGET_COLOR])[is_fixed_target.astype(int)]
        face_colors = np.where(snapshot.active[:, None], edge_colors, 1.0)
        self._ues.set(offsets=ue_m / 1000, edgecolor=edge_colors, facecolor=face_colors)
        for name, position_m in zip(self._ue_names, ue_m, strict=False):
            name.xy = position_m / 1000

    def _update_links(self, snapshot: Snapshot, ue_m: np.ndarray) -> None:
        strength = np.sqrt(snapshot.power_w / snapshot.max_power_w[snapshot.link_ue])
        to_macro = self._kinds[snapshot.link_station] == "macro"
        alpha = (0.3 + 0.6 * strength) * np.where(to_macro, self._macro_link_alpha, 1)
        colors = to_rgba_array([_SMALL_CELL_LINK_COLOR, _MACRO_LINK_COLOR])[to_macro.astype(int)]
        colors[:, 3] = np.where(strength > 0, alpha, 0)
        segments_km = self._segments_km(ue_m[snapshot.link_ue], snapshot.station_m[snapshot.link_station])
        self._links.set(segments=segments_km, linewidth=self._max_link_width_pt * strength, color=colors)

    def _set_limits(self, snapshot: Snapshot, scenario: Scenario) -> None:
        """Show a square that holds the stations, and wherever the UEs may go."""
        points_m = [self._geometry.ue_m(snapshot), snapshot.station_m]
        width_over_extent = 1.2
        if len(self._borders_km):
            points_m.append(1000 * self._borders_km.reshape(-1, 2))
            width_over_extent = 1.02
        elif scenario.has_trace and scenario.dataset and scenario.dataset.tracks:
            points_m.append(scenario.dataset.tracks.sample_points().T)
            width_over_extent = 1.1
        elif scenario.speed_m_per_s:
            is_macro = self._kinds == "macro"
            central_m = snapshot.station_m[is_macro] if is_macro.any() else snapshot.station_m
            points_m.append(central_m.mean(axis=0) + np.outer([-0.5, 0.5], scenario.roaming_m))
        low_km = np.vstack(points_m).min(axis=0) / 1000
        high_km = np.vstack(points_m).max(axis=0) / 1000
        x_km, y_km = (low_km + high_km) / 2
        reach_km = max(width_over_extent / 2 * (high_km - low_km).max(), 0.01)
        self._axes.set_xlim(x_km - reach_km, x_km + reach_km)
        self._axes.set_ylim(y_km - reach_km, y_km + reach_km)
        self._axes.set_aspect("equal")

    def _label_axes(self, scenario: Scenario) -> None:
        label = "km (a link's width shows its power, a station's colour its backhaul)"
        if scenario.sketched:
            sketched = " and ".join(scenario.sketched).replace("ues", "UEs")
            label = f"{sketched} are sketched from the gains"
        self._axes.set_xlabel(label, fontsize=8)
        if len(scenario.sketched) == 2:  # No position is real, so distances mean nothing.
            self._axes.set(xticks=[], yticks=[])
        else:
            self._axes.ticklabel_format(useOffset=False)
            self._axes.locator_params(nbins=5)

    def _draw_background(self, snapshot: Snapshot, scenario: Scenario) -> None:
        if len(self._borders_km):
            borders = LineCollection(self._borders_km, color=_BORDER_COLOR, linewidth=0.7)
            self._axes.add_collection(borders)
        relays = np.flatnonzero(snapshot.donor >= 0)
        to_donors_km = self._segments_km(
            snapshot.station_m[relays], snapshot.station_m[snapshot.donor[relays]]
        )
        backhauls = LineCollection(to_donors_km, color=_RELAY_BACKHAUL_COLOR, linewidth=0.7, linestyle=":")
        self._axes.add_collection(backhauls)

    def _draw_stations(self, snapshot: Snapshot) -> list[_StationGroup]:
        station_km = snapshot.station_m / 1000
        scale = float(np.clip(30 / len(station_km), 0.15, 1.0))
        style: dict[str, Any] = {"edgecolor": INK, "linewidths": 0.3 + 0.8 * scale}
        groups = []
        for kind, marker in _STATION_MARKERS.items():
            members = (self._kinds == kind) & ~self._is_sector
            if members.any():
                x_km, y_km = station_km[members].T
                markers = self._axes.scatter(
                    x_km, y_km, _STATION_AREAS_PT2[kind] * scale, marker=marker, **style
                )
                groups.append(_StationGroup(markers, members))
        if self._is_sector.any():
            radius_km = 0.06 * scale**0.5 * np.ptp(self._axes.get_xlim())
            rim_rad = np.radians(snapshot.azimuth_deg[self._is_sector, None] + _WEDGE_RIM_DEG)
            corners = np.pad(radius_km * np.exp(1j * rim_rad), ((0, 0), (1, 0)))  # The padding is the tip.
            wedges = PolyCollection(station_km[self._is_sector, None] + _as_xy(corners), **style)
            groups.append(_StationGroup(self._axes.add_collection(wedges), self._is_sector))
        return groups

    def _name_stations(self, snapshot: Snapshot) -> list[Artist]:
        """Write each station's name above it, clear of the UEs that are gathered round it."""
        if len(snapshot.station_names) > _MAX_NAMED_STATIONS:
            return []
        ue_km = snapshot.ue_m / 1000
        near_km = 0.06 * np.ptp(self._axes.get_xlim())
        names = []
        for station in np.flatnonzero(~self._is_sector):
            station_km = snapshot.station_m[station] / 1000
            is_near = (np.abs(ue_km - station_km) < near_km).all(axis=1)
            top_km = ue_km[is_near, 1].max(initial=station_km[1])
            names.append(
                self._write_name(snapshot.station_names[station], (station_km[0], top_km), lift_pt=8)
            )
        return names

    def _write_name(self, name: str, position_km: tuple[float, float], lift_pt: int) -> Any:
        return self._axes.annotate(
            plot_text(name, 14),
            position_km,
            (0, lift_pt),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )

    def _segments_km(self, from_m: np.ndarray, to_m: np.ndarray) -> Any:
        return np.stack([from_m, self._geometry.nearest_copy_m(to_m, from_m)], axis=1) / 1000


def _legend_marker(label: str, edge: str, face: str, marker: str = "o", size_pt: float = 4) -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=size_pt, mec=edge, mfc=face, label=label)


def _borders_km(snapshot: Snapshot, scenario: Scenario, geometry: MapGeometry) -> Any:
    """Return each site's hexagon and the lines between its sectors, as [line, end, 2].

    Points are complex numbers here, so that turning one is a multiplication.
    """
    apothem_km = scenario.site_distance_m / 2000
    corners = apothem_km / np.cos(np.pi / 6) * np.exp(1j * np.pi / 3 * np.arange(7))
    lines = np.column_stack([corners[:-1], corners[1:]])

    azimuths_rad = np.unique(np.radians(snapshot.azimuth_deg[~np.isnan(snapshot.azimuth_deg)] % 360))
    if len(azimuths_rad) > 1:
        between_rad = azimuths_rad + np.diff(azimuths_rad, append=azimuths_rad[0] + 2 * np.pi) / 2
        to_edge_km = apothem_km / np.cos(between_rad % (np.pi / 3) - np.pi / 6)
        ends = to_edge_km * np.exp(1j * between_rad)
        lines = np.vstack([lines, np.column_stack([np.zeros_like(ends), ends])])

    x_m, y_m = geometry.hexagonal_sites_m().T
    sites_km = (x_m + 1j * y_m) / 1000
    return _as_xy((sites_km[:, None, None] + lines).reshape(-1, 2))


def _as_xy(points: np.ndarray) -> Any:
    return np.stack([points.real, points.imag], axis=-1)
