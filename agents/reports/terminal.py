"""What a benchmark, a sweep or the suite prints: a title, the tables and the notes, 80 columns wide."""

import textwrap
from collections.abc import Iterable
from dataclasses import replace

from .labels import (
    footnotes,
    in_groups,
    overload_notes,
    ranked_names,
    sample_title,
    scenario_title,
    settings_text,
    suite_overload_notes,
    suite_references,
)
from .measures import GAP_CLOSED, MEAN_POWER, POWER, RATE, Summary, has_queues, read_value, suite_parts
from .result_tables import SCORE_FORMAT, benchmark_tables, suite_tables, sweep_tables
from .table import Column, Table
from .text_layout import WIDTH, as_text, cell_text

_POLICIES_ACROSS = 2


def format_tables(summary: Summary) -> str:
    """Write a benchmark's tables."""
    intervals = "Means with 95 % intervals."
    if summary["networks"] < summary["episodes"]:
        intervals = "The seed does not change it, so only a policy that draws at random has 95 % intervals."
    span = "Utility covers the episode, whose steady end is its last 10 steps."
    if has_queues(summary):
        span = "All cover the whole episode, and count unfinished files too."
    title = (
        f"Scenario {scenario_title(summary)}: {sample_title(summary)} from seed {summary['seed']}. "
        f"{intervals} {span}"
    )
    left_out = [f"`{policy}` is left out: it {why}." for policy, why in summary["left_out"].items()]
    notes = footnotes([summary]) + overload_notes([summary]) + left_out
    return _page(title, benchmark_tables(summary).values(), notes)


def format_sweep(summary: Summary) -> str:
    """Write a sweep's main tables."""
    points = summary["points"]
    first = points[0]
    title = (
        f"Scenario {scenario_title(first)}: {sample_title(first)} from seed {first['seed']} at each point. "
        "Means with 95 % intervals. The JSON has every metric."
    )
    tables = sweep_tables(summary, leave_out=(RATE, POWER, MEAN_POWER))
    left_out = [
        f"`{policy}` is left out at {settings_text(point['at'])}: it {why}."
        for point in points
        for policy, why in point["left_out"].items()
    ]
    return _page(title, tables.values(), footnotes(points) + overload_notes(points) + left_out)


def format_suite(summary: Summary) -> str:
    """Write the suite's tables: delay under queues, the entrants' gap closed on each task, and the scores."""
    tasks = list(summary["tasks"].values())
    title = (
        f"Suite {summary['suite_version']}: the share of the utility gap from BDT to "
        f"{suite_references(summary)} that is closed, in %, with 95 % intervals. The score is its mean over "
        "the tasks."
    )
    shared = suite_tables(summary)
    tables = [shared["delay"]] if "delay" in shared else []
    tables += [
        _entrants_table(summary, group) for group in in_groups(summary["entrants"], _POLICIES_ACROSS) or [[]]
    ]
    tables += [table for name, table in shared.items() if name.startswith("scores")]
    notes = footnotes(tasks) + suite_overload_notes(summary)
    if "parts" in summary:
        notes.append("A policy that played only under queues, or only without, has no score over all tasks.")
    for policy in summary["cannot_play"]:
        notes += _cannot_play_notes(summary, policy)
    return _page(title, tables, notes)


def _page(title: str, tables: Iterable[Table], notes: Iterable[str]) -> str:
    wrapped_notes = "\n".join(textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in notes)
    texts = [as_text(replace(table, row_heading=table.row_heading.lower())) for table in tables]
    return "\n\n".join([textwrap.fill(title, WIDTH), *texts, wrapped_notes]).rstrip()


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
        score = cell_text(read_value(summary["policies"][policy]["score_where_played"], 100), SCORE_FORMAT)
        notes.append(
            f"On {', '.join(as_bdt)} `{policy}` counts as BDT, at 0. Where it played, it scores {score}."
        )
    return notes


def _entrants_table(summary: Summary, policies: Iterable[str]) -> Table:
    """Give the gap that these policies close on each task, beside that of the task's best rule."""
    tasks = list(summary["tasks"].values())
    names = ranked_names(tasks)
    columns = [
        Column(textwrap.fill(names[policy], 16), [GAP_CLOSED.of(task, policy) or "-" for task in tasks])
        for policy in policies
    ]
    columns.append(Column("best rule", [GAP_CLOSED.of(task, task["best_rule"]) for task in tasks]))
    columns.append(Column("which is", [task["best_rule"] for task in tasks]))
    return Table("task", list(summary["tasks"]), columns, note="Gap closed on each task")
