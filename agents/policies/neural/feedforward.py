"""The networks that `train` makes with Stable-Baselines3, acting deterministically without torch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_env import Observation

from ..policy import Policy, joint_size_error


class FeedforwardPolicy(Policy):
    """Maps rows of `n_inputs` features to actions: a row for each UE, or for each network if joint."""

    n_links: int

    def __init__(self, tensors: Mapping[str, np.ndarray], details: Mapping[str, Any]) -> None:
        self.feedback, self.action, self.joint = details["feedback"], details["action"], details["joint"]
        self._layers = [(tensors[f"{n}.weight"], tensors[f"{n}.bias"]) for n in range(len(tensors) // 2)]
        self._relu, self._squash = details["activation"] == "relu", details["squash"]
        self.n_inputs, self.n_links = len(self._layers[0][0]), details.get("n_links", 2)

    def act(self, observation: Observation) -> np.ndarray:
        n_networks, n_agents, n_features = observation.features.shape
        rows = observation.features.reshape(n_networks, 1 if self.joint else n_agents, -1)
        if rows.shape[-1] != self.n_inputs:
            raise joint_size_error(self.n_inputs // n_features, n_agents)
        output = self._decide(rows)
        if self.action in ("steps", "discrete"):
            n_numbers = self.n_links if self.action == "steps" else 1
            return output.reshape(n_networks, n_agents, n_numbers, -1).argmax(axis=3)
        return output.reshape(n_networks, n_agents, -1)

    def _decide(self, rows: np.ndarray) -> np.ndarray:
        for weight, bias in self._layers[:-1]:
            rows = rows @ weight + bias
            rows = np.maximum(rows, 0) if self._relu else np.tanh(rows)
        output = rows @ self._layers[-1][0] + self._layers[-1][1]
        if self.action in ("steps", "discrete"):
            return output  # It holds a score for each choice.
        return np.tanh(output) if self._squash else np.clip(output, -1, 1)
