"""What Stable-Baselines3 learns on `DualConnHetNetTurns-v0` with its default hyperparameters.

python benchmarks/turns.py [ALGORITHM:SCENARIO ...]

Without arguments it makes every row of the table in docs/guides/first-agent.md. It needs the `train` extra.
"""

import sys
import time
from functools import cache
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import stable_baselines3 as sb3
import torch

from hetnet_agents import benchmark

NETWORKS = {"paper": 200, "congested": 200, "urban": 20}


class Row(NamedTuple):
    steps: int
    n_seeds: int
    action: str = "db_change"


ROWS = {
    "PPO:paper": Row(100_000, 5),
    "PPO:congested": Row(100_000, 5),
    "PPO:urban": Row(100_000, 5),
    "A2C:paper": Row(20_000, 3),
    "SAC:paper": Row(3_000, 3),
    "DQN:paper": Row(30_000, 3, "discrete"),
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


def score(scenario: str, policy: Any) -> dict[str, float]:
    """Return the policy's mean of each metric over the benchmark's networks."""
    result = benchmark(scenario, {"policy": policy}, episodes=NETWORKS[scenario], progress=False)
    return {metric: values.mean() for metric, values in result.episodes["policy"].items()}


score_once = cache(score)


def train(algorithm: str, scenario: str, row: Row, seed: int) -> tuple[Any, str]:
    """Return the model, and words for what it cost."""
    env = Timed(gym.make("DualConnHetNetTurns-v0", scenario=scenario, action=row.action))
    env.unwrapped.reset()  # The first step loads the compiled code, which is not timed.
    env.unwrapped.step(env.action_space.sample())
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=seed)
    start = time.process_time()
    model.learn(row.steps)
    seconds = time.process_time() - start
    return model, f"{seconds:.0f} s of CPU, {env.seconds / seconds:.1%} of it in the env"


def measure(name: str, seed: int) -> float:
    """Train one seed of a row, and return the gap closed."""
    algorithm, scenario = name.split(":")
    model, cost = train(algorithm, scenario, ROWS[name], seed)
    own = score(scenario, model)
    bdt = score_once(scenario, "bdt")
    gap = score_once(scenario, "centralized")["utility"] - bdt["utility"]
    figure = (own["utility"] - bdt["utility"]) / gap
    utilities = f"utility {own['utility']:.3f} (BDT {bdt['utility']:.3f})"
    print(f"{name} seed {seed}: {figure:.1%}, {utilities}, {cost}", flush=True)
    return figure


def main(names: list[str]) -> None:
    torch.set_num_threads(1)
    for name in names:
        figures = [measure(name, seed) for seed in range(ROWS[name].n_seeds)]
        print(f"{name}: {np.mean(figures):.1%} ({min(figures):.1%} to {max(figures):.1%})", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(ROWS))
