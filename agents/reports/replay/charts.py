"""The charts over time: of the whole network, of a picked UE and of a picked station."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxZoomTool,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    Line,
    PlainText,
    Range1d,
    Rect,
    Span,
)
from bokeh.plotting import figure

from hetnet_env import Scenario

from .look import COLORS, shorten, state_color


class Chart(NamedTuple):
    """One column of the tables against the step, for all policies."""

    table: str
    column: str
    title: str
    kind: str = "lines"  # A "load" also has a line for the capacity, and "bits" are coloured strips.
    slot: int | None = None  # Which of the picked UE's links it is about, counted from 0.


def list_charts(scenario: Scenario) -> dict[str, list[list[Chart]]]:
    """Return the rows of charts for each thing that can be picked."""
    network = [
        Chart("network", "queue_mbit", "Backlog (Mbit)"),
        Chart("network", "rate_mbps", "Network rate (Mbps)"),
        Chart("network", "power_w", "Power (W per UE)"),
        Chart("network", "overloaded_percent", "Overloaded stations (%)"),
        Chart("network", "utility", "Utility"),
    ]
    station = [
        Chart("station", "load_mbps", "Load (Mbps)", "load"),
        Chart("station", "state", "Bits: its true state", "bits"),
        Chart("station", "queue_mbit", "Queue (Mbit)"),
        Chart("station", "power_w", "Its links' power (W)"),
        Chart("station", "rate_mbps", "Its links' rate (Mbps)"),
    ]
    ue = [
        [
            Chart("link", "power_w", "power (W)", "lines", slot),
            Chart("link", "heard_state", "bits heard", "bits", slot),
            Chart("station", "load_mbps", "station's load (Mbps)", "load", slot),
        ]
        for slot in range(scenario.n_links)
    ]
    # Under queues, what leaves a UE in a step may still wait in a backhaul.
    rate_title = "Rate sent (Mbps)" if scenario.has_queues else "Rate delivered (Mbps)"
    ue[0].append(Chart("ue", "rate_mbps", rate_title))
    ue[min(1, len(ue) - 1)].append(Chart("ue", "queue_mbit", "Queue (Mbit)"))
    return {
        view: [
            [chart for chart in row if scenario.has_queues or chart.column != "queue_mbit"] for row in rows
        ]
        for view, rows in {"network": [network], "ue": ue, "station": [station]}.items()
    }


class Panel(NamedTuple):
    """An empty figure, which player.js fills with a chart of its kind."""

    name: str
    figure: figure
    source: ColumnDataSource  # It has `step`, `policy_0`, `policy_1`, ..., and for a load also `capacity`.
    cursor: Span


class Charts:
    """Says where each of `charts` goes. The views share the `panels`, since every figure slows the page."""

    def __init__(self, scenario: Scenario, policy_colors: Mapping[str, str]) -> None:
        self._policy_colors = policy_colors
        self._policy_names = {f"policy_{number}": name for number, name in enumerate(policy_colors)}
        self.steps = Range1d(0, scenario.episode_steps)  # All the charts share it, so they zoom together.
        self.panels: dict[str, Panel] = {}
        self.charts: list[dict[str, Any]] = []
        for view, rows in list_charts(scenario).items():
            self._place(view, rows)

    def _place(self, view: str, rows: list[list[Chart]]) -> None:
        n_placed: Counter[str] = Counter()
        for row, charts in enumerate(rows, start=1):
            for column, chart in enumerate(charts, start=1):
                n_placed[chart.kind] += 1
                name = f"{chart.kind}-{n_placed[chart.kind]}"
                if name not in self.panels:
                    self.panels[name] = self._draw(name, chart.kind)
                place = {"view": view, "gridArea": f"{row} / {column}"}
                self.charts.append(chart._asdict() | place | self.panels[name]._asdict())

    def _draw(self, name: str, kind: str) -> Panel:
        columns = ["step", *self._policy_names, *(["capacity"] if kind == "load" else [])]
        source = ColumnDataSource({column: [] for column in columns}, name=name)
        plot = figure(
            x_range=self.steps,
            y_range=Range1d(0, 1),
            sizing_mode="stretch_both",
            min_border_left=36,
            min_border_right=12,
            outline_line_color=None,
            tools=[BoxZoomTool(dimensions="width")],
            toolbar_location=None,
        )
        plot.axis.axis_line_color = "#999999"
        plot.axis.major_tick_line_color = None
        plot.axis.minor_tick_line_color = None
        plot.axis.major_label_standoff = 0
        plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=4)
        plot.xgrid.visible = False
        if kind == "bits":
            self._draw_strips(plot, source)
        else:
            self._draw_lines(plot, source)
        cursor = Span(location=0, dimension="height", line_color=COLORS["ink"], level="overlay")
        plot.add_layout(cursor)
        return Panel(name, plot, source, cursor)

    def _draw_strips(self, plot: figure, source: ColumnDataSource) -> None:
        """Give each policy a strip that is coloured by the backhaul's state."""
        labels: dict[Any, Any] = {}
        for row, (column, name) in enumerate(self._policy_names.items()):
            color = state_color(column)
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
        for (column, name), width_px in zip(self._policy_names.items(), widths_px, strict=True):
            color = self._policy_colors[name]
            line = Line(x="step", y=column, line_color=color, line_width=width_px)
            renderer = plot.add_glyph(source, line)
            tooltips.append((shorten(name), f"@{column}"))
        if "capacity" in source.data:
            plot.add_glyph(source, Line(x="step", y="capacity", line_color=COLORS["ink"], line_dash=[4, 3]))
            tooltips.append(("capacity", "@capacity"))
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.add_tools(
            HoverTool(renderers=[renderer], tooltips=tooltips, mode="vline", line_policy="nearest")
        )
