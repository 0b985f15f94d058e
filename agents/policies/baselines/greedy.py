"""Greedy: the least power that fills the backhaul's spare capacity right now."""

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, Policy
from ..price import once_per_scenario
from ..tuning import Point, halving_strides, search, training_score
from .rate_law import RateLaw


class Greedy(Policy):
    """Waterfilling, with each link capped at the power whose rate is the rate differential.

    The differential already counts the UE's own traffic, which is why this oscillates.
    """

    feedback = "full"

    def reset(self, context: Context) -> None:
        self._law = RateLaw.from_context(context)

    def power_w(self, observation: Observation) -> np.ndarray:
        bandwidth_mhz = observation.bandwidth_mhz
        interference_w = observation.interference_w
        cap_w = interference_w * self._law.needed_sinr(bandwidth_mhz, self._wanted_mbps(observation))
        return waterfilling_powers(
            observation.max_power_w, bandwidth_mhz, self._law.floor_w(observation), cap_w
        )

    def _wanted_mbps(self, observation: Observation) -> np.ndarray:
        return observation.differential_mbps


class DampedGreedy(Greedy):
    """Each link keeps its own rate and adds a `share` of the differential, which its neighbours hear too."""

    def __init__(self, share: float) -> None:
        self.share = share

    def reported_parameters(self) -> dict[str, float]:
        return {"share": self.share}

    def _wanted_mbps(self, observation: Observation) -> np.ndarray:
        return self._law.present_rate_mbps(observation) + self.share * observation.differential_mbps


def tuned(scenario: Scenario) -> DampedGreedy:
    """Return damped greedy with the best share for the scenario."""
    return _damped_greedy(*_best_parameters(scenario))


def _damped_greedy(halvings_of_share: float) -> DampedGreedy:
    return DampedGreedy(2.0**-halvings_of_share)


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    grid = [(halvings,) for halvings in range(0, 11, 2)]
    return search(training_score(_damped_greedy, scenario), grid, halving_strides((1,), 2))
