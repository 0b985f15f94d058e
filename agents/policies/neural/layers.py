"""The layers that the recurrent agents share, each with its backward pass.

Arrays are [..., unit, sample], so that joining and slicing units moves whole blocks of memory. A sample is
a UE or a link. Only playing uses the leading axes, so the backward passes take plain [unit, sample].

A layer lives for one episode. `forward` returns its result and the values that it saved. `backward` takes
those and the result's gradient, and returns the inputs' gradient. Call it once for each step, last step
first. It may overwrite the saved values.

The backward passes are written by hand because the networks are so small that autograd's own work costs as
much as the arithmetic. They save 44 % of the time of an update of `bptt`, and 52 % of one of `adaptive`
(`benchmarks/backward_pass.py`). The tests check them against autograd.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from .backend import Array, Backend

Weights = Mapping[str, Array]  # A layer's tensors are named `LAYER.weight` and `LAYER.bias`.

OUTPUTS_PER_LINK = 3  # They are the gate, the target and the increment of `PowerLevels`.
_OUTPUT_SCALES = (1.0, 4.0, 1.0)
_LEVEL_RANGE = (-12.0, 7.0)


def as_matrix(affine: Callable[[np.ndarray], np.ndarray], n_inputs: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight and bias of an affine function, so that one product replaces its many small steps."""
    bias = affine(np.zeros((n_inputs, 1)))
    return affine(np.eye(n_inputs)) - bias, bias


class Clip(NamedTuple):
    """Values before and after clipping."""

    input: Array
    output: Array

    @classmethod
    def forward(cls, values: Array, low: Any, high: Any) -> "Clip":
        # With arrays for bounds, NumPy is slower in one call than in two.
        return cls(values, values.clip(min=low).clip(max=high))

    def backward(self, output_grad: Array) -> Array:
        return output_grad * (self.output == self.input)


class Linear:
    """A dense layer. Its input comes in parts, which are also all that its backward pass needs."""

    def __init__(self, backend: Backend, weights: Weights, name: str) -> None:
        self._backend = backend
        self._name = name
        # The bias is the matrix's last row, and meets an input of ones.
        self._matrix = backend.concatenate(weights[f"{name}.weight"], weights[f"{name}.bias"][None])
        self._matrix_grad: Array = 0
        self._ones: Array = None

    def forward(self, inputs: tuple[Array, ...]) -> Array:
        if self._ones is None:
            self._ones = self._backend.xp.ones_like(inputs[0][..., :1, :])
        return self._matrix.T @ self._backend.concatenate(*inputs, self._ones)

    def backward(self, inputs: tuple[Array, ...], output_grad: Array) -> Array:
        # Joining the parts again is faster than keeping the result, since an episode outgrows the cache.
        self._matrix_grad += self._backend.concatenate(*inputs, self._ones) @ output_grad.T
        return self._matrix[:-1] @ output_grad

    def weight_grads(self) -> dict[str, np.ndarray]:
        """Return the gradients of the weight and the bias, summed over the backward passes so far."""
        grad = self._backend.to_numpy(self._matrix_grad)
        return {f"{self._name}.weight": grad[:-1], f"{self._name}.bias": grad[-1]}


class SavedCore(NamedTuple):
    inputs: tuple[Array, ...]
    encoded: Array
    recurrent_inputs: tuple[Array, ...]
    previous_hidden: Array
    gates: Array  # These are the results of tanh: first the gate's, then the candidate.
    hidden: Array
    decoded: Array


class GatedCore:
    """A dense layer, a gated recurrent one, another dense one, and the output.

        gate = (1 + tanh(...)) / 2
        candidate = tanh(...)
        hidden += gate * (candidate - hidden)

    Args:
        backend: The array library.
        weights: The tensors of the layers `encode`, `recur`, `decode` and `output`.
        sample_shape: The inputs' leading axes, and then their number of samples.
        pooled_links: If the samples are links, the number that each UE has. All first links then come
            first, and the recurrent layer also reads the mean encoding of the UE's other links.
    """

    def __init__(
        self, backend: Backend, weights: Weights, sample_shape: tuple[int, ...], pooled_links: int = 0
    ) -> None:
        self._backend = backend
        self._width = len(weights["decode.bias"])
        self._pooled_links = pooled_links
        self._encode = Linear(backend, weights, "encode")
        self._recur = Linear(backend, weights, "recur")
        self._decode = Linear(backend, weights, "decode")
        self._output = Linear(backend, weights, "output")
        self._hidden = backend.array(np.zeros((*sample_shape[:-1], self._width, sample_shape[-1])))
        self._hidden_grad: Array = 0  # It carries the gradient back from the later steps.

    def forward(self, *inputs: Array) -> tuple[Array, SavedCore]:
        backend = self._backend
        width = self._width
        previous_hidden = self._hidden

        encoded = backend.relu_in_place(self._encode.forward(inputs))
        other_links = [self._mean_of_other_links(encoded)] if self._pooled_links else []
        recurrent_inputs = (encoded, *other_links, previous_hidden)
        gates = backend.tanh_in_place(self._recur.forward(recurrent_inputs))

        hidden = gates[..., width:, :] - previous_hidden
        hidden *= gates[..., :width, :] + 1
        hidden *= 0.5
        hidden += previous_hidden
        self._hidden = hidden

        decoded = backend.relu_in_place(self._decode.forward((encoded, hidden)))
        saved = SavedCore(inputs, encoded, recurrent_inputs, previous_hidden, gates, hidden, decoded)
        return self._output.forward((decoded,)), saved

    def backward(self, saved: SavedCore, output_grad: Array) -> Array:
        width = self._width
        decoded_grad = self._output.backward((saved.decoded,), output_grad)
        decoded_grad *= saved.decoded > 0
        both_grads = self._decode.backward((saved.encoded, saved.hidden), decoded_grad)
        encoded_grad = both_grads[:width]
        hidden_grad = both_grads[width:]
        hidden_grad += self._hidden_grad

        # The derivative of tanh is 1 - tanh^2. To work in place, we multiply its negative by negated grads.
        minus_half_grad = -0.5 * hidden_grad
        minus_candidate_grad = saved.gates[:width] + 1
        minus_candidate_grad *= minus_half_grad
        minus_gate_grad = saved.gates[width:] - saved.previous_hidden
        minus_gate_grad *= minus_half_grad
        gates_grad = self._backend.xp.square(saved.gates, out=saved.gates)
        gates_grad -= 1
        gates_grad[:width] *= minus_gate_grad
        gates_grad[width:] *= minus_candidate_grad
        recurrent_grad = self._recur.backward(saved.recurrent_inputs, gates_grad)

        # The previous state keeps a share of 1 - gate, and is also an input of the recurrent layer.
        hidden_grad += minus_candidate_grad
        hidden_grad += recurrent_grad[-width:]
        self._hidden_grad = hidden_grad

        encoded_grad += recurrent_grad[:width]
        if self._pooled_links:
            encoded_grad += self._mean_of_other_links(recurrent_grad[width:-width])
        encoded_grad *= saved.encoded > 0
        return self._encode.backward(saved.inputs, encoded_grad)

    def weight_grads(self) -> dict[str, np.ndarray]:
        """Return the gradient of every tensor, by its name."""
        layers = (self._encode, self._recur, self._decode, self._output)
        return {name: grad for layer in layers for name, grad in layer.weight_grads().items()}

    def _mean_of_other_links(self, values: Array) -> Array:
        """This map is linear and symmetric, so it is its own backward pass."""
        by_link = values.reshape(*values.shape[:-1], self._pooled_links, -1)
        others = by_link.sum(axis=-2, keepdims=True) - by_link
        if self._pooled_links > 2:
            others = others / (self._pooled_links - 1)
        return others.reshape(values.shape)


class SavedLevels(NamedTuple):
    active: Array
    gate: Array
    distance: Array  # This is the target less the previous level.
    moved: Clip
    shares: Array


class PowerLevels:
    """Turns the core's outputs into shares of the power budget [..., link, UE].

    A link's level is the logarithm of its power over the UE's unspent power. It can jump towards a target,
    as fast fading needs, or move by a small increment, as a full backhaul needs:

        level += gate * (target - level) + increment

    Attributes:
        level: The present levels.
        level_grad: The gradient of the levels before the step that last ran backwards. A network that reads
            `level` adds its own part to this.
    """

    def __init__(self, backend: Backend, shape: tuple[int, ...]) -> None:
        self._backend = backend
        self._scales = backend.array(np.reshape(_OUTPUT_SCALES, (OUTPUTS_PER_LINK, 1, 1)))
        self.level = backend.array(np.zeros(shape))
        self.level_grad: Array = 0

    def forward(self, output: Array, base_target: Any, active: Array) -> tuple[Array, SavedLevels]:
        """The output's target is an offset from `base_target`. A UE that is not `active` keeps its levels."""
        xp = self._backend.xp
        previous = self.level
        parts = output.reshape(*previous.shape[:-2], OUTPUTS_PER_LINK, *previous.shape[-2:]) * self._scales
        gate = 0.5 + 0.5 * xp.tanh(parts[..., 0, :, :])
        distance = parts[..., 1, :, :] + base_target - previous
        increment = parts[..., 2, :, :]
        moved = Clip.forward(previous + gate * distance + increment, *_LEVEL_RANGE)
        self.level = xp.where(active, moved.output, previous)

        odds = xp.exp(self.level)
        shares = odds / (1 + odds.sum(axis=-2, keepdims=True))
        return shares, SavedLevels(active, gate, distance, moved, shares)

    def backward(self, saved: SavedLevels, shares_grad: Array) -> tuple[Array, Array]:
        """Return the gradients of the output [3, link, UE] and of the base target [link, UE]."""
        xp = self._backend.xp
        level_grad = self.level_grad + saved.shares * (shares_grad - (shares_grad * saved.shares).sum(axis=0))
        moved_grad = saved.moved.backward(level_grad * saved.active)
        target_grad = moved_grad * saved.gate
        gate_grad = 2 * target_grad * saved.distance * (1 - saved.gate)
        self.level_grad = xp.where(saved.active, moved_grad - target_grad, level_grad)
        return xp.stack([gate_grad, target_grad, moved_grad]) * self._scales, target_grad


class Network(Protocol):
    """The network of an agent that learns by gradient, for one episode."""

    def forward(self, features: Array) -> tuple[Array, Any]:
        """Map observations [..., feature, UE] to shares of the budget [..., link, UE], and saved values."""

    def backward(self, saved: Any, shares_grad: Array) -> Array:
        """Return the gradient of that step's observations."""

    def weight_grads(self) -> dict[str, np.ndarray]:
        """Return the gradient of every tensor by its name, once all steps have run backwards."""


def choose_power_w(network: Network, features: np.ndarray, max_power_w: np.ndarray) -> np.ndarray:
    """Run a NumPy network on features [network, agent, feature], and return watts [network, agent, link]."""
    shares, _ = network.forward(np.ascontiguousarray(features.swapaxes(1, 2)))
    return np.multiply(shares.swapaxes(1, 2), max_power_w[:, None], order="C")
