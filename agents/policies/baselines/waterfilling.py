"""Waterfilling: the whole budget, split for the highest access rate, whatever the backhaul."""

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, Policy
from .rate_law import RateLaw


class Waterfilling(Policy):
    """P = max(level * W - gap * E, 0), at the level that spends the budget."""

    _law = RateLaw()

    def reset(self, context: Context) -> None:
        self._law = RateLaw.from_context(context)

    def power_w(self, observation: Observation) -> np.ndarray:
        return waterfilling_powers(
            observation.max_power_w, observation.bandwidth_mhz, self._law.floor_w(observation)
        )
