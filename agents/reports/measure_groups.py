"""Which measures share a table, and what its reader is told."""

from typing import NamedTuple

from .labels import rule_to_compare_with
from .measures import (
    DELIVERED,
    EFFICIENCY,
    ENERGY,
    FAIRNESS,
    FILE_DELAY,
    GAP_CLOSED,
    MEAN_POWER,
    OVERLOADED,
    P5_THROUGHPUT,
    P5_UE_RATE,
    P95_FILE_DELAY,
    POWER,
    RATE,
    SATISFIED,
    SETTLED,
    TARGETS_MET,
    THROUGHPUT,
    UNFINISHED,
    UTILITY,
    UTILITY_LESS_BDTS,
    WAITING,
    WAITING_LESS_BDTS,
    Measure,
    Summary,
    deadline_measures,
    extra_measures,
    has_queues,
    is_ranked_by_waiting,
)


class MeasureGroup(NamedTuple):
    measures: list[Measure]
    note: str  # It tells the reader how to read them.


_RADIO = MeasureGroup(
    [RATE, POWER, MEAN_POWER, EFFICIENCY, FAIRNESS, P5_UE_RATE],
    "Powers are for each UE. The mean power covers the episode, and the rest its steady end.",
)


def measure_groups(summary: Summary) -> dict[str, MeasureGroup]:
    """Return the measures of each of a benchmark's tables, by the name of its file in a report."""
    groups = {} if is_ranked_by_waiting(summary) else {"utility": _utility_group(summary)}
    groups |= _groups_under_queues(summary) if has_queues(summary) else {"radio": _RADIO}
    for file_name, measure in extra_measures([summary]).items():
        differences = [measure.less_bdts(f"{measure.name} less BDT's")]
        if rule_to_compare_with(summary):
            differences.append(measure.less_best_rules())
        note = (
            f"{measure.name}. {_paired_note(summary)}" if measure.of(summary, "bdt") else f"{measure.name}."
        )
        groups[file_name] = MeasureGroup([measure, *differences], note)
    return groups


def suite_delay_measures(summary: Summary) -> list[tuple[str, Measure]]:
    """Return the task and the measure of each column in the suite's table of delay."""
    tasks = {name: task for name, task in summary["tasks"].items() if has_queues(task)}
    with_deadlines = [name for name, task in tasks.items() if deadline_measures([task])]
    waiting = [(name, WAITING) for name in tasks]
    return waiting + [(name, measure) for name in with_deadlines for measure in (SATISFIED, DELIVERED)]


def _utility_group(summary: Summary) -> MeasureGroup:
    measures = [UTILITY, UTILITY_LESS_BDTS]
    if rule_to_compare_with(summary):
        measures.append(UTILITY.less_best_rules())
    measures += [GAP_CLOSED, TARGETS_MET if TARGETS_MET.of(summary, "bdt") else SETTLED]
    return MeasureGroup(measures, _paired_note(summary))


def _groups_under_queues(summary: Summary) -> dict[str, MeasureGroup]:
    differences = [WAITING_LESS_BDTS]
    delay_note = "Delays are end to end, through the backhaul. Lower is better."
    delay_note += " Differences are paired by network."
    if rule := rule_to_compare_with(summary):
        differences.append(WAITING.less_best_rules())
        delay_note += f" The best rule, by utility, is {rule}."

    deadlines = deadline_measures([summary])
    offered_mbps = summary["policies"]["bdt"]["offered_mbps"]["mean"]
    throughput_note = (
        "Throughput is a file's size over its end-to-end delay. Higher is better, but starving weak UEs can "
        f"raise it, so see what was delivered of the {offered_mbps:.3g} Mbps offered."
    )
    if deadlines:
        throughput_note += f" On time is within {summary['settings']['deadline_ms']:g} ms."

    energy_note = "Lower is better for the first three, and higher for utility."
    energy_note += " Leaving data unfinished saves energy."
    if GAP_CLOSED.of(summary, "bdt"):
        energy_note += f" The gap closed is that in utility, from BDT to {summary['gap_reference']}."
    throughput = [THROUGHPUT, P5_THROUGHPUT, *deadlines, DELIVERED, TARGETS_MET]
    return {
        "delay": MeasureGroup([WAITING, *differences, FILE_DELAY, P95_FILE_DELAY], delay_note),
        "throughput": MeasureGroup(throughput, throughput_note),
        "energy": MeasureGroup([ENERGY, UNFINISHED, OVERLOADED, UTILITY, GAP_CLOSED], energy_note),
    }


def _paired_note(summary: Summary) -> str:
    if rule := rule_to_compare_with(summary):
        return f"Paired difference from BDT and from {rule}, the best rule that took part."
    return "Paired difference from BDT."
