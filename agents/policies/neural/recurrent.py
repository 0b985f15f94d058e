"""The network of the `learned` agent, which each UE runs alone on its two-bit feedback."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import FeatureLayout

from ..policy import Context
from .backend import Array, Backend
from .layers import (
    OUTPUTS_PER_LINK,
    Clip,
    GatedCore,
    PowerLevels,
    SavedCore,
    SavedLevels,
    Weights,
    as_matrix,
    choose_power_w,
)
from .trained import TrainedPolicy

_LN_10 = math.log(10.0)
_INPUTS_PER_LINK = 9
_LEVEL_SCALE = 0.25
# Features are clipped to the ranges that training met.
_NO_LIMIT = 99.0
_FEATURE_RANGES = {"interference": (-1.6, 0.8), "sinr": (-_NO_LIMIT, 2.5), "bandwidth": (-0.3, 1)}


def layer_shapes(width: int, n_links: int) -> dict[str, tuple[int, int]]:
    """Return each layer's numbers of inputs and outputs."""
    return {
        "encode": (_INPUTS_PER_LINK * n_links, width),
        "recur": (2 * width, 2 * width),
        "decode": (2 * width, width),
        "output": (width, OUTPUTS_PER_LINK * n_links),
    }


class _Saved(NamedTuple):
    terms: Clip
    interference_share: Array
    bandwidth: Array
    bandwidth_share: Array
    waterfilling: Clip
    rate: Clip
    core: SavedCore
    levels: SavedLevels


class RecurrentNetwork:
    """One recurrent network for all of a UE's links. It follows `layers.Network`.

    It reads the centred observation, waterfilling's shares, and each link's rate and level.
    `ue_shape` is the observations' leading axes, and then their number of UEs.
    """

    def __init__(self, backend: Backend, weights: Weights, ue_shape: tuple[int, ...]) -> None:
        *batch, n_ues = ue_shape
        self._backend = backend
        self._n_links = _n_links_of(weights)
        self._layout = FeatureLayout("two_bit", self._n_links)
        self._core = GatedCore(backend, weights, ue_shape)
        self._levels = PowerLevels(backend, (*batch, self._n_links, n_ues))

        weight, bias = as_matrix(self._affine_terms, self._layout.n_features)
        self._weight = backend.array(weight)
        self._bias = backend.array(bias)
        low, high = self._affine_terms(self._feature_ranges()).T
        self._low = backend.array(low[:, None].repeat(n_ues, axis=1))
        self._high = backend.array(high[:, None].repeat(n_ues, axis=1))
        self._n_centred = self._layout.n_features

    def forward(self, features: Array) -> tuple[Array, _Saved]:
        xp = self._backend.xp
        n_links = self._n_links
        terms = Clip.forward(self._weight @ features + self._bias, self._low, self._high)
        centred = terms.output[..., : self._n_centred, :]
        interference_share = xp.exp(terms.output[..., self._n_centred : -n_links, :])
        sinr = terms.output[..., -n_links:, :]
        constants = self._backend.stop_gradient(features)
        bandwidth = xp.exp(constants[..., self._layout.columns("bandwidth"), :] * _LN_10)
        active = constants[..., self._layout.columns("active"), :] > 0.5

        # This is waterfilling as if no link were switched off. The last link's share follows from the rest.
        bandwidth_share = bandwidth / bandwidth.sum(axis=-2, keepdims=True)
        share = bandwidth_share * (1 + interference_share.sum(axis=-2, keepdims=True)) - interference_share
        waterfilling = Clip.forward(2 * share[..., :-1, :] - 1, -1, 1)
        rate = Clip.forward(sinr * (0.5 * bandwidth) - 0.5, -0.5, 4.5)

        level = self._levels.level * _LEVEL_SCALE
        output, core = self._core.forward(centred, waterfilling.output, rate.output, level)
        shares, levels = self._levels.forward(output, 0, active)
        saved = _Saved(
            terms, interference_share, bandwidth, bandwidth_share, waterfilling, rate, core, levels
        )
        return shares, saved

    def backward(self, saved: _Saved, shares_grad: Array) -> Array:
        n_links = self._n_links
        output_grad, _ = self._levels.backward(saved.levels, shares_grad)
        inputs_grad = self._core.backward(saved.core, output_grad.reshape(OUTPUTS_PER_LINK * n_links, -1))
        centred_grad = inputs_grad[: self._n_centred]
        waterfilling_grad = inputs_grad[self._n_centred : -2 * n_links]
        rate_grad = inputs_grad[-2 * n_links : -n_links]
        self._levels.level_grad += _LEVEL_SCALE * inputs_grad[-n_links:]

        share_grad = self._backend.xp.zeros_like(saved.interference_share)
        share_grad[:-1] = 2 * saved.waterfilling.backward(waterfilling_grad)
        interference_grad = (share_grad * saved.bandwidth_share).sum(axis=0) - share_grad
        log_interference_grad = saved.interference_share * interference_grad
        sinr_grad = saved.rate.backward(rate_grad) * (0.5 * saved.bandwidth)
        terms_grad = self._backend.concatenate(centred_grad, log_interference_grad, sinr_grad)
        return self._weight.T @ saved.terms.backward(terms_grad)

    def weight_grads(self) -> dict[str, np.ndarray]:
        return self._core.weight_grads()

    def _affine_terms(self, features: np.ndarray) -> np.ndarray:
        """Return the centred observation, then each link's log effective interference, then its SINR."""

        def field(name: str) -> np.ndarray:
            return features[self._layout.columns(name)]

        scaled = [
            2 * field("congested"),
            2 * field("overloaded"),
            3 * field("interference") + 2,
            3 * field("power"),
            3 * field("sinr"),
            3 * field("bandwidth"),
            field("active"),
        ]
        log_interference = field("interference") * FeatureLayout.interference_decades * _LN_10
        return np.vstack([np.vstack(scaled) - 1, log_interference, field("sinr")])

    def _feature_ranges(self) -> np.ndarray:
        """Return each feature's lowest and highest value [feature, 2]."""
        ranges = np.tile([-_NO_LIMIT, _NO_LIMIT], (self._layout.n_features, 1))
        for field, limits in _FEATURE_RANGES.items():
            ranges[self._layout.columns(field)] = limits
        return ranges


def _n_links_of(weights: Weights) -> int:
    return len(weights["output.bias"]) // OUTPUTS_PER_LINK


class RecurrentPolicy(TrainedPolicy):
    """Plays the weights that the `bptt` algorithm trains."""

    def __init__(self, weights: Weights, details: Mapping[str, Any]) -> None:
        super().__init__(details)
        self._weights = dict(weights)
        self.n_links = _n_links_of(weights)

    def reset(self, context: Context) -> None:
        # The network axis stays, so that each network gets the same matrix products in any batch.
        self._network = RecurrentNetwork(Backend(), self._weights, (context.n_networks, context.n_agents))

    def power_w(self, observation: Observation) -> np.ndarray:
        return choose_power_w(self._network, self.known_features(observation), observation.max_power_w)
