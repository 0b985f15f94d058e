"""Waterfilling with a price on power, and another on each congested backhaul."""

import math
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import FAIRNESS_FLOOR, waterfilling_powers

from ..policy import Context, Policy
from ..price import fair_share_mbps, mean_budget_w, once_per_scenario
from ..tuning import Point, halving_strides, search, training_score
from . import priced_queues
from .rate_law import RateLaw

_MIN_M = 1e-12
_PIVOT_SINR = 30.0  # The tilt does not move a link near this SINR.
_RATE_MEMORY = 0.4  # This share of a UE's mean rate is kept from one step to the next.
_MIN_POWER_WEIGHT = 0.01  # Even free power costs the neighbours something.


@dataclass(eq=False)
class Priced(Policy):
    """P = max(level * m * W - gap * E, 0), within the budget and the rate law. The defaults add nothing.

    A station's links all hear the same bits, so they share one `m`, which finds the price of its backhaul.

    Attributes:
        level_w_per_mhz: The water level of a UE with the mean budget.
        up: The factor on `m` while the backhaul is free. `m` never passes 1.
        hold: The factor while it is tolerable.
        down: The factor while it is overloaded.
        first_m: `m` at the start of an episode.
        settling: At step t, each factor is raised to the power t ** -settling.
        tilt: Above 0, weak links get a higher level and strong ones a lower.
        cutoff_sinr: A link that would stay under this linear SINR is off, which spares its neighbours.
        inertia: The share of the last power that is kept, since neighbours all move at once.
        fairness: The level is divided by (own rate / fair share) ** fairness.
        fair_share_mbps: That fair share.
    """

    level_w_per_mhz: float
    up: float
    hold: float
    down: float
    first_m: float = 1.0
    settling: float = 0.0
    tilt: float = 0.0
    cutoff_sinr: float = 0.0
    inertia: float = 0.0
    fairness: float = 0.0
    fair_share_mbps: float = 1.0

    def reported_parameters(self) -> dict[str, float]:
        return asdict(self)

    def reset(self, context: Context) -> None:
        self._law = RateLaw.from_context(context)
        self._step = 0
        self._m = np.full((context.n_networks, context.n_agents, context.n_links), self.first_m)
        self._rate_in_fair_shares = np.ones((context.n_networks, context.n_agents, 1))

    def power_w(self, observation: Observation) -> np.ndarray:
        self._step += 1
        interference_w = observation.interference_w
        floor_w = self._law.floor_w(observation)
        budget_w = observation.max_power_w
        water_w = self.level_w_per_mhz * (budget_w / budget_w.mean())[:, None] * observation.bandwidth_mhz
        water_w *= (_PIVOT_SINR * floor_w / water_w) ** self.tilt * self._update_m(observation)
        if self.fairness:
            water_w *= self._update_fairness_weight(observation)
        sinr = water_w / interference_w - self._law.gap
        is_on = sinr >= max(self.cutoff_sinr * self._law.gap, self._law.min_sinr)
        wanted_w = interference_w * np.minimum(sinr, self._law.max_sinr) * is_on
        power_w = waterfilling_powers(budget_w, water_w, floor_w, wanted_w)
        if self._step == 1:
            return power_w
        return power_w + self.inertia * (observation.power_w - power_w)

    def _update_m(self, observation: Observation) -> np.ndarray:
        factors = np.array([self.up, self.hold, self.down]) ** self._step**-self.settling
        self._m = np.clip(self._m * factors[observation.backhaul_state], _MIN_M, 1)
        return self._m

    def _update_fairness_weight(self, observation: Observation) -> np.ndarray:
        own_mbps = self._law.present_rate_mbps(observation).sum(axis=-1, keepdims=True)
        change = own_mbps / self.fair_share_mbps - self._rate_in_fair_shares
        self._rate_in_fair_shares += (1 - _RATE_MEMORY) * change
        return (FAIRNESS_FLOOR + self._rate_in_fair_shares) ** -self.fairness


class _SearchPoint(NamedTuple):
    """`Priced`'s parameters, on scales that suit even strides. The defaults are where the search starts."""

    level: float = -1.0  # This counts doublings of the level at which a watt just pays for itself.
    first_m: float = -1.0  # This counts doublings too.
    tilt: float = 0.0
    fairness: float = 1.4
    cutoff_sinr: float = 0.0
    up: float = 0.0  # This and the next two count doublings of a factor's logarithm.
    hold: float = 0.0
    down: float = 0.0
    settling: float = 0.6
    inertia: float = 0.3


_STRIDE = _SearchPoint(
    level=1,
    first_m=1,
    tilt=0.12,
    fairness=0.4,
    cutoff_sinr=0.5,
    up=1,
    hold=2,
    down=1,
    settling=0.3,
    inertia=0.2,
)


def tuned(scenario: Scenario) -> Policy:
    """Return the priced rule with the best parameters that a search finds for the scenario."""
    if scenario.has_queues:
        return priced_queues.tuned(scenario)
    return _policy_at(scenario, *_best_parameters(scenario))


def _policy_at(scenario: Scenario, *values: float) -> Priced:
    point = _SearchPoint(*values)
    share_mbps = fair_share_mbps(scenario) or 1.0
    price_mbps_per_w = max(scenario.power_weight, _MIN_POWER_WEIGHT) * share_mbps / mean_budget_w(scenario)
    return Priced(
        level_w_per_mhz=2**point.level * scenario.rate_efficiency / (price_mbps_per_w * math.log(2)),
        up=2.0**2**point.up,
        hold=0.85**2**point.hold,
        down=0.45**2**point.down,
        first_m=2 ** min(point.first_m, 0.0),
        settling=max(point.settling, 0.0),
        tilt=point.tilt,
        cutoff_sinr=max(point.cutoff_sinr, 0.0),
        inertia=max(point.inertia, 0.0),
        fairness=point.fairness if scenario.objective == "proportional_fair" else 0.0,
        fair_share_mbps=share_mbps,
    )


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    grid = [
        _SearchPoint(level=level, first_m=first_m, tilt=tilt)
        for level, first_m, tilt in product((-5.0, -3.0, -1.0), (-1.0, -3.0), (0.0, 0.24))
    ]
    stride = _STRIDE if scenario.objective == "proportional_fair" else _STRIDE._replace(fairness=0)
    score = training_score(partial(_policy_at, scenario), scenario)
    return search(score, grid, [stride, *halving_strides(stride, 2)])
