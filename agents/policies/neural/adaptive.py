"""The network of the `adaptive` agent: one small recurrent network for each link, pooled within the UE.

Its inputs and its output are measured against the task's own scales: the power that would pay for itself at
the given price, and the rate law's limits. So one set of weights serves any scale of power or loss.

Powers here are shares of the UE's budget, and `log` is the natural logarithm. "Interference" is the effective
interference: the power at which a link's SINR would be 1.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import FeatureLayout

from ..policy import Context, Policy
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
# Fairness takes power, so `fair` asks for more of it where a watt is dearer. Validation chose these values.
_FAIRNESS_PER_MBPS = 0.075
_FAIRNESS_RANGE = (0.05, 0.45)
_UNLIMITED_LOG_SINR = 60.0
_BUDGET_COST_RANGE_MBPS = (1e-3, 1e4)  # A free or a priceless budget counts as one of these.


class TaskParameters(NamedTuple):
    """All that a UE knows besides its observations. Each field is [..., UE]."""

    fairness: np.ndarray  # This is 0 for the sum rate, 1 for proportional fairness, or a blend between.
    budget_cost_mbps: np.ndarray  # This is the price of power times the UE's budget.
    rate_efficiency: np.ndarray
    log_min_sinr: np.ndarray
    log_max_sinr: np.ndarray


def task_parameters(
    rate_law: Scenario | Context, fairness: Any, budget_cost_mbps: np.ndarray
) -> TaskParameters:
    """Gather a task's parameters, each in the shape of `budget_cost_mbps`."""
    fields = np.broadcast_arrays(
        fairness,
        np.clip(budget_cost_mbps, *_BUDGET_COST_RANGE_MBPS),
        rate_law.rate_efficiency,
        -_UNLIMITED_LOG_SINR if rate_law.min_sinr_db is None else rate_law.min_sinr_db * _LN_10 / 10,
        _UNLIMITED_LOG_SINR if rate_law.max_sinr_db is None else rate_law.max_sinr_db * _LN_10 / 10,
    )
    return TaskParameters(*fields)


class _LinkState(NamedTuple):
    """What changes from step to step: a link's six observed features, and its level."""

    congested: Any
    overloaded: Any
    interference: Any
    power: Any
    sinr: Any
    bandwidth: Any
    level: Any


class _LinkConstants(NamedTuple):
    """What a link knows from the start of an episode."""

    sqrt_fairness: Any
    log_budget_cost: Any
    log_efficiency: Any
    log_min_sinr: Any
    log_max_sinr: Any
    share_of_links: Any
    is_first_link: Any
    is_last_link: Any


class _Term(NamedTuple):
    """An affine function of a link's state and constants, with the range that it is clipped to."""

    value: Any
    low: float
    high: float


_N_STATE = len(_LinkState._fields)
_N_VARIABLES = _N_STATE + len(_LinkConstants._fields)


def _affine_terms(variables: np.ndarray) -> list[_Term]:
    """Return the core's affine inputs, followed by four terms from which its other inputs are computed."""
    link = _LinkState(*variables[:_N_STATE])
    task = _LinkConstants(*variables[_N_STATE:])
    log_interference = link.interference * FeatureLayout.interference_decades * _LN_10
    log_bandwidth = link.bandwidth * _LN_10
    # At this level of waterfilling, one more watt buys just the rate that it costs.
    log_water_level = log_bandwidth + task.log_efficiency - task.log_budget_cost - math.log(math.log(2))
    bits_per_hz = link.sinr * FeatureLayout.sinr_bits
    fractions = (
        link.congested,
        link.overloaded,
        task.sqrt_fairness,
        task.share_of_links,
        task.is_first_link,
        task.is_last_link,
    )
    core_inputs = [
        *(_Term(2 * fraction - 1, -2, 2) for fraction in fractions),
        _Term(log_interference / 4 + 1.5, -3.5, 3.5),
        _Term(log_water_level / 2, -3, 3),
        _Term((log_water_level - log_interference) / 4 - 1, -2.5, 4),
        _Term((log_water_level - log_interference) / 1.5, -2, 2),
        _Term(3 * link.power - 1, -2, 3),
        _Term(bits_per_hz / 4 - 1, -2, 4),
        _Term(link.level / 3 + 0.5, -4, 3),
        _Term((task.log_max_sinr - link.level + log_interference) / 2, -1.5, 1.5),
        _Term((link.level - log_interference - task.log_min_sinr) / 2, -1.5, 1.5),
        _Term(log_bandwidth - 1, -2, 2),
        _Term(task.log_budget_cost / 2, -2.5, 2.5),
    ]
    priced_level = _Term(log_water_level - 0.5, -8, 0.5)
    saturating_level = _Term(log_interference + task.log_max_sinr, -12, 0.5)
    return [
        *core_inputs,
        priced_level,
        saturating_level,
        _Term(bits_per_hz, -1, 100),
        _Term(log_interference, -40, 40),
    ]


_TERMS = _affine_terms(np.zeros(_N_VARIABLES))
_N_AFFINE_INPUTS = len(_TERMS) - 4
_PRICED_LEVEL, _SATURATING_LEVEL, _BITS_PER_HZ, _LOG_INTERFERENCE = range(_N_AFFINE_INPUTS, len(_TERMS))
_N_RATE_INPUTS = 2
_N_CONTEXT_INPUTS = 8
_RATE_OFFSET = 0.1  # It keeps the logarithm of a silent link's rate finite.
_LOG_RATE_SCALE = 0.6


def layer_shapes(width: int, n_links: int) -> dict[str, tuple[int, int]]:
    """Return each layer's numbers of inputs and outputs, which are the same for any number of links."""
    return {
        "encode": (_N_AFFINE_INPUTS + _N_RATE_INPUTS + _N_CONTEXT_INPUTS, width),
        "recur": (3 * width, 2 * width),
        "decode": (2 * width, width),
        "output": (width, OUTPUTS_PER_LINK),
    }


class _Saved(NamedTuple):
    terms: Clip
    bits_per_hz: Array
    bandwidth: Array
    link_rate: Array
    ue_rate: Array
    price_binds: Array  # It is true where the priced level is under the saturating one.
    core: SavedCore
    levels: SavedLevels


class AdaptiveNetwork:
    """The same recurrent network for every link, given its task's parameters. It follows `layers.Network`."""

    def __init__(self, backend: Backend, weights: Weights, task: TaskParameters, n_links: int) -> None:
        *batch, n_ues = task.budget_cost_mbps.shape
        n_samples = n_links * n_ues  # The core has a sample for each link.
        self._backend = backend
        self._n_links = n_links
        self._by_link = (*batch, n_links, n_ues)
        self._by_sample = (*batch, -1, n_samples)
        self._layout = FeatureLayout("two_bit", n_links)
        self._core = GatedCore(backend, weights, (*batch, n_samples), pooled_links=n_links)
        self._levels = PowerLevels(backend, self._by_link)
        self._context_inputs = _ContextInputs(backend)

        task = TaskParameters(*(field[..., None, :] for field in task))
        link = np.arange(n_links)[:, None]
        constants = _LinkConstants(
            sqrt_fairness=np.sqrt(task.fairness),
            log_budget_cost=np.log(task.budget_cost_mbps),
            log_efficiency=np.log(task.rate_efficiency),
            log_min_sinr=task.log_min_sinr,
            log_max_sinr=task.log_max_sinr,
            share_of_links=1 / n_links,
            is_first_link=link == 0,
            is_last_link=link == n_links - 1,
        )
        constant_rows = np.stack(np.broadcast_arrays(*constants), axis=-3).reshape(self._by_sample)
        weight, bias = as_matrix(lambda x: np.array([term.value for term in _affine_terms(x)]), _N_VARIABLES)
        self._weight = backend.array(weight[:, :_N_STATE])
        self._bias = backend.array(weight[:, _N_STATE:] @ constant_rows + bias)
        self._low = backend.array(np.repeat([[term.low] for term in _TERMS], n_samples, axis=1))
        self._high = backend.array(np.repeat([[term.high] for term in _TERMS], n_samples, axis=1))
        self._max_bits_per_hz = backend.array(np.logaddexp(0, task.log_max_sinr) / math.log(2))
        self._rate_scale = backend.array(task.rate_efficiency / task.budget_cost_mbps)

    def forward(self, features: Array) -> tuple[Array, _Saved]:
        backend = self._backend
        xp = backend.xp
        # The last feature, `active`, belongs to the UE. The others come link by link.
        state = backend.concatenate(features[..., :-1, :], self._levels.level).reshape(self._by_sample)
        terms = Clip.forward(self._weight @ state + self._bias, self._low, self._high)
        priced_level = self._term(terms, _PRICED_LEVEL)
        saturating_level = self._term(terms, _SATURATING_LEVEL)
        bits_per_hz = self._term(terms, _BITS_PER_HZ)
        log_interference = backend.stop_gradient(self._term(terms, _LOG_INTERFERENCE))
        constants = backend.stop_gradient(features)
        bandwidth = xp.exp(constants[..., self._layout.columns("bandwidth"), :] * _LN_10)
        active = constants[..., self._layout.columns("active"), :]

        # Rates are measured against the rate that would pay for the whole budget.
        rate = xp.minimum(bits_per_hz, self._max_bits_per_hz) * bandwidth * self._rate_scale
        link_rate = rate + _RATE_OFFSET
        ue_rate = xp.broadcast_to(rate.sum(axis=-2, keepdims=True) + _RATE_OFFSET, rate.shape)
        log_rates = xp.log(backend.concatenate(link_rate, ue_rate)).reshape(self._by_sample)
        context = self._context_inputs.next(log_interference, bandwidth, active).reshape(self._by_sample)

        affine_inputs = terms.output[..., :_N_AFFINE_INPUTS, :]
        output, core = self._core.forward(affine_inputs, _LOG_RATE_SCALE * log_rates - 1, context)
        price_binds = priced_level < saturating_level
        base_target = xp.where(price_binds, priced_level, saturating_level)
        shares, levels = self._levels.forward(output, base_target, active > 0.5)
        return shares, _Saved(terms, bits_per_hz, bandwidth, link_rate, ue_rate, price_binds, core, levels)

    def backward(self, saved: _Saved, shares_grad: Array) -> Array:
        n_links = self._n_links
        output_grad, target_grad = self._levels.backward(saved.levels, shares_grad)
        inputs_grad = self._core.backward(saved.core, output_grad.reshape(OUTPUTS_PER_LINK, -1))
        inputs_grad = inputs_grad.reshape(-1, *self._by_link)

        link_rate_grad = inputs_grad[_N_AFFINE_INPUTS] / saved.link_rate
        ue_rate_grad = inputs_grad[_N_AFFINE_INPUTS + 1].sum(axis=0) / saved.ue_rate
        rate_grad = _LOG_RATE_SCALE * (link_rate_grad + ue_rate_grad)
        is_unsaturated = saved.bits_per_hz < self._max_bits_per_hz

        # The affine inputs are the first terms, so their gradient stays where it is.
        terms_grad = inputs_grad[: len(_TERMS)]
        terms_grad[_PRICED_LEVEL] = target_grad * saved.price_binds
        terms_grad[_SATURATING_LEVEL] = target_grad * ~saved.price_binds
        terms_grad[_BITS_PER_HZ] = rate_grad * is_unsaturated * saved.bandwidth * self._rate_scale
        terms_grad[_LOG_INTERFERENCE] = 0
        state_grad = self._weight.T @ saved.terms.backward(terms_grad.reshape(len(_TERMS), -1))

        state_grad = state_grad.reshape(_N_STATE * n_links, -1)
        self._levels.level_grad += state_grad[-n_links:]
        active_grad = self._backend.xp.zeros_like(state_grad[:1])
        return self._backend.concatenate(state_grad[:-n_links], active_grad)

    def weight_grads(self) -> dict[str, np.ndarray]:
        return self._core.weight_grads()

    def _term(self, terms: Clip, index: int) -> Array:
        return terms.output[..., index, :].reshape(self._by_link)


class _ContextInputs:
    """Inputs that pass no gradient: how each link's interference has moved, waterfilling, and the time.

    Interference that moves with the neighbours' powers shows that the link is coupled to them.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._steps = 0

    def next(self, log_interference: Array, bandwidth: Array, active: Array) -> Array:
        """Return this step's inputs. Call it once a step."""
        if self._steps == 0:
            self._first = log_interference
            self._previous = log_interference
            self._running_mean = log_interference
        change = log_interference - self._previous
        interference = self._backend.xp.exp(log_interference.clip(-40, 5))
        water_level = (1 + interference.sum(axis=-2, keepdims=True)) / bandwidth.sum(axis=-2, keepdims=True)
        ones = self._backend.xp.ones_like(log_interference)
        inputs = self._backend.concatenate(
            change,
            change / (abs(change) + 0.03),  # This is a soft sign.
            log_interference - self._first,
            log_interference - self._running_mean,
            2 * (water_level * bandwidth - interference) - 1,
            ones * (active - 1),
            ones * (2 * math.exp(-self._steps / 2)),
            ones * (2 * math.exp(-self._steps / 12)),
        )
        self._previous = log_interference
        self._running_mean = 0.85 * self._running_mean + 0.15 * log_interference
        self._steps += 1
        return inputs.clip(-2, 2)


class AdaptivePolicy(TrainedPolicy):
    """Plays the weights that the `adaptive` algorithm trains.

    It aims at the scenario's objective, or if `is_fair` at a blend with the proportional-fair one.
    """

    is_fair = False

    def __init__(self, weights: Weights, details: Mapping[str, Any]) -> None:
        super().__init__(details)
        self._weights = dict(weights)

    def reported_parameters(self) -> dict[str, Any]:
        return {"asked_for_fairness": self.is_fair}

    def reset(self, context: Context) -> None:
        self._context = context
        self._network: AdaptiveNetwork | None = None  # It needs the budgets, which come with an observation.

    def power_w(self, observation: Observation) -> np.ndarray:
        if self._network is None:
            self._network = self._new_network(observation.max_power_w)
        return choose_power_w(self._network, self.known_features(observation), observation.max_power_w)

    def _new_network(self, max_power_w: np.ndarray) -> AdaptiveNetwork:
        context = self._context
        # The network axis stays, so that each network gets the same matrix products in any batch.
        budget_cost_mbps = np.tile(context.power_price_mbps_per_w * max_power_w, (context.n_networks, 1))
        fairness: Any = 0.0
        if context.objective == "proportional_fair":
            fairness = 1.0
        elif self.is_fair:
            fairness = np.clip(_FAIRNESS_PER_MBPS * budget_cost_mbps, *_FAIRNESS_RANGE)
        task = task_parameters(context, fairness, budget_cost_mbps)
        return AdaptiveNetwork(Backend(), self._weights, task, context.n_links)


def asked_for_fairness(policy: Any) -> Policy:
    """Turn the `adaptive` agent into the `fair` one."""
    policy.is_fair = True
    return policy
