"""Rate and power against the links of a UE, for each kind of cancellation: the figure of docs/paper.md.

python benchmarks/open_questions.py OUT.png
"""

import sys
from pathlib import Path

from hetnet_agents import benchmark
from hetnet_agents.reports.style import colors_for, figure_bytes, marker_for, new_figure
from hetnet_env.storage import write_file

LINKS = (1, 2, 3, 4)
EPISODES = 200
CANCELLATIONS = {"none": "-", "relayed": "--", "cooperative": ":"}
METRICS = {"steady_rate_mbps": "Network rate (Mbps)", "steady_power_w": "Power (W per UE)"}


def main(out: str) -> None:
    figure, grid = new_figure(1, 2, (8.4, 3.4))
    for kind, linestyle in CANCELLATIONS.items():
        summaries = []
        for n_links in LINKS:
            result = benchmark(
                policies=["centralized"], episodes=EPISODES, n_links=n_links, cancellation=kind
            )
            summaries.append(result.to_dict()["policies"])
        for policy, color in colors_for(["centralized", "bdt"]).items():
            for axes, (metric, label) in zip(grid, METRICS.items(), strict=True):
                intervals = [summary[policy][metric] for summary in summaries]
                mean = [interval["mean"] for interval in intervals]
                low = [interval["low"] for interval in intervals]
                high = [interval["high"] for interval in intervals]
                axes.plot(LINKS, mean, marker_for(policy) + linestyle, color=color, label=f"{policy}, {kind}")
                axes.fill_between(LINKS, low, high, color=color, alpha=0.12, linewidth=0)
                axes.set(xlabel="Links of each UE", ylabel=label, xticks=LINKS)
                print(f"{policy:<12}{kind:<12}{metric:<18}", *(f"{value:9.3f}" for value in mean))
    grid[1].set_ylim(bottom=0)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    write_file(Path(out), figure_bytes(figure))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
