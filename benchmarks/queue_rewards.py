"""What each reward teaches under queues: the same short PPO run on each, scored on validation networks.

python benchmarks/queue_rewards.py [SEEDS]

It needs the `train` extra, and about 40 s for each reward and seed.
"""

import sys
from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3 import PPO

from hetnet_agents import make_policy, sb3_env
from hetnet_env import multi_agent_env

SCENARIO = "urban-traffic"
STEPS = 2_000_000
VALIDATION_NETWORKS = 8


def train(reward: str, seed: int) -> PPO:
    model = PPO(
        "MlpPolicy",
        sb3_env(SCENARIO, n_networks=4, action="db", reward=reward),
        learning_rate=lambda remaining: 2e-3 * (remaining + 0.02),
        n_steps=50,
        batch_size=1890,
        n_epochs=3,
        gamma=0.9,
        gae_lambda=0.8,
        policy_kwargs={"log_std_init": -1.0},
        seed=seed,
    )
    return model.learn(STEPS)


def backlog_and_energy(policy: PPO | str) -> np.ndarray:
    envs = multi_agent_env(SCENARIO, VALIDATION_NETWORKS, split="validation", action="db", reward="team")
    act: Callable[[np.ndarray], np.ndarray] = make_policy(policy, envs)
    observation, _ = envs.reset(seed=0)
    totals = np.zeros(2)
    for _ in range(envs.scenario.episode_steps):
        observation, *_, info = envs.step(act(observation))
        totals += (info["backlog_mbit"].sum(), info["power_w"].sum())
    return totals


def main(n_seeds: str = "3") -> None:
    torch.set_num_threads(1)
    bdt = backlog_and_energy("bdt")
    for reward in ("backlog", "own", "team"):
        ratios = np.array([backlog_and_energy(train(reward, seed)) / bdt for seed in range(int(n_seeds))])
        print(f"{reward:<8} over BDT's: waiting {ratios[:, 0].round(2)}, energy {ratios[:, 1].round(2)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
