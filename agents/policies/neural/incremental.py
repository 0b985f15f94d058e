"""A feedforward network that turns each link's level up or down, rather than choosing it anew."""

import numpy as np

from hetnet_env import Codec, Observation
from hetnet_env.internal import FeatureLayout

from ..policy import Context
from .feedforward import FeedforwardPolicy

_LARGEST_CHANGE = 0.7  # in units of the `db` action: 14 dB
_SHARES_OF_NEWS = (1.0, 0.25)  # in each running mean, so the first is the step before
# The scale and offset that centre each field's usual values. Any other field stays as it is.
_CENTRING = {
    "congested": (2, -1),
    "overloaded": (2, -1),
    "interference": (4, 2.5),
    "power": (4, -1),
    "sinr": (4, -1.5),
    "bandwidth": (3, -1.5),
}


class Increments:
    """For one episode: what stands between the env and the network, in training and afterwards.

    The inputs are the observation, centred; each link's level in dB; and running means of the bits, the
    levels and a constant, which tells the time. All of them come from the UE's own observations.
    """

    def __init__(self, n_links: int) -> None:
        self._n_links = n_links
        self._layout = FeatureLayout("two_bit", n_links)
        self._codec = Codec(
            "two_bit", "db", np.ones(1), ["ue"], n_links
        )  # Its budget is 1, so watts are shares.
        self._means: list[np.ndarray] = []

    def inputs(self, features: np.ndarray) -> np.ndarray:
        """From observations [..., feature]. Call it once a step."""
        centred = features.copy()
        for field, (scale, offset) in _CENTRING.items():
            columns = self._layout.columns(field)
            centred[..., columns] = scale * features[..., columns] + offset
        self._levels = self._codec.action(features[..., None, self._layout.columns("power")])
        levels, bits = 3 * self._levels - 1.5, centred[..., : 2 * self._n_links]
        news = np.concatenate([bits, levels, np.ones_like(levels[..., :1])], axis=-1)
        means = self._means or [np.zeros_like(news)] * len(_SHARES_OF_NEWS)
        self._means = [
            mean + share * (news - mean) for mean, share in zip(means, _SHARES_OF_NEWS, strict=True)
        ]
        return np.concatenate([centred, levels, *means], axis=-1)

    def action(self, changes: np.ndarray) -> np.ndarray:
        """The `db` action, from the network's outputs in [-1, 1]."""
        return np.clip(self._levels + _LARGEST_CHANGE * changes, -1, 1)


class IncrementalPolicy(FeedforwardPolicy):
    def reset(self, context: Context) -> None:
        self._increments = Increments(self.n_links)

    def act(self, observation: Observation) -> np.ndarray:
        return self._increments.action(self._decide(self._increments.inputs(observation.features)))
