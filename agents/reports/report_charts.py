"""The charts of a report: distributions over UEs, an episode's course, sweeps, and learning curves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hetnet_env.internal import plot_text

from .chart import Chart, Curve, Panel, band
from .labels import (
    along_axis,
    marks,
    numbered,
    overload_notes,
    plain_caption,
    ranked_names,
    sample_title,
    scenario_title,
    sweep_lines,
    title_at,
)
from .measures import Measure, Summary, deadline_measures, has_queues, swept_measures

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


class _Quantity(NamedTuple):
    key: str  # Its key among a result's values for each UE, or for each step.
    axis_label: str
    meaning: str


_DISTRIBUTIONS = {
    "cdf-rate": _Quantity("rate_mbps", "UE rate (Mbps)", "each UE's delivered rate while it has traffic"),
    "cdf-sinr": _Quantity("sinr_db", "Link SINR (dB)", "the last step's SINR, over the links that send"),
    "cdf-power": _Quantity("power_w", "UE power (W)", "each UE's power"),
}
_QUEUE_DISTRIBUTIONS = {
    "cdf-throughput": _Quantity(
        "user_throughput_mbps", "User throughput, end to end (Mbps)", "each UE's mean end-to-end throughput"
    ),
    "cdf-power": _Quantity("power_w", "UE power (W)", "each UE's mean power over the episode"),
}
_STEP_CURVES = {
    "steps-rate": _Quantity("network_rate_mbps", "Network rate (Mbps)", "The network rate"),
    "steps-power": _Quantity("mean_power_w", "Power (W per UE)", "The UEs' mean power"),
    "steps-utility": _Quantity("utility", "Utility", "Utility"),
}
_AXIS_LABEL_OF_SETTING = {"offered_mbps": "Offered load (Mbps per UE)"}


def distribution_charts(summary: Summary, ues: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, Chart]:
    """Make a benchmark's CDFs, keyed by their files' names. `ues` has each policy's values for each UE."""
    charts = {}
    distributions = _DISTRIBUTIONS
    if has_queues(summary):
        distributions = _QUEUE_DISTRIBUTIONS
        panel = delay_cdf_panel(summary, _legend_names([summary]))
        if panel.curves:
            charts["cdf-delay"] = Chart([panel], _delay_cdf_caption(summary))
    for file_name, distribution in distributions.items():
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


def step_charts(
    summary: Summary, steps: np.ndarray, bands: Mapping[str, Mapping[str, np.ndarray]]
) -> dict[str, Chart]:
    """Chart rate, power and utility against the step. `bands[policy][key]` is [point, (mean, low, high)]."""
    if not bands:
        return {}
    n_kept = min(summary["step_episodes"].values())
    sample = sample_title(summary) if n_kept == summary["episodes"] else f"the first {n_kept:,} episodes"
    method = f"on scenario {scenario_title(summary)}: means over {sample}, with 95 % bands."
    if len(steps) < summary["settings"]["episode_steps"]:
        method += " Each point is the mean of several consecutive steps."
    names = {policy: name for policy, name in _legend_names([summary]).items() if policy in bands}
    charts = {}
    for file_name, quantity in _STEP_CURVES.items():
        curves = [Curve(policy, name, steps, bands[policy][quantity.key]) for policy, name in names.items()]
        panel = Panel("Step", quantity.axis_label, curves, whole_x=True)
        charts[file_name] = Chart([panel], f"{quantity.meaning} against the step, {method}")
    return charts


def delay_cdf_panel(summary: Summary, names: Mapping[str, str]) -> Panel:
    """Plot the share of all files or frames against their delay. For frames, a line marks the deadline."""
    curves = []
    for policy, name in names.items():
        cdf = summary["delay_cdf"].get(policy)
        if cdf and cdf["files"]:
            delay_ms = np.array(cdf["delay_ms"])
            # Delivery takes a step or more. The few unfinished files below that would stretch the axis.
            is_shown = delay_ms >= min(summary["settings"]["step_ms"], delay_ms[-1] / 2)
            curves.append(Curve(policy, name, delay_ms[is_shown], np.array(cdf["share"])[is_shown]))
    deadline_ms = summary["settings"]["deadline_ms"] if deadline_measures([summary]) else None
    x_label = f"{'File' if deadline_ms is None else 'Frame'} delay, end to end (ms)"
    return Panel(x_label, "Cumulative share", curves, x_mark=deadline_ms, log_x=bool(curves))


def sweep_charts(summary: Summary) -> dict[str, Chart]:
    """Chart each measure along the first swept setting, once for each value of the second."""
    lines = sweep_lines(summary)
    names = _legend_names(summary["points"])
    charts = {}
    for number, (fixed_settings, line) in enumerate(lines.items(), start=1):
        for file_name, measure in swept_measures(line).items():
            title = title_at(f"{measure.full_label} on scenario {scenario_title(line[0])}", fixed_settings)
            caption = f"{title}: means over {sample_title(line[0])}, with 95 % bands."
            caption = plain_caption([caption, *overload_notes(line)])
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
    x_label = _AXIS_LABEL_OF_SETTING.get(setting, setting)
    return Panel(
        x_label,
        plot_text(measure.full_label, _MAX_NAME_LETTERS),
        curves,
        whole_x=all(type(value) is int for value in x),
    )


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


def _delay_cdf_caption(summary: Summary) -> str:
    has_deadline = bool(deadline_measures([summary]))
    sentences = [
        f"Distribution of the end-to-end delay of all {'frames' if has_deadline else 'files'}, "
        f"on scenario {scenario_title(summary)}.",
        "An unfinished one counts with the time that it has waited.",
    ]
    if has_deadline:
        sentences.append("The vertical line is the deadline.")
    return plain_caption(sentences + overload_notes([summary]))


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
