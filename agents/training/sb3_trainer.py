"""PPO, A2C, SAC and DQN, by Stable-Baselines3."""

import warnings
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Sb3VecEnv

from .config import RunConfig
from .event_log import EventLog
from .incremental_env import IncrementalEnv
from .trainer import stream_seed

_POLICY_KEYS = ("net_arch", "log_std_init")
_LAST_RATE_SHARE = 0.02


class _Kind(NamedTuple):
    """An SB3 class, and how the network that acts is read out of its policy."""

    model: Any
    actor: Callable[[Any], tuple[Any, ...]]
    activation: str
    squash: bool = False


def _actor_of_actor_critic(policy: Any) -> tuple[Any, ...]:
    return *policy.mlp_extractor.policy_net, policy.action_net


_KINDS = {
    "ppo": _Kind(PPO, _actor_of_actor_critic, "tanh"),
    "a2c": _Kind(A2C, _actor_of_actor_critic, "tanh"),
    "sac": _Kind(SAC, lambda policy: (*policy.actor.latent_pi, policy.actor.mu), "relu", squash=True),
    "dqn": _Kind(DQN, lambda policy: policy.q_net.q_net, "relu"),
}


class Sb3Trainer:
    def __init__(self, config: RunConfig, scenario: Scenario) -> None:
        self._kind, arguments = _KINDS[config.algorithm], dict(config.hyperparameters)
        self._config, self._scenario = config, scenario
        self._env: Sb3VecEnv
        self._incremental = arguments.pop("incremental", False)
        if self._incremental:
            self._env = IncrementalEnv(scenario, config.n_networks)
            self._kind = self._kind._replace(activation="relu")
        else:
            self._env = Sb3VecEnv(
                scenario, config.n_networks, config.sharing == "joint", "training", None, {}
            )
        if isinstance(frequency := arguments.get("train_freq"), list):
            arguments["train_freq"] = tuple(frequency)
            if frequency[1] == "episode" and self._env.num_envs > 1:
                raise InputError("train_freq can count episodes only of a single row. Count steps instead.")
        if self._env.num_envs * arguments.get("n_steps", 1) == 1 and arguments.get("normalize_advantage"):
            raise InputError("normalize_advantage needs two samples. Raise n_steps or n_networks.")
        policy = {key: arguments.pop(key) for key in _POLICY_KEYS if key in arguments}
        policy["activation_fn"] = {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}[self._kind.activation]
        rate = arguments.pop("learning_rate")
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "You have specified a mini-batch size"
                )  # a short last batch
                self.model = self._kind.model(
                    "MlpPolicy",
                    self._env,
                    LinearSchedule(rate, _LAST_RATE_SHARE * rate, 1.0),
                    policy_kwargs=policy,
                    seed=config.seed,
                    device="cpu",
                    **arguments,
                )
        except (AssertionError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{config.algorithm} refuses these hyperparameters: {error}") from None

    def learn(self, done: int, after_update: Callable[[int], None], logs: Path) -> None:
        seed = stream_seed(self._config, done)
        self.model.set_random_seed(seed % 2**32)
        self._env.seed(seed)
        self.model.num_timesteps = done
        self.model.set_logger(Logger(None, [_ToEventLog(EventLog(logs, "training"))]))
        # An off-policy algorithm counts its log interval in finished rows.
        interval = self._env.num_envs if isinstance(self.model, OffPolicyAlgorithm) else 1
        callback = _AfterUpdate(after_update)
        self.model.learn(self._config.steps - done, callback, interval, reset_num_timesteps=False)
        after_update(self.model.num_timesteps)

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        actor, tensors = self._kind.actor(self.model.policy), {}
        for number, layer in enumerate(module for module in actor if isinstance(module, torch.nn.Linear)):
            tensors[f"{number}.weight"] = layer.weight.detach().numpy().T.copy()
            tensors[f"{number}.bias"] = layer.bias.detach().numpy().copy()
        return tensors, {
            "network": "incremental" if self._incremental else "feedforward",
            "activation": self._kind.activation,
            "squash": self._kind.squash,
            "joint": self._config.sharing == "joint",
            "n_links": self._scenario.n_links,
            "feedback": self._scenario.feedback,
            "action": self._scenario.action,
        }

    def state(self) -> dict[str, Any]:
        return {
            "parameters": self.model.get_parameters(),
            "entropy": getattr(self.model, "log_ent_coef", None),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.model.set_parameters(state["parameters"])
        if state["entropy"] is not None:
            self.model.log_ent_coef.data.copy_(state["entropy"])


class _ToEventLog(KVWriter):
    def __init__(self, log: EventLog) -> None:
        self._log = log

    def write(self, key_values: dict[str, Any], key_excluded: dict[str, Any], step: int = 0) -> None:
        wanted = {key: value for key, value in key_values.items() if "tensorboard" not in key_excluded[key]}
        self._log.add({key: float(value) for key, value in wanted.items() if isinstance(value, Real)}, step)


class _AfterUpdate(BaseCallback):
    def __init__(self, report: Callable[[int], None]) -> None:
        super().__init__()
        self._report = report

    def _on_rollout_start(self) -> None:
        self._report(self.model.num_timesteps)

    def _on_step(self) -> bool:
        return True
