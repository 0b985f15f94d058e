"""The charts of a report: distributions over UEs, sweeps, and learning curves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hetnet_env.internal import plot_text

from .chart import Chart, Curve, Panel, band
from .labels import (
    along_axis,
    marks,
    numbered,
    ranked_names,
    sample_title,
    scenario_title,
    sweep_lines,
    title_at,
)
from .measures import SWEPT_MEASURES, Measure, Summary

_MAX_NAME_LETTERS = 56
_CDF_SHARES = np.linspace(0, 1, 1001)
_CDF_TAIL_POINTS = 5  # This many of a CDF's points may lie beyond each end of its axis.


class Learning(NamedTuple):
    """How a run, or a set of runs, did in validation."""

    steps: np.ndarray
    utility: np.ndarray  # [point, 3]: the mean over runs, and its interval, which is NaN for a single run.
    n_runs: int
    bdt_utility: float
    options: dict[str, Any]
    settings: dict[str, Any]


class _Distribution(NamedTuple):
    key: str  # Its key among a result's values for each UE.
    axis_label: str
    meaning: str


_DISTRIBUTIONS = {
    "cdf-rate": _Distribution("rate_mbps", "UE rate (Mbps)", "each UE's delivered rate while it has traffic"),
    "cdf-sinr": _Distribution("sinr_db", "Link SINR (dB)", "the last step's SINR, over the links that send"),
    "cdf-power": _Distribution("power_w", "UE power (W)", "each UE's power"),
}


def distribution_charts(summary: Summary, ues: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, Chart]:
    """Make a benchmark's CDFs, keyed by their files' names. `ues` has each policy's values for each UE."""
    charts = {}
    for file_name, distribution in _DISTRIBUTIONS.items():
        curves = []
        for policy, name in _legend_names([summary]).items():
            values = ues.get(policy, {}).get(distribution.key, np.empty(0))
            values = values[np.isfinite(values)]
            if values.size:
                quantiles = np.quantile(values, _CDF_SHARES, method="inverted_cdf")
                curves.append(Curve(policy, name, quantiles, _CDF_SHARES))
        if curves:
            panel = Panel(distribution.axis_label, "Cumulative share", curves, x_range=_without_tails(curves))
            caption = f"Distribution of {distribution.meaning}, on scenario {scenario_title(summary)}."
            charts[file_name] = Chart([panel], caption)
    return charts


def sweep_charts(summary: Summary) -> dict[str, Chart]:
    """Chart each measure along the first swept setting, once for each value of the second."""
    lines = sweep_lines(summary)
    names = _legend_names(summary["points"])
    charts = {}
    for number, (fixed_settings, line) in enumerate(lines.items(), start=1):
        for file_name, measure in SWEPT_MEASURES.items():
            title = title_at(f"{measure.label} on scenario {scenario_title(line[0])}", fixed_settings)
            caption = f"{title}: means over {sample_title(line[0])}, with 95 % bands."
            panel = sweep_panel(line, summary["swept"][0], measure, names)
            charts[numbered(f"sweep-{file_name}", number, len(lines))] = Chart([panel], caption)
    return charts


def sweep_panel(line: list[Summary], setting: str, measure: Measure, names: Mapping[str, str]) -> Panel:
    """Plot a measure against a swept setting, with a curve for each of the named policies."""
    points, x = along_axis(line, setting)
    curves = [
        Curve(policy, name, x, band(measure.of(point, policy) for point in points))
        for policy, name in names.items()
    ]
    return Panel(setting, measure.label, curves, whole_x=all(type(value) is int for value in x))


def learning_chart(learners: Mapping[str, Learning]) -> Chart:
    """Chart learners that were validated on the same networks, and that count their steps alike."""
    first = next(iter(learners.values()))
    curves = [
        Curve(name, _learner_label(name, learning), learning.steps, learning.utility)
        for name, learning in learners.items()
    ]
    last_step = max(learning.steps[-1] for learning in learners.values())
    curves.append(Curve("bdt", "bdt", [0, last_step], np.full(2, first.bdt_utility)))

    caption = f"Utility on {first.options['validation_episodes']:,} validation networks during training."
    if any(learning.n_runs > 1 for learning in learners.values()):
        caption += " A band is the 95 % interval of the mean over training seeds, on these networks."
    x_label = "Training steps"
    if first.options["sharing"] == "shared":
        x_label += " (one for each UE)"
    return Chart([Panel(x_label, "Validation utility", curves)], caption)


def _legend_names(summaries: Sequence[Summary]) -> dict[str, str]:
    return {policy: plot_text(name, _MAX_NAME_LETTERS) for policy, name in ranked_names(summaries).items()}


def _learner_label(name: str, learning: Learning) -> str:
    is_joint = learning.options["sharing"] == "joint"
    label = name + marks({"privileged": False, "joint": is_joint, "feedback": learning.settings["feedback"]})
    if learning.n_runs > 1:
        label += f" ({learning.n_runs} runs)"
    return plot_text(label, _MAX_NAME_LETTERS)


def _without_tails(cdfs: Sequence[Curve]) -> tuple[float, float]:
    """Choose an x axis that a few extreme values do not stretch."""
    low = min(cdf.x[_CDF_TAIL_POINTS] for cdf in cdfs)
    high = max(cdf.x[-1 - _CDF_TAIL_POINTS] for cdf in cdfs)
    margin = 0.03 * max(high - low, abs(high)) or 1.0
    return low - margin, high + margin
