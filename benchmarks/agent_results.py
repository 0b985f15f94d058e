"""Rewrites docs/scores.json, and the tables of docs/results.md, in place.

python benchmarks/agent_results.py                        from the stored measurements, in a few seconds
python benchmarks/agent_results.py --policy delay-aware   after playing that policy again
python benchmarks/agent_results.py --table price-of-power also a table whose measurements are not stored

The page's text is written by hand. Each table stands between two comments that name it. Afterwards,
`python docs/_tools/generate.py` puts the scores on the presets' pages.
"""

import argparse
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import measurements
import queue_results
from cells import policy_name, with_margin
from preset_scores import preset_scores

from hetnet_agents import BenchmarkResult, SuiteResult, benchmark, suite
from hetnet_agents.reports.labels import policy_details
from hetnet_agents.reports.markup import markdown_table
from hetnet_agents.reports.measures import Summary, suite_scores
from hetnet_agents.reports.style import colors_for, marker_for, new_figure

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAGE = DOCS / "results.md"
SCORES = DOCS / "scores.json"

AGENTS = ["adaptive", "fair", "learned", "ppo"]
POWER_WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.5)
# Each has its preset, its changed settings and its number of networks.
SCENARIOS: list[tuple[str, dict[str, Any], int]] = [
    *(("paper", {"backhaul_scale": scale}, 300) for scale in (0.1, 0.2, 0.5, 1.0)),
    ("pedestrian", {}, 50),
    ("vehicular", {}, 50),
    ("urban", {}, 50),
    ("urban", {"objective": "sum_rate"}, 50),
]


def suite_table(summary: Summary, scores: dict[str, Summary]) -> str:
    """Give each of `scores`, and the gap closed on the tasks that have no preset's page to show it."""
    details = policy_details(list(summary["tasks"].values()))
    last_tasks = list(scores.values())[-1]["tasks"]
    tasks = [name for name in last_tasks if measurements.TASKS[name].settings]
    rows = []
    for policy in suite_scores(summary):
        row = [policy_name(policy, details[policy])]
        for standings in scores.values():
            own = standings["policies"].get(policy)
            row.append("n/a" if own is None else with_margin(own["score"], 1, scale=100))
        for task in tasks:
            own = summary["tasks"][task]["policies"].get(policy)
            row.append("n/a" if own is None else f"{100 * own['gap_closed']['mean']:z.0f}")
        if set(row[1:]) != {"n/a"}:
            rows.append(row)
    return markdown_table(["Policy", *scores, *(f"`{task}`" for task in tasks)], rows)


def suite_1_table(workers: int) -> str:
    summary = suite(AGENTS, version=1, workers=workers).to_dict()
    return suite_table(summary, {"Score": summary})


def suite_2_table(results: dict[str, BenchmarkResult]) -> str:
    summary = SuiteResult(2, {name: results[name] for name in measurements.SUITE_TASKS}).to_dict()
    return suite_table(summary, {"Score": summary, "Score under queues": summary["parts"]["queues"]})


def agents_table(workers: int) -> str:
    """Give each agent's lead over `priced`, and what the worst-served UEs get."""
    leaders = [*AGENTS, "centralized"]
    compared = ["bdt", "priced", *leaders]
    lead_rows = []
    percentile_rows = []
    for preset, settings, episodes in SCENARIOS:
        summary = benchmark(preset, compared, episodes=episodes, workers=workers, **settings).to_dict()
        title = ", ".join([f"`{preset}`", *(f"`{name}={value}`" for name, value in settings.items())])
        leads = [summary["difference_from_best_rule"][policy]["utility"] for policy in leaders]
        lead_rows.append([title, episodes, *(with_margin(lead, 3, sign="+") for lead in leads)])
        rates = [summary["policies"][policy]["pooled_p5_ue_rate_mbps"]["mean"] for policy in compared]
        percentile_rows.append([title, *(f"{rate:.2f}" for rate in rates)])
    names = {policy: policy_name(policy, summary["policy_details"][policy]) for policy in compared}
    lead_table = markdown_table(["Utility less `priced`'s", "Networks", *map(names.get, leaders)], lead_rows)
    percentile_table = markdown_table(["5th-percentile UE (Mbps)", *names.values()], percentile_rows)
    return f"{lead_table}\n\n{percentile_table}"


def price_table(workers: int) -> str:
    """Give the lead of `adaptive` at each price of power, and draw the page's figure."""
    policies = ["priced", "adaptive", "centralized"]
    by_scenario = {}
    for title, preset, episodes in (("paper", "paper", 100), ("urban, sum_rate", "urban", 10)):
        play = partial(benchmark, preset, policies, episodes=episodes, workers=workers, objective="sum_rate")
        by_scenario[title] = [play(power_weight=weight).to_dict() for weight in POWER_WEIGHTS]
    plot_rate_against_power(by_scenario, DOCS / "images" / "rate-against-power.png")
    rows = []
    for title, points in by_scenario.items():
        leads = [point["difference_from_best_rule"]["adaptive"]["utility"] for point in points]
        cells = [with_margin(lead, 4, sign="+") for lead in leads]
        rows.append([f"{title}, {points[0]['episodes']} networks", *cells])
    return markdown_table(["Scenario", *map(str, POWER_WEIGHTS)], rows)


def plot_rate_against_power(summaries: dict[str, list[Summary]], path: Path) -> None:
    figure, grid = new_figure(1, len(summaries), (8.0, 3.2))
    for axes, (scenario, points) in zip(grid, summaries.items(), strict=True):
        for name, color in colors_for(["bdt", "priced", "adaptive", "centralized"]).items():
            power_w = [point["policies"][name]["steady_power_w"]["mean"] for point in points]
            rate_mbps = [point["policies"][name]["steady_rate_mbps"]["mean"] for point in points]
            label = f"{name} (privileged)" if name == "centralized" else name
            axes.plot(power_w, rate_mbps, marker=marker_for(name), color=color, label=label)
        axes.set(title=scenario, xlabel="Power (W per UE)", xlim=(0, None))
    grid[0].set_ylabel("Network rate (Mbps)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


STORED_TABLES: dict[str, Callable[[dict[str, BenchmarkResult]], str]] = {
    "suite-2": suite_2_table,
    "urban-traffic": queue_results.traffic_table,
    "queue-cases": queue_results.cases_table,
    "urban-video": queue_results.video_table,
}
# Each of these plays its policies anew, which takes minutes.
PLAYED_TABLES: dict[str, Callable[[int], str]] = {
    "suite-1": suite_1_table,
    "agents": agents_table,
    "price-of-power": price_table,
}


def with_table(page: str, name: str, table: str) -> str:
    """Return the page with `table` in place of what stands between the comments of that name."""
    opening = f"<!-- table: {name} -->"
    closing = "<!-- end of table -->"
    found = re.search(f"{opening}.*?{closing}", page, re.DOTALL)
    if found is None:
        raise SystemExit(f"{PAGE} has no {opening} with {closing} after it. Put them where the table goes.")
    return f"{page[: found.start()]}{opening}\n\n{table}\n\n{closing}{page[found.end() :]}"


def write_table(name: str, table: str) -> None:
    PAGE.write_text(with_table(PAGE.read_text(encoding="utf-8"), name, table), encoding="utf-8")


def main() -> None:
    stored_policies = sorted({policy for task in measurements.TASKS.values() for policy in task.policies})
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--policy", action="append", default=[], choices=stored_policies)
    parser.add_argument("--table", action="append", default=[], choices=PLAYED_TABLES)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()

    measurements.measure(arguments.policy, arguments.workers)
    results = measurements.load()
    scores = json.dumps(preset_scores(results), indent=1, ensure_ascii=False)
    SCORES.write_text(f"{scores}\n", encoding="utf-8")
    for name, make_table in STORED_TABLES.items():
        write_table(name, make_table(results))
    for name in arguments.table:
        write_table(name, PLAYED_TABLES[name](arguments.workers))


if __name__ == "__main__":
    main()
