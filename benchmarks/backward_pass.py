"""What the recurrent agents' hand-written backward passes save, against autograd over the same forward code.

python benchmarks/backward_pass.py [ROUNDS]

The two take turns, and are timed in CPU time on one thread. Both use the simulator's own backward pass.
It needs the `train` extra.
"""

import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from hetnet_agents.training.bptt_trainer import AdaptiveTrainer, BpttTrainer
from hetnet_agents.training.config import define_run
from hetnet_agents.training.devices import TorchBackend, torch_session
from hetnet_agents.training.episodes import Episode

WARM_UP_ROUNDS = 2


class SimulatorStep(torch.autograd.Function):
    """One step of an episode, from shares of the budget to the next observations."""

    @staticmethod
    def forward(context: Any, shares: torch.Tensor, episode: Episode) -> torch.Tensor:
        context.episode = episode
        episode.forward(shares.numpy())
        return as_tensor(episode.features)

    @staticmethod
    def backward(context: Any, features_grad: torch.Tensor) -> Any:
        return as_tensor(context.episode.backward(features_grad.numpy())), None


def as_tensor(values: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, np.float32))


class AutogradBptt(BpttTrainer):
    def objective_grads(self, episodes: Sequence[Episode]) -> dict[str, np.ndarray]:
        (episode,) = episodes
        self.backend = TorchBackend("cpu")
        weights = {name: tensor.detach().requires_grad_() for name, tensor in self.weights.items()}
        network = self.new_network(weights, episodes)
        features = as_tensor(episode.features)
        for _ in range(episode.task.scenario.episode_steps):
            shares, _ = network.forward(features)
            features = SimulatorStep.apply(shares, episode)
        episode.finish()
        # The last observations are worth nothing. Each step's backward pass adds its own utility's gradient.
        grads = torch.autograd.grad(features, list(weights.values()), torch.zeros_like(features))
        return {name: grad.numpy() for name, grad in zip(weights, grads, strict=True)}


class AutogradAdaptive(AutogradBptt, AdaptiveTrainer):
    pass


def update_seconds(trainer: BpttTrainer, seed: int) -> float:
    start_s = time.process_time()
    trainer.update(seed)
    return time.process_time() - start_s


def main(rounds: int) -> None:
    trainer_classes = {"bptt": (BpttTrainer, AutogradBptt), "adaptive": (AdaptiveTrainer, AutogradAdaptive)}
    for algorithm, classes in trainer_classes.items():
        config, scenario = define_run(None, {}, {"algorithm": algorithm})
        trainers = [trainer_class(config, scenario) for trainer_class in classes]
        seconds = [
            [update_seconds(each, seed) for each in trainers] for seed in range(WARM_UP_ROUNDS + rounds)
        ]
        by_hand_s, autograd_s = np.array(seconds[WARM_UP_ROUNDS:]).T
        print(
            f"{algorithm}: {1e3 * np.median(by_hand_s):.0f} ms by hand, {1e3 * np.median(autograd_s):.0f} ms "
            f"by autograd, {100 * np.median(1 - by_hand_s / autograd_s):.0f} % saved"
        )


if __name__ == "__main__":
    with torch_session(threads=1):
        main(int(sys.argv[1]) if sys.argv[1:] else 20)
