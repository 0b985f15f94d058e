"""The speed of a step with queues on one core: beside `urban`, beside isaac-net, and as the job grows.

It needs the `speed` extra. Each round times every contender for whole episodes, resets included, and a ratio
is the median of the rounds' ratios.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from isaac_net import Requests, make_engine

from hetnet_agents import benchmark

ROUNDS = 7
N_NETWORKS = 32
ISAAC_STEP_S = 0.1
ISAAC_SHAPES = ((64, 16), (256, 16), (32, 189))  # Envs and UEs. It is judged by its fastest.

Episode = Callable[[], float]  # It plays one, and returns the UE-seconds that it simulated.


def ours(scenario: str, **settings: Any) -> Episode:
    envs = gym.make_vec("hetnet_env:DualConnHetNet-v0", N_NETWORKS, scenario=scenario, **settings)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(8)]
    loaded = envs.unwrapped.scenario

    def episode() -> float:
        envs.reset()
        for step in range(loaded.episode_steps):
            envs.step(actions[step % len(actions)])
        return N_NETWORKS * loaded.n_agents * loaded.episode_steps * loaded.step_ms / 1000

    return episode


def isaac_net(n_envs: int, n_ues: int) -> Episode:
    """Its fluid level `L1`, driven as in its own README."""
    engine = make_engine("L1", n_envs, n_ues, torch.device("cpu"))
    position_m = torch.rand(n_envs, n_ues, 2) * 150
    requests = [Requests((torch.rand(n_envs, n_ues) < 0.3).long()) for _ in range(10)]

    def episode() -> float:
        for request in requests:
            engine.submit(None, request)
            engine.step(None, position_m)
        return n_envs * n_ues * len(requests) * ISAAC_STEP_S

    return episode


def ue_seconds_per_s(episode: Episode) -> float:
    began_s = time.process_time()
    return episode() / (time.process_time() - began_s)


def benchmark_cost(**settings: Any) -> np.ndarray:
    """Return the seconds and the peak bytes that benchmarking BDT takes, with every file's delay."""
    tracemalloc.start()
    began_s = time.process_time()
    benchmark("urban-traffic", ["bdt"], episodes=4, progress=False, **settings)
    cost = np.array([time.process_time() - began_s, tracemalloc.get_traced_memory()[1]])
    tracemalloc.stop()
    return cost


def main() -> None:
    torch.set_num_threads(1)
    contenders = {
        "urban": ours("urban", reward="team", episode_steps=200),
        "urban-traffic": ours("urban-traffic", reward="team"),
        "default reward": ours("urban-traffic"),
        "overloaded": ours("urban-traffic", reward="team", offered_mbps=30),
        "overloaded, long": ours("urban-traffic", reward="team", offered_mbps=30, episode_steps=2000),
        **{f"isaac-net {shape}": isaac_net(*shape) for shape in ISAAC_SHAPES},
    }
    for episode in contenders.values():
        episode()
    rounds = np.array([[ue_seconds_per_s(episode) for episode in contenders.values()] for _ in range(ROUNDS)])
    speed = dict(zip(contenders, rounds.T, strict=True))
    for name, rates in speed.items():
        print(f"{name:<52}{np.median(rates):>10,.0f} UE-seconds a second")

    fastest_isaac = max((speed[f"isaac-net {shape}"] for shape in ISAAC_SHAPES), key=np.median)
    ratios = {
        "speed of urban-traffic over urban": speed["urban-traffic"] / speed["urban"],
        "speed of urban-traffic over isaac-net": speed["urban-traffic"] / fastest_isaac,
        "time with the default reward over team": speed["urban-traffic"] / speed["default reward"],
        "time of a step at ten times the load": speed["urban-traffic"] / speed["overloaded"],
        "time of a step at ten times that backlog": speed["overloaded"] / speed["overloaded, long"],
    }
    for name, values in ratios.items():
        print(f"{name:<52}{np.median(values):>10.2f} ({values.min():.2f} to {values.max():.2f})")

    benchmark_cost()
    usual = benchmark_cost()
    for job, settings in {"steps": {"episode_steps": 2000}, "load": {"offered_mbps": 30}}.items():
        time_ratio, memory_ratio = benchmark_cost(**settings) / usual
        print(
            f"benchmark, ten times the {job}: {time_ratio:.1f} times the time, {memory_ratio:.1f} the memory"
        )


if __name__ == "__main__":
    main()
