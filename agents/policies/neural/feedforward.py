"""The networks that `train` makes with Stable-Baselines3, acting deterministically without torch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_env import Observation

from ..policy import joint_size_error
from .trained import TrainedPolicy

_DISCRETE_ACTIONS = ("steps", "discrete")


class FeedforwardPolicy(TrainedPolicy):
    """Maps rows of `n_inputs` features to actions. A row is a UE, or a network if the policy is joint."""

    n_links: int

    def __init__(self, tensors: Mapping[str, np.ndarray], details: Mapping[str, Any]) -> None:
        super().__init__(details)
        self.feedback = details["feedback"]
        self.action = details["action"]
        self.max_change_db = details.get("max_change_db")
        self.joint = details["joint"]
        self.n_links = details.get("n_links", 2)  # The first release had only two.
        self.n_inputs = len(tensors["0.weight"])
        self._layers = [(tensors[f"{n}.weight"], tensors[f"{n}.bias"]) for n in range(len(tensors) // 2)]
        self._uses_relu = details["activation"] == "relu"
        self._squashes = details["squash"]

    def act(self, observation: Observation) -> np.ndarray:
        features = self.known_features(observation)
        n_networks, n_agents, n_features = features.shape
        rows = features.reshape(n_networks, 1 if self.joint else n_agents, -1)
        if rows.shape[-1] != self.n_inputs:
            raise joint_size_error(self.n_inputs // n_features, n_agents)
        output = self._forward(rows)
        if self.action in _DISCRETE_ACTIONS:
            choices_per_ue = self.n_links if self.action == "steps" else 1
            return output.reshape(n_networks, n_agents, choices_per_ue, -1).argmax(axis=3)
        return output.reshape(n_networks, n_agents, -1)

    def _forward(self, rows: np.ndarray) -> np.ndarray:
        """Return actions in [-1, 1], or for a discrete action a score for each choice."""
        for weight, bias in self._layers[:-1]:
            rows = rows @ weight + bias
            rows = np.maximum(rows, 0) if self._uses_relu else np.tanh(rows)
        weight, bias = self._layers[-1]
        output = rows @ weight + bias
        if self.action in _DISCRETE_ACTIONS:
            return output
        return np.tanh(output) if self._squashes else np.clip(output, -1, 1)
