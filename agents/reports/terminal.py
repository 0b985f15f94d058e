"""What a benchmark, a sweep or the suite prints, 80 columns wide."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .labels import (
    BOUND_NAME,
    footnotes,
    in_groups,
    make_distinct,
    overload_notes,
    ranked_names,
    rule_to_compare_with,
    sample_title,
    scenario_title,
    settings_text,
    suite_overload_notes,
    suite_references,
    sweep_lines,
    title_at,
)
from .measures import (
    GAP_CLOSED,
    POWER,
    RADIO_MEASURES,
    RATE,
    SETTLED,
    TARGETS_MET,
    UTILITY,
    UTILITY_LESS_BDTS,
    Measure,
    Summary,
    has_queues,
    read_value,
    suite_parts,
    suite_scores,
    swept_measures,
)
from .queue_tables import queue_groups, suite_delay_measures
from .table import WIDTH, Column, NumberFormat, Table, as_text, cell_text

_POINTS_ACROSS = 4
_POLICIES_ACROSS = 2
_VALUE_WIDTH = 14  # A swept value is cut to this many characters.
_SCORE_FORMAT = NumberFormat(decimals=1)
_LEAD_FORMAT = NumberFormat(decimals=1, signed=True)


def format_tables(summary: Summary) -> str:
    """Write a benchmark's tables."""
    intervals = "Means with 95 % intervals."
    if summary["networks"] < summary["episodes"]:
        intervals = "The seed does not change it, so only a policy that draws at random has 95 % intervals."
    if has_queues(summary):
        span = "All cover the whole episode, and count unfinished files too."
        tables = [
            _benchmark_table(summary, group.measures, textwrap.fill(group.note, WIDTH))
            for group in queue_groups(summary).values()
        ]
    else:
        span = "Utility covers the episode; the rest, its last 10 steps."
        tables = [_utility_table(summary), _benchmark_table(summary, RADIO_MEASURES)]
    title = (
        f"Scenario {scenario_title(summary)}: {sample_title(summary)} from seed {summary['seed']}. "
        f"{intervals} {span}"
    )
    left_out = [f"`{policy}` is left out: it {why}." for policy, why in summary["left_out"].items()]
    return _page(title, tables, footnotes([summary]) + overload_notes([summary]) + left_out)


def format_sweep(summary: Summary) -> str:
    """Write a sweep's tables, with the policies down and the first swept setting across."""
    points = summary["points"]
    setting = summary["swept"][0]
    names = ranked_names(points)
    first = points[0]
    title = (
        f"Scenario {scenario_title(first)}: {sample_title(first)} from seed {first['seed']} at each point. "
        "Means with 95 % intervals. The JSON has every metric."
    )
    measures = [measure for measure in swept_measures(points).values() if measure not in (RATE, POWER)]
    tables = []
    for fixed_settings, line in sweep_lines(summary).items():
        headings = make_distinct([str(point["at"][setting])[:_VALUE_WIDTH] for point in line])
        for measure in measures:
            caption = title_at(_sweep_caption(measure), fixed_settings)
            columns = [
                _without_bdt_less_itself(
                    _column(heading[:_VALUE_WIDTH], measure, point, names), measure, names
                )
                for heading, point in zip(headings, line, strict=True)
            ]
            for group in in_groups(columns, _POINTS_ACROSS):
                table = Table(setting, [BOUND_NAME, *names.values()], group, caption)
                if not all(column.is_empty for column in group):
                    tables.append(table.without_empty_rows())
    left_out = [
        f"`{policy}` is left out at {settings_text(point['at'])}: it {why}."
        for point in points
        for policy, why in point["left_out"].items()
    ]
    return _page(title, tables, footnotes(points) + overload_notes(points) + left_out)


def format_suite(summary: Summary) -> str:
    """Write the suite's tables: delay under queues, the gap closed on each task, and the scores."""
    tasks = list(summary["tasks"].values())
    names = ranked_names(tasks)
    title = (
        f"Suite {summary['suite_version']}: the share of the utility gap from BDT to "
        f"{suite_references(summary)} that is closed, in %, with 95 % intervals. The score is its mean over "
        "the tasks."
    )
    groups = in_groups(summary["entrants"], _POLICIES_ACROSS) or [[]]
    tables = [_task_table(summary, {policy: names[policy] for policy in group}) for group in groups]
    notes = footnotes(tasks) + suite_overload_notes(summary)
    if "parts" in summary:
        tables = [_delay_table(summary), *tables, _part_score_table(summary, names)]
        notes.append("A policy that played only under queues, or only without, has no score over all tasks.")
    else:
        tables.append(_score_table(summary, names))
    for policy in summary["cannot_play"]:
        notes += _cannot_play_notes(summary, policy)
    return _page(title, tables, notes)


def _page(title: str, tables: Iterable[Table], notes: Iterable[str]) -> str:
    wrapped_notes = "\n".join(textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in notes)
    return "\n\n".join([textwrap.fill(title, WIDTH), *map(as_text, tables), wrapped_notes]).rstrip()


def _utility_table(summary: Summary) -> Table:
    caption = "Paired difference from BDT"
    measures = [UTILITY, UTILITY_LESS_BDTS]
    if rule := rule_to_compare_with(summary):
        caption += f" and from {rule}, the best rule that took part"
        measures.append(UTILITY.less_best_rules())
    measures.append(GAP_CLOSED)
    measures.append(TARGETS_MET if TARGETS_MET.of(summary, "bdt") else SETTLED)
    return _benchmark_table(summary, measures, caption)


def _sweep_caption(measure: Measure) -> str:
    caption = "Paired difference from BDT" if measure.is_difference else measure.label
    return f"{caption}, lower is better" if measure.lower_is_better else caption


def _benchmark_table(summary: Summary, measures: Sequence[Measure], caption: str = "") -> Table:
    names = ranked_names([summary])
    columns = []
    for measure in measures:
        column = _column(measure.terminal_heading, measure, summary, names)
        if not column.is_empty:
            columns.append(_without_bdt_less_itself(column, measure, names))
    return Table("policy", [BOUND_NAME, *names.values()], columns, caption).without_empty_rows()


def _column(heading: str, measure: Measure, summary: Summary, policies: Iterable[str]) -> Column:
    cells = measure.cells(summary, policies)
    return Column(heading, cells, number_format=measure.number_format(cells))


def _without_bdt_less_itself(column: Column, measure: Measure, policies: Iterable[str]) -> Column:
    """Leave BDT's cell empty in a column of differences, where it could only say 0."""
    if not measure.is_difference:
        return column
    rows = zip([BOUND_NAME, *policies], column.cells, strict=True)
    return replace(column, cells=[None if policy == "bdt" else cell for policy, cell in rows])


def _cannot_play_notes(summary: Summary, policy: str) -> list[str]:
    """Say which of the suite's tasks a policy cannot play, and where BDT stands in for it."""
    reasons = summary["cannot_play"][policy]
    notes = []
    for why in dict.fromkeys(reasons.values()):
        tasks = [task for task in reasons if reasons[task] == why]
        notes.append(f"`{policy}` cannot play {', '.join(tasks)}: it {why}.")

    parts = suite_parts(summary).values() or [summary]
    scored_tasks = [task for part in parts if policy in part["policies"] for task in part["tasks"]]
    if as_bdt := [task for task in reasons if task in scored_tasks]:
        score = cell_text(read_value(summary["policies"][policy]["score_where_played"], 100), _SCORE_FORMAT)
        notes.append(
            f"On {', '.join(as_bdt)} `{policy}` counts as BDT, at 0. Where it played, it scores {score}."
        )
    return notes


def _delay_table(summary: Summary) -> Table:
    tasks = summary["tasks"]
    names = ranked_names([task for task in tasks.values() if has_queues(task)])
    columns = []
    for task, measure in suite_delay_measures(summary):
        cells = [measure.of(tasks[task], policy) for policy in names]
        heading = f"{textwrap.fill(task, _VALUE_WIDTH)}\n{measure.terminal_heading}"
        columns.append(Column(heading, cells, number_format=measure.number_format(cells)))
    return Table("policy", list(names.values()), columns, "Delay on the tasks under queues")


def _task_table(summary: Summary, names: dict[str, str]) -> Table:
    """Give the gap that these policies close on each task, beside that of the task's best rule."""
    tasks = summary["tasks"].values()
    columns = [
        Column(textwrap.fill(name, 16), [GAP_CLOSED.of(task, policy) or "-" for task in tasks])
        for policy, name in names.items()
    ]
    columns.append(Column("best rule", [GAP_CLOSED.of(task, task["best_rule"]) for task in tasks]))
    columns.append(Column("which is", [task["best_rule"] for task in tasks]))
    return Table("task", list(summary["tasks"]), columns, "Gap closed on each task")


def _score_table(summary: Summary, names: dict[str, str]) -> Table:
    rule = summary["best_rule"]
    scores = suite_scores(summary)
    rows = scores.values()
    leads = [None if policy == rule else row.lead_over_best_rule for policy, row in scores.items()]
    columns = [
        Column("score", [row.score for row in rows], number_format=_SCORE_FORMAT),
        Column("interquartile\nmean", [row.interquartile_mean for row in rows], number_format=_SCORE_FORMAT),
        Column(f"score less\n{rule}'s", leads, number_format=_LEAD_FORMAT),
        Column(
            f"chance to\nbeat {rule}",
            [row.chance_to_beat_best_rule for row in rows],
            number_format=NumberFormat(both_ends=True),
        ),
    ]
    return Table("policy", [names[policy] for policy in scores], columns)


def _part_score_table(summary: Summary, names: dict[str, str]) -> Table:
    """Give the score over all tasks, and beside it the score over each part of the suite."""
    scores = suite_scores(summary)
    columns = [Column("score", [row.score for row in scores.values()], number_format=_SCORE_FORMAT)]
    for heading, part in suite_parts(summary).items():
        cells = [read_value(part["policies"].get(policy, {}).get("score"), 100) or "-" for policy in scores]
        columns.append(Column(heading.replace(" ", "\n"), cells, number_format=_SCORE_FORMAT))
    rule = summary["best_rule"]
    leads = [None if policy == rule else row.lead_over_best_rule for policy, row in scores.items()]
    columns.append(Column(f"score less\n{rule}'s", leads, number_format=_LEAD_FORMAT))
    return Table("policy", [names[policy] for policy in scores], columns)
