"""Figures for a paper: as wide as an IEEE column, and told apart in grey by dashes and markers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from hetnet_env.internal import literal

from .style import colors_for, figure_bytes, new_figure

COLUMN_IN = 3.5
_PLOT_HEIGHT_IN, _LEGEND_ROW_IN = 2.2, 0.15
_LETTERS_ACROSS, _LETTERS_OF_A_KEY, _LONGEST_NAME = 70, 9, 56
_MARKERS_ON_A_CURVE = 6
_LIGHTEST_GREY = 0.55
_MARKERS = "os^Dvx+<>*h"  # their number and that of the dashes share no factor, so 55 pairs differ
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (3, 1, 1, 1, 1, 1)))
_LOOK: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # both come with matplotlib, and the first is like Times
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "savefig.dpi": 300,
    "savefig.bbox": "standard",
    "text.usetex": False,
}


class Curve(NamedTuple):
    label: str
    x: Sequence[Any] | np.ndarray
    y: np.ndarray  # [point], or with a band [point, 3]: mean, low and high


class Chart(NamedTuple):
    caption: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]  # by policy
    x_range: tuple[float, float] | None = None


def looks_for(policies: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give it a whole report's policies, so that each looks the same in every figure."""
    return {
        policy: {
            "color": _dark_enough(color),
            "marker": _MARKERS[n % len(_MARKERS)],
            "linestyle": _DASHES[n % len(_DASHES)],
        }
        for n, (policy, color) in enumerate(colors_for(dict.fromkeys(policies)).items())
    }


def _dark_enough(color: str) -> tuple[float, ...]:
    channels = np.array(to_rgb(color))
    grey = channels @ (0.299, 0.587, 0.114)
    return tuple(channels * _LIGHTEST_GREY / max(grey, _LIGHTEST_GREY))


def chart_files(chart: Chart, looks: dict[str, dict[str, Any]]) -> dict[str, bytes]:
    """By file ending."""
    with matplotlib.rc_context(_LOOK):
        figure = _draw(chart, looks)
        return {kind: figure_bytes(figure, kind) for kind in ("pdf", "png")}


def _draw(chart: Chart, looks: dict[str, dict[str, Any]]) -> Figure:
    labels = [literal(curve.label, _LONGEST_NAME) for curve in chart.curves.values()]
    across = min(max(_LETTERS_ACROSS // (max(map(len, labels)) + _LETTERS_OF_A_KEY), 1), len(labels))
    height_in = _PLOT_HEIGHT_IN + _LEGEND_ROW_IN * -(-len(labels) // across)
    figure, (axes,) = new_figure(1, 1, (COLUMN_IN, height_in))
    for place, (policy, (_, x, y)) in enumerate(chart.curves.items()):
        mean, *band = np.atleast_2d(y.T)
        # Staggered, so that curves which coincide still show each one's markers.
        gap = max(len(mean) // _MARKERS_ON_A_CURVE, 1)
        spacing = slice(gap * (2 * place + 1) // (2 * len(labels)), None, gap)
        marker = {"markevery": spacing, "markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.7}
        axes.plot(x, mean, **marker, **looks[policy])
        if band:
            axes.fill_between(x, *band, color=looks[policy]["color"], alpha=0.18, linewidth=0)
    axes.set(xlabel=literal(chart.x_label), ylabel=literal(chart.y_label))
    if chart.x_range:
        axes.set_xlim(chart.x_range)
    if axes.get_xlim()[1] >= 1e4:
        axes.xaxis.set_major_formatter(EngFormatter())
    spacing_em = {"handlelength": 3, "handletextpad": 0.5, "columnspacing": 1, "labelspacing": 0.3}
    legend = figure.legend(
        axes.lines, ["-"] * len(labels), loc="outside lower center", ncols=across, frameon=False, **spacing_em
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, one that starts with an underscore could be dropped
    return figure
