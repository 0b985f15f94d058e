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

NETWORKS = {"paper": 200, "congested": 200, "urban": 20, "urban-traffic": 10}


class Row(NamedTuple):
    steps: int
    n_seeds: int
    action: str = "db_change"


ROWS = {
    "PPO:paper": Row(100_000, 5),
    "PPO:congested": Row(100_000, 5),
    "PPO:urban": Row(100_000, 5),
    "A2C:paper": Row(50_000, 3),
    "SAC:paper": Row(5_000, 3),
    "DQN:paper": Row(50_000, 3, "discrete"),
    "PPO:urban-traffic": Row(100_000, 1),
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


def measure(name: str) -> None:
    algorithm, scenario = name.split(":")
    bdt = score_once(scenario, "bdt")
    has_queues = "waiting_ms" in bdt
    figure = "waiting time over BDT's" if has_queues else "gap closed"
    values = []
    for seed in range(ROWS[name].n_seeds):
        model, cost = train(algorithm, scenario, ROWS[name], seed)
        own = score(scenario, model)
        if has_queues:
            values.append(own["waiting_ms"] / bdt["waiting_ms"])
        else:
            gap = score_once(scenario, "centralized")["utility"] - bdt["utility"]
            values.append((own["utility"] - bdt["utility"]) / gap)
        utilities = f"utility {own['utility']:.3f} (BDT {bdt['utility']:.3f})"
        print(f"{name} seed {seed}: {utilities}, {figure} {values[-1]:.1%}, {cost}", flush=True)
    print(f"{name}: {figure} {np.mean(values):.1%} ({min(values):.1%} to {max(values):.1%})", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    for row_name in sys.argv[1:] or ROWS:
        measure(row_name)
