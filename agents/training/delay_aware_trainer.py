"""Trains the network of the `delay-aware` agent by the gradient of utility through the queues."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from hetnet_env.internal import FeatureLayout, Simulator

from ..policies.neural import delay_aware
from ..policies.neural.backend import Backend
from ..policies.neural.layers import Network, Weights
from .bptt_trainer import BpttTrainer
from .curriculum import Task, delay_aware_mix
from .episodes import Episode
from .queue_episodes import QueueEpisode
from .soap import Soap

_SOFTNESS = 0.1  # Any value above 0 gives a gradient to a link that is under the minimum SINR.
_UES_PER_PASS = 2048  # Autograd takes this many at a time, so that its arrays stay in the processor's cache.


class DelayAwareTrainer(BpttTrainer):
    """The `delay-aware` algorithm. Its gradient passes through the queues, but not through observations."""

    _network_name = "delay-aware"

    def new_network(self, weights: Weights, episodes: Sequence[Episode]) -> Network:
        of_each = [delay_aware.ue_constants(episode.task.scenario, episode.n_ues) for episode in episodes]
        constants = delay_aware.UeConstants(*np.concatenate(of_each, axis=1))
        scenario = episodes[0].task.scenario
        layout = FeatureLayout(self._feedback(), scenario.n_links, scenario.has_queues)
        return _TrainingNetwork(weights, layout, constants)

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        tensors, details = super().export()
        return tensors, details | {"feedback": self._feedback(), "queue": self._own_task.scenario.has_queues}

    def _feedback(self) -> str:
        feedback = self._own_task.scenario.feedback
        return feedback if feedback == "full" else super()._feedback()

    def _new_episode(self, task: Task, simulator: Simulator, seed: int) -> Episode:
        horizon_steps = self._hyperparameters.horizon_steps
        if not task.scenario.has_queues:
            return Episode(task, simulator, seed, _SOFTNESS, horizon_steps)
        station_surcharge = self._hyperparameters.station_surcharge
        return QueueEpisode(task, simulator, seed, _SOFTNESS, horizon_steps, station_surcharge)

    def _new_backend(self) -> Backend:
        return Backend()

    def _layer_shapes(self, n_links: int) -> dict[str, tuple[int, int]]:
        return delay_aware.layer_shapes(self._hyperparameters.width)

    def _new_optimizer(self) -> torch.optim.Optimizer:
        return Soap(self.weights.values())

    def _mixed_tasks(self, rng: np.random.Generator) -> list[Task]:
        return delay_aware_mix(rng)


class _TrainingNetwork:
    """Plays in NumPy, and keeps each step's inputs and the gradient of its shares.

    The observations count as constants, so the steps need no order, and autograd can take many at once.
    """

    def __init__(self, weights: Weights, layout: FeatureLayout, constants: delay_aware.UeConstants) -> None:
        self._weights = weights
        self._reader = delay_aware.InputReader(layout, constants)
        self._steps: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def forward(self, features: np.ndarray) -> tuple[np.ndarray, delay_aware.Inputs]:
        self._features_grad = np.broadcast_to(0.0, features.shape)
        inputs = self._reader.read(np.ascontiguousarray(features.T))
        shares = np.zeros((features.shape[1], inputs.base_level.shape[1]), np.float32)
        shares[inputs.ues] = delay_aware.power_shares(np, self._weights, inputs.values, inputs.base_level)
        return shares.T, inputs

    def backward(self, saved: delay_aware.Inputs, shares_grad: np.ndarray) -> np.ndarray:
        self._steps.append((saved.values, saved.base_level, shares_grad.T[saved.ues]))
        return self._features_grad

    def weight_grads(self) -> dict[str, np.ndarray]:
        weights = {name: torch.tensor(array, requires_grad=True) for name, array in self._weights.items()}
        joined = (torch.from_numpy(np.concatenate(arrays)) for arrays in zip(*self._steps, strict=True))
        for values, base_level, shares_grad in zip(
            *(each.split(_UES_PER_PASS) for each in joined), strict=True
        ):
            delay_aware.power_shares(torch, weights, values, base_level).backward(shares_grad)
        return {name: np.asarray(tensor.grad) for name, tensor in weights.items()}
