"""Prints how the rules and the shipped agents compare under queues, from the stored measurements.

python benchmarks/queue_results.py

To play an agent again first, run `python benchmarks/agent_results.py --policy delay-aware`.
"""

import measurements
from cells import policy_name, with_margin
from measurements import QUEUE_AGENT, QUEUE_CASES

from hetnet_agents import BenchmarkResult
from hetnet_agents.evaluation.statistics import mean_interval, ratio_interval
from hetnet_agents.reports.markup import markdown_table

Results = dict[str, BenchmarkResult]


def mean(result: BenchmarkResult, policy: str, metric: str) -> float:
    return float(result.episodes[policy][metric].mean())


def ratio(result: BenchmarkResult, metric: str, policy: str, rival: str, decimals: int = 2) -> str:
    """Write the ratio of two policies' means, with its paired interval."""
    interval = ratio_interval(result.episodes[policy][metric], result.episodes[rival][metric])
    return with_margin(interval._asdict(), decimals)


def lead(
    result: BenchmarkResult, metric: str, policy: str, rival: str, decimals: int, scale: float = 1
) -> str:
    """Write a policy's mean less a rival's, with its paired interval."""
    interval = mean_interval(result.episodes[policy][metric] - result.episodes[rival][metric])
    return with_margin(interval._asdict(), decimals, scale, sign="+")


def traffic_table(results: Results) -> str:
    """Compare every policy with BDT on `urban-traffic`."""
    result = results["urban-traffic"]
    metrics = {
        "waiting_ms": "Waiting time",
        "energy_j": "Energy",
        "p5_user_throughput_mbps": "5th-percentile throughput",
    }
    rows = []
    for policy in sorted(result.episodes, key=lambda policy: mean(result, policy, "waiting_ms")):
        ratios = [ratio(result, metric, policy, "bdt") for metric in metrics]
        rows.append([policy_name(policy, result.policy_details[policy]), *ratios])
    return markdown_table(["Policy", *metrics.values()], rows)


def cases_table(results: Results) -> str:
    """Compare the agent with the rule that waits least, in each case."""
    cases = {"1 Mbps": results["urban-traffic-light"]} | {name: results[name] for name in QUEUE_CASES}
    rows = []
    for name, result in cases.items():
        rule = min(result.rules, key=lambda rule: mean(result, rule, "waiting_ms"))
        rows.append(
            [
                name,
                result.n_episodes,
                f"`{rule}`",
                ratio(result, "waiting_ms", rule, "bdt"),
                ratio(result, "waiting_ms", QUEUE_AGENT, rule, decimals=3),
                ratio(result, "energy_j", QUEUE_AGENT, rule),
                lead(result, "utility", QUEUE_AGENT, rule, decimals=3),
            ]
        )
    header = ["Case", "Networks", "Best rule", "Its waiting time over BDT's"]
    header += ["Agent's waiting time over the rule's", "Energy over the rule's", "Utility less the rule's"]
    return markdown_table(header, rows)


def video_table(results: Results) -> str:
    """Compare every policy on `urban-video` with the rule that satisfies the most UEs."""
    result = results["urban-video"]
    ranked = sorted(result.episodes, key=lambda policy: -mean(result, policy, "satisfied_share"))
    rule = next(policy for policy in ranked if policy in result.rules)
    rows = []
    for policy in ranked:
        rows.append(
            [
                policy_name(policy, result.policy_details[policy]),
                lead(result, "satisfied_share", policy, rule, decimals=1, scale=100),
                ratio(result, "waiting_ms", policy, "bdt"),
                ratio(result, "energy_j", policy, "bdt"),
            ]
        )
    header = ["Policy", f"Satisfied UEs less `{rule}`'s (points)", "Waiting time over BDT's"]
    return markdown_table([*header, "Energy over BDT's"], rows)


def main() -> None:
    results = measurements.load()
    print("urban-traffic, each over BDT's", traffic_table(results), sep="\n\n", end="\n\n")
    print(f"{QUEUE_AGENT} on changes to urban-traffic", cases_table(results), sep="\n\n", end="\n\n")
    print("urban-video", video_table(results), sep="\n\n")


if __name__ == "__main__":
    main()
