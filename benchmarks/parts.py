"""The env's share of a PPO run, the centralised search and rendering. Needs the `train` extra."""

import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import gymnasium as gym
import numpy as np

from hetnet_agents import make_policy, train
from hetnet_env.envs.sb3 import Sb3VecEnv


def share_of_ppo() -> float:
    """Time inside the SB3 env's step, resets included, over the time from its first step to its last."""
    spans = []
    step = Sb3VecEnv.step

    def timed(env: Sb3VecEnv, actions: np.ndarray) -> Any:
        began = time.perf_counter()
        result = step(env, actions)
        spans.append((began, time.perf_counter()))
        return result

    with tempfile.TemporaryDirectory() as folder, patch.object(Sb3VecEnv, "step", timed):
        train(out=folder, settings={"n_ues": 30}, steps=1_500_000, validations=1, progress=False)
    return float(np.diff(spans).sum() / np.ptp(spans))


def median_s(work: Callable[[], Any], repeats: int) -> float:
    spans = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        spans.append(time.perf_counter() - began)
    return float(np.median(spans))


def main() -> None:
    env = gym.make("DualConnHetNet-v0", render_mode="rgb_array")
    env.reset(seed=0)
    solve = make_policy("centralized", env)
    print(f"centralized, one 21-UE network: {1000 * median_s(lambda: solve(env.reset()[0]), 50):.0f} ms")

    def watch_an_episode() -> None:
        env.reset()
        for _ in range(50):
            env.step(env.action_space.sample())
            env.render()

    print(f"rendering at 21 UEs: {50 / median_s(watch_an_episode, 5):.0f} frames a second")
    print(f"simulator and adapter in a PPO run at 30 UEs: {share_of_ppo():.1%}")


if __name__ == "__main__":
    main()
