"""Train Stable-Baselines3's PPO, keep its best weights, and benchmark them. It needs the `train` extra.

python examples/sb3_selection.py [STEPS]

SB3's `EvalCallback` would average five UEs' difference rewards, on new networks each time, which is noise.
This callback scores the utility, always on the same validation networks.
"""

import sys
from copy import deepcopy

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from hetnet_agents import benchmark, make_policy, sb3_env
from hetnet_env import load_scenario

SCENARIO = "congested"


class KeepBest(BaseCallback):
    """Leaves the model with the weights that did best in validation."""

    def __init__(self, every_steps: int) -> None:
        super().__init__()
        self.envs = gym.make_vec("DualConnHetNet-v0", 100, scenario=SCENARIO, action="db", split="validation")
        self.every_steps = every_steps
        self.next_validation_step = 0
        self.best_utility = -np.inf

    def validate(self) -> None:
        """Play the validation networks, and remember the weights if they are the best so far."""
        policy = make_policy(self.model, self.envs)
        utilities = []
        observation, _ = self.envs.reset(seed=0)
        for _ in range(self.envs.unwrapped.scenario.episode_steps):
            observation, *_, info = self.envs.step(policy(observation))
            utilities.append(info["utility"].mean())
        utility = np.mean(utilities)
        print(f"{self.num_timesteps:,} steps: validation utility {utility:.3f}")
        if utility > self.best_utility:
            self.best_utility = utility
            self.best_weights = deepcopy(self.model.policy.state_dict())

    def _on_rollout_start(self) -> None:
        if self.num_timesteps >= self.next_validation_step:
            self.next_validation_step += self.every_steps
            self.validate()

    def _on_training_end(self) -> None:
        self.validate()
        self.model.policy.load_state_dict(self.best_weights)

    def _on_step(self) -> bool:
        return True


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_500_000
    model = PPO(
        "MlpPolicy",
        sb3_env(SCENARIO, n_networks=16, action="db"),  # Each UE is a row, so all share one policy.
        # Without queues, an action matters only in its own step.
        gamma=0.9 if load_scenario(SCENARIO).has_queues else 0,
        learning_rate=lambda remaining: 2e-3 * max(remaining, 0),
        n_steps=50,
        batch_size=1050,
        n_epochs=3,
        policy_kwargs={"log_std_init": -1},
        seed=0,
    )
    model.learn(steps, callback=KeepBest(every_steps=steps // 10))
    print(benchmark(SCENARIO, {"sb3": model}))
