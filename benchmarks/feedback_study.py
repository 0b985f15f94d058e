"""What are the 2 bits worth? One learner under each kind of feedback: the study of docs/feedback-study.md.

    python benchmarks/feedback_study.py FOLDER [--seeds 5] [--workers 2]

It trains into FOLDER, prints the tables, and draws FOLDER/feedback-study.png. Run it again to carry on.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from hetnet_agents import benchmark, train
from hetnet_agents.evaluation.statistics import Estimate, estimate
from hetnet_agents.reports.style import colors_for, figure_bytes, new_figure
from hetnet_env.storage import write_file


class Condition(NamedTuple):
    feedback: str
    horizon_steps: int | None = None


class Study(NamedTuple):
    """The conditions that are compared on one scenario, each with the same training."""

    conditions: dict[str, Condition]
    training: dict[str, Any]
    episodes: int
    metric: str
    label: str
    decimals: int


FEEDBACK_MODES = {mode: Condition(mode) for mode in ("none", "one_bit", "two_bit", "full")}
STUDIES = {
    "urban-traffic": Study(
        conditions=FEEDBACK_MODES | {"two_bit, one-step horizon": Condition("two_bit", horizon_steps=1)},
        training={"steps": 4_000_000, "n_networks": 2, "validation_episodes": 1},
        episodes=20,
        metric="waiting_ms",
        label="Waiting time (ms)",
        decimals=1,
    ),
    "congested": Study(
        conditions=FEEDBACK_MODES,
        training={"steps": 1_000_000, "n_networks": 16, "validation_episodes": 20},
        episodes=200,
        metric="utility",
        label="Utility",
        decimals=3,
    ),
}


def train_sets(scenario: str, study: Study, folder: Path, seeds: int, workers: int) -> dict[str, Path]:
    """Train a set of seeds for each condition, and return the sets' folders."""
    sets = {}
    for name, condition in study.conditions.items():
        out = folder / f"{scenario}-{condition.feedback}-horizon-{condition.horizon_steps or 'episode'}"
        sets[name] = train(
            scenario,
            settings={"feedback": condition.feedback},
            algorithm="delay-aware",
            hyperparameters={"horizon_steps": condition.horizon_steps},
            validations=1,
            out=out,
            resume=out.exists(),
            seeds=seeds,
            workers=workers,
            **study.training,
        )
    return sets


def as_text(value: Estimate, decimals: int, sign: str = "") -> str:
    return f"{value.value:{sign}.{decimals}f} ± {value.margin():.{decimals}f}"


def print_table(scenario: str, study: Study, scores: dict[str, Estimate]) -> None:
    """Differences pair the networks, and their intervals cover both the networks and the training seeds."""
    print(f"\n| `{scenario}` | {study.label} | Less BDT's | Less that of `two_bit` |\n|---|---|---|---|")
    for name, score in scores.items():
        cells = [as_text(score, study.decimals)]
        for other in ("bdt", "two_bit"):
            cells.append("" if name == other else as_text(score - scores[other], study.decimals, "+"))
        print(f"| {name} | {' | '.join(cells)} |")


def draw(axes: Any, scenario: str, study: Study, scores: dict[str, Estimate]) -> None:
    """Draw each condition's difference from `two_bit`, and BDT's as a line."""
    colors = colors_for(["delay-aware", "bdt"])
    differences = [scores[name] - scores["two_bit"] for name in study.conditions]
    names = [name.replace(", ", ",\n").replace(" horizon", "\nhorizon") for name in study.conditions]
    values = [difference.value for difference in differences]
    margins = [difference.margin() for difference in differences]
    axes.errorbar(
        names, values, margins, fmt="o", capsize=4, color=colors["delay-aware"], label="the learner"
    )
    axes.axhline((scores["bdt"] - scores["two_bit"]).value, linestyle="--", color=colors["bdt"], label="BDT")
    axes.set(title=scenario, ylabel=f"{study.label},\nless that of two_bit", xlim=(-0.5, len(names) - 0.5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5, choices=range(2, 101), metavar="2 to 100")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()

    figure, grid = new_figure(1, len(STUDIES), (9, 3.6))
    for axes, (scenario, study) in zip(grid, STUDIES.items(), strict=True):
        sets = train_sets(scenario, study, arguments.folder, arguments.seeds, arguments.workers)
        result = benchmark(scenario, sets, episodes=study.episodes, workers=arguments.workers)
        scores = {name: estimate(result.values(name)[study.metric], name) for name in result.episodes}
        print_table(scenario, study, scores)
        draw(axes, scenario, study, scores)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    write_file(arguments.folder / "feedback-study.png", figure_bytes(figure), replace=True)


if __name__ == "__main__":
    main()
