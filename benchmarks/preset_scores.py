"""The scores to beat on each preset, as docs/scores.json holds them for the presets' pages."""

from typing import Any

from cells import with_margin
from measurements import AGENT, QUEUE_AGENT, SUITE_TASKS, TASKS

from hetnet_agents import BenchmarkResult
from hetnet_agents.reports import measures
from hetnet_agents.reports.labels import rule_to_compare_with
from hetnet_agents.reports.measures import Measure, Summary

FORMAT_VERSION = 1

# Each column has its number of decimals.
_WITHOUT_QUEUES = {
    measures.GAP_CLOSED: 0,
    measures.UTILITY: 3,
    measures.RATE: 0,
    measures.POWER: 3,
    measures.P5_UE_RATE_BY_NETWORK: 2,
}
_P5_THROUGHPUT = Measure("p5_user_throughput_mbps", "5th-percentile throughput", "Mbps")
_FILES = {measures.WAITING: 1, measures.THROUGHPUT: 1, _P5_THROUGHPUT: 1, measures.ENERGY: 1}
_FRAMES = {measures.SATISFIED: 1, measures.ON_TIME: 1, measures.WAITING: 1, measures.ENERGY: 1}


def preset_scores(results: dict[str, BenchmarkResult]) -> dict[str, Any]:
    """Return the whole file. A preset's scores are those of the task that changes none of its settings."""
    presets = {
        task.preset: _scores(results[name].to_dict(), name if name in SUITE_TASKS else None)
        for name, task in TASKS.items()
        if not task.settings
    }
    return {"format_version": FORMAT_VERSION, "presets": dict(sorted(presets.items()))}


def _scores(summary: Summary, suite_task: str | None) -> dict[str, Any]:
    if measures.has_queues(summary):
        columns = (_FRAMES if measures.deadline_measures([summary]) else _FILES) | {measures.GAP_CLOSED: 0}
        agent = QUEUE_AGENT
        reference = "max-weight"
    else:
        columns = _WITHOUT_QUEUES
        agent = AGENT
        reference = "centralized"
    roles = {"bdt": "the paper's rule"}
    if rule := rule_to_compare_with(summary):
        roles[rule] = "the best rule"
    if measures.SATISFIED in columns:  # Utility counts no deadline, so another rule may lead here.
        satisfied = {rule: summary["policies"][rule]["satisfied_share"]["mean"] for rule in summary["rules"]}
        roles.setdefault(max(satisfied, key=satisfied.__getitem__), "the rule that satisfies the most UEs")
    roles |= {agent: "the shipped agent", reference: "the privileged reference"}

    flags = [f"--scenario {summary['scenario']} --episodes {summary['episodes']} --seed {summary['seed']}"]
    flags += [f"--policy {policy}" for policy in roles if policy != "bdt"]
    return {
        "networks": summary["networks"],
        "first_seed": summary["seed"],
        "suite_task": suite_task,
        "method": _method(summary, suite_task),
        "command": f"hetnet benchmark {' '.join(flags)}",
        "columns": {measure.metric: measure.label for measure in columns},
        "policies": {
            policy: {"role": role, "scores": _cells(summary["policies"][policy], columns)}
            for policy, role in roles.items()
        },
    }


def _cells(intervals: dict[str, Any], columns: dict[Measure, int]) -> dict[str, Any]:
    cells = {}
    for measure, decimals in columns.items():
        interval = intervals[measure.metric]
        # Rounding keeps the file the same on machines whose last digits differ.
        rounded = {key: None if value is None else round(value, 6) for key, value in interval.items()}
        cells[measure.metric] = rounded | {"text": with_margin(rounded, decimals, measure.scale)}
    return cells


def _method(summary: Summary, suite_task: str | None) -> str:
    if summary["networks"] == 1:
        sentences = ["The preset is one network, so there are no intervals."]
    else:
        sentences = [
            f"These are means over {summary['networks']} benchmark networks from seed {summary['seed']}, "
            "with 95 % intervals."
        ]
    if suite_task:
        sentences.append(f"They are the networks of the suite's task `{suite_task}`.")
        rivals = f"{len(summary['rules'])} rules"
    else:
        rivals = ", ".join(f"`{rule}`" for rule in summary["rules"])
    sentences.append(
        f"The best rule has the highest utility among {rivals}, after tuning on training networks."
    )
    if summary["networks"] > 1 and not measures.deadline_measures([summary]):
        sentences.append("The 5th percentile is taken within each network.")
    if measures.has_queues(summary):
        sentences.append("Delays and throughputs are end to end, through the backhaul.")
    return " ".join(sentences)
