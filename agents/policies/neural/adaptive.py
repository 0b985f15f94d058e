"""The network of the `adaptive` agent: one small recurrent network for each link, pooled within the UE.

Its inputs and its output are measured against what the task makes natural: the power that would pay for
itself at the given price, and the rate law's limits. So one set of weights serves any scale of power
or loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import FeatureLayout

from ..policy import Context, Policy
from .layers import Back, GatedCore, Levels, Ops, Weights, as_matrix, clipped, powers_w

_LN_10 = math.log(10.0)
# Fairness takes power, so `fair` asks for more of it where a watt is dearer. Chosen on validation networks.
_FAIRNESS_PER_MBPS, _FAIRNESS_RANGE = 0.075, (0.05, 0.45)
_NO_LIMIT = 60.0  # as the logarithm of an SINR
_BUDGET_WORTH_MBPS = (1e-3, 1e4)  # a free or a priceless watt counts as one of these


class TaskParameters(NamedTuple):
    """All that a UE is told besides its observations. Each field is a number, or has one for each UE."""

    fairness: Any  # 0 for the sum of the rates, 1 for proportional fairness, or a blend
    budget_mbps: Any  # the price of power times the UE's budget
    rate_efficiency: Any
    least_sinr_ln: Any
    most_sinr_ln: Any


def briefing(law: Any, fairness: Any, budget_mbps: np.ndarray) -> TaskParameters:
    """`law` is a scenario or a context."""
    least, most = (
        unset if sinr_db is None else sinr_db * _LN_10 / 10
        for sinr_db, unset in ((law.min_sinr_db, -_NO_LIMIT), (law.max_sinr_db, _NO_LIMIT))
    )
    fields = (fairness, np.clip(budget_mbps, *_BUDGET_WORTH_MBPS), law.rate_efficiency, least, most)
    return TaskParameters(*np.broadcast_arrays(*fields))


def _affine_terms(given: np.ndarray) -> list[tuple[Any, float, float]]:
    """Each term with its bounds, from a link's six features, its level, and what it knows from the start.

    Powers are logarithms of shares of the budget. The last four terms are not inputs as they stand.
    """
    congested, overloaded, interference, power, sinr, bandwidth, level, *told = given
    root_fairness, budget, efficiency, least, most, per_link, is_first, is_last = told
    floor, width = interference * FeatureLayout.interference_decades * _LN_10, bandwidth * _LN_10
    paying = width + efficiency - budget - math.log(math.log(2))  # the priced water's power
    bits = sinr * FeatureLayout.sinr_bits
    return [
        *((2 * x - 1, -2, 2) for x in (congested, overloaded, root_fairness, per_link, is_first, is_last)),
        (floor / 4 + 1.5, -3.5, 3.5),
        (paying / 2, -3, 3),
        ((paying - floor) / 4 - 1, -2.5, 4),
        ((paying - floor) / 1.5, -2, 2),
        (3 * power - 1, -2, 3),
        (bits / 4 - 1, -2, 4),
        (level / 3 + 0.5, -4, 3),
        ((most - level + floor) / 2, -1.5, 1.5),
        ((level - floor - least) / 2, -1.5, 1.5),
        (width - 1, -2, 2),
        (budget / 2, -2.5, 2.5),
        (paying - 0.5, -8, 0.5),
        (floor + most, -12, 0.5),
        (bits, -1, 100),
        (floor, -40, 40),
    ]


_N_SEEN, _N_TOLD, _N_RATES, _N_CUES = 7, 8, 2, 8
_TERMS = _affine_terms(np.zeros(_N_SEEN + _N_TOLD))
_N_AFFINE = len(_TERMS) - 4


def layer_shapes(width: int, n_links: int) -> dict[str, tuple[int, int]]:
    """Each layer's (inputs, outputs), which are the same for any number of links."""
    return {
        "encode": (_N_AFFINE + _N_RATES + _N_CUES, width),
        "recur": (3 * width, 2 * width),
        "decode": (2 * width, width),
        "output": (width, 3),
    }


class AdaptiveNetwork:
    """For one episode: from observations [..., feature, UE] to shares of the budget [..., link, UE]."""

    def __init__(self, ops: Ops, weights: Weights, told: TaskParameters, n_links: int) -> None:
        *batch, n_ues = np.shape(told.budget_mbps)
        self._ops, self._n_links, self._by_link = ops, n_links, (*batch, n_links, n_ues)
        self._layout = FeatureLayout("two_bit", n_links)
        self._rows = (*batch, -1, n_links * n_ues)  # the core has a row for each link
        self.core = GatedCore(ops, weights, (*batch, n_links * n_ues), pooled=n_links)
        self._levels, self._cues = Levels(ops, self._by_link), _Cues(ops)

        fairness, budget_mbps, efficiency, least, most = (field[..., None, :] for field in told)
        link = np.arange(n_links)[:, None]
        known = (np.sqrt(fairness), np.log(budget_mbps), np.log(efficiency), least, most, 1 / n_links)
        told_rows = np.stack(np.broadcast_arrays(*known, link == 0, link == n_links - 1), axis=-3)
        weight, bias = as_matrix(
            lambda x: np.array([term[0] for term in _affine_terms(x)]), _N_SEEN + _N_TOLD
        )
        self._weight = ops.array(weight[:, :_N_SEEN])
        self._bias = ops.array(weight[:, _N_SEEN:] @ told_rows.reshape(self._rows) + bias)
        self._low, self._high = (
            ops.array(np.repeat([[term[end]] for term in _TERMS], n_links * n_ues, axis=1)) for end in (1, 2)
        )
        self._most_bits = ops.array(np.logaddexp(0, most) / math.log(2))
        self._per_budget = ops.array(efficiency / budget_mbps)

    def __call__(self, features: Any) -> tuple[Any, Back]:
        ops, xp, levels, rows, n_links = self._ops, self._ops.xp, self._levels, self._rows, self._n_links
        seen = ops.stack(features[..., :-1, :], levels.now).reshape(rows)
        terms, terms_back = clipped(self._weight @ seen + self._bias, self._low, self._high)
        paying, capped, bits, floor = (terms[..., n, :].reshape(self._by_link) for n in range(-4, 0))
        known = ops.constant(features)
        width = xp.exp(known[..., self._layout.columns("bandwidth"), :] * _LN_10)
        active = known[..., self._layout.columns("active"), :]
        # The link's rate and the UE's, against the rate that would pay for the whole budget.
        rate = xp.minimum(bits, self._most_bits) * width * self._per_budget
        own, total = rate + 0.1, xp.broadcast_to(rate.sum(axis=-2, keepdims=True) + 0.1, rate.shape)
        rates = 0.6 * xp.log(ops.stack(own, total)).reshape(rows) - 1
        cues = self._cues(ops.constant(floor), width, active).reshape(rows)
        output, core_back = self.core(terms[..., :_N_AFFINE, :], rates, cues)
        shares, levels_back = levels(output, xp.where(paying < capped, paying, capped), active > 0.5)

        def back(slopes: Any) -> Any:
            of_output, of_goal = levels_back(slopes)
            of_terms = core_back(of_output)[: len(_TERMS)]
            last = of_terms[_N_AFFINE:].reshape(-1, *self._by_link)  # the rates' slopes, then the terms'
            of_rate = 0.6 * (last[0] / own + last[1].sum(axis=0) / total)
            last[0], last[1] = of_goal * (paying < capped), of_goal * (paying >= capped)
            last[2], last[3] = of_rate * (bits < self._most_bits) * width * self._per_budget, 0
            of_seen = (self._weight.T @ terms_back(of_terms)).reshape(-1, slopes.shape[1])
            levels.slopes += of_seen[-n_links:]
            return ops.stack(of_seen[:-n_links], 0 * active)

        return shares, back


class _Cues:
    """Inputs that count as given in training: the time, how each link's E has moved, and waterfilling.

    An E that moves with the neighbours' powers shows that the link is coupled to them.
    """

    def __init__(self, ops: Ops) -> None:
        self._ops, self._steps = ops, 0

    def __call__(self, floor_ln: Any, width_mhz: Any, active: Any) -> Any:
        if not self._steps:
            self._first = self._last = self._usual = floor_ln
        change, floor, ones = floor_ln - self._last, self._ops.xp.exp(floor_ln.clip(-40, 5)), 0 * floor_ln + 1
        water = (1 + floor.sum(axis=-2, keepdims=True)) / width_mhz.sum(axis=-2, keepdims=True)
        cues = self._ops.stack(
            change,
            change / (abs(change) + 0.03),
            floor_ln - self._first,
            floor_ln - self._usual,
            2 * (water * width_mhz - floor) - 1,
            ones * (active - 1),
            ones * (2 * math.exp(-self._steps / 2)),
            ones * (2 * math.exp(-self._steps / 12)),
        )
        self._last, self._usual = floor_ln, 0.85 * self._usual + 0.15 * floor_ln
        self._steps += 1
        return cues.clip(-2, 2)


class AdaptivePolicy(Policy):
    """It aims at the scenario's objective, or if `is_fair` at a blend with the proportional-fair one."""

    is_fair = False

    def __init__(self, weights: Weights) -> None:
        self._weights = dict(weights)

    def reported_parameters(self) -> dict[str, Any]:
        return {"asked_for_fairness": self.is_fair}

    def reset(self, context: Context) -> None:
        self._context = context
        self._network: AdaptiveNetwork | None = None

    def power_w(self, observation: Observation) -> np.ndarray:
        if self._network is None:
            context = self._context
            # The network axis stays, so that each network gets the same matrix products in any batch.
            budget_mbps = np.tile(
                context.power_price_mbps_per_w * observation.max_power_w, (context.n_networks, 1)
            )
            fairness: Any = float(context.objective == "proportional_fair")
            if self.is_fair and not fairness:
                fairness = np.clip(_FAIRNESS_PER_MBPS * budget_mbps, *_FAIRNESS_RANGE)
            self._network = AdaptiveNetwork(
                Ops(), self._weights, briefing(context, fairness, budget_mbps), context.n_links
            )
        return powers_w(self._network, observation)


def asked_for_fairness(policy: Any) -> Policy:
    """The `fair` agent, from the `adaptive` one."""
    policy.is_fair = True
    return policy
