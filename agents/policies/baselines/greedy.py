"""Greedy: the least power that fills the backhaul's spare capacity right now."""

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, Policy
from .rate_law import RateLaw


class Greedy(Policy):
    """The rate differential already counts the UE's own traffic, which is why this oscillates."""

    feedback = "full"

    def reset(self, context: Context) -> None:
        self._law = RateLaw.told(context)

    def power_w(self, observation: Observation) -> np.ndarray:
        width_mhz, floor_w = observation.bandwidth_mhz, observation.interference_w
        need_w = floor_w * self._law.needed_sinr(width_mhz, self._wanted_mbps(observation))
        return waterfilling_powers(observation.max_power_w, width_mhz, floor_w, need_w)

    def _wanted_mbps(self, observation: Observation) -> np.ndarray:
        return observation.differential_mbps


class DampedGreedy(Greedy):
    """Each link keeps its own rate and adds a `share` of the differential, which its neighbours hear too."""

    def __init__(self, share: float) -> None:
        self.share = share

    def reported_parameters(self) -> dict[str, float]:
        return {"share": self.share}

    def _wanted_mbps(self, observation: Observation) -> np.ndarray:
        # From the setting, not the reported SINR, which may be late and is 0 for a silent UE.
        sinr = observation.power_w / observation.interference_w
        own_mbps = self._law.rate_mbps(observation.bandwidth_mhz, sinr)
        return own_mbps + self.share * observation.differential_mbps
