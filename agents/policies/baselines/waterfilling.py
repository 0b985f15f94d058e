"""Waterfilling: the whole budget, split for the highest access rate, whatever the backhaul."""

import numpy as np

from hetnet_env import Observation
from hetnet_env.internal import waterfilling_powers

from ..policy import Policy


class Waterfilling(Policy):
    """P = max(level * W - E, 0), at the level that spends the budget."""

    def power_w(self, observation: Observation) -> np.ndarray:
        return waterfilling_powers(
            observation.max_power_w, observation.bandwidth_mhz, observation.interference_w
        )
