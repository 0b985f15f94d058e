"""Trains a recurrent agent by backpropagating whole episodes' utility through the simulator."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hetnet_env import Scenario
from hetnet_env.internal import Simulator

from ..policies.extension_needs import ExtensionNeeds
from ..policies.neural import adaptive, recurrent
from ..policies.neural.backend import Backend
from ..policies.neural.layers import Network, Weights
from ..policies.policy import BIT_MODES
from ..policies.price import power_price_mbps_per_w
from .algorithms import ALGORITHMS
from .config import RunConfig
from .curriculum import Task, adaptive_mix, bptt_mix, task_of
from .devices import best_backend
from .episodes import Episode, task_simulator, weight_grads
from .soap import Soap
from .trainer import stream_seed

_MAX_GRADIENT_NORM = 0.1
_OUTPUT_INIT_SCALE = 0.05  # Small outputs make a new policy move its powers gently.
_SIMULATORS_KEPT = 8


class BpttTrainer:
    """The `bptt` algorithm, which trains the network of the `learned` agent."""

    _network_name = "recurrent"

    def __init__(self, config: RunConfig, scenario: Scenario) -> None:
        self._config = config
        self._hyperparameters: Any = ALGORITHMS[config.algorithm].hyperparameter_types.from_settings(
            config.hyperparameters, f"{config.algorithm}'s hyperparameters"
        )
        self._own_task = task_of(scenario, config.n_networks)
        self._episode_steps = scenario.episode_steps
        self._updates = 0
        self._simulator = lru_cache(_SIMULATORS_KEPT)(self._new_simulator)
        self.backend = self._new_backend()
        self.weights = self._initial_weights(scenario.n_links)
        self._optimizer = self._new_optimizer()

    def learn(self, steps_done: int, after_update: Callable[[int], None], logs: Path) -> None:
        after_update(steps_done)
        while steps_done < self._config.steps:
            progress = steps_done / self._config.steps
            warm_up = 0.05 + 100 * progress
            decay = 0.01 + 1.3 * (1 - progress)
            learning_rate = self._hyperparameters.learning_rate * min(1.0, warm_up, decay)
            self._optimizer.param_groups[0]["lr"] = learning_rate
            steps_done += self.update(stream_seed(self._config, steps_done))
            after_update(steps_done)

    def update(self, seed: int) -> int:
        """Play an episode on every network, take one optimiser step, and return the number of UE steps."""
        rng = np.random.default_rng(seed)
        tasks = self._mixed_tasks(rng) if self._hyperparameters.mix else [self._own_task]
        episodes = [
            self._new_episode(task, self._simulator(task, position), int(rng.integers(2**60)))
            for position, task in enumerate(tasks)
        ]
        for name, grad in self.objective_grads(episodes).items():
            self.weights[name].grad = torch.from_numpy(-grad)  # The optimiser minimises.
        norm = torch.nn.utils.clip_grad_norm_(self.weights.values(), _MAX_GRADIENT_NORM)
        if norm.isfinite():
            self._optimizer.step()
        self._updates += 1
        return self._episode_steps * sum(episode.n_ues for episode in episodes)

    def objective_grads(self, episodes: Sequence[Episode]) -> dict[str, np.ndarray]:
        """Play the episodes, and return the gradient of their total objective for each weight tensor."""
        weights = {name: self.backend.array(tensor) for name, tensor in self.weights.items()}
        return weight_grads(self.backend, self.new_network(weights, episodes), episodes, self._episode_steps)

    def new_network(self, weights: Weights, episodes: Sequence[Episode]) -> Network:
        """Make a network that plays all the episodes' UEs at once."""
        return recurrent.RecurrentNetwork(self.backend, weights, (sum(each.n_ues for each in episodes),))

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        tensors = {name: tensor.numpy().copy() for name, tensor in self.weights.items()}
        return tensors, {"network": self._network_name} | ExtensionNeeds.of(self._own_task.scenario).record()

    def state(self) -> dict[str, Any]:
        return {"weights": self.weights, "optimizer": self._optimizer.state_dict(), "updates": self._updates}

    def restore(self, state: dict[str, Any]) -> None:
        for name, tensor in self.weights.items():
            tensor.copy_(state["weights"][name])
        self._optimizer.load_state_dict(state["optimizer"])
        self._updates = state["updates"]

    def _initial_weights(self, n_links: int) -> dict[str, torch.Tensor]:
        generator = torch.Generator().manual_seed(self._config.seed)
        weights = {}
        for layer, (n_inputs, n_outputs) in self._layer_shapes(n_links).items():
            scale = (_OUTPUT_INIT_SCALE if layer == "output" else 1.0) / n_inputs**0.5
            weights[f"{layer}.weight"] = scale * torch.randn(n_inputs, n_outputs, generator=generator)
            weights[f"{layer}.bias"] = torch.zeros(n_outputs)
        return weights

    def _new_simulator(self, task: Task, position: int) -> Simulator:
        """`position` is in the cache's key, so that two equal tasks of one update get a simulator each."""
        return task_simulator(task, self._episode_steps, self._feedback())

    def _new_episode(self, task: Task, simulator: Simulator, seed: int) -> Episode:
        return Episode(task, simulator, seed, self._hyperparameters.bit_softness)

    def _feedback(self) -> str:
        """Return the feedback that the network reads, which is at most the two bits."""
        feedback = self._own_task.scenario.feedback
        return feedback if feedback in BIT_MODES else "two_bit"

    def _new_backend(self) -> Backend:
        return best_backend()

    def _layer_shapes(self, n_links: int) -> dict[str, tuple[int, int]]:
        return recurrent.layer_shapes(self._hyperparameters.width, n_links)

    def _new_optimizer(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.weights.values(), betas=(0.9, 0.99))

    def _mixed_tasks(self, rng: np.random.Generator) -> list[Task]:
        return bptt_mix(self._own_task, rng, self._updates)


class AdaptiveTrainer(BpttTrainer):
    """The `adaptive` algorithm: the same method, for the network that is given its task's parameters."""

    _network_name = "adaptive"

    def new_network(self, weights: Weights, episodes: Sequence[Episode]) -> Network:
        of_all_ues = np.concatenate([_task_parameters(episode) for episode in episodes], axis=1)
        n_links = episodes[0].task.scenario.n_links
        return adaptive.AdaptiveNetwork(self.backend, weights, adaptive.TaskParameters(*of_all_ues), n_links)

    def _layer_shapes(self, n_links: int) -> dict[str, tuple[int, int]]:
        return adaptive.layer_shapes(self._hyperparameters.width, n_links)

    def _new_optimizer(self) -> torch.optim.Optimizer:
        return Soap(self.weights.values())

    def _mixed_tasks(self, rng: np.random.Generator) -> list[Task]:
        return adaptive_mix(rng, self._updates)


def _task_parameters(episode: Episode) -> adaptive.TaskParameters:
    task = episode.task
    budget_cost_mbps = power_price_mbps_per_w(task.scenario) * episode.budget_w
    return adaptive.task_parameters(task.scenario, task.fairness, budget_cost_mbps)
