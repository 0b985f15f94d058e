"""Steps a second on one core, beside CartPole, mobile-env and dense NumPy. Needs the `speed` extra.

Each round times every contender for whole episodes, resets included. A ratio is the median of the
rounds' ratios, so that a slow spell of the machine cancels.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYGAME_HIDE_SUPPORT_PROMPT="1")

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from operator import call
from typing import Any

import gymnasium as gym
import numpy as np
from dense_numpy import draw_network

ID = "hetnet_env:DualConnHetNet-v0"
ROUNDS = 15
SECONDS_PER_TURN = 0.4
N_UES = 30
BATCH = 1024
Episode = Callable[[], int]  # plays one, and returns the network steps that it took


def single(name: str, **settings: Any) -> Episode:
    env = gym.make(name, **settings)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(1000)]

    def episode() -> int:
        env.reset()
        for steps, action in enumerate(actions, start=1):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                return steps
        return len(actions)

    return episode


def batch(count: int = BATCH, n_ues: int = N_UES, **settings: Any) -> Episode:
    envs = gym.make_vec(ID, count, n_ues=n_ues, **settings)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(2)]

    def episode() -> int:
        envs.reset()
        for step in range(50):
            envs.step(actions[step % 2])
        return 50 * count

    return episode


def two_batches() -> Episode:
    """What the machine gives two threads that meet only once an episode. A busy host lowers it."""
    pool = ThreadPoolExecutor(2)
    episodes = (batch(), batch())
    return lambda: sum(pool.map(call, episodes))


def dense_numpy() -> Episode:
    rng = np.random.default_rng(0)
    powers_w = rng.uniform(0, 0.5, (50, 2 * N_UES))

    def episode() -> int:
        network = draw_network(rng, N_UES)
        for power_w in powers_w:
            network.observe(power_w)
            network.difference_rewards(power_w)
        return len(powers_w)

    return episode


def two_logarithms() -> Episode:
    """The floor: the two rates of each UE, and nothing else."""
    values = np.random.default_rng(0).uniform(1, 100, (BATCH, 2 * N_UES))
    results = np.empty_like(values)

    def episode() -> int:
        np.log2(values, out=results)
        return BATCH

    return episode


def steps_per_s(episode: Episode) -> float:
    began = time.perf_counter()
    steps = 0
    while (elapsed_s := time.perf_counter() - began) < SECONDS_PER_TURN:
        steps += episode()
    return steps / elapsed_s


CONTENDERS: dict[str, Callable[[], Episode]] = {
    "mobile-env": lambda: single("mobile_env:mobile-large-central-v0"),
    "dense NumPy": dense_numpy,
    "CartPole": lambda: single("CartPole-v1"),
    "one env": lambda: single(ID, n_ues=N_UES),
    "batch": batch,
    "two threads": lambda: batch(threads=2),
    "two batches": two_batches,
    "moving": lambda: batch(doppler_hz=5.6, speed_m_per_s=16.7, step_ms=100),
    "3,000 UEs": lambda: batch(10, 3000),
    "floor": two_logarithms,
}


def main() -> None:
    contenders = {name: make() for name, make in CONTENDERS.items()}
    for episode in contenders.values():
        episode()
    rounds = np.array([[steps_per_s(episode) for episode in contenders.values()] for _ in range(ROUNDS)])
    speed = dict(zip(contenders, rounds.T, strict=True))
    for name, rates in speed.items():
        print(f"{name:<44}{np.median(rates):>12,.0f} network steps a second")
    ratios = {
        "one env over CartPole": speed["one env"] / speed["CartPole"],
        "one env over mobile-env": speed["one env"] / speed["mobile-env"],
        "one env over dense NumPy": speed["one env"] / speed["dense NumPy"],
        "batch over mobile-env": speed["batch"] / speed["mobile-env"],
        "batch over dense NumPy": speed["batch"] / speed["dense NumPy"],
        "two threads over one": speed["two threads"] / speed["batch"],
        "two separate batches over one": speed["two batches"] / speed["batch"],
        "time with fading and mobility over still": speed["batch"] / speed["moving"],
        "time per UE at 3,000 UEs over 30": speed["batch"] / (speed["3,000 UEs"] * 3000 / N_UES),
        "time over the floor": speed["floor"] / speed["batch"],
    }
    print()
    for name, values in ratios.items():
        print(f"{name:<44}{np.median(values):>12,.2f} ({values.min():,.2f} to {values.max():,.2f})")


if __name__ == "__main__":
    main()
