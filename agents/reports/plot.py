"""The pictures that a benchmark and a sweep save."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from hetnet_env.internal import plot_text

from .chart import Chart, Marker, Panel
from .drawing import draw_for_screen
from .labels import (
    marks,
    overload_notes,
    plain_caption,
    policy_details,
    ranked_names,
    sample_title,
    scenario_title,
    sweep_lines,
)
from .measures import (
    DELIVERED,
    ENERGY,
    FAIRNESS,
    FILE_DELAY,
    P5_THROUGHPUT,
    P5_UE_RATE_BY_NETWORK,
    POWER,
    RATE,
    THROUGHPUT,
    UTILITY_LESS_BDTS,
    WAITING,
    WAITING_LESS_BDTS,
    Measure,
    Summary,
    deadline_measures,
    has_queues,
)
from .report_charts import delay_cdf_panel, sweep_panel
from .table import Value

_WIDTH_IN = 12.0
_MAX_SWEEP_ROWS = 12
_MAX_NAME_LETTERS = 32
_MAX_NOTE_LETTERS = 300
_TITLE_LETTERS_ACROSS = 150
_MISSING = Value(None)


def plot_benchmark(summary: Summary) -> Figure:
    """Draw one measure against another, and beside that further measures with a row for each policy."""
    if has_queues(summary):
        rows = _queue_panels(summary)
    else:
        names = _names([summary])
        measures = (UTILITY_LESS_BDTS, FAIRNESS, P5_UE_RATE_BY_NETWORK)
        rows = [[_scatter_panel(summary, POWER, RATE), *_policy_panels(summary, measures, names)]]
    n_columns = len(rows[0])
    row_height_in = max(3.8, 1.2 + 0.25 * len(summary["policies"]))
    chart = Chart(
        [panel for row in rows for panel in row],
        title=_title([summary], "intervals"),
        n_columns=n_columns,
        size_in=(_WIDTH_IN, row_height_in * len(rows)),
        width_ratios=[2] + [1] * (n_columns - 1),
    )
    return draw_for_screen(chart)


def plot_sweep(summary: Summary) -> Figure:
    """Draw curves along the first swept setting, in a set of panels for each value of the second."""
    points = summary["points"]
    measures = [UTILITY_LESS_BDTS, RATE, POWER]
    rows_per_line = 1
    if any(map(has_queues, points)):
        measures = [WAITING, FILE_DELAY, THROUGHPUT, P5_THROUGHPUT, *deadline_measures(points)]
        measures += [ENERGY, DELIVERED]
        if not all(map(has_queues, points)):
            measures += [RATE, POWER]
        rows_per_line = 2

    lines = list(sweep_lines(summary).items())
    lines = lines[:: math.ceil(rows_per_line * len(lines) / _MAX_SWEEP_ROWS)]
    names = _names(points)
    panels = []
    for fixed_settings, line in lines:
        for measure in measures:
            panel = sweep_panel(line, summary["swept"][0], measure, names)
            panels.append(replace(panel, y_label=_axis_label(measure), title=plot_text(fixed_settings, 40)))
    chart = Chart(
        panels,
        title=_title(points, "bands"),
        n_columns=len(measures) // rows_per_line,
        size_in=(_WIDTH_IN, 1.0 + 2.9 * rows_per_line * len(lines)),
        shared_y="col" if rows_per_line == 1 else "none",
        legend_columns=7,
    )
    return draw_for_screen(chart)


def _queue_panels(summary: Summary) -> list[list[Panel]]:
    """Make a row of panels on waiting and delay, and a row that has the CDF of delay and the throughputs."""
    all_names = _names([summary])
    names = {policy: all_names[policy] for policy in ranked_names([summary])}
    upper = [WAITING, WAITING_LESS_BDTS, FILE_DELAY]
    lower = [THROUGHPUT, P5_THROUGHPUT, *deadline_measures([summary])]
    shorter_row = min(upper, lower, key=len)
    shorter_row.append(DELIVERED)

    cdf = delay_cdf_panel(summary, names)
    cdf = replace(cdf, curves=[replace(curve, style={"marker": ""}) for curve in cdf.curves])
    return [
        [_scatter_panel(summary, ENERGY, WAITING), *_policy_panels(summary, upper, names)],
        [cdf, *_policy_panels(summary, lower, names)],
    ]


def _scatter_panel(summary: Summary, x: Measure, y: Measure) -> Panel:
    markers = [
        Marker(policy, x.of(summary, policy) or _MISSING, y.of(summary, policy) or _MISSING)
        for policy in summary["policies"]
    ]
    return Panel(_axis_label(x), _axis_label(y), markers=markers, x_range=(0, None))


def _policy_panels(summary: Summary, measures: Sequence[Measure], names: dict[str, str]) -> list[Panel]:
    """Make a panel for each measure, with a row for each policy. Only the first panel names the rows."""
    panels = []
    for number, measure in enumerate(measures):
        markers = [
            Marker(policy, measure.of(summary, policy) or _MISSING, Value(row))
            for row, policy in enumerate(names)
        ]
        row_names = [name if number == 0 else "" for name in names.values()]
        x_mark = 0 if measure.is_difference else None
        panels.append(Panel(_axis_label(measure), markers=markers, row_names=row_names, x_mark=x_mark))
    return panels


def _names(summaries: Sequence[Summary]) -> dict[str, str]:
    return {
        policy: plot_text(policy, _MAX_NAME_LETTERS) + marks(details)
        for policy, details in policy_details(summaries).items()
    }


def _axis_label(measure: Measure) -> str:
    label = measure.axis_label or measure.label
    return f"{label}\nlower is better" if measure.lower_is_better else label


def _title(summaries: Sequence[Summary], intervals_drawn_as: str) -> str:
    first = summaries[0]
    title = (
        f"{plot_text(scenario_title(first), 70)}: {sample_title(first)}, 95 % {intervals_drawn_as}. "
        "* privileged, ^ more than 2 bits, + joint"
    )
    notes = overload_notes(summaries)
    if any(map(has_queues, summaries)):
        notes.insert(0, "Delays and throughputs are end to end.")
    note = plot_text(plain_caption(notes), _MAX_NOTE_LETTERS)
    return "\n".join([title, *textwrap.wrap(note, _TITLE_LETTERS_ACROSS)])
