"""What is choosing stations worth on `urban-traffic`? The table of docs/guides/choose-stations.md.

    python benchmarks/station_choice.py          prints the table from the stored measurements
    python benchmarks/station_choice.py FOLDER   trains PPO into FOLDER, and measures again

Run it again with the same FOLDER to carry on. Training needs the `train` extra.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from cells import with_margin
from safetensors.numpy import load_file, save_file

from hetnet_agents import WithStationRule, benchmark
from hetnet_agents.evaluation.statistics import Estimate, estimate
from hetnet_env import StationChoice, load_scenario

STORED = Path(__file__).with_suffix(".safetensors")
SCENARIO = "urban-traffic"
NETWORKS = 20
SEEDS = 3
TURNS = 50_000
INTERRUPTION_MS = 50
METRICS = ("waiting_ms", "energy_j", "station_switches")

# Each row has its label, the policy that chooses, and the same policy without choices.
ROWS = [
    ("`bdt`, with the rule", "bdt+stations", "bdt"),
    (f"the same, with {INTERRUPTION_MS} ms for a switch", "bdt+stations, interrupted", "bdt"),
    ("`delay-aware`, with the rule", "delay-aware+stations", "delay-aware"),
    ("PPO, with the rule", "ppo-powers+stations", "ppo-powers"),
    ("PPO, learning to choose", "ppo-choosing", "ppo-powers"),
]


def trained_ppo(folder: Path, name: str, extensions: list[StationChoice]) -> list[Path]:
    """Return the zip of a default PPO for each seed, after training those that are missing."""
    import torch
    from stable_baselines3 import PPO

    torch.set_num_threads(1)
    paths = [folder / f"{name}-{seed}.zip" for seed in range(SEEDS)]
    for seed, path in enumerate(paths):
        if not path.exists():
            env = gym.make("DualConnHetNetTurns-v1", scenario=SCENARIO, extensions=extensions)
            start_s = time.process_time()
            PPO("MlpPolicy", env, seed=seed).learn(TURNS).save(path)
            print(f"{path.name} took {(time.process_time() - start_s) / 60:.1f} minutes of CPU.", flush=True)
    return paths


def play(policies: dict[str, Any], extension: StationChoice) -> dict[str, np.ndarray]:
    """Return the values [network] or [seed, network] of each policy and metric."""
    result = benchmark(SCENARIO, policies, episodes=NETWORKS, extensions=[extension])
    return {f"{name}/{metric}": result.values(name)[metric] for name in policies for metric in METRICS}


def measure(folder: Path) -> dict[str, np.ndarray]:
    folder.mkdir(parents=True, exist_ok=True)
    policies: dict[str, Any] = {
        **{name: name for name in ("bdt", "bdt+stations", "delay-aware", "delay-aware+stations")},
        "ppo-choosing": trained_ppo(folder, "ppo-choosing", [StationChoice()]),
        "ppo-powers": trained_ppo(folder, "ppo-powers", []),
    }
    policies["ppo-powers+stations"] = [WithStationRule(path) for path in policies["ppo-powers"]]
    interrupted = StationChoice(interruption_ms=INTERRUPTION_MS)
    return play(policies, StationChoice()) | play({"bdt+stations, interrupted": "bdt+stations"}, interrupted)


def report(values: dict[str, np.ndarray]) -> str:
    """Changes pair the networks, and the intervals cover both the networks and the training seeds."""

    def mean(policy: str, metric: str = "waiting_ms") -> Estimate:
        runs = policy.removesuffix("+stations")  # The rule is given to the same trained models.
        return estimate(values[f"{policy}/{metric}"], runs)

    def change(policy: str, other: str, metric: str = "waiting_ms") -> str:
        ratio = (mean(policy, metric) - mean(other, metric)).divided_by(mean(other, metric))
        return with_margin(ratio.interval()._asdict(), 1, scale=100, sign="+")

    scenario = load_scenario(SCENARIO)
    ue_seconds_per_step = scenario.n_agents * scenario.step_ms / 1000
    lines = [
        "| Policy | Waiting (ms) without choices | With them | Change (%) | Change in energy (%) "
        "| Switches of a UE per second |",
        "|---|---|---|---|---|---|",
    ]
    for label, choosing, plain in ROWS:
        cells = [
            label,
            *(with_margin(mean(policy).interval()._asdict(), 1) for policy in (plain, choosing)),
            change(choosing, plain),
            change(choosing, plain, "energy_j"),
            f"{mean(choosing, 'station_switches').value / ue_seconds_per_step:.2f}",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    lines.append(f"\nPPO that chooses, against BDT with the rule: {change('ppo-choosing', 'bdt+stations')} %")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    if folder := parser.parse_args().folder:
        save_file(measure(folder), STORED, {"format_version": "1"})
    print(report(load_file(STORED)))


if __name__ == "__main__":
    main()
