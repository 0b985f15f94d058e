"""Trains a recurrent agent by backpropagating whole episodes' utility through the simulator."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hetnet_env import InputError, Scenario
from hetnet_env.internal import validate, warn

from ..policies.neural import adaptive, recurrent
from ..policies.neural.layers import Weights
from ..policies.price import power_price_mbps_per_w
from .config import RunConfig
from .curriculum import every_task, own_lesson, sizes_and_presets
from .devices import best_ops
from .episodes import Episode, simulator_for, weight_slopes
from .hyperparameters import Bptt
from .soap import Soap
from .trainer import stream_seed

_MAX_GRADIENT_NORM = 0.1


class BpttTrainer:
    """The `bptt` algorithm, for the network of `learned`."""

    _name = "recurrent"
    _layer_shapes, _mix = staticmethod(recurrent.layer_shapes), staticmethod(sizes_and_presets)

    def __init__(self, config: RunConfig, scenario: Scenario) -> None:
        self._settings = validate(Bptt, config.hyperparameters, f"{config.algorithm}'s hyperparameters")
        if callable(scenario.reward):
            raise InputError(
                f"{config.algorithm} follows the gradient of utility, not of a reward function. "
                "Train with ppo, a2c or sac."
            )
        if scenario.feedback != "two_bit":
            warn(
                f"{config.algorithm}'s network reads two_bit feedback, so feedback={scenario.feedback!r} "
                "has no effect. Remove it, or train with ppo, a2c or sac."
            )
        self._config, self._own, self._ops = config, own_lesson(scenario, config.n_networks), best_ops()
        generator, self._weights = torch.Generator().manual_seed(config.seed), {}
        for name, (inputs, outputs) in self._layer_shapes(self._settings.width, scenario.n_links).items():
            scale = (0.05 if name == "output" else 1.0) / inputs**0.5
            self._weights[f"{name}.weight"] = scale * torch.randn(inputs, outputs, generator=generator)
            self._weights[f"{name}.bias"] = torch.zeros(outputs)
        self._optimizer = self._new_optimizer()
        # A lesson's place keeps two equal ones of an update apart.
        self._simulator_for = lru_cache(maxsize=8)(
            lambda lesson, _place: simulator_for(lesson, scenario.episode_steps)
        )
        self._updates = 0

    def _new_optimizer(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self._weights.values(), betas=(0.9, 0.99))

    def _new_network(self, weights: Weights, episodes: Sequence[Episode]) -> Any:
        return recurrent.RecurrentNetwork(self._ops, weights, sum(each.n_ues for each in episodes))

    def learn(self, done: int, after_update: Callable[[int], None], logs: Path) -> None:
        after_update(done)
        while done < self._config.steps:
            progress = done / self._config.steps
            warm_then_decay = min(1.0, 0.05 + 100 * progress, 0.01 + 1.3 * (1 - progress))
            self._optimizer.param_groups[0]["lr"] = self._settings.learning_rate * warm_then_decay
            done += self._update(stream_seed(self._config, done))
            after_update(done)

    def _update(self, seed: int) -> int:
        """One episode of every network, and one step of the optimiser. Returns the UE steps that it took."""
        rng, settings, steps = np.random.default_rng(seed), self._settings, self._own.scenario.episode_steps
        lessons = self._mix(self._own, rng, self._updates) if settings.mix else [self._own]
        episodes = [
            Episode(
                lesson, self._simulator_for(lesson, place), int(rng.integers(2**60)), settings.bit_softness
            )
            for place, lesson in enumerate(lessons)
        ]
        network = self._new_network(
            {name: self._ops.array(each) for name, each in self._weights.items()}, episodes
        )
        for name, slopes in weight_slopes(self._ops, network, episodes, steps).items():
            self._weights[name].grad = torch.from_numpy(-slopes)
        if torch.nn.utils.clip_grad_norm_(self._weights.values(), _MAX_GRADIENT_NORM).isfinite():
            self._optimizer.step()
        self._updates += 1
        return steps * sum(each.n_ues for each in episodes)

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        tensors = {name: tensor.numpy().copy() for name, tensor in self._weights.items()}
        return tensors, {"network": self._name}

    def state(self) -> dict[str, Any]:
        return {"weights": self._weights, "optimizer": self._optimizer.state_dict(), "updates": self._updates}

    def restore(self, state: dict[str, Any]) -> None:
        for name, tensor in self._weights.items():
            tensor.copy_(state["weights"][name])
        self._optimizer.load_state_dict(state["optimizer"])
        self._updates = state["updates"]


class AdaptiveTrainer(BpttTrainer):
    """The `adaptive` algorithm: the same, for the network that is told its task."""

    _name, _layer_shapes, _mix = "adaptive", staticmethod(adaptive.layer_shapes), staticmethod(every_task)

    def _new_optimizer(self) -> torch.optim.Optimizer:
        return Soap(self._weights.values())

    def _new_network(self, weights: Weights, episodes: Sequence[Episode]) -> Any:
        told = adaptive.TaskParameters(*np.concatenate([_briefing(each) for each in episodes], axis=1))
        return adaptive.AdaptiveNetwork(self._ops, weights, told, episodes[0].lesson.scenario.n_links)


def _briefing(episode: Episode) -> adaptive.TaskParameters:
    scenario, fairness = episode.lesson.scenario, episode.lesson.fairness
    return adaptive.briefing(scenario, fairness, power_price_mbps_per_w(scenario) * episode.budget_w)
