"""The rate law as a handset knows it, from SINR to rate and back."""

from typing import NamedTuple, Self

import numpy as np

from hetnet_env import Observation

from ..policy import Context

_MAX_BITS = 500.0  # This keeps 2 ** bits finite. The power needed is far past any budget by then.
_MIN_SINR_MARGIN = 1.0001  # Without it, rounding could leave a link just under the minimum SINR.


class RateLaw(NamedTuple):
    """rate = efficiency * W * log2(1 + min(SINR, max_sinr) / gap), or 0 under `min_sinr`. All are linear."""

    efficiency: float = 1.0
    min_sinr: float = 0.0
    max_sinr: float = np.inf
    gap: float = 1.0

    @classmethod
    def from_context(cls, context: Context) -> Self:
        return cls(
            efficiency=context.rate_efficiency,
            min_sinr=0.0 if context.min_sinr_db is None else 10 ** (context.min_sinr_db / 10),
            max_sinr=np.inf if context.max_sinr_db is None else 10 ** (context.max_sinr_db / 10),
            gap=10 ** (context.sinr_gap_db / 10),
        )

    def rate_mbps(self, bandwidth_mhz: np.ndarray, sinr: np.ndarray) -> np.ndarray:
        bits = np.log1p(np.minimum(sinr, self.max_sinr) / self.gap) / np.log(2)
        return self.efficiency * bandwidth_mhz * bits * (sinr >= self.min_sinr)

    def present_rate_mbps(self, observation: Observation) -> np.ndarray:
        """Return each link's rate at its power setting. The reported SINR may be late, and is 0 if silent."""
        return self.rate_mbps(observation.bandwidth_mhz, observation.power_w / observation.interference_w)

    def floor_w(self, observation: Observation) -> np.ndarray:
        """Return the floor on which waterfilling stands: each link's interference, times the gap."""
        return self.gap * observation.interference_w

    def needed_sinr(self, bandwidth_mhz: np.ndarray, rate_mbps: np.ndarray) -> np.ndarray:
        """Return the lowest SINR that gives the rate, or `max_sinr` if none does."""
        bits = np.clip(rate_mbps / (self.efficiency * bandwidth_mhz), 0, _MAX_BITS)
        sinr = np.maximum(self.gap * np.expm1(bits * np.log(2)), _MIN_SINR_MARGIN * self.min_sinr)
        return np.minimum(sinr, self.max_sinr) * (bits > 0)
