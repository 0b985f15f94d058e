"""The measures that tables and charts show: each one's name, unit and place in a result's summary."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .escaping import unused_file_name
from .table import NumberFormat, Value, with_unit

Summary = dict[str, Any]  # It is what a result's `to_dict` returns.

_MAX_DECIMALS = 12
_HEADING_LETTERS = 24


@dataclass(frozen=True)
class Measure:
    """One figure that a result gives for each policy.

    Attributes:
        metric: Its key in the summary.
        name: What a report calls it.
        unit: Its unit, once it is scaled.
        terminal_heading: Its heading in the terminal, where columns are narrow.
        decimals: The digits after the point in the terminal, or None to show three digits of the largest.
        scale: The factor from the stored number to `unit`.
        section: The part of the summary that holds it.
        is_end_to_end: Whether it is a delay through the backhaul, or follows from one.
        decimals_under_100: Replaces `decimals` in a column whose means are all under 100.
        lower_is_better: Whether a policy should keep it small.
        axis_label: Its label in a saved picture, if that is not its name and unit.
    """

    metric: str
    name: str
    unit: str = ""
    terminal_heading: str = ""
    decimals: int | None = 0
    scale: float = 1.0
    section: str = "policies"
    is_end_to_end: bool = False
    decimals_under_100: int | None = None
    lower_is_better: bool = False
    axis_label: str = ""

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    @property
    def full_label(self) -> str:
        """Its label where no note says that it is end to end, unlike 3GPP's figure of the same name."""
        return with_unit(f"{self.name}, end to end", self.unit) if self.is_end_to_end else self.label

    @property
    def is_difference(self) -> bool:
        return self.section != "policies"

    def of(self, summary: Summary, policy: str | None) -> Value | None:
        """Return a policy's value, or None if the result has none. The policy None is the upper bound."""
        if policy is None:
            return read_value(summary.get("upper_bound")) if self == UTILITY else None
        return read_value(summary[self.section].get(policy, {}).get(self.metric), self.scale)

    def number_format(self, values: Iterable[Value]) -> NumberFormat:
        """Choose how the terminal writes a column of these values."""
        largest = max((abs(value.mean or 0) for value in values), default=0)
        decimals = self.decimals
        if decimals is None:
            decimals = min(max(2 - math.floor(math.log10(largest or 1)), 0), _MAX_DECIMALS)
        elif self.decimals_under_100 is not None and largest < 100:
            decimals = self.decimals_under_100
        return NumberFormat(decimals, signed=self.is_difference)

    def less_bdts(self, name: str) -> "Measure":
        """Return its paired difference from BDT's."""
        return replace(self, name=name, terminal_heading="less\nBDT's", section="difference_from_bdt")

    def less_best_rules(self) -> "Measure":
        """Return its paired difference from that of the best rule that took part."""
        return replace(
            self,
            name="Less the best rule's",
            terminal_heading="less best\nrule's",
            section="difference_from_best_rule",
        )


def read_value(interval: Mapping[str, float | None] | None, scale: float = 1.0) -> Value | None:
    """Read a summary's `{mean, low, high}`."""
    if interval is None:
        return None
    numbers = (interval.get(field) for field in Value._fields)
    return Value(*(None if number is None else number * scale for number in numbers))


class SuiteScores(NamedTuple):
    """A policy's standing over all of the suite's tasks, in percent."""

    score: Value | None
    interquartile_mean: Value | None
    lead_over_best_rule: Value | None
    chance_to_beat_best_rule: Value | None


def suite_scores(summary: Summary) -> dict[str, SuiteScores]:
    """Return each policy's scores, best first. Those that have no score over all tasks come last."""
    stored = summary["policies"]

    def rank(policy: str) -> tuple[bool, float]:
        score = stored[policy]["score"]["mean"]
        return score is not None, stored[policy]["score_where_played"]["mean"] if score is None else score

    scores = {}
    for policy in sorted(stored, key=rank, reverse=True):
        chances = summary["probability_of_improvement"].get(policy, {})
        scores[policy] = SuiteScores(
            score=read_value(stored[policy]["score"], 100),
            interquartile_mean=read_value(stored[policy]["interquartile_mean"], 100),
            lead_over_best_rule=read_value(stored[policy]["lead_over_best_rule"], 100),
            chance_to_beat_best_rule=read_value(chances.get(summary["best_rule"]), 100),
        )
    return scores


def suite_parts(summary: Summary) -> dict[str, Summary]:
    """Return each part of the suite as if it were a suite, by what tables call it. Version 1 has none."""
    parts = {}
    for key, part in summary.get("parts", {}).items():
        tasks = {task: summary["tasks"][task] for task in part["tasks"]}
        parts["under queues" if key == "queues" else "without queues"] = part | {"tasks": tasks}
    return parts


UTILITY = Measure("utility", "Utility", terminal_heading="utility", decimals=3)
UTILITY_LESS_BDTS = UTILITY.less_bdts("Utility less BDT's")
GAP_CLOSED = Measure("gap_closed", "Gap closed", "%", "gap\nclosed %", scale=100)
SETTLED = Measure("settled_share", "Settled", "%", "settled\n%", scale=100)
TARGETS_MET = Measure("target_met_share", "Targets met", "%", "targets met\n%", scale=100)
RATE = Measure(
    "steady_rate_mbps",
    "Network rate",
    "Mbps",
    "rate\nMbps",
    decimals_under_100=1,
    axis_label="Steady network rate (Mbps)",
)
POWER = Measure(
    "steady_power_w", "Power", "W per UE", "steady\npower W", decimals=3, axis_label="Steady power (W per UE)"
)
MEAN_POWER = Measure("mean_power_w", "Mean power", "W per UE", "mean\npower W", decimals=3)
EFFICIENCY = Measure("pooled_bits_per_joule", "Efficiency", "Mbit/J", "energy\nMbit/J", scale=1e-6)
FAIRNESS = Measure("jain_fairness", "Jain fairness", terminal_heading="Jain\nfairness", decimals=2)
P5_UE_RATE = Measure("pooled_p5_ue_rate_mbps", "5th-percentile UE", "Mbps", "5th pct UE\nMbps", decimals=2)
P5_UE_RATE_BY_NETWORK = Measure("p5_ue_rate_mbps", "Mean 5th percentile", "Mbps")


def _delay(metric: str, name: str, terminal_heading: str) -> Measure:
    return Measure(
        metric, name, "ms", terminal_heading, decimals_under_100=1, lower_is_better=True, is_end_to_end=True
    )


# These exist only under queues.
WAITING = _delay("waiting_ms", "Waiting time", "waiting\nms")
WAITING_LESS_BDTS = WAITING.less_bdts("Waiting less BDT's")
FILE_DELAY = _delay("file_delay_ms", "File delay", "file delay\nms")
P95_FILE_DELAY = _delay("p95_file_delay_ms", "95th-percentile delay", "95th pct\nms")
THROUGHPUT = Measure(
    "user_throughput_mbps",
    "User throughput",
    "Mbps",
    "throughput\nMbps",
    decimals=1,
    is_end_to_end=True,
    axis_label="Throughput (Mbps)",
)
P5_THROUGHPUT = Measure(
    "pooled_p5_user_throughput_mbps",
    "5th-percentile throughput",
    "Mbps",
    "5th pct UE\nMbps",
    decimals=2,
    is_end_to_end=True,
    axis_label="5th-percentile UE (Mbps)",
)
ON_TIME = Measure(
    "on_time_share", "Frames on time", "%", "frames on\ntime %", decimals=1, scale=100, is_end_to_end=True
)
SATISFIED = Measure(
    "satisfied_share", "Satisfied UEs", "%", "satisfied\nUEs %", decimals=1, scale=100, is_end_to_end=True
)
DELIVERED = Measure(
    "delivered_mbps",
    "Delivered",
    "Mbps per UE",
    "delivered\nMbps per UE",
    decimals=2,
    axis_label="Delivered\n(Mbps per UE)",
)
ENERGY = Measure(
    "energy_j",
    "Energy",
    "mJ per UE",
    "energy\nmJ per UE",
    scale=1e3,
    decimals_under_100=1,
    lower_is_better=True,
)
UNFINISHED = Measure(
    "unfinished_share", "Unfinished", "%", "unfinished\n%", decimals=1, scale=100, lower_is_better=True
)
OVERLOADED = Measure(
    "overloaded_share",
    "Overloaded networks",
    "%",
    "overloaded\nnetworks %",
    scale=100,
    lower_is_better=True,
)


def has_queues(summary: Summary) -> bool:
    """Return whether a benchmark, or a point of a sweep, was played under queues."""
    return WAITING.metric in summary["policies"]["bdt"]


def has_own_utility(summary: Summary) -> bool:
    """Return whether an extension replaced the utility."""
    return "utility" in summary["extension_methods"]


def is_ranked_by_waiting(summary: Summary) -> bool:
    return has_queues(summary) and not has_own_utility(summary)


def deadline_measures(summaries: Sequence[Summary]) -> list[Measure]:
    """Return the measures of deadlines if the traffic may be video: frames, or a user's own file."""
    for summary in summaries:
        if summary["settings"].get("traffic") == "frames" or summary["settings"].get("traffic_file"):
            return [ON_TIME, SATISFIED]
    return []


def swept_measures(points: Sequence[Summary]) -> dict[str, Measure]:
    """Return the measures that are shown of a sweep, by the names of their files in a report."""
    measures = {}
    if not all(map(is_ranked_by_waiting, points)):
        measures = {"utility": UTILITY, "lead": UTILITY_LESS_BDTS}
    if any(map(has_queues, points)):
        measures |= {
            "waiting": WAITING,
            "waiting-lead": WAITING_LESS_BDTS,
            "file-delay": FILE_DELAY,
            "throughput": THROUGHPUT,
            "p5-throughput": P5_THROUGHPUT,
        }
        if deadline_measures(points):
            measures |= {"on-time": ON_TIME, "satisfied": SATISFIED}
        measures |= {"delivered": DELIVERED, "energy": ENERGY, "unfinished": UNFINISHED}
    if not all(map(has_queues, points)):
        measures |= {"rate": RATE, "power": POWER}
        if any(MEAN_POWER.of(point, policy) for point in points for policy in point["policies"]):
            measures["mean-power"] = MEAN_POWER
    for file_name, measure in extra_measures(points).items():
        measures |= {file_name: measure, f"{file_name}_lead": measure.less_bdts(f"{measure.name} less BDT's")}
    return measures


def extra_measures(summaries: Sequence[Summary]) -> dict[str, Measure]:
    """Return the metrics that a user's own code added, by the names of their files in a report."""
    measures: dict[str, Measure] = {}
    for metric in dict.fromkeys(metric for summary in summaries for metric in summary["extra_metrics"]):
        heading = textwrap.fill(metric, _HEADING_LETTERS)
        file_name = unused_file_name(f"metric-{metric}", measures)
        measures[file_name] = Measure(metric, metric, terminal_heading=heading, decimals=None)
    return measures
