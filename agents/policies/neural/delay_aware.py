"""The network of the `delay-aware` agent: one small feedforward network for each link, pooled within the UE.

A UE reads its own observation, its queue among it, and running means of its earlier observations. From
those it works out the power that would just empty its queue in this step, and the network says how far to
depart from that. Only UEs that have data are worked out, and under queues most have none.

Powers here are shares of the UE's budget, and `log` is the natural logarithm.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import FeatureLayout

from ..policy import Context
from .backend import Array
from .layers import Weights
from .trained import TrainedPolicy

_MEMORY_RATES = (0.4, 0.05)  # The running means remember about 2.5 and 20 steps.
_N_PRESENT_INPUTS = 20
_N_INPUTS_PER_MEAN = 7
_MAX_INPUT = 5.0  # This keeps a network unlike any in training from driving the layers far out of range.
_MAX_BITS_PER_HZ = 20.0  # It stands in for the cap of a rate law that has none.
_FULL_BUFFER_MBIT = 30.0  # Without queues, a UE counts as having this much to send.
_OUTPUT_SCALE = 4.0
_LEVEL_RANGE = (-20.0, 7.0)


def layer_shapes(width: int) -> dict[str, tuple[int, int]]:
    """Return each layer's numbers of inputs and outputs, which are the same for any number of links."""
    return {
        "encode": (_N_PRESENT_INPUTS + len(_MEMORY_RATES) * _N_INPUTS_PER_MEAN, width),
        "pool": (2 * width, width),
        "decode": (width, width),
        "output": (width, 1),
    }


def power_shares(xp: Any, weights: Weights, inputs: Array, base_level: Array) -> Array:
    """Map inputs [UE, link, input] to shares of the budget [UE, link]. `xp` is NumPy or torch.

    A link's level is the log of its power over the UE's unspent power, so the shares never sum to over 1.
    """
    n_ues, n_links, n_inputs = inputs.shape

    def layer(name: str, values: Array) -> Array:
        return values @ weights[f"{name}.weight"] + weights[f"{name}.bias"]

    encoded = layer("encode", inputs.reshape(-1, n_inputs)).clip(min=0)
    by_link = encoded.reshape(n_ues, n_links, encoded.shape[1])
    other_links = (by_link.sum(axis=1, keepdims=True) - by_link) / max(n_links - 1, 1)
    pooled = layer("pool", xp.concatenate([encoded, other_links.reshape(encoded.shape)], axis=1)).clip(min=0)
    decoded = pooled + layer("decode", pooled).clip(min=0)
    level = base_level + _OUTPUT_SCALE * layer("output", decoded).reshape(n_ues, n_links)
    odds = xp.exp(level.clip(*_LEVEL_RANGE))
    return odds / (1 + odds.sum(axis=1, keepdims=True))


class UeConstants(NamedTuple):
    """All that a UE knows besides its observations. Each field is [UE]."""

    step_s: np.ndarray
    rate_efficiency: np.ndarray
    max_bits_per_hz: np.ndarray
    sinr_gap: np.ndarray


def ue_constants(task: Scenario | Context, n_ues: int) -> UeConstants:
    """Gather a task's step length and rate law, once for each of its UEs."""
    max_sinr = math.inf if task.max_sinr_db is None else 10 ** (task.max_sinr_db / 10)
    sinr_gap = 10 ** (task.sinr_gap_db / 10)
    max_bits_per_hz = min(math.log2(1 + max_sinr / sinr_gap), _MAX_BITS_PER_HZ)
    values = (task.step_ms / 1000, task.rate_efficiency, max_bits_per_hz, sinr_gap)
    return UeConstants(*(np.full(n_ues, value, np.float32) for value in values))


class Inputs(NamedTuple):
    """What the network is given in one step, for the UEs that have data."""

    ues: np.ndarray  # These are their numbers, in rising order.
    values: np.ndarray  # [UE, link, input]
    base_level: np.ndarray  # [UE, link]. The network's output is added to it.


class InputReader:
    """Turns each step's observations into the network's inputs, and keeps the running means of an episode."""

    def __init__(self, layout: FeatureLayout, constants: UeConstants) -> None:
        self._layout = layout
        self._constants = constants
        self._means: list[np.ndarray] = []

    def read(self, features: np.ndarray) -> Inputs:
        """Take observations [UE, feature]. Call it once a step."""
        layout = self._layout
        features = _without_gap(layout, features, self._constants.sinr_gap[:, None])
        if not self._means:
            self._means = [features.copy() for _ in _MEMORY_RATES]
        ues = np.flatnonzero(features[:, layout.columns("active").start] > 0.5)
        constants = UeConstants(*(field[ues, None] for field in self._constants))
        present = features[ues]
        columns, base_level = _present_inputs(layout, present, constants)
        for mean, rate in zip(self._means, _MEMORY_RATES, strict=True):
            columns += _remembered_inputs(layout, present, mean[ues])
            mean += rate * (features - mean)

        values = np.empty((len(ues), layout.n_links, len(columns)), np.float32)
        for number, column in enumerate(columns):
            values[:, :, number] = column
        values = values.clip(-_MAX_INPUT, _MAX_INPUT)
        return Inputs(ues, values, base_level.astype(np.float32))


def _without_gap(layout: FeatureLayout, features: np.ndarray, sinr_gap: np.ndarray) -> np.ndarray:
    """Under a rate law with a gap, a link is as good as one with that much more interference and no gap."""
    if (sinr_gap == 1).all():
        return features
    features = features.copy()
    features[:, layout.columns("interference")] += np.log10(sinr_gap) / layout.interference_decades
    sinr = np.exp2(features[:, layout.columns("sinr")] * layout.sinr_bits) - 1
    features[:, layout.columns("sinr")] = np.log2(1 + sinr / sinr_gap) / layout.sinr_bits
    return features


def _present_inputs(
    layout: FeatureLayout, features: np.ndarray, constants: UeConstants
) -> tuple[list[Any], np.ndarray]:
    """Return the inputs from this step's observation, each scaled to about 1, and the base level."""
    observation = Observation(features, layout.feedback, np.ones(len(features)), layout)
    interference = observation.interference_w
    mbps_per_bit = constants.rate_efficiency * observation.bandwidth_mhz
    queue_mbit = observation.queue_mbit[:, None] if layout.has_queue else _FULL_BUFFER_MBIT
    emptying_mbps = (queue_mbit + 1e-6) / constants.step_s

    def rate_mbps(sinr: np.ndarray) -> np.ndarray:
        return mbps_per_bit * np.minimum(np.log2(1 + sinr), constants.max_bits_per_hz)

    # At the base level all links reach one SINR: the one that empties the queue, if the rate law allows it.
    emptying_bits = emptying_mbps / mbps_per_bit.sum(axis=1, keepdims=True)
    emptying_sinr = np.exp2(np.minimum(emptying_bits, constants.max_bits_per_hz)) - 1
    base_level = np.log(interference * (emptying_sinr + 0.1)).clip(-14, 0.5)

    best_mbps = rate_mbps(1 / interference) + 0.01  # Each link would carry this on the whole budget.
    best_total_mbps = best_mbps.sum(axis=1, keepdims=True)
    log_steps_to_empty = np.log(emptying_mbps / best_total_mbps)
    last_mbps = rate_mbps(observation.sinr)
    link = np.arange(layout.n_links)
    inputs = [
        2 * features[:, layout.columns("congested")] - 1,
        2 * features[:, layout.columns("overloaded")] - 1,
        2 * features[:, layout.columns("extra")] if layout.feedback == "full" else 0,
        np.log(interference) / 3 + 1.3,
        np.log(observation.bandwidth_mhz) - 2,
        3 * observation.power_w - 1,
        np.log(observation.sinr + 1) / 3 - 1,
        np.log(last_mbps + 0.3) / 1.5 - 1,
        np.log(last_mbps.sum(axis=1, keepdims=True) + 0.3) / 1.5 - 1,
        np.log(best_mbps) - 2.5,
        1.5 * np.log(best_mbps / best_total_mbps) + 1,
        np.log(emptying_mbps / best_mbps) / 1.5,
        log_steps_to_empty / 1.5,
        (2 * log_steps_to_empty).clip(-1.5, 1.5),  # This one is sharp where a step is just enough.
        np.log(queue_mbit + 0.01) / 1.5 + 1,
        base_level / 2 + 0.5,
        np.log(constants.step_s * 100),
        np.log(constants.rate_efficiency) + 1,
        1 - 2 * (link == layout.n_links - 1),  # The last link is the macrocell's.
        2 / layout.n_links - 1,
    ]
    return inputs, base_level


def _remembered_inputs(layout: FeatureLayout, features: np.ndarray, mean: np.ndarray) -> list[Any]:
    """Return the inputs from one running mean of the earlier observations."""
    change = features - mean
    return [
        3 * mean[:, layout.columns("congested")] - 1,
        3 * mean[:, layout.columns("overloaded")] - 1,
        2 * mean[:, layout.columns("extra")] if layout.feedback == "full" else 0,
        4 * mean[:, layout.columns("sinr")] - 1,
        2 * mean[:, layout.columns("active")] - 1,
        8 * change[:, layout.columns("interference")],
        4 * change[:, layout.columns("bandwidth")],
    ]


class DelayAwarePolicy(TrainedPolicy):
    """Plays the weights that the `delay-aware` algorithm trains."""

    def __init__(self, weights: Weights, details: Mapping[str, Any]) -> None:
        super().__init__(details)
        if details.get("feedback") == "full":
            self.feedback = "full"
        self._weights = dict(weights)

    def reset(self, context: Context) -> None:
        layout = FeatureLayout(self.feedback, context.n_links, self.reads_queue and context.has_queues)
        self._reader = InputReader(layout, ue_constants(context, context.n_networks * context.n_agents))

    def power_w(self, observation: Observation) -> np.ndarray:
        features = self.known_features(observation)
        n_networks, n_agents, n_features = features.shape
        inputs = self._reader.read(features.reshape(-1, n_features))
        shares = np.zeros((n_networks * n_agents, observation.n_links))
        # Each network has its own matrix products, so that it rounds alike in a batch of any size.
        first_rows = np.searchsorted(inputs.ues, n_agents * np.arange(n_networks + 1))
        for rows in map(slice, first_rows, first_rows[1:]):
            shares[inputs.ues[rows]] = power_shares(
                np, self._weights, inputs.values[rows], inputs.base_level[rows]
            )
        return shares.reshape(n_networks, n_agents, -1) * observation.max_power_w[:, None]
