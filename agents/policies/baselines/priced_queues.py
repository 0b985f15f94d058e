"""The priced rule under queues, where a UE's own queue says how much a Mbit of rate is worth to it."""

from dataclasses import asdict, dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, QueuePolicy
from ..price import once_per_scenario
from ..tuning import Point, halving_strides, search, training_score
from .rate_law import RateLaw

_PIVOT_SINR = 30.0  # The tilt does not move a link near this SINR.
_PIVOT_BITS = 5.0  # A queue that one step at this many bit/s/Hz would empty has a weight of 1.


@dataclass(eq=False)
class QueuePriced(QueuePolicy):
    """Waterfilling whose level rises with the UE's queue, and falls on a link whose backhaul is congested.

    Each link wants P = max(level * m * weight * water - gap * E, 0), where the water is the budget divided by
    bandwidth. A link that adds little is then turned off, and the rest send no faster than the queue needs.

    Attributes:
        level: The factor on the water.
        tilt: At 0 the rule waterfills, and at 1 all links aim at one SINR.
        queue_exponent: The weight grows as this power of the queue.
        up: The factor on `m` while the backhaul is free. `m` starts at 1, and never passes it.
        hold: The factor while it is tolerable.
        down: The factor while it is overloaded.
        min_m: The lowest `m`.
        min_rate_share: A link is off if its rate would be under this share of the UE's best link's.
        headroom: The UE's rate is at most this multiple of the one that empties its queue in one step.
    """

    level: float
    tilt: float
    queue_exponent: float
    up: float
    hold: float
    down: float
    min_m: float
    min_rate_share: float
    headroom: float

    def reported_parameters(self) -> dict[str, float]:
        return asdict(self)

    def reset(self, context: Context) -> None:
        self._law = RateLaw.from_context(context)
        if context.has_scheduler:  # There a weak link gets less band, and still carries data.
            self._law = self._law._replace(min_sinr=0.0)
        self._step_s = context.step_ms / 1000
        self._m = np.ones((context.n_networks, context.n_agents, context.n_links))

    def power_w(self, observation: Observation) -> np.ndarray:
        factors = np.array([self.up, self.hold, self.down])
        self._m = np.clip(self._m * factors[observation.backhaul_state], self.min_m, 1)

        # Most UEs have nothing to send, so only the others are worked out. Their arrays are [UE, link].
        has_data = observation.queue_mbit > 0
        bandwidth_mhz = observation.bandwidth_mhz[has_data]
        interference_w = observation.interference_w[has_data]
        floor_w = self._law.gap * interference_w
        budget_w = np.broadcast_to(observation.max_power_w, has_data.shape)[has_data, None]
        emptying_mbps = observation.queue_mbit[has_data, None] / self._step_s

        total_mhz = bandwidth_mhz.sum(axis=-1, keepdims=True)
        weight = (emptying_mbps / (self._law.efficiency * total_mhz * _PIVOT_BITS)) ** self.queue_exponent
        water_w = budget_w * bandwidth_mhz / total_mhz
        water_w *= (_PIVOT_SINR * floor_w / water_w) ** self.tilt
        water_w *= self.level * self._m[has_data] * weight
        wanted_w = np.clip(water_w - floor_w, 0, budget_w)

        rate_mbps = self._useful_mbps(
            self._law.rate_mbps(bandwidth_mhz, wanted_w / interference_w), emptying_mbps
        )
        cap_w = interference_w * self._law.needed_sinr(bandwidth_mhz, rate_mbps)
        power_w = np.zeros(self._m.shape)
        power_w[has_data] = waterfilling_powers(budget_w[:, 0], water_w, floor_w, cap_w)
        return power_w

    def _useful_mbps(self, rate_mbps: np.ndarray, emptying_mbps: np.ndarray) -> np.ndarray:
        """Return the links' rates without those that add little, and scaled down to what the queue needs."""
        is_useful = rate_mbps >= self.min_rate_share * rate_mbps.max(axis=-1, keepdims=True)
        rate_mbps = rate_mbps * is_useful
        max_mbps = self.headroom * emptying_mbps
        return rate_mbps * max_mbps / np.maximum(rate_mbps.sum(axis=-1, keepdims=True), max_mbps)


class _SearchPoint(NamedTuple):
    """`QueuePriced`'s parameters, on scales that suit even strides.

    The search starts from the defaults, which a longer search found on training networks of `urban-traffic`.
    """

    log2_level: float = 0.5
    tilt: float = 1.0
    queue_exponent: float = 0.2
    log2_up: float = 6.5
    log2_hold: float = 3.75
    log2_down: float = -1.3
    log2_min_m: float = -4.0
    min_rate_share: float = 0.3
    log2_headroom: float = 0.2


_STRIDE = _SearchPoint(
    log2_level=1,
    tilt=0.2,
    queue_exponent=0.3,
    log2_up=3,
    log2_hold=3,
    log2_down=0.6,
    log2_min_m=2,
    min_rate_share=0.2,
    log2_headroom=0.4,
)


def tuned(scenario: Scenario) -> QueuePriced:
    """Return the rule with the best parameters that a search finds for a scenario with queues."""
    return _policy_at(*_best_parameters(scenario))


def _policy_at(*values: float) -> QueuePriced:
    point = _SearchPoint(*values)
    return QueuePriced(
        level=2**point.log2_level,
        tilt=point.tilt,
        queue_exponent=max(point.queue_exponent, 0.0),
        up=2**point.log2_up,
        hold=2**point.log2_hold,
        down=2**point.log2_down,
        min_m=2 ** min(point.log2_min_m, 0.0),
        min_rate_share=min(max(point.min_rate_share, 0.0), 1.0),
        headroom=2**point.log2_headroom,
    )


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    start = _SearchPoint()
    grid = [
        start._replace(log2_level=start.log2_level + doublings, tilt=tilt)
        for doublings, tilt in product((-3, 0, 3), (0.0, 0.5, 1.0))
    ]
    return search(training_score(_policy_at, scenario), grid, [_STRIDE, *halving_strides(_STRIDE, 2)])
