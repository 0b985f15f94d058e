"""The env of torchrl_batch.py as a BenchMARL task, and BenchMARL's MAPPO on it. It needs benchmarl.

python examples/benchmarl_task.py [EPISODES]
"""

import sys
from functools import partial
from pathlib import Path

from benchmarl.algorithms import MappoConfig
from benchmarl.environments import TaskClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from torchrl.data import Composite
from torchrl_batch import SCENARIO, HetnetBatch, as_policy

from hetnet_agents import benchmark
from hetnet_env import load_scenario


class HetnetTask(TaskClass):
    """The task's name is that of a scenario, and its config holds changes to the settings."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return partial(HetnetBatch, self.name, num_envs, seed, **self.config)

    def group_map(self, env):
        return {"ues": env.networks.codec.agents}

    def max_steps(self, env):
        return env.networks.scenario.episode_steps

    def observation_spec(self, env):
        return Composite(ues=env.full_observation_spec_unbatched["ues"])

    def state_spec(self, env):
        return Composite(state=env.full_observation_spec_unbatched["state"])

    def action_spec(self, env):
        return env.full_action_spec_unbatched

    def info_spec(self, env):
        return None

    def action_mask_spec(self, env):
        return None

    def has_render(self, env):
        return False

    def supports_discrete_actions(self):
        return False

    def supports_continuous_actions(self):
        return True

    @staticmethod
    def env_name():
        return "hetnet"


if __name__ == "__main__":
    config = ExperimentConfig.get_from_yaml()
    config.loggers = ["csv"]  # The default also sends the run to Weights & Biases.
    config.evaluation = False  # It would score the training networks.
    config.save_folder = "runs"
    Path(config.save_folder).mkdir(exist_ok=True)
    config.max_n_iters = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    config.max_n_frames = None
    # Without queues, an action matters only in its own step.
    config.gamma = 0.9 if load_scenario(SCENARIO).has_queues else 0.0
    config.lr = 1e-3
    config.on_policy_n_envs_per_worker = 16
    config.on_policy_collected_frames_per_batch = 800
    config.on_policy_n_minibatch_iters = 3
    config.on_policy_minibatch_size = 100
    model = MlpConfig.get_from_yaml()
    model.num_cells = [64, 64]

    experiment = Experiment(HetnetTask(SCENARIO, {}), MappoConfig.get_from_yaml(), model, 0, config)
    experiment.run()
    policy = as_policy(experiment.policy, n_agents=len(experiment.group_map["ues"]))
    print(benchmark(SCENARIO, {"benchmarl": policy}))
