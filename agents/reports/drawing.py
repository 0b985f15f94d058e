"""Draws a chart, for the screen or for print."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator

from .chart import Chart, Curve, Panel
from .style import colors_for, figure_bytes, marker_for, new_figure
from .table import Value

Styles = Mapping[str, Mapping[str, Any]]  # It gives the properties of each policy's matplotlib line.

COLUMN_IN = 3.5  # This is the width of a column in an IEEE journal.
_PRINT_PANEL_HEIGHT_IN = 2.2
_PRINT_LEGEND_ROW_IN = 0.15
_LETTERS_ACROSS_COLUMN = 70
_LETTERS_PER_LEGEND_KEY = 9
_MARKERS_PER_CURVE = 6
_MAX_BRIGHTNESS = 0.55  # A brighter colour fades when it is printed in grey.
# There are 11 markers and 5 dashes. Those numbers share no factor, so 55 policies all get different pairs.
_PRINT_MARKERS = "os^Dvx+<>*h"
_PRINT_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (3, 1, 1, 1, 1, 1)))
_PRINT_SETTINGS: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # Both come with matplotlib, and the first is like Times.
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "savefig.dpi": 300,
    "savefig.bbox": "standard",
    "text.usetex": False,
}


def draw_for_screen(chart: Chart) -> Figure:
    """Draw a chart in colour, with the usual marker of each policy."""
    styles = {
        policy: {"color": color, "marker": marker_for(policy), "markersize": 4.5, "linewidth": 1.4}
        for policy, color in colors_for(chart.policies).items()
    }
    figure, grid = new_figure(
        len(chart.panels) // chart.n_columns,
        chart.n_columns,
        chart.size_in,
        width_ratios=chart.width_ratios,
        sharex=chart.shared_y == "all",
        sharey=chart.shared_y,
    )
    lines = [_draw_panel(axes, panel, styles) for axes, panel in zip(grid, chart.panels, strict=True)]
    if chart.shared_y == "all":
        for axes in grid:
            axes.label_outer()
    labels = [curve.label for curve in chart.panels[0].curves]
    if labels:
        options: dict[str, Any] = {"ncols": min(len(labels), chart.legend_columns)}
        if chart.legend_place == "right center":
            options["handlelength"] = 3  # There is room here to show each line's dashes.
        _add_legend(figure, lines[0], labels, chart.legend_place, **options)
    if chart.title:
        figure.suptitle(chart.title, fontsize=10)
    return figure


def print_styles(policies: Iterable[str]) -> Styles:
    """Choose styles that differ in grey. Give all of a report's policies, so that each keeps its style."""
    return {
        policy: {
            "color": _dark_enough(color),
            "marker": _PRINT_MARKERS[number % len(_PRINT_MARKERS)],
            "linestyle": _PRINT_DASHES[number % len(_PRINT_DASHES)],
            "markersize": 4,
            "markeredgewidth": 0.7,
        }
        for number, (policy, color) in enumerate(colors_for(dict.fromkeys(policies)).items())
    }


def print_files(chart: Chart, styles: Styles) -> dict[str, bytes]:
    """Draw a chart as wide as a journal's column, and return its PDF and PNG by their endings."""
    with matplotlib.rc_context(_PRINT_SETTINGS):
        figure = _draw_for_print(chart, styles)
        return {ending: figure_bytes(figure, ending) for ending in ("pdf", "png")}


def _draw_for_print(chart: Chart, styles: Styles) -> Figure:
    (panel,) = chart.panels
    labels = [curve.label for curve in panel.curves]
    entry_letters = max(map(len, labels)) + _LETTERS_PER_LEGEND_KEY
    legend_columns = min(max(_LETTERS_ACROSS_COLUMN // entry_letters, 1), len(labels))
    height_in = _PRINT_PANEL_HEIGHT_IN + _PRINT_LEGEND_ROW_IN * math.ceil(len(labels) / legend_columns)

    figure, (axes,) = new_figure(1, 1, (COLUMN_IN, height_in))
    lines = _draw_panel(axes, panel, styles)
    _stagger_markers(lines)
    if axes.get_xlim()[1] >= 1e4:
        axes.xaxis.set_major_formatter(EngFormatter())
    spacing_em = {"handlelength": 3, "handletextpad": 0.5, "columnspacing": 1, "labelspacing": 0.3}
    _add_legend(figure, lines, labels, "lower center", ncols=legend_columns, **spacing_em)
    return figure


def _draw_panel(axes: Axes, panel: Panel, styles: Styles) -> list[Line2D]:
    """Draw a panel, and return the line of each of its curves."""
    lines = [
        _draw_curve(axes, curve, {"markerfacecolor": "none", **styles[curve.policy], **curve.style})
        for curve in panel.curves
    ]
    for policy, x, y in panel.markers:
        style = {**styles[policy], "markersize": 7, "linewidth": 1.2}
        axes.errorbar(np.array([x.mean], float), np.array([y.mean], float), _errors(y), _errors(x), **style)
    if panel.x_mark is not None:
        axes.axvline(panel.x_mark, color="#555555", linewidth=0.8, zorder=0)

    axes.set_xlabel(panel.x_label)
    axes.set_ylabel(panel.y_label)
    axes.set_title(panel.title, fontsize=10)
    if panel.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    if panel.includes_origin:
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
    if panel.x_range:
        axes.set_xlim(*panel.x_range)
    if panel.y_range:
        axes.set_ylim(*panel.y_range)
    if panel.row_names:
        axes.set_ylim(len(panel.row_names) - 0.5, -0.5)
        axes.set_yticks(range(len(panel.row_names)), panel.row_names)
    if panel.whole_x:
        axes.locator_params(axis="x", integer=True)
    return lines


def _draw_curve(axes: Axes, curve: Curve, style: dict[str, Any]) -> Line2D:
    has_band = curve.y.ndim == 2
    (line,) = axes.plot(curve.x, curve.y[:, 0] if has_band else curve.y, **style)
    if has_band:
        axes.fill_between(
            curve.x, curve.y[:, 1], curve.y[:, 2], color=style["color"], alpha=0.18, linewidth=0
        )
    return line


def _errors(value: Value) -> np.ndarray | None:
    """Return how far an interval reaches below and above its mean, in the shape that matplotlib takes."""
    if value.mean is None or value.low is None or value.high is None:
        return None
    return np.maximum([[value.mean - value.low], [value.high - value.mean]], 0)


def _stagger_markers(lines: Sequence[Line2D]) -> None:
    """Leave a few markers on each line, at different places, so that lines which coincide all show."""
    for number, line in enumerate(lines):
        gap = max(np.size(line.get_ydata()) // _MARKERS_PER_CURVE, 1)
        first = gap * (2 * number + 1) // (2 * len(lines))
        line.set_markevery(slice(first, None, gap))


def _add_legend(
    figure: Figure, lines: Sequence[Line2D], labels: list[str], place: str, **options: Any
) -> None:
    # Matplotlib may drop a label that starts with an underscore, so the texts are set afterwards.
    placeholders = ["-"] * len(labels)
    options |= {"loc": f"outside {place}", "frameon": False}
    legend = figure.legend(lines, placeholders, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _dark_enough(color: str) -> tuple[float, ...]:
    rgb = np.array(to_rgb(color))
    brightness = rgb @ (0.299, 0.587, 0.114)
    return tuple(rgb * _MAX_BRIGHTNESS / max(brightness, _MAX_BRIGHTNESS))
