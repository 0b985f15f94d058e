"""The feedforward networks that read centred inputs and running means, as the incremental one does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_env import Codec, Observation
from hetnet_env.internal import FeatureLayout

from ..policy import Context
from .feedforward import FeedforwardPolicy

MAX_CHANGE_DB = 14.0
_SMOOTHING = (1.0, 0.25)  # Each running mean gives this weight to the present step.
# A scale and an offset centre each field's usual values. Any other field stays as it is.
_CENTRING = {
    "congested": (2, -1),
    "overloaded": (2, -1),
    "interference": (4, 2.5),
    "power": (4, -1),
    "sinr": (4, -1.5),
    "bandwidth": (3, -1.5),
}


class CentredInputs:
    """Turns one episode's observations into the network's inputs, both in training and afterwards.

    The inputs are the observation, centred; each link's level in dB; and running means of the bits, the
    levels and a constant, which tells the time. All of them come from the UE's own observations.
    """

    def __init__(self, n_links: int) -> None:
        self._n_links = n_links
        self._layout = FeatureLayout("two_bit", n_links)
        # This codec's budget is 1 W, so that it converts shares of the budget to `db` actions.
        self._codec = Codec("two_bit", "db", np.ones(1), ["ue"], n_links)
        self._means: list[np.ndarray] = []

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """Return the network's inputs, from observations [..., feature]. Call it once a step."""
        centred = features.copy()
        for field, (scale, offset) in _CENTRING.items():
            columns = self._layout.columns(field)
            centred[..., columns] = scale * features[..., columns] + offset
        levels = 3 * self._codec.action(features[..., None, self._layout.columns("power")]) - 1.5
        bits = centred[..., : 2 * self._n_links]
        tracked = np.concatenate([bits, levels, np.ones_like(levels[..., :1])], axis=-1)
        means = self._means or [np.zeros_like(tracked)] * len(_SMOOTHING)
        self._means = [
            mean + weight * (tracked - mean) for mean, weight in zip(means, _SMOOTHING, strict=True)
        ]
        return np.concatenate([centred, levels, *means], axis=-1)


class CentredPolicy(FeedforwardPolicy):
    """Plays the weights that queue-aware PPO trains."""

    def reset(self, context: Context) -> None:
        self._inputs = CentredInputs(self.n_links)

    def act(self, observation: Observation) -> np.ndarray:
        return self._forward(self._inputs(self.known_features(observation)))


class IncrementalPolicy(CentredPolicy):
    """Plays the weights that incremental PPO trains, which turn each link's level up or down."""

    def __init__(self, tensors: Mapping[str, np.ndarray], details: Mapping[str, Any]) -> None:
        super().__init__(tensors, {**details, "action": "db_change", "max_change_db": MAX_CHANGE_DB})
