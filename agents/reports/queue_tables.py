"""The measures in each table of a result under queues. The terminal and a report show the same."""

from typing import NamedTuple

from .labels import rule_to_compare_with
from .measures import (
    ENERGY,
    FILE_DELAY,
    GAP_CLOSED,
    OVERLOADED,
    P5_THROUGHPUT,
    P95_FILE_DELAY,
    SATISFIED,
    TARGETS_MET,
    THROUGHPUT,
    UNFINISHED,
    UTILITY,
    WAITING,
    WAITING_LESS_BDTS,
    Measure,
    Summary,
    deadline_measures,
    has_queues,
)


class MeasureGroup(NamedTuple):
    measures: list[Measure]
    note: str  # It tells the reader how to read them.


def queue_groups(summary: Summary) -> dict[str, MeasureGroup]:
    """Return the measures of each table, by the name of its file in a report."""
    differences = [WAITING_LESS_BDTS]
    delay_note = "Lower is better. Differences are paired by network."
    if rule := rule_to_compare_with(summary):
        differences.append(WAITING.less_best_rules())
        delay_note += f" The best rule, by utility, is {rule}."

    deadlines = deadline_measures([summary])
    throughput_note = "Higher is better. Throughput is user-perceived: a file's size over its delay."
    if deadlines:
        throughput_note += f" On time is within {summary['settings']['deadline_ms']:g} ms."

    energy_note = "Lower is better for the first three, and higher for utility."
    if GAP_CLOSED.of(summary, "bdt"):
        energy_note += f" The gap closed is that in utility, from BDT to {summary['gap_reference']}."
    return {
        "delay": MeasureGroup([WAITING, *differences, FILE_DELAY, P95_FILE_DELAY], delay_note),
        "throughput": MeasureGroup([THROUGHPUT, P5_THROUGHPUT, *deadlines, TARGETS_MET], throughput_note),
        "energy": MeasureGroup([ENERGY, UNFINISHED, OVERLOADED, UTILITY, GAP_CLOSED], energy_note),
    }


def suite_delay_measures(summary: Summary) -> list[tuple[str, Measure]]:
    """Return the task and the measure of each column in the suite's table of delay. Version 1 has none."""
    tasks = {name: task for name, task in summary["tasks"].items() if has_queues(task)}
    waiting = [(name, WAITING) for name in tasks]
    return waiting + [(name, SATISFIED) for name, task in tasks.items() if deadline_measures([task])]
