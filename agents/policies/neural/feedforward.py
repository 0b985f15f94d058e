"""The networks that `train` makes with Stable-Baselines3, acting deterministically without torch."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_env import Observation, Scenario

from ..policy import joint_size_error
from .trained import TrainedPolicy

_DISCRETE_ACTIONS = ("steps", "discrete")


def extra_feature_scaling(scenario: Scenario) -> list[list[float]]:
    """Return a middle and a half-width for each extra column. One without both bounds stays as it is."""
    scaling = []
    for _, low, high, length in scenario.extensions.extra_features:
        is_bounded = math.isfinite(high - low)
        scaling += [[(low + high) / 2, (high - low) / 2] if is_bounded else [0.0, 1.0]] * (length or 1)
    return scaling


def scale_extra_features(features: np.ndarray, scaling: list[list[float]]) -> np.ndarray:
    """Bring the last columns of [..., feature] to between -1 and 1, since they come in any unit."""
    if not scaling:
        return features
    middle, half_width = np.transpose(scaling)
    scaled = features.copy()
    scaled[..., -len(scaling) :] = (features[..., -len(scaling) :] - middle) / half_width
    return scaled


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
        self._scaling = details.get("extra_feature_scaling", [])

    def known_features(self, observation: Observation) -> np.ndarray:
        return scale_extra_features(super().known_features(observation), self._scaling)

    def act(self, observation: Observation) -> np.ndarray:
        features = self.known_features(observation)
        n_networks, n_agents, n_features = features.shape
        rows = features.reshape(n_networks, 1 if self.joint else n_agents, -1)
        if rows.shape[-1] != self.n_inputs:
            raise joint_size_error(self.n_inputs // n_features, n_agents)
        output = self._forward(rows).reshape(n_networks, n_agents, -1)
        if self.action == "discrete":
            return output.argmax(axis=2, keepdims=True)
        if self.action == "steps":
            return self._best_commands_and_choices(output)
        return output

    def _best_commands_and_choices(self, scores: np.ndarray) -> np.ndarray:
        """Each link's commands have a score in turn, and then each choice's options."""
        n_options = list(self.needs.choices.values())
        n_commands = (scores.shape[2] - sum(n_options)) // self.n_links
        ends = np.cumsum([n_commands] * self.n_links + n_options)
        return np.stack([part.argmax(axis=2) for part in np.split(scores, ends[:-1], axis=2)], axis=2)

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
