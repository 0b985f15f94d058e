"""Writes docs/results.md and its plot anew, into a new folder.

python benchmarks/agent_results.py OUT [WORKERS]
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetnet_agents import SuiteResult, benchmark, suite
from hetnet_agents.reports.labels import marks
from hetnet_agents.reports.markup import markdown_table
from hetnet_agents.reports.style import colors_for, marker_for, new_figure
from hetnet_agents.support.storage import check_folder

BACKHAUL_SCALES = (0.1, 0.2, 0.5, 1.0)
POWER_WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.5)
AGENTS = ["ppo", "learned", "adaptive", "fair"]
RIVALS = ["bdt-tuned", "priced", "centralized"]
COLUMNS = {
    "gap_closed": ("Gap closed", "z.0%"),
    "steady_rate_mbps": ("Rate (Mbps)", ".1f"),
    "steady_power_w": ("Power (W)", ".3f"),
    "jain_fairness": ("Jain", ".3f"),
    "pooled_p5_ue_rate_mbps": ("5th pct UE (Mbps)", ".2f"),
}
INTRODUCTION = r"""# Results

`python benchmarks/agent_results.py OUT` writes this page, on the benchmark's networks from seed 0.
Edit that script, not the page. ± is the half-width of a paired 95 % interval, and
[the benchmark](benchmark.md#metrics) defines the columns.
\* is privileged: it sees the whole network. ^ has more feedback than the 2 bits."""
Summary = dict[str, Any]


def with_margin(interval: dict[str, float] | None, style: str = ".3f") -> str:
    if interval is None:
        return ""
    return f"{interval['mean']:+z{style}} ± {(interval['high'] - interval['low']) / 2:{style}}"


def benchmark_table(title: str, summary: Summary) -> str:
    policies = summary["policies"]
    rows = []
    if "upper_bound" in summary:
        rows.append(["upper bound", f"{summary['upper_bound']['mean']:.3f}", *[""] * (2 + len(COLUMNS))])
    for name in sorted(policies, key=lambda name: -policies[name]["utility"]["mean"]):
        row = [f"`{name}`" + marks(summary["policy_details"][name]).replace("*", r"\*")]
        row.append(f"{policies[name]['utility']['mean']:.3f}")
        for section in ("difference_from_bdt", "difference_from_best_rule"):
            row.append(with_margin(summary[section].get(name, {}).get("utility")))
        row += [format(policies[name][metric]["mean"], style) for metric, (_, style) in COLUMNS.items()]
        rows.append(row)
    header = ["Policy", "Utility", "Less BDT's", f"Less `{summary['best_rule']}`'s"]
    header += [heading for heading, _ in COLUMNS.values()]
    return f"### {title}, {summary['episodes']} networks\n\n{markdown_table(header, rows)}"


def suite_table(result: SuiteResult) -> str:
    summary = result.to_dict()
    scores = summary["policies"]
    rows = []
    for name in sorted(scores, key=lambda name: -scores[name]["score"]["mean"]):
        row = [f"`{name}`", with_margin(scores[name]["score"], ".1%").lstrip("+")]
        for task in summary["tasks"].values():
            metrics = task["policies"].get(name)
            row.append("cannot" if metrics is None else f"{metrics['gap_closed']['mean']:z.0%}")
        rows.append(row)
    return markdown_table(["Policy", "Score", *result.tasks], rows)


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


def sections(folder: Path, workers: int) -> Iterator[str]:
    def run(scenario: str, policies: list[str], episodes: int, **options: Any) -> Summary:
        return benchmark(
            scenario, policies, episodes=episodes, workers=workers, chunk_size=episodes // 2, **options
        ).to_dict()

    yield INTRODUCTION
    yield "## The suite\n\nThe gap closed on each task of [the suite](benchmark.md#the-suite), version 1."
    yield suite_table(suite(AGENTS, workers=workers))
    yield "## The urban network"
    for objective in ("proportional_fair", "sum_rate"):
        yield benchmark_table(f"`{objective}`", run("urban", AGENTS + RIVALS, 50, objective=objective))
    yield "## The paper's scenario"
    for scale in BACKHAUL_SCALES:
        yield benchmark_table(
            f"Backhaul scale {scale:g}", run("paper", AGENTS + RIVALS, 300, backhaul_scale=scale, bound=True)
        )
    yield "## Moving UEs"
    for preset in ("pedestrian", "vehicular"):
        yield benchmark_table(f"`{preset}`", run(preset, AGENTS + RIVALS, 50))

    by_scenario = {}
    policies = ["priced", "adaptive", "centralized"]
    for title, preset, episodes in (("paper", "paper", 100), ("urban, sum_rate", "urban", 10)):
        by_scenario[title] = [
            run(preset, policies, episodes, power_weight=weight, objective="sum_rate")
            for weight in POWER_WEIGHTS
        ]
    plot_rate_against_power(by_scenario, folder / "rate-against-power.png")
    rows = []
    for title, points in by_scenario.items():
        leads = [point["difference_from_best_rule"]["adaptive"]["utility"] for point in points]
        rows.append([f"{title}, {points[0]['episodes']} networks", *(with_margin(x, ".4f") for x in leads)])
    yield "## The price of power"
    yield "The utility of `adaptive` less that of `priced`, which is tuned for each `power_weight`."
    yield markdown_table(["Scenario", *map(str, POWER_WEIGHTS)], rows)
    yield "![Rate against power as its price varies](images/rate-against-power.png)"


def main(out: str, workers: str = "1") -> None:
    folder = check_folder(out, "Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "results.md").open("w", encoding="utf-8") as page:
        for number, section in enumerate(sections(folder, int(workers))):
            if number > 0:
                print(file=page)
            print(section, file=page, flush=True)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
