"""The charts over time: of the whole network, of a picked UE and of a picked station."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxZoomTool,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    Line,
    MultiLine,
    PlainText,
    Range1d,
    Rect,
    Span,
    Text,
    VSpan,
)
from bokeh.plotting import figure

from hetnet_env import Scenario

from .look import COLORS, policy_color, shorten, state_color
from .tables import Tables, has_handovers


class Chart(NamedTuple):
    """One column of the tables against the step, for all policies."""

    table: str
    column: str
    title: str
    kind: str = "lines"  # A "load" also has a line for the capacity, and "bits" are coloured strips.
    slot: int | None = None  # Which of the picked UE's links it is about, counted from 0.


def list_charts(
    scenario: Scenario, policies: Sequence[Tables], metrics: Mapping[str, str]
) -> dict[str, list[Chart]]:
    """Return the charts for each thing that can be picked. `metrics` gives the columns of the extensions'."""
    network = [
        Chart("network", "queue_mbit", "Backlog (Mbit)"),
        Chart("network", "rate_mbps", "Network rate (Mbps)"),
        Chart("network", "power_w", "Power (W per UE)"),
        Chart("network", "overloaded_percent", "Overloaded stations (%)"),
        Chart("network", "utility", "Utility"),
    ]
    if has_handovers(policies):
        network.append(Chart("network", "handovers", "Handovers"))
    network += [Chart("network", column, name) for name, column in metrics.items()]
    # Under queues, what leaves a UE in a step may still wait in a backhaul.
    links_rate_title = "Its links sent (Mbps)" if scenario.has_queues else "Its links' rate (Mbps)"
    ue_rate_title = "Rate sent (Mbps)" if scenario.has_queues else "Rate delivered (Mbps)"
    station = [
        Chart("station", "load_mbps", "Load (Mbps)", "load"),
        Chart("station", "state", "Bits: its true state", "bits"),
        Chart("station", "queue_mbit", "Queue (Mbit)"),
        Chart("station", "power_w", "Its links' power (W)"),
        Chart("station", "rate_mbps", links_rate_title),
    ]
    ue = []
    for slot in range(scenario.n_links):
        ue.append(Chart("link", "power_w", "power (W)", "lines", slot))
        ue.append(Chart("link", "heard_state", "bits heard", "bits", slot))
        ue.append(Chart("station", "load_mbps", "station's load (Mbps)", "load", slot))
    # In rows of four, each link then has a row, and these two end the first rows.
    ue.insert(3, Chart("ue", "rate_mbps", ue_rate_title))
    ue.insert(7, Chart("ue", "queue_mbit", "Queue left (Mbit)"))
    return {
        view: [chart for chart in charts if chart.column in policies[0][chart.table]]
        for view, charts in {"network": network, "ue": ue, "station": station}.items()
    }


class Panel(NamedTuple):
    """An empty figure, which charts.js fills with a chart of its kind."""

    name: str
    figure: figure
    curves: ColumnDataSource  # It has `step`, and for each policy its value and a note for the tooltip.
    capacities: ColumnDataSource
    handovers: ColumnDataSource
    station_labels: ColumnDataSource
    cursor: Span


class Charts:
    """Gives each of `charts` a panel. The views share the `panels`, since every figure slows the page."""

    def __init__(self, views: Mapping[str, Sequence[Chart]], names: Sequence[str], last_step: int) -> None:
        self._policy_names = names
        self.steps = Range1d(0, last_step)  # All the charts share it, so they zoom together.
        self.panels: dict[str, Panel] = {}
        self.charts: list[dict[str, Any]] = []
        for view, charts in views.items():
            self._place(view, charts)

    def _place(self, view: str, charts: Sequence[Chart]) -> None:
        n_placed: Counter[str] = Counter()
        for chart in charts:
            n_placed[chart.kind] += 1
            name = f"{chart.kind}-{n_placed[chart.kind]}"
            if name not in self.panels:
                self.panels[name] = self._draw(name, chart.kind)
            self.charts.append({"view": view} | chart._asdict() | self.panels[name]._asdict())

    def _draw(self, name: str, kind: str) -> Panel:
        plot = _empty_figure(self.steps)
        numbers = range(len(self._policy_names))
        by_policy = [f"{column}_{number}" for column in ("policy", "note") for number in numbers]
        curves = _empty_source(name, ["step", *by_policy])
        if kind == "bits":
            self._draw_strips(plot, curves)
        else:
            self._draw_lines(plot, curves)

        capacities = _empty_source(f"{name}-capacities", ["xs", "ys", "color"])
        station_labels = _empty_source(f"{name}-station-labels", ["x", "y", "y_offset", "text", "color"])
        if kind == "load":
            plot.add_glyph(capacities, MultiLine(line_color="color", line_dash=[4, 3]))
            label = Text(x_offset=3, y_offset="y_offset", anchor="top_left", text_color="color")
            label.text_font_size = "10px"
            plot.add_glyph(station_labels, label)
        handovers = _empty_source(f"{name}-handovers", ["x", "color", "alpha"])
        plot.add_glyph(handovers, VSpan(line_color="color", line_alpha="alpha", line_dash=[2, 2]))
        cursor = Span(location=0, dimension="height", line_color=COLORS["ink"], level="overlay")
        plot.add_layout(cursor)
        return Panel(name, plot, curves, capacities, handovers, station_labels, cursor)

    def _draw_strips(self, plot: figure, source: ColumnDataSource) -> None:
        """Give each policy a strip that is coloured by the backhaul's state."""
        labels: dict[Any, Any] = {}
        for row, name in enumerate(self._policy_names):
            color = state_color(f"policy_{row}")
            plot.add_glyph(
                source, Rect(x="step", y=row, width=1, height=0.7, fill_color=color, line_color=color)
            )
            labels[row] = PlainText(shorten(name))  # Bokeh would read a bare "$$x$$" as maths.
        plot.y_range = Range1d(len(labels) - 0.5, -0.5)
        plot.yaxis.ticker = FixedTicker(ticks=list(labels))
        plot.yaxis.major_label_overrides = labels
        plot.ygrid.visible = False

    def _draw_lines(self, plot: figure, source: ColumnDataSource) -> None:
        tooltips = [("step", "@step")]
        # Each line is thinner than those under it, so that all show where they agree.
        n_policies = len(self._policy_names)
        widths_px = np.linspace(min(1.3 + 0.5 * n_policies, 3.3), 1.3, n_policies)
        for number, name in enumerate(self._policy_names):
            column = f"policy_{number}"
            line = Line(x="step", y=column, line_color=policy_color(number), line_width=widths_px[number])
            renderer = plot.add_glyph(source, line)
            tooltips.append((shorten(name), f"@{column} @note_{number}"))
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.add_tools(
            HoverTool(renderers=[renderer], tooltips=tooltips, mode="vline", line_policy="nearest")
        )


def _empty_source(name: str, columns: Sequence[str]) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _empty_figure(steps: Range1d) -> figure:
    zoom = BoxZoomTool(dimensions="width")
    plot = figure(
        x_range=steps,
        y_range=Range1d(0, 1),
        sizing_mode="stretch_both",
        min_border_left=36,
        min_border_right=12,
        outline_line_color=None,
        tools=[zoom],
        active_drag=zoom,
        toolbar_location=None,
    )
    plot.axis.axis_line_color = "#999999"
    plot.axis.major_tick_line_color = None
    plot.axis.minor_tick_line_color = None
    plot.axis.major_label_standoff = 0
    plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=4)
    plot.xgrid.visible = False
    return plot
