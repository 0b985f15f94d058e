"""The words around a result's numbers: titles, the names and order of policies, and footnotes."""

from collections.abc import Sequence
from enum import StrEnum
from math import inf
from pathlib import PurePath
from statistics import fmean
from typing import Any

from hetnet_env.internal import own_name, plot_text

from ..policies.registry import NAIVE_RULES, PAPERS_RULES, RULES, is_built_in
from ..policies.station_rule import NAME_SUFFIX
from .measures import (
    UTILITY_LESS_BDTS,
    WAITING_LESS_BDTS,
    Summary,
    has_own_utility,
    has_queues,
    is_ranked_by_waiting,
)

BOUND_NAME = "upper bound"
# The feedback modes that tell a UE more than the 2 bits, and what each adds.
EXTRA_FEEDBACK = {"full": "the exact rate differential (`full` feedback)", "path_loss": "the path loss"}
_MARK_MEANINGS = {
    "*": "privileged: sees the whole network.",
    "^": f"needs more than the 2 bits: {' or '.join(EXTRA_FEEDBACK.values())}.",
    "+": "joint: one controller sees every UE's feedback.",
}
# These are the methods by which an extension changes what is played or scored, and how a paper says so.
EXTENSION_EFFECTS = {
    "change_network": "the network is changed in each step",
    "limit_power": "the powers are limited",
    "access_rates": "the links' rates follow another law",
    "utility": "utility is replaced",
    "reward": "the reward is replaced",
    "feedback": "the 2 bits have another meaning",
    "observe": "UEs can observe more",
}
FEEDBACK_WITHIN_TWO_BITS = ("two_bit", "one_bit", "none")


class _Group(StrEnum):
    """The groups of rows in a long table."""

    NAIVE = "Naive rules"
    PAPER = "The paper's rules"
    TUNED = "Tuned rules"
    AGENTS = "Trained agents"
    YOURS = "Yours"
    PRIVILEGED = "Those that see everything"


def marks(details: dict[str, Any]) -> str:
    """Return the marks that follow the name of a policy which knows more than a UE's 2 bits."""
    if details["privileged"]:
        return "*"
    found = ""
    if details["feedback"] not in FEEDBACK_WITHIN_TWO_BITS or details.get("sees_extra_features"):
        found += "^"
    if details["joint"]:
        found += "+"
    return found


def policy_details(summaries: Sequence[Summary]) -> dict[str, dict[str, Any]]:
    """Return the details of every policy that took part in any of these benchmarks."""
    return {policy: details for summary in summaries for policy, details in summary["policy_details"].items()}


def ranked_names(summaries: Sequence[Summary]) -> dict[str, str]:
    """Return the policies' marked names, best first by utility, or by waiting time where that leads."""
    measure = WAITING_LESS_BDTS if all(map(is_ranked_by_waiting, summaries)) else UTILITY_LESS_BDTS

    def mean_lead(policy: str) -> float:
        differences = [measure.of(summary, policy) for summary in summaries]
        means = [difference.mean or 0 for difference in differences if difference]
        if not means:
            return -inf
        return -fmean(means) if measure.lower_is_better else fmean(means)

    details = policy_details(summaries)
    return {
        policy: policy + marks(details[policy]) for policy in sorted(details, key=mean_lead, reverse=True)
    }


def row_groups(summaries: Sequence[Summary]) -> dict[str, list[str]]:
    """Sort the policies' marked names into the groups of a long table, which are in the table's order."""
    rules = {rule for summary in summaries for rule in summary["rules"]}
    groups: dict[str, list[str]] = {group: [] for group in _Group}
    groups[_Group.PRIVILEGED].append(BOUND_NAME)
    for policy, details in policy_details(summaries).items():
        groups[_group_of(policy, details, rules)].append(policy + marks(details))
    return groups


def _group_of(policy: str, details: dict[str, Any], rules: set[str]) -> _Group:
    if details["privileged"]:
        return _Group.PRIVILEGED
    if not is_built_in(policy, details, rules):
        return _Group.YOURS
    policy = policy.removesuffix(NAME_SUFFIX)
    if policy in PAPERS_RULES:
        return _Group.PAPER
    if policy in NAIVE_RULES:
        return _Group.NAIVE
    return _Group.TUNED if policy in RULES else _Group.AGENTS


def rule_to_compare_with(summary: Summary) -> str | None:
    """Return the best rule, if a difference from it says more than the difference from BDT."""
    if summary["difference_from_best_rule"] and summary["best_rule"] != "bdt":
        return summary["best_rule"]
    return None


def scenario_title(summary: Summary) -> str:
    """Name a benchmark's scenario and its changed settings. For a sweep's point, leave out the swept ones."""
    swept = {own_name(name) for name in summary.get("at", ())}
    parts = [summary["scenario"]]
    for name in summary["changed_settings"]:
        if name in swept or name == "extensions":
            continue
        value = str(summary["settings"].get(name))
        short_value = PurePath(value).name if name.endswith("_file") else value[:20]
        parts.append(f"{name}={short_value}")
    if "extensions" not in swept and (extensions := extension_names(summary["settings"])):
        parts.append(f"under {extensions}")
    return ", ".join(parts)


def extension_names(settings: dict[str, Any]) -> str:
    """Name the extensions among a scenario's stored settings, or return ""."""
    return " and ".join(settings.get("extensions", ()))


def sample_title(summary: Summary) -> str:
    if summary["networks"] > 1:
        return f"{summary['networks']:,} networks"
    if summary["episodes"] > 1:
        return f"1 network played {summary['episodes']:,} times"
    return "1 network"


def suite_references(summary: Summary) -> str:
    """Name the policies that close the whole gap on a suite's tasks."""
    if any(map(has_queues, summary["tasks"].values())):
        return "`centralized`, or under queues to `max-weight`,"
    return "`centralized`"


def footnotes(summaries: Sequence[Summary]) -> list[str]:
    """Explain the marks, the upper bound and the sets of runs that appear in these benchmarks."""
    details = policy_details(summaries)
    used_marks = "".join(map(marks, details.values()))
    meanings = dict(_MARK_MEANINGS)
    if "max-weight" in details:
        meanings["*"] += " `max-weight` is a strong reference, not an optimum."
    if "centralized" in details:
        meanings["*"] += " `centralized` is a best-known reference, not a proven optimum."
    if any(each.get("sees_extra_features") for each in details.values()):
        meanings["^"] = (
            f"sees more than the 2 bits: an extension's features, {' or '.join(EXTRA_FEEDBACK.values())}."
        )
    notes = [f"{mark} {meaning}" for mark, meaning in meanings.items() if mark in used_marks]
    if any(map(has_own_utility, summaries)):
        notes.append("Under an extension that defines utility, it is that which ranks the policies.")
    if any("upper_bound" in summary for summary in summaries):
        notes.append(f"The {BOUND_NAME} is proven: on each network, no powers score more.")
    for policy, its_details in details.items():
        if "runs" in its_details:
            n_runs = len(its_details["runs"])
            notes.append(f"`{policy}` is {n_runs} runs, and its intervals cover training seeds too.")
    if len(set(map(has_queues, summaries))) > 1:
        notes.append(
            "Utility scores delay under queues and rate without them, so the two cannot be compared."
        )
    return notes


def overload_notes(summaries: Sequence[Summary]) -> list[str]:
    """Say which policies let the backlog keep growing, in a benchmark or at each point of a sweep."""
    notes = []
    for summary in summaries:
        if shares := summary.get("overloaded"):
            where = title_at("Overloaded", settings_text(summary.get("at", {})))
            policies = ", ".join(f"`{policy}` on {100 * share:.3g} %" for policy, share in shares.items())
            notes.append(f"{where}: {policies} of the networks.")
    if notes:
        notes.append("In an overloaded network, delays grow with the episode's length.")
    return notes


def suite_overload_notes(summary: Summary) -> list[str]:
    """Name the suite's tasks in which the backlog keeps growing under some policy."""
    tasks = [name for name, task in summary["tasks"].items() if task.get("overloaded")]
    if not tasks:
        return []
    return [
        f"In {', '.join(tasks)}, the backlog of some networks keeps growing under some policies, so those "
        "delays hold only for the task's length of episode."
    ]


def plain_caption(sentences: Sequence[str]) -> str:
    """Join sentences for a figure or a printed table, without the backticks that the terminal shows."""
    return " ".join(sentences).replace("`", "")


def settings_text(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def title_at(title: str, fixed_settings: str) -> str:
    """Add the value of a sweep's second setting to a title, if there is one."""
    return f"{title} at {fixed_settings}" if fixed_settings else title


def numbered(name: str, number: int, count: int) -> str:
    """Name one of `count` parts. A part that is alone needs no number."""
    return f"{name}-{number}" if count > 1 else name


def sweep_lines(summary: Summary) -> dict[str, list[Summary]]:
    """Group a sweep's points into lines along its first setting.

    A line's key gives the value of the second setting, such as "n_links=2", and is empty if there is none.
    """
    lines: dict[str, list[Summary]] = {}
    for point in summary["points"]:
        fixed_settings = {name: point["at"][name] for name in summary["swept"][1:]}
        lines.setdefault(settings_text(fixed_settings), []).append(point)
    return lines


def along_axis(points: list[Summary], setting: str) -> tuple[list[Summary], list[Any]]:
    """Return a line's points in the order of a chart's x axis, and their places on it."""
    if all(type(point["at"][setting]) in (int, float) for point in points):
        points = sorted(points, key=lambda point: point["at"][setting])
        return points, [point["at"][setting] for point in points]
    return points, make_distinct([plot_text(str(point["at"][setting]), 20) for point in points])


def make_distinct(names: list[str]) -> list[str]:
    """Number the names, if shortening has made some of them alike."""
    if len(set(names)) == len(names):
        return names
    return [f"{number}: {name}" for number, name in enumerate(names, start=1)]


def in_groups(items: Sequence[Any], size: int) -> list[Sequence[Any]]:
    """Split what is too wide for one table."""
    return [items[start : start + size] for start in range(0, len(items), size)]
