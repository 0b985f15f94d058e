"""PPO, A2C, SAC and DQN, by Stable-Baselines3."""

import warnings
from collections.abc import Callable
from numbers import Real
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from hetnet_env import InputError, Scenario
from hetnet_env.internal import FeatureLayout

from ..policies.extension_needs import ExtensionNeeds
from ..policies.neural.feedforward import extra_feature_scaling
from .algorithms import ALGORITHMS
from .centred_envs import IncrementalEnv, ScaledEnv
from .config import RunConfig
from .event_log import EventLog
from .queue_aware import BusyRowsBuffer, QueueAwareEnv
from .trainer import stream_seed

_POLICY_KEYS = ("net_arch", "log_std_init")  # SB3 takes these hyperparameters in `policy_kwargs`.
_ACTIVATIONS = {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}
_FINAL_LEARNING_RATE_SHARE = 0.02


class Sb3Trainer:
    """A `Trainer` around one Stable-Baselines3 model, which is its attribute `model`."""

    def __init__(self, config: RunConfig, scenario: Scenario) -> None:
        self._config = config
        self._scenario = scenario
        learner = ALGORITHMS[config.algorithm].sb3
        assert learner is not None
        self._learner = learner
        arguments = dict(config.hyperparameters)
        self._network = "feedforward"
        if arguments.pop("incremental", False):
            self._network = "incremental"
        if arguments.pop("queue_aware", False):
            self._network = "centred"
            active = FeatureLayout(scenario.feedback, scenario.n_links).columns("active")
            arguments["rollout_buffer_class"] = BusyRowsBuffer
            buffer_options = arguments.get("rollout_buffer_kwargs") or {}
            arguments["rollout_buffer_kwargs"] = buffer_options | {"active_column": active.start}
        self._activation = learner.activation if self._network == "feedforward" else "relu"
        self._env = self._new_env()
        self.model = self._new_model(arguments)

    def _new_env(self) -> ScaledEnv:
        n_networks = self._config.n_networks
        if self._network == "incremental":
            return IncrementalEnv(self._scenario, n_networks)
        if self._network == "centred":
            return QueueAwareEnv(self._scenario, n_networks, self._config.hyperparameters["gamma"])
        return ScaledEnv(self._scenario, n_networks, joint=self._config.sharing == "joint")

    def _new_model(self, arguments: dict[str, Any]) -> Any:
        n_rows = self._env.num_envs
        if isinstance(arguments.get("train_freq"), list):
            count, unit = arguments["train_freq"]
            if unit == "episode" and n_rows > 1:
                raise InputError("train_freq can count episodes only of a single row. Count steps instead.")
            arguments["train_freq"] = (count, unit)
        if n_rows * arguments.get("n_steps", 1) == 1 and arguments.get("normalize_advantage"):
            raise InputError("normalize_advantage needs two samples. Raise n_steps or n_networks.")

        policy_kwargs = {key: arguments.pop(key) for key in _POLICY_KEYS if key in arguments}
        policy_kwargs["activation_fn"] = _ACTIVATIONS[self._activation]
        learning_rate = arguments.pop("learning_rate")
        try:
            with warnings.catch_warnings():
                # A rollout's last batch may be short, which is harmless. Only its text marks this warning.
                warnings.filterwarnings("ignore", "You have specified a mini-batch size")
                return getattr(stable_baselines3, self._learner.class_name)(
                    "MlpPolicy",
                    self._env,
                    LinearSchedule(learning_rate, _FINAL_LEARNING_RATE_SHARE * learning_rate, 1.0),
                    policy_kwargs=policy_kwargs,
                    seed=self._config.seed,
                    device="cpu",
                    **arguments,
                )
        except (AssertionError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._config.algorithm} refuses these hyperparameters: {error}") from None

    def learn(self, steps_done: int, after_update: Callable[[int], None], logs: Path) -> None:
        seed = stream_seed(self._config, steps_done)
        self.model.set_random_seed(seed % 2**32)
        self._env.seed(seed)
        self.model.num_timesteps = steps_done
        self.model.set_logger(Logger(None, [_ToEventLog(EventLog(logs, "training"))]))
        # An off-policy algorithm counts its log interval in finished rows.
        interval = self._env.num_envs if isinstance(self.model, OffPolicyAlgorithm) else 1
        callback = _AfterUpdate(after_update)
        self.model.learn(self._config.steps - steps_done, callback, interval, reset_num_timesteps=False)
        after_update(self.model.num_timesteps)

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        parts = [attrgetter(name)(self.model.policy) for name in self._learner.actor_modules]
        modules = torch.nn.Sequential(*parts).modules()
        layers = [module for module in modules if isinstance(module, torch.nn.Linear)]
        tensors = {}
        for number, layer in enumerate(layers):
            tensors[f"{number}.weight"] = layer.weight.detach().numpy().T.copy()
            tensors[f"{number}.bias"] = layer.bias.detach().numpy().copy()
        details = {
            "network": self._network,
            "activation": self._activation,
            "squash": self._learner.squash,
            "joint": self._config.sharing == "joint",
            "n_links": self._scenario.n_links,
            "feedback": self._scenario.feedback,
            "action": self._scenario.action,
        }
        if self._scenario.action == "db_change":
            details["max_change_db"] = self._scenario.max_change_db
        if self._scenario.has_queues:
            details["queue"] = True
        if scaling := extra_feature_scaling(self._scenario):
            details["extra_feature_scaling"] = scaling
        return tensors, details | ExtensionNeeds.of(self._scenario).record()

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
    """Passes the numbers that SB3 logs on to TensorBoard."""

    def __init__(self, log: EventLog) -> None:
        self._log = log

    def write(self, key_values: dict[str, Any], key_excluded: dict[str, Any], step: int = 0) -> None:
        wanted = {key: value for key, value in key_values.items() if "tensorboard" not in key_excluded[key]}
        self._log.add({key: float(value) for key, value in wanted.items() if isinstance(value, Real)}, step)


class _AfterUpdate(BaseCallback):
    """Reports the number of steps before each rollout, when the previous update is complete."""

    def __init__(self, report: Callable[[int], None]) -> None:
        super().__init__()
        self._report = report

    def _on_rollout_start(self) -> None:
        self._report(self.model.num_timesteps)

    def _on_step(self) -> bool:
        return True
