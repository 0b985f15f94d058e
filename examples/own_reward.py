"""Your own reward: each UE wants 10 Mbps and no more, on as little power as it can."""

import numpy as np

from hetnet_agents import make_policy
from hetnet_env import Measurement, parallel_env


def ten_mbps_cheaply(step: Measurement) -> np.ndarray:
    """Return rewards [network, agent]. A single env is a batch of one."""
    return np.minimum(step.rate_mbps / 10, 1) - 0.5 * step.power_w.sum(axis=2) / step.max_power_w


if __name__ == "__main__":
    env = parallel_env("congested", reward=ten_mbps_cheaply)
    for name in ("waterfilling", "bdt", "learned"):
        policy = make_policy(name, env)
        observations, _ = env.reset(seed=0)
        all_rewards = []
        while env.agents:
            observations, rewards, *_ = env.step(policy(observations))
            all_rewards.extend(rewards.values())
        print(f"{name}: mean reward {np.mean(all_rewards):.3f}")
