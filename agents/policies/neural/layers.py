"""The layers that the recurrent agents share, each with its backward pass beside it.

Arrays are [..., unit, row], so that stacking and slicing units moves whole blocks. All of it runs on NumPy
or on torch. At this size, autograd's own work would cost more than the arithmetic, so only the tests use it.
A backward pass runs once. It works much out again, since an episode outgrows the processor's cache.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hetnet_env import Observation

Weights = Mapping[str, Any]
Back = Callable[[Any], Any]  # from the slopes of a result to those of the arguments
LAYERS = ("encode", "recur", "decode", "output")
_LEVEL_RANGE = (-12.0, 7.0)
_OUTPUT_SCALES = (1.0, 4.0, 1.0)  # of the jump, the goal and the creep


class Ops:
    """What NumPy and torch spell differently. These are NumPy's."""

    xp: Any = np  # for the functions that they spell alike

    def array(self, values: Any) -> Any:
        return np.asarray(values, np.float32)

    def to_numpy(self, values: Any) -> np.ndarray:
        return values

    def stack(self, *parts: Any) -> Any:
        return self.xp.concatenate(parts, axis=-2)

    def rectify(self, values: Any) -> Any:
        """It may overwrite `values`, as `tanh` may."""
        return np.maximum(values, np.zeros(values.shape[-1], values.dtype), out=values)

    def tanh(self, values: Any) -> Any:
        return np.tanh(values, out=values)

    def constant(self, values: Any) -> Any:
        """The same values, through which no gradient passes."""
        return values


def as_matrix(affine: Callable[[np.ndarray], np.ndarray], n_inputs: int) -> tuple[np.ndarray, np.ndarray]:
    """The weight and bias of an affine function, so that one product replaces its small steps."""
    bias = affine(np.zeros((n_inputs, 1)))
    return affine(np.eye(n_inputs)) - bias, bias


def clipped(values: Any, low: Any, high: Any) -> tuple[Any, Back]:
    within = values.clip(min=low).clip(max=high)  # in one call, NumPy is slow with arrays for bounds
    return within, lambda slopes: slopes * (within == values)


class Linear:
    def __init__(self, ops: Ops, weights: Weights, name: str) -> None:
        self._ops = ops
        self._matrix = ops.stack(weights[f"{name}.weight"], weights[f"{name}.bias"][None])
        self._ones: Any = None
        self.slopes: Any = 0  # of the weight and, in the last row, the bias; summed over the backward passes

    def __call__(self, *parts: Any) -> tuple[Any, Back]:
        if self._ones is None:
            self._ones = self._ops.xp.ones_like(parts[0][..., :1, :])

        def back(slopes: Any) -> Any:
            self.slopes += self._ops.stack(*parts, self._ones) @ slopes.T
            return self._matrix[:-1] @ slopes

        return self._matrix.T @ self._ops.stack(*parts, self._ones), back


class GatedCore:
    """For one episode: a plain layer, a gated recurrent one, another plain one and the output.

        gate, candidate = (1 + tanh(...)) / 2, tanh(...)        hidden += gate * (candidate - hidden)

    With `pooled` rows, which go link by link, the recurrent layer also hears the mean of a UE's other links.
    """

    def __init__(self, ops: Ops, weights: Weights, rows: tuple[int, ...], pooled: int = 0) -> None:
        self._ops, self._width, self._pooled = ops, len(weights["decode.bias"]), pooled
        self.layers = [Linear(ops, weights, name) for name in LAYERS]
        self._hidden = ops.array(np.zeros((*rows[:-1], self._width, rows[-1])))
        self._of_hidden: Any = 0

    def __call__(self, *inputs: Any) -> tuple[Any, Back]:
        ops, width, (encode, recur, decode, output) = self._ops, self._width, self.layers
        encoded, encode_back = encode(*inputs)
        encoded = ops.rectify(encoded)
        heard = [self._of_other_links(encoded)] if self._pooled else []
        squashed, recur_back = recur(encoded, *heard, before := self._hidden)
        squashed = ops.tanh(squashed)
        self._hidden = hidden = squashed[..., width:, :] - before
        hidden *= squashed[..., :width, :] + 1
        hidden *= 0.5
        hidden += before
        decoded, decode_back = decode(encoded, hidden)
        decoded = ops.rectify(decoded)
        result, output_back = output(decoded)

        def back(slopes: Any) -> Any:
            of_decoded = output_back(slopes)
            of_decoded *= decoded > 0
            of_encoded, of_hidden = decode_back(of_decoded).reshape(2, width, -1)
            of_hidden += self._of_hidden
            # These two and tanh's slope are negated, so that all can be worked out in place.
            half, of_candidate, of_gate = -0.5 * of_hidden, squashed[:width] + 1, squashed[width:] - before
            of_candidate *= half
            of_gate *= half
            of_gates = ops.xp.square(squashed, out=squashed)
            of_gates -= 1
            of_gates[:width] *= of_gate
            of_gates[width:] *= of_candidate
            of_inputs = recur_back(of_gates)
            of_hidden += of_candidate
            of_hidden += of_inputs[-width:]
            self._of_hidden = of_hidden
            of_encoded += of_inputs[:width]
            if self._pooled:
                of_encoded += self._of_other_links(of_inputs[width:-width])
            of_encoded *= encoded > 0
            return encode_back(of_encoded)

        return result, back

    def _of_other_links(self, values: Any) -> Any:
        """Their mean. It is its own backward pass."""
        each = values.reshape(*values.shape[:-1], self._pooled, -1)
        others = each.sum(axis=-2, keepdims=True) - each
        return (others / (self._pooled - 1) if self._pooled > 2 else others).reshape(values.shape)


class Levels:
    """Each link's log odds [..., link, UE] against unspent power, for one episode.

    A link can jump towards a goal, as fast fading needs, or creep, as a full backhaul needs.
    """

    def __init__(self, ops: Ops, shape: tuple[int, ...]) -> None:
        self._ops, self.now = ops, ops.array(np.zeros(shape))
        self._scales = ops.array(np.reshape(_OUTPUT_SCALES, (3, 1, 1)))
        self.slopes: Any = 0  # of the level before the step that was last run back

    def __call__(self, output: Any, usual_goal: Any, active: Any) -> tuple[Any, Back]:
        """Shares of the budget. `back` gives the slopes of the output and of the usual goal."""
        xp, level = self._ops.xp, self.now
        parts = output.reshape(*level.shape[:-2], 3, *level.shape[-2:]) * self._scales
        jump, goal, creep = (parts[..., part, :, :] for part in range(3))
        jump, way = 0.5 + 0.5 * xp.tanh(jump), goal + usual_goal - level
        moved, clip_back = clipped(level + jump * way + creep, *_LEVEL_RANGE)
        self.now = xp.where(active, moved, level)
        odds = xp.exp(self.now)
        shares = odds / (1 + odds.sum(axis=-2, keepdims=True))

        def back(slopes: Any) -> tuple[Any, Any]:
            of_level = self.slopes + shares * (slopes - (slopes * shares).sum(axis=0))
            of_moved = clip_back(of_level * active)
            of_goal = of_moved * jump
            self.slopes = xp.where(active, of_moved - of_goal, of_level)
            of_parts = xp.stack([2 * of_goal * way * (1 - jump), of_goal, of_moved]) * self._scales
            return of_parts.reshape(output.shape), of_goal

        return shares, back


def powers_w(network: Callable[[Any], tuple[Any, Back]], observation: Observation) -> np.ndarray:
    """One step of a NumPy network, as a policy's powers [network, agent, link]."""
    shares, _ = network(np.ascontiguousarray(observation.features.swapaxes(1, 2)))
    return np.multiply(shares.swapaxes(1, 2), observation.max_power_w[:, None], order="C")
