"""The tables of a benchmark, a sweep and the suite, which the terminal and a report both show.

They are keyed by the names of their files in a report.
"""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .labels import (
    BOUND_NAME,
    footnotes,
    in_groups,
    numbered,
    overload_notes,
    plain_caption,
    ranked_names,
    row_groups,
    sample_title,
    scenario_title,
    suite_overload_notes,
    suite_references,
    sweep_lines,
    title_at,
)
from .measure_groups import MeasureGroup, measure_groups, suite_delay_measures
from .measures import GAP_CLOSED, Measure, Summary, has_queues, suite_parts, suite_scores, swept_measures
from .table import Cell, Column, NumberFormat, Table, Value

SCORE_FORMAT = NumberFormat(decimals=1)

_COLUMNS_ACROSS = 5
_SHORT_HEADING_LETTERS = 14


def benchmark_tables(summary: Summary) -> dict[str, Table]:
    return {name: _benchmark_table(summary, group) for name, group in measure_groups(summary).items()}


def sweep_tables(summary: Summary, leave_out: Sequence[Measure] = ()) -> dict[str, Table]:
    """Make tables for each measure, with the policies down and the first swept setting across."""
    groups = [
        (fixed_settings, points)
        for fixed_settings, line in sweep_lines(summary).items()
        for points in in_groups(line, _COLUMNS_ACROSS)
    ]
    tables = {}
    for file_name, measure in swept_measures(summary["points"]).items():
        for number, (fixed_settings, points) in enumerate(groups, start=1):
            table = _sweep_table(summary, measure, points, fixed_settings)
            # In a sweep over `traffic`, some points lack this measure.
            if table.row_names and measure not in leave_out:
                tables[numbered(file_name, number, len(groups))] = table
    return tables


def suite_tables(summary: Summary) -> dict[str, Table]:
    """Make tables of delay under queues, of the suite's scores, and of the gap closed on each task."""
    tables = {"delay": _suite_delay_table(summary)} if "parts" in summary else {}
    title = (
        f"Suite {summary['suite_version']}: the utility gap closed, from BDT to "
        f"{suite_references(summary).rstrip(',')}"
    )
    tables["scores"] = _suite_score_table(summary, title, "over all tasks")
    for name, part in suite_parts(summary).items():
        tables[f"scores-{name.replace(' ', '-')}"] = _suite_score_table(part, title, f"over the tasks {name}")

    tasks = summary["tasks"]
    policies = list(suite_scores(summary))
    columns = [
        Column(name, [GAP_CLOSED.of(task, policy) for policy in policies], "%")
        for name, task in tasks.items()
    ]
    for number, group in enumerate(in_groups(columns, _COLUMNS_ACROSS), start=1):
        caption = f"{title}, with 95 % intervals."
        tables[f"tasks-{number}"] = _policy_table(policies, group, list(tasks.values()), caption)
    return tables


def _benchmark_table(summary: Summary, group: MeasureGroup) -> Table:
    policies = [None, *ranked_names([summary])]
    columns = [_column(measure, summary, policies) for measure in group.measures]
    caption = f"Scenario {scenario_title(summary)}: means over {sample_title(summary)}, with 95 % intervals."
    caption = " ".join([caption, group.note, *overload_notes([summary])])
    return _policy_table(policies, columns, [summary], caption, group.note).without_empty_columns()


def _sweep_table(summary: Summary, measure: Measure, points: Sequence[Summary], fixed_settings: str) -> Table:
    setting = summary["swept"][0]
    policies = [None, *ranked_names(summary["points"])]
    values = [str(point["at"][setting]) for point in points]
    short_values = [textwrap.fill(value, _SHORT_HEADING_LETTERS) for value in values]
    columns = [
        replace(_column(measure, point, policies), heading=f"{setting}={value}", unit="", short_heading=short)
        for point, value, short in zip(points, values, short_values, strict=True)
    ]

    note = title_at(f"{measure.full_label}, by {setting}", fixed_settings) + "."
    title = title_at(f"{measure.full_label} on scenario {scenario_title(points[0])}", fixed_settings)
    caption = f"{title}: means over {sample_title(points[0])}, with 95 % intervals."
    advice = []
    if measure.is_difference:
        advice.append("Differences are paired by network.")
    if measure.lower_is_better:
        advice.append("Lower is better.")
    caption = " ".join([caption, *advice, *overload_notes(points)])
    return _policy_table(policies, columns, summary["points"], caption, " ".join([note, *advice]))


def _suite_score_table(summary: Summary, title: str, over_tasks: str) -> Table:
    rule = summary["best_rule"]
    scores = suite_scores(summary)
    rows = scores.values()
    columns = [
        Column("Score", [row.score for row in rows], "%", "score", SCORE_FORMAT),
        Column(
            "Interquartile mean",
            [row.interquartile_mean for row in rows],
            "%",
            "interquartile\nmean",
            SCORE_FORMAT,
        ),
        Column(
            f"Less {rule}'s",
            [row.lead_over_best_rule for row in rows],
            "%",
            f"score less\n{rule}'s",
            SCORE_FORMAT._replace(signed=True),
            baseline=rule,
        ),
        Column(
            f"Chance to beat {rule}",
            [row.chance_to_beat_best_rule for row in rows],
            "%",
            f"chance to\nbeat {rule}",
        ),
    ]
    caption = f"{title}, {over_tasks}, with 95 % intervals. A task that a policy cannot play counts as 0."
    if "parts" in summary:
        caption += " A policy that played only under queues, or only without, is not listed."
    benchmarks = list(summary["tasks"].values())
    return _policy_table(list(scores), columns, benchmarks, caption, f"Score {over_tasks}")


def _suite_delay_table(summary: Summary) -> Table:
    tasks = summary["tasks"]
    benchmarks = [task for task in tasks.values() if has_queues(task)]
    policies = list(ranked_names(benchmarks))
    columns = [
        replace(
            _column(measure, tasks[task], policies),
            heading=f"{task}: {measure.name}",
            short_heading=f"{textwrap.fill(task, _SHORT_HEADING_LETTERS)}\n{measure.terminal_heading}",
        )
        for task, measure in suite_delay_measures(summary)
    ]
    note = "end-to-end delay on the tasks under queues"
    caption = f"Suite {summary['suite_version']}: {note}, with 95 % intervals."
    caption = " ".join([caption, *suite_overload_notes(summary)])
    return _policy_table(policies, columns, benchmarks, caption, note.capitalize())


def _column(measure: Measure, summary: Summary, policies: Iterable[str | None]) -> Column:
    """Make a measure's column. None among the policies stands for the upper bound."""
    cells: list[Cell] = [measure.of(summary, policy) for policy in policies]
    return Column(
        measure.name,
        cells,
        measure.unit,
        measure.terminal_heading,
        measure.number_format(cell for cell in cells if isinstance(cell, Value)),
        baseline="bdt" if measure.is_difference else None,
    )


def _policy_table(
    policies: Sequence[str | None],
    columns: Sequence[Column],
    benchmarks: Sequence[Summary],
    caption: str,
    note: str = "",
) -> Table:
    """Make a table with a row for each policy. Its caption ends with the footnotes of these benchmarks."""
    names = ranked_names(benchmarks)
    row_names = [BOUND_NAME if policy is None else names[policy] for policy in policies]
    left_out = {policy: why for summary in benchmarks for policy, why in summary["left_out"].items()}
    notes = footnotes(benchmarks)
    notes += [f"{policy} is left out where it {why}." for policy, why in left_out.items()]
    table = Table("Policy", row_names, columns, plain_caption([caption, *notes]), note)
    return table.without_empty_rows().in_row_groups(row_groups(benchmarks))
