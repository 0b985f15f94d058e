"""Waterfilling with a price on power, and another on each congested backhaul."""

from dataclasses import asdict, dataclass

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import FAIRNESS_FLOOR, waterfilling_powers

from ..policy import Context, Policy
from .rate_law import RateLaw

_LEAST_M = 1e-12
_PIVOT_SINR = 30.0  # a link near this SINR is not moved by the tilt
_RATE_MEMORY = 0.4


@dataclass(eq=False)
class Priced(Policy):
    """P = max(level * m * W - E, 0), within the budget and the rate law. The defaults add nothing to that.

    A station's links all hear the same bits, so they share one `m`, which finds the price of its backhaul.
    """

    level_w_per_mhz: float  # for a UE with the mean budget
    up: float  # m's first factor when the backhaul is free; m never passes 1
    hold: float  # when it is tolerable
    down: float  # when it is overloaded
    first_m: float = 1.0
    settling: float = 0.0  # at step t, each factor is raised to t ** -settling
    tilt: float = 0.0  # over 0, weak links get a higher level and strong ones a lower
    cutoff_sinr: float = 0.0  # a link that would stay under it is off, which spares its neighbours
    inertia: float = 0.0  # the share of the last power that is kept, since neighbours all move at once
    fairness: float = 0.0  # the level is divided by (own rate / fair share) ** fairness
    fair_share_mbps: float = 1.0

    def reported_parameters(self) -> dict[str, float]:
        return asdict(self)

    def reset(self, context: Context) -> None:
        self._law, self._step = RateLaw.told(context), 0
        self._m = np.full((context.n_networks, context.n_agents, context.n_links), self.first_m)
        self._fair_shares = np.ones((context.n_networks, context.n_agents, 1))

    def power_w(self, observation: Observation) -> np.ndarray:
        self._step += 1
        floor_w, budget_w, law = observation.interference_w, observation.max_power_w, self._law
        water_w = self.level_w_per_mhz * (budget_w / budget_w.mean())[:, None] * observation.bandwidth_mhz
        water_w *= (_PIVOT_SINR * floor_w / water_w) ** self.tilt * self._next_m(observation)
        if self.fairness:
            water_w *= self._next_weight(observation)
        sinr = water_w / floor_w - 1
        is_on = sinr >= max(self.cutoff_sinr, law.least_sinr)
        wanted_w = floor_w * np.minimum(sinr, law.most_sinr) * is_on
        power_w = waterfilling_powers(budget_w, water_w, floor_w, wanted_w)
        return power_w + self.inertia * (observation.power_w - power_w) if self._step > 1 else power_w

    def _next_m(self, observation: Observation) -> np.ndarray:
        factors = np.array([self.up, self.hold, self.down]) ** self._step**-self.settling
        self._m = np.clip(self._m * factors[observation.backhaul_state], _LEAST_M, 1)
        return self._m

    def _next_weight(self, observation: Observation) -> np.ndarray:
        sinr = observation.power_w / observation.interference_w
        own_mbps = self._law.rate_mbps(observation.bandwidth_mhz, sinr).sum(axis=-1, keepdims=True)
        self._fair_shares += (1 - _RATE_MEMORY) * (own_mbps / self.fair_share_mbps - self._fair_shares)
        return (FAIRNESS_FLOOR + self._fair_shares) ** -self.fairness
