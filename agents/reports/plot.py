"""The pictures that a benchmark and a sweep save."""

import math
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from hetnet_env.internal import plot_text

from .chart import Chart, Marker, Panel
from .drawing import draw_for_screen
from .labels import marks, policy_details, sample_title, scenario_title, sweep_lines
from .measures import FAIRNESS, P5_UE_RATE_BY_NETWORK, POWER, RATE, UTILITY_LESS_BDTS, Measure, Summary
from .report_charts import sweep_panel
from .table import Value

_MAX_SWEEP_ROWS = 12
_MAX_NAME_LETTERS = 32
_MISSING = Value(None)


def plot_benchmark(summary: Summary) -> Figure:
    """Draw one measure against another, and beside that further measures with a row for each policy."""
    names = _names([summary])
    markers = [
        Marker(policy, POWER.of(summary, policy) or _MISSING, RATE.of(summary, policy) or _MISSING)
        for policy in names
    ]
    scatter = Panel(_axis_label(POWER), _axis_label(RATE), markers=markers, x_range=(0, None))
    panels = [
        _panel_of_rows(summary, measure, list(names))
        for measure in (UTILITY_LESS_BDTS, FAIRNESS, P5_UE_RATE_BY_NETWORK)
    ]
    panels[0] = replace(panels[0], row_names=list(names.values()))
    chart = Chart(
        [scatter, *panels],
        title=_title(summary, "intervals"),
        n_columns=1 + len(panels),
        size_in=(12.0, max(3.8, 1.2 + 0.25 * len(names))),
        width_ratios=[2] + [1] * len(panels),
    )
    return draw_for_screen(chart)


def plot_sweep(summary: Summary) -> Figure:
    """Draw curves along the first swept setting, in a row of panels for each value of the second."""
    lines = list(sweep_lines(summary).items())
    lines = lines[:: math.ceil(len(lines) / _MAX_SWEEP_ROWS)]
    names = _names(summary["points"])
    measures = (UTILITY_LESS_BDTS, RATE, POWER)
    panels = []
    for fixed_settings, line in lines:
        for measure in measures:
            panel = sweep_panel(line, summary["swept"][0], measure, names)
            panels.append(replace(panel, y_label=_axis_label(measure), title=plot_text(fixed_settings, 40)))
    chart = Chart(
        panels,
        title=_title(summary["points"][0], "bands"),
        n_columns=len(measures),
        size_in=(12.0, 1.0 + 2.9 * len(lines)),
        shared_y="col",
        legend_columns=7,
    )
    return draw_for_screen(chart)


def _panel_of_rows(summary: Summary, measure: Measure, policies: Sequence[str]) -> Panel:
    markers = [
        Marker(policy, measure.of(summary, policy) or _MISSING, Value(row))
        for row, policy in enumerate(policies)
    ]
    unnamed_rows = [""] * len(policies)
    return Panel(
        _axis_label(measure), markers=markers, row_names=unnamed_rows, zero_line=measure.is_difference
    )


def _names(summaries: Sequence[Summary]) -> dict[str, str]:
    return {
        policy: plot_text(policy, _MAX_NAME_LETTERS) + marks(details)
        for policy, details in policy_details(summaries).items()
    }


def _axis_label(measure: Measure) -> str:
    return measure.axis_label or measure.label


def _title(summary: Summary, intervals_drawn_as: str) -> str:
    return (
        f"{plot_text(scenario_title(summary), 70)}: {sample_title(summary)}, 95 % {intervals_drawn_as}. "
        "* privileged, ^ more than 2 bits, + joint"
    )
