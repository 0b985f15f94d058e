"""The network of the `learned` agent, which each UE runs alone on its two-bit feedback."""

import math
from typing import Any

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import FeatureLayout

from ..policy import Context, Policy
from .layers import Back, GatedCore, Levels, Ops, Weights, as_matrix, clipped, powers_w

_LN_10 = math.log(10.0)
_LIMITS = {"interference": (-1.6, 0.8), "sinr": (-99, 2.5), "bandwidth": (-0.3, 1)}


def layer_shapes(width: int, n_links: int) -> dict[str, tuple[int, int]]:
    """Each layer's (inputs, outputs). Its tensors are `name.weight` and `name.bias`."""
    return {
        "encode": (9 * n_links, width),
        "recur": (2 * width, 2 * width),
        "decode": (2 * width, width),
        "output": (width, 3 * n_links),
    }


class RecurrentNetwork:
    """For one episode: from observations [..., feature, UE] to shares of the budget [..., link, UE]."""

    def __init__(self, ops: Ops, weights: Weights, *ues: int) -> None:
        self._ops, self._n_links = ops, len(weights["output.bias"]) // 3
        self._layout = FeatureLayout("two_bit", self._n_links)
        self.core, self._levels = (
            GatedCore(ops, weights, ues),
            Levels(ops, (*ues[:-1], self._n_links, ues[-1])),
        )
        n_features = self._layout.n_features
        self._weight, self._bias = map(ops.array, as_matrix(self._affine_inputs, n_features))
        self._low, self._high = (ops.array(end[:, None].repeat(ues[-1], 1)) for end in self._bounds().T)

    def __call__(self, features: Any) -> tuple[Any, Back]:
        ops, n_links, levels = self._ops, self._n_links, self._levels
        affine, affine_back = clipped(self._weight @ features + self._bias, self._low, self._high)
        known, n_centred = ops.constant(features), 6 * n_links + 1
        floor = ops.xp.exp(affine[..., n_centred:-n_links, :])
        width = ops.xp.exp(known[..., self._layout.columns("bandwidth"), :] * _LN_10)
        # Waterfilling as if no link were switched off. The last link's share follows from the others'.
        part = width / width.sum(axis=-2, keepdims=True)
        share = part * (1 + floor.sum(axis=-2, keepdims=True)) - floor
        waterfilled, waterfilled_back = clipped(2 * share[..., :-1, :] - 1, -1, 1)
        rate, rate_back = clipped(affine[..., -n_links:, :] * (0.5 * width) - 0.5, -0.5, 4.5)
        output, core_back = self.core(affine[..., :n_centred, :], waterfilled, rate, levels.now * 0.25)
        shares, levels_back = levels(output, 0, known[..., self._layout.columns("active"), :] > 0.5)

        def back(slopes: Any) -> Any:
            of_inputs = core_back(levels_back(slopes)[0])
            levels.slopes += 0.25 * of_inputs[-n_links:]
            of_share = ops.xp.zeros_like(share)
            of_share[:-1] = 2 * waterfilled_back(of_inputs[n_centred : -2 * n_links])
            of_floor = floor * ((of_share * part).sum(axis=0) - of_share)
            of_bits = rate_back(of_inputs[-2 * n_links : -n_links]) * (0.5 * width)
            return self._weight.T @ affine_back(ops.stack(of_inputs[:n_centred], of_floor, of_bits))

        return shares, back

    def _affine_inputs(self, features: np.ndarray) -> np.ndarray:
        """The observation, centred; then the logarithm of each link's E, and its SINR feature as it is."""
        congested, overloaded, interference, power, sinr, bandwidth, active = (
            features[self._layout.columns(field)] for field in self._layout.fields
        )
        bits = (2 * congested, 2 * overloaded)
        centred = np.vstack([*bits, 3 * interference + 2, 3 * power, 3 * sinr, 3 * bandwidth, active]) - 1
        return np.vstack([centred, interference * FeatureLayout.interference_decades * _LN_10, sinr])

    def _bounds(self) -> np.ndarray:
        ends = np.tile([-99.0, 99.0], (self._layout.n_features, 1))
        for field, limits in _LIMITS.items():
            ends[self._layout.columns(field)] = limits
        return self._affine_inputs(ends)


class RecurrentPolicy(Policy):
    def __init__(self, weights: Weights) -> None:
        self._weights = dict(weights)
        self.n_links = len(weights["output.bias"]) // 3

    def reset(self, context: Context) -> None:
        # The network axis stays, so that each network gets the same matrix products in any batch.
        self._network = RecurrentNetwork(Ops(), self._weights, context.n_networks, context.n_agents)

    def power_w(self, observation: Observation) -> np.ndarray:
        return powers_w(self._network, observation)
