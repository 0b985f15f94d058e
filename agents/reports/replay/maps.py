"""The maps: one for each policy, all over the same ranges so that they zoom together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    BooleanFilter,
    CDSView,
    ColumnDataSource,
    HoverTool,
    LinearInterpolator,
    MultiLine,
    PanTool,
    Range1d,
    ScaleBar,
    Scatter,
    Segment,
    Text,
    Wedge,
    WheelZoomTool,
)
from bokeh.plotting import figure
from bokeh.transform import linear_cmap, transform

from hetnet_env import Scenario, Snapshot
from hetnet_env.internal import MapGeometry

from .look import COLORS, shorten, state_color
from .tables import Tables, has_handovers

_MARKERS = {"macro": "triangle", "pico": "square", "relay": "diamond"}
_MARKER_SIZES_PX = {"macro": 22, "pico": 13, "relay": 19}
_SECTOR_RADIUS_PX = 26
_SECTOR_HALF_ANGLE_RAD = np.radians(40)
_MAX_NAMED_STATIONS = 16
_MAX_NAMED_UES = 6
_SMALL_QUEUE_MBIT = 0.1
_QUEUE_PX_PER_DECADE = 17.0
_HOVER_ROWS = {
    "power_w": "power, W",
    "rate_mbps": "rate, Mbps",
    "load_mbps": "load, Mbps",
    "capacity_mbps": "capacity, Mbps",
    "queue_mbit": "queue, Mbit",
}


def queue_width_px(queue_mbit: Any) -> Any:
    """Return the width of a queue's mark. It grows with the logarithm, so as not to hide the map."""
    return _QUEUE_PX_PER_DECADE * np.log10(1 + queue_mbit / _SMALL_QUEUE_MBIT)


class Maps:
    """Each policy's `figures` entry draws its `sources`, which maps.js refills at every step."""

    def __init__(self, start: Snapshot, scenario: Scenario, policies: Sequence[Tables]) -> None:
        self._start = start
        self._scenario = scenario
        self._has_handovers = has_handovers(policies)
        self._is_sector = ~np.isnan(start.azimuth_deg)
        self._geometry = MapGeometry(scenario)
        self._hexagons_m = self._geometry.hexagons_m()
        # maps.js widens one of these to the shape that the window gives the maps.
        self.ranges = self._ranges_to_fit(policies[0])
        self.sources = [self._build_sources(tables) for tables in policies]
        self.figures = [self._draw(sources) for sources in self.sources]

    @property
    def station_shapes(self) -> list[str]:
        """The shapes that the legend must explain."""
        shapes = np.where(self._is_sector, "sector", self._start.station_kinds)
        return [shape for shape in ("sector", *_MARKERS) if shape in shapes]

    def _ranges_to_fit(self, tables: Tables) -> list[Range1d]:
        """Hold all that the episode visits."""
        margin = 1.04 if len(self._hexagons_m) else 1.4  # Names stand above their marks.
        ranges = []
        for axis, name in enumerate("xy"):
            parts = [tables["ue"][name], tables["station"][name], self._hexagons_m[..., axis]]
            values_m = np.concatenate([part.ravel() for part in parts])
            centre_m = (values_m.min() + values_m.max()) / 2
            size_m = margin * max(np.ptp(values_m), 20.0)
            ranges.append(Range1d(centre_m - size_m / 2, centre_m + size_m / 2))
        return ranges

    def _build_sources(self, tables: Tables) -> dict[str, ColumnDataSource]:
        columns: dict[str, dict[str, Any]] = {
            table: {name: column[0] for name, column in tables[table].items()}
            for table in ("ue", "link", "station")
        }
        del columns["link"]["heard_state"]  # Only the charts show it.
        columns["ue"] |= self._ue_looks()
        columns["station"] |= self._station_looks()
        columns["picked"] = {"x": [], "y": [], "label": []}
        columns["picked_links"] = {"x0": [], "y0": [], "x1": [], "y1": []}
        return {table: ColumnDataSource(data) for table, data in columns.items()}

    def _ue_looks(self) -> dict[str, Any]:
        names = self._start.ue_names
        is_agent = np.arange(len(names)) < self._start.n_agents
        return {
            "name": names,
            "label": [shorten(name) for name in names],
            "color": [COLORS["ink"] if agent else COLORS["fixed-target"] for agent in is_agent],
        }

    def _station_looks(self) -> dict[str, Any]:
        start = self._start
        scale = np.clip(np.sqrt(30 / len(start.station_names)), 0.35, 1.0)
        azimuth_rad = np.radians(np.nan_to_num(start.azimuth_deg))
        radius_px = scale * _SECTOR_RADIUS_PX * self._is_sector
        return {
            "name": start.station_names,
            "label": [shorten(name) for name in start.station_names],
            "marker": [_MARKERS[kind] for kind in start.station_kinds],
            "size_px": [scale * _MARKER_SIZES_PX[kind] for kind in start.station_kinds],
            "radius_px": radius_px,
            "start_rad": azimuth_rad - _SECTOR_HALF_ANGLE_RAD,
            "end_rad": azimuth_rad + _SECTOR_HALF_ANGLE_RAD,
            # The sectors of a site share a position, so a click is measured from the middle of each wedge.
            "middle_x_px": 0.6 * radius_px * np.cos(azimuth_rad),
            "middle_y_px": 0.6 * radius_px * np.sin(azimuth_rad),
        }

    def _draw(self, sources: dict[str, ColumnDataSource]) -> figure:
        pan = PanTool()
        zoom = WheelZoomTool(
            maintain_focus=False, modifiers={"ctrl": True}
        )  # The wheel alone scrolls the page.
        plot = figure(
            x_range=self.ranges[0],
            y_range=self.ranges[1],
            sizing_mode="stretch_both",
            min_border=0,
            outline_line_color=None,
            x_axis_location=None,
            y_axis_location=None,
            tools=[pan, zoom],
            active_drag=pan,
            active_scroll=zoom,
            toolbar_location=None,
        )
        plot.grid.visible = False
        # They are drawn in this order, so that nothing hides a UE.
        self._draw_background(plot)
        self._draw_links(plot, sources["link"])
        picked_link = Segment(line_color=COLORS["ink"], line_width=1.2, line_dash=[5, 3])
        plot.add_glyph(sources["picked_links"], picked_link)
        if self._scenario.has_queues:
            _draw_queues(plot, sources["ue"], sources["station"])
        self._draw_stations(plot, sources["station"])
        self._draw_ues(plot, sources["ue"])
        ring = Scatter(size=32, fill_color=None, line_color=COLORS["ink"], line_width=2)
        plot.add_glyph(sources["picked"], ring)
        plot.add_glyph(sources["picked"], _labels(text_font_style="bold", background_fill_alpha=1.0))
        return plot

    def _draw_background(self, plot: figure) -> None:
        start = self._start
        is_relay = start.donor >= 0
        relay_m = start.station_m[is_relay]
        donor_m = self._geometry.nearest_copy_m(start.station_m[start.donor[is_relay]], relay_m)
        backhauls_m = np.stack([relay_m, donor_m], axis=1)
        _draw_lines(plot, self._hexagons_m, line_color="#CCCCCC")
        _draw_lines(plot, backhauls_m, line_color=COLORS["backhaul"], line_dash=[1, 3])
        if len(self._scenario.sketched) < 2:  # If no position is real, distances mean nothing.
            scale_bar = ScaleBar(
                range=self.ranges[0],
                location="bottom_left",
                bar_length=0.15,
                border_line_color=None,
                label_text_font_size="11px",
                margin=4,
                padding=4,
            )
            plot.add_layout(scale_bar)

    def _draw_links(self, plot: figure, links: ColumnDataSource) -> None:
        """A link's width grows with the root of its power, and the least power still shows."""
        n_ues = len(self._start.ue_names)
        shares = np.geomspace(1e-6, 1, 25)
        max_width_px = np.clip(18 / np.sqrt(n_ues), 2.5, 6.0)
        width_px = LinearInterpolator(
            x=[0, *(shares * self._start.max_power_w.max())],
            y=[0, *(0.3 + max_width_px * np.sqrt(shares))],
            clip=False,
        )
        # Many links at full strength would hide the map. Under queues, most UEs are silent at any time.
        n_sending = n_ues / 3 if self._scenario.has_queues else n_ues
        by_power = Segment(
            line_width=transform("power_w", width_px),
            line_color=linear_cmap("to_macro", [COLORS["small-cell-link"], COLORS["macro-link"]], 0, 1),
            line_alpha=np.clip(40 / n_sending, 0.35, 0.7),
            line_cap="round",
        )
        plot.add_glyph(links, by_power)

    def _draw_stations(self, plot: figure, stations: ColumnDataSource) -> None:
        colors = {"fill_color": state_color("state"), "line_color": COLORS["ink"]}
        wedge = Wedge(
            radius="radius_px", radius_units="screen", start_angle="start_rad", end_angle="end_rad", **colors
        )
        marker = Scatter(marker="marker", size="size_px", **colors)
        renderers = [
            plot.add_glyph(stations, wedge, view=_only(self._is_sector)),
            plot.add_glyph(stations, marker, view=_only(~self._is_sector)),
        ]
        _add_hover(plot, renderers, stations, "station")
        if len(self._is_sector) <= _MAX_NAMED_STATIONS:
            plot.add_glyph(stations, _labels(), view=_only(~self._is_sector))

    def _draw_ues(self, plot: figure, ues: ColumnDataSource) -> None:
        """A UE is filled while it sends, and hollow while it does not."""
        n_ues = len(self._start.ue_names)
        size_px = np.interp(n_ues, [4, 20, 200, 2000], [10, 5.5, 4.5, 3])
        if self._has_handovers:
            halo_px = _unless_zero("handovers", size_px + 9)
            plot.add_glyph(ues, Scatter(size=halo_px, fill_color=COLORS["handover"], line_color=None))
        is_sending = _unless_zero("power_w", 1)
        hollow = plot.add_glyph(ues, Scatter(size=size_px, line_color="color", fill_color="white"))
        plot.add_glyph(ues, Scatter(size=size_px, line_color=None, fill_color="color", fill_alpha=is_sending))
        _add_hover(plot, [hollow], ues, "UE")
        if n_ues <= _MAX_NAMED_UES:
            plot.add_glyph(ues, _labels())


def _draw_queues(plot: figure, ues: ColumnDataSource, stations: ColumnDataSource) -> None:
    queues_mbit = np.append(0, np.geomspace(1e-3, 1e4, 57))
    width_px = LinearInterpolator(x=list(queues_mbit), y=list(queue_width_px(queues_mbit)), clip=False)
    size = transform("queue_mbit", width_px)
    plot.add_glyph(ues, Scatter(size=size, fill_color=COLORS["ue-queue"], line_color=None))
    plot.add_glyph(
        stations, Scatter(size=size, fill_color=None, line_color=COLORS["station-queue"], line_width=1.5)
    )


def _draw_lines(plot: figure, lines_m: np.ndarray, **style: Any) -> None:
    """`lines_m` is [line, point, 2]."""
    source = ColumnDataSource({"xs": lines_m[..., 0].tolist(), "ys": lines_m[..., 1].tolist()})
    plot.add_glyph(source, MultiLine(**style))


def _unless_zero(column: str, value: float) -> Any:
    """Return what is `value` for the items whose column is above 0, and 0 for the others."""
    return transform(column, LinearInterpolator(x=[0, 1e-30], y=[0, value], clip=False))


def _only(is_shown: np.ndarray) -> CDSView:
    return CDSView(filter=BooleanFilter(is_shown.tolist()))


def _labels(text_font_style: str = "normal", background_fill_alpha: float = 0.7) -> Text:
    return Text(
        text="label",
        y_offset=-26,
        anchor="center",
        text_font_size="12px",
        text_font_style=text_font_style,
        text_color=COLORS["ink"],
        background_fill_color="white",
        background_fill_alpha=background_fill_alpha,
    )


def _add_hover(plot: figure, renderers: list[Any], source: ColumnDataSource, noun: str) -> None:
    rows = [(label, f"@{column}") for column, label in _HOVER_ROWS.items() if column in source.data]
    plot.add_tools(HoverTool(renderers=renderers, tooltips=[(noun, "@name"), *rows]))
