"""What Stable-Baselines3 learns on `DualConnHetNetTurns-v1` with its default hyperparameters.

python benchmarks/turns.py [ROW ...]

Without arguments it runs all `ROWS`, which docs/guides/first-agent.md quotes. It needs the `train` extra.
"""

import sys
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import stable_baselines3 as sb3
import torch

from hetnet_agents import benchmark
from hetnet_env import Scenario, load_scenario


class Row(NamedTuple):
    scenario: str
    n_seeds: int
    n_networks: int
    settings: Mapping[str, Any] = {}
    algorithm: str = "PPO"
    steps: int = 100_000


ROWS = {
    "paper": Row("paper", 5, 200),
    "congested": Row("congested", 5, 200),
    "urban": Row("urban", 5, 20),
    "dqn": Row("paper", 3, 200, algorithm="DQN", steps=30_000),
    "a2c": Row("paper", 3, 200, algorithm="A2C", steps=20_000),
    "sac": Row("paper", 3, 200, algorithm="SAC", steps=3_000),
    "urban-traffic": Row("urban-traffic", 3, 20),
    "1-mbps": Row("urban-traffic", 1, 20, {"offered_mbps": 1}, steps=40_000),
    "4-mbps": Row("urban-traffic", 1, 20, {"offered_mbps": 4}, steps=40_000),
    "500-kbytes": Row("urban-traffic", 1, 20, {"file_kbytes": 500}, steps=40_000),
    "urban-video": Row("urban-video", 1, 20, steps=40_000),
    "paper-files": Row("paper", 1, 200, {"traffic": "files"}, steps=40_000),
}


class Timed(gym.Wrapper):
    """Adds up the CPU time that the env takes."""

    passes_through = True
    seconds = 0.0

    def reset(self, **options: Any) -> Any:
        start = time.process_time()
        result = self.env.reset(**options)
        self.seconds += time.process_time() - start
        return result

    def step(self, action: Any) -> Any:
        start = time.process_time()
        result = self.env.step(action)
        self.seconds += time.process_time() - start
        return result


def train(row: Row, scenario: Scenario, seed: int) -> tuple[Any, str]:
    """Return the model, and words for what it cost."""
    action: dict[str, Any] = {"action": "discrete"} if row.algorithm == "DQN" else {}
    env = Timed(gym.make("DualConnHetNetTurns-v1", scenario=scenario, **action))
    env.unwrapped.reset()  # The first step loads the compiled code, which is not timed.
    env.unwrapped.step(env.action_space.sample())
    model = getattr(sb3, row.algorithm)("MlpPolicy", env, seed=seed)
    start = time.process_time()
    model.learn(row.steps)
    seconds = time.process_time() - start
    return model, f"{seconds:.0f} s of CPU, {env.seconds / seconds:.1%} of it in the env"


def score(row: Row, scenario: Scenario, policy: Any) -> dict[str, float]:
    """Return the policy's mean of each metric over the benchmark's networks."""
    result = benchmark(scenario, {"policy": policy}, episodes=row.n_networks, progress=False)
    return {metric: np.nanmean(values) for metric, values in result.episodes["policy"].items()}


def compare(own: dict[str, float], bdt: dict[str, float], reference: dict[str, float]) -> dict[str, float]:
    """Return the ratios to BDT under queues, and otherwise the share of the gap to the reference."""
    if "waiting_ms" in own:
        return {f"{metric} over BDT's": own[metric] / bdt[metric] for metric in ("waiting_ms", "energy_j")}
    return {"gap closed": (own["utility"] - bdt["utility"]) / (reference["utility"] - bdt["utility"])}


def in_words(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3f}" for name, value in figures.items())


def measure(name: str) -> None:
    row = ROWS[name]
    scenario = load_scenario(row.scenario, **row.settings)
    reference_name = "priced" if scenario.has_queues else "centralized"
    bdt = score(row, scenario, "bdt")
    reference = score(row, scenario, reference_name)
    print(f"{name}, {reference_name}: {in_words(compare(reference, bdt, reference))}", flush=True)
    by_seed = []
    for seed in range(row.n_seeds):
        model, cost = train(row, scenario, seed)
        by_seed.append(compare(score(row, scenario, model), bdt, reference))
        print(f"{name}, seed {seed}: {in_words(by_seed[-1])}, {cost}", flush=True)
    means = {figure: float(np.mean([each[figure] for each in by_seed])) for figure in by_seed[0]}
    print(f"{name}, mean: {in_words(means)}", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    for row_name in sys.argv[1:] or ROWS:
        measure(row_name)
