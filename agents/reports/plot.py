"""The pictures of a benchmark and of a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hetnet_env.internal import literal

from .style import colors_for, marker_for, new_figure
from .table import along_axis, marks, sample_title, scenario_title, sweep_lines

_PANELS = (
    ("difference_from_bdt", "utility", "Utility less BDT's"),
    ("policies", "jain_fairness", "Jain fairness"),
    ("policies", "p5_ue_rate_mbps", "5th-percentile UE (Mbps)"),
)
_SWEEP_PANELS = (
    _PANELS[0],
    ("policies", "steady_rate_mbps", "Steady network rate (Mbps)"),
    ("policies", "steady_power_w", "Steady power (W per UE)"),
)
_MOST_SWEEP_ROWS = 12
_MARKS = "* privileged, ^ more than 2 bits, + joint"


def plot_benchmark(summary: dict[str, Any]) -> Figure:
    policies, details = list(summary["policies"]), summary["policy_details"]
    height_in = max(3.8, 1.2 + 0.25 * len(policies))
    figure, (scatter, *panels) = new_figure(1, 4, (12.0, height_in), width_ratios=(2, 1, 1, 1))
    for row, (policy, color) in enumerate(colors_for(policies).items()):
        style = {"color": color, "marker": marker_for(policy), "markersize": 7, "linewidth": 1.2}
        power, power_error = _point(summary["policies"][policy]["steady_power_w"])
        rate, rate_error = _point(summary["policies"][policy]["steady_rate_mbps"])
        scatter.errorbar(power, rate, rate_error, power_error, **style)
        for axes, (section, metric, _) in zip(panels, _PANELS, strict=True):
            mean, error = _point(summary[section][policy][metric])
            axes.errorbar(mean, row, xerr=error, **style)
    scatter.set(xlabel="Steady power (W per UE)", ylabel="Steady network rate (Mbps)")
    scatter.set_xlim(left=0)
    names = [literal(policy, 32) + marks(details[policy]) for policy in policies]
    for axes, (_, _, title) in zip(panels, _PANELS, strict=True):
        axes.set(xlabel=title, ylim=(len(policies) - 0.5, -0.5))
        axes.set_yticks(range(len(policies)), names if axes is panels[0] else [""] * len(names))
    panels[0].axvline(0, color="#555555", linewidth=0.8, zorder=0)
    figure.suptitle(
        f"{literal(scenario_title(summary), 70)}: {sample_title(summary)}, 95 % intervals. {_MARKS}",
        fontsize=10,
    )
    return figure


def plot_sweep(summary: dict[str, Any]) -> Figure:
    """Curves along the first swept setting, in a row of panels for each value of the second."""
    along, lines = summary["swept"][0], list(sweep_lines(summary).items())
    lines = lines[:: -(-len(lines) // _MOST_SWEEP_ROWS)]
    details = {name: each for point in summary["points"] for name, each in point["policy_details"].items()}
    figure, grid = new_figure(len(lines), len(_SWEEP_PANELS), (12.0, 1.0 + 2.9 * len(lines)), sharey="col")
    for (fixed, line), row in zip(lines, grid.reshape(len(lines), -1), strict=True):
        points, x = along_axis(line, along)
        for axes, (section, metric, title) in zip(row, _SWEEP_PANELS, strict=True):
            for policy, color in colors_for(details).items():
                found = (point[section].get(policy, {}).get(metric) for point in points)
                intervals = [tuple(interval.values()) if interval else (None,) * 3 for interval in found]
                draw_band(axes, x, intervals, color=color, marker=marker_for(policy))
            axes.set(xlabel=along, ylabel=title, title=literal(fixed, 40))
            if all(type(value) is int for value in x):
                axes.locator_params(axis="x", integer=True)
    names = [literal(policy, 28).lstrip("_") + marks(each) for policy, each in details.items()]
    figure.legend(grid[0].lines, names, loc="outside lower center", ncols=min(len(names), 7), frameon=False)
    first = summary["points"][0]
    title = f"{literal(scenario_title(first), 70)}: {sample_title(first)}, 95 % bands. {_MARKS}"
    figure.suptitle(title, fontsize=10)
    return figure


def draw_band(axes: Any, x: Sequence[Any], intervals: Sequence[Any], scale: float = 1, **style: Any) -> None:
    """A curve of means with its band, from a (mean, low, high) for each `x`. None leaves a gap."""
    mean, low, high = scale * np.array(intervals, float).T
    axes.plot(x, mean, markersize=4.5, markerfacecolor="none", linewidth=1.4, **style)
    axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)


def _point(interval: dict[str, Any]) -> tuple[float, float]:
    return interval["mean"], 0.0 if interval["low"] is None else (interval["high"] - interval["low"]) / 2
