"""Train one policy for all UEs with RLlib's PPO, and compare it with BDT. It needs the `ray` extra.

python examples/rllib_shared_policy.py --scenario examples/campus.toml

It starts a local Ray instance, unless RAY_ADDRESS names a cluster.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModule
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

from hetnet_agents import Policy, benchmark, ray_session
from hetnet_env import InputError, Observation, Scenario, load_scenario, parallel_env


class TrainingEnv(ParallelPettingZooEnv):
    """The PettingZoo env, as RLlib makes it on each of its workers."""

    def __init__(self, config: dict[str, Any]) -> None:
        # RLlib's seeds are small numbers, which without a split are the benchmark's networks.
        super().__init__(parallel_env(config["scenario"], split="training"))


class RllibPolicy(Policy):
    """A saved module as a policy that `benchmark` and `make_policy` take. It plays its mean action."""

    action = "db"

    def __init__(self, checkpoint: Path) -> None:
        self._module = RLModule.from_checkpoint(checkpoint.absolute())

    def act(self, observation: Observation) -> np.ndarray:
        rows = torch.from_numpy(observation.features).flatten(0, 1)
        mean, _log_std = self._module.forward_inference({"obs": rows})["action_dist_inputs"].chunk(2, dim=1)
        return mean.detach().numpy().reshape(*observation.active.shape, -1)


def train(scenario: Scenario, iterations: int, env_runners: int, checkpoint: Path) -> None:
    # The scenario travels as an object, so other machines need no copy of its file.
    env_config = {"scenario": load_scenario(scenario, action="db", feedback="two_bit")}
    n_agents = len(parallel_env(scenario).possible_agents)
    batch_steps = max(8000 // n_agents, 100)  # Each step of the env has a row for every UE.
    algorithm = (
        PPOConfig()
        .environment(TrainingEnv, env_config=env_config)
        .env_runners(num_env_runners=env_runners, sample_timeout_s=None)
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64], vf_share_layers=False))
        .training(
            # Without queues, an action matters only in its own step.
            gamma=0.9 if scenario.has_queues else 0.0,
            lr=2e-3,
            train_batch_size_per_learner=batch_steps,
            minibatch_size=batch_steps,
            num_epochs=4,
        )
        .debugging(seed=0, log_level="ERROR")
        .build_algo()
    )
    for iteration in range(1, iterations + 1):
        episode_return = algorithm.train()["env_runners"].get("episode_return_mean", np.nan)
        print(f"iteration {iteration}: mean reward {episode_return / n_agents / scenario.episode_steps:.3f}")
    algorithm.get_module("shared").save_to_path(checkpoint.absolute())
    algorithm.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="congested", help="A preset's name or a TOML file.")
    parser.add_argument("--iterations", type=int, default=25)
    parser.add_argument("--env-runners", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/rllib"), help="A new folder for the module.")
    arguments = parser.parse_args()
    scenario = load_scenario(arguments.scenario)
    if arguments.out.exists():
        raise InputError(f"{arguments.out} exists, and is never overwritten. Choose another --out.")
    with ray_session(os.environ.get("RAY_ADDRESS") or "local"):
        train(scenario, arguments.iterations, arguments.env_runners, arguments.out)
    print(benchmark(arguments.scenario, {"rllib": RllibPolicy(arguments.out), "centralized": "centralized"}))


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
