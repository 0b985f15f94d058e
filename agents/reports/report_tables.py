"""The tables of a report, each small enough for the width of a page. They are keyed by their files' names."""

from collections.abc import Sequence

from .labels import (
    BOUND_NAME,
    footnotes,
    in_groups,
    numbered,
    overload_notes,
    plain_caption,
    ranked_names,
    rule_to_compare_with,
    sample_title,
    scenario_title,
    suite_overload_notes,
    suite_references,
    sweep_lines,
    title_at,
)
from .measures import (
    GAP_CLOSED,
    RADIO_MEASURES,
    TARGETS_MET,
    UTILITY,
    UTILITY_LESS_BDTS,
    Measure,
    Summary,
    has_queues,
    suite_parts,
    suite_scores,
    swept_measures,
)
from .queue_tables import queue_groups, suite_delay_measures
from .table import Column, Table

_COLUMNS_ACROSS = 5


def benchmark_tables(summary: Summary) -> dict[str, Table]:
    if has_queues(summary):
        groups = queue_groups(summary)
        return {name: _benchmark_table(summary, group.measures, group.note) for name, group in groups.items()}
    measures = [UTILITY, UTILITY_LESS_BDTS]
    note = "Differences are paired by network"
    if rule := rule_to_compare_with(summary):
        measures.append(UTILITY.less_best_rules())
        note += f", and the best rule is {rule}"
    return {
        "utility": _benchmark_table(summary, [*measures, GAP_CLOSED, TARGETS_MET], f"{note}."),
        "radio": _benchmark_table(summary, RADIO_MEASURES, "They cover the steady end of each episode."),
    }


def sweep_tables(summary: Summary) -> dict[str, Table]:
    """Make tables for each measure, with the policies down and the first swept setting across."""
    setting = summary["swept"][0]
    names = ranked_names(summary["points"])
    groups = [
        (fixed_settings, points)
        for fixed_settings, line in sweep_lines(summary).items()
        for points in in_groups(line, _COLUMNS_ACROSS)
    ]
    tables = {}
    for file_name, measure in swept_measures(summary["points"]).items():
        for number, (fixed_settings, points) in enumerate(groups, start=1):
            title = title_at(f"{measure.label} on scenario {scenario_title(points[0])}", fixed_settings)
            caption = f"{title}: means over {sample_title(points[0])}, with 95 % intervals."
            if measure.lower_is_better:
                caption += " Lower is better."
            caption = " ".join([caption, *overload_notes(points)])
            columns = [
                Column(f"{setting}={point['at'][setting]}", measure.cells(point, names)) for point in points
            ]
            table = _policy_table([BOUND_NAME, *names.values()], columns, caption, summary["points"])
            if table.row_names:  # In a sweep over `traffic`, some points lack this measure.
                tables[numbered(file_name, number, len(groups))] = table
    return tables


def suite_tables(summary: Summary) -> dict[str, Table]:
    """Make tables of the suite's scores, of delay under queues, and of the gap closed on each task."""
    tasks = summary["tasks"]
    benchmarks = list(tasks.values())
    title = (
        f"Suite {summary['suite_version']}: the utility gap closed, from BDT to "
        f"{suite_references(summary).rstrip(',')}"
    )
    tables = {"scores": _suite_score_table(summary, f"{title}, over all tasks")}
    for name, part in suite_parts(summary).items():
        tables[f"scores-{name.replace(' ', '-')}"] = _suite_score_table(
            part, f"{title}, over the tasks {name}"
        )
    if "parts" in summary:
        tables["delay"] = _suite_delay_table(summary)

    policies = list(suite_scores(summary))
    names = ranked_names(benchmarks)
    row_names = [names[policy] for policy in policies]
    columns = [
        Column(name, [GAP_CLOSED.of(task, policy) for policy in policies], "%")
        for name, task in tasks.items()
    ]
    for number, group in enumerate(in_groups(columns, _COLUMNS_ACROSS), start=1):
        tables[f"tasks-{number}"] = _policy_table(
            row_names, group, f"{title}, with 95 % intervals.", benchmarks
        )
    return tables


def _suite_score_table(summary: Summary, title: str) -> Table:
    benchmarks = list(summary["tasks"].values())
    rule = summary["best_rule"]
    scores = suite_scores(summary)
    names = ranked_names(benchmarks)
    rows = scores.values()
    columns = [
        Column("Score", [row.score for row in rows], "%"),
        Column("Interquartile mean", [row.interquartile_mean for row in rows], "%"),
        Column(f"Less {rule}'s", [row.lead_over_best_rule for row in rows], "%"),
        Column(f"Chance to beat {rule}", [row.chance_to_beat_best_rule for row in rows], "%"),
    ]
    caption = f"{title}, with 95 % intervals. A task that a policy cannot play counts as 0."
    if "parts" in summary:
        caption += " A policy that played only under queues, or only without, is not listed."
    return _policy_table([names[policy] for policy in scores], columns, caption, benchmarks)


def _suite_delay_table(summary: Summary) -> Table:
    tasks = summary["tasks"]
    benchmarks = [task for task in tasks.values() if has_queues(task)]
    names = ranked_names(benchmarks)
    columns = [
        Column(f"{task}: {measure.name}", [measure.of(tasks[task], policy) for policy in names], measure.unit)
        for task, measure in suite_delay_measures(summary)
    ]
    caption = f"Suite {summary['suite_version']}: delay on the tasks under queues, with 95 % intervals."
    caption = " ".join([caption, *suite_overload_notes(summary)])
    return _policy_table(list(names.values()), columns, caption, benchmarks)


def _benchmark_table(summary: Summary, measures: Sequence[Measure], note: str) -> Table:
    names = ranked_names([summary])
    columns = [Column(measure.name, measure.cells(summary, names), measure.unit) for measure in measures]
    caption = (
        f"Scenario {scenario_title(summary)}: means over {sample_title(summary)}, with 95 % intervals. {note}"
    )
    caption = " ".join([caption, *overload_notes([summary])])
    return _policy_table([BOUND_NAME, *names.values()], columns, caption, [summary]).without_empty_columns()


def _policy_table(
    row_names: Sequence[str], columns: Sequence[Column], caption: str, benchmarks: Sequence[Summary]
) -> Table:
    """Make a table whose caption ends with the footnotes of these benchmarks."""
    left_out = {policy: why for summary in benchmarks for policy, why in summary["left_out"].items()}
    notes = footnotes(benchmarks)
    notes += [f"{policy} is left out where it {why}." for policy, why in left_out.items()]
    return Table("Policy", row_names, columns, plain_caption([caption, *notes])).without_empty_rows()
