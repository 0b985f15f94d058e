"""3GPP's uplink split bearer: one primary link for a short queue, and all links for a long one."""

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, QueuePolicy
from ..price import once_per_scenario
from ..tuning import Point, search, training_score
from .rate_law import RateLaw


class ThresholdSplit(QueuePolicy):
    """Use the primary link alone while the queue is under the threshold, and all links from there on.

    The standard leaves the powers open. Here a share of the budget is waterfilled over the links in use.
    """

    _law = RateLaw()

    def __init__(self, threshold_mbit: float, primary_link: int = 0, budget_share: float = 1.0) -> None:
        self.threshold_mbit = threshold_mbit
        self.primary_link = primary_link
        self.budget_share = budget_share

    def reported_parameters(self) -> dict[str, float]:
        return {
            "threshold_mbit": self.threshold_mbit,
            "primary_link": self.primary_link,
            "budget_share": self.budget_share,
        }

    def reset(self, context: Context) -> None:
        self._law = RateLaw.from_context(context)

    def power_w(self, observation: Observation) -> np.ndarray:
        is_primary = np.arange(observation.n_links) == self.primary_link
        is_split = observation.queue_mbit[..., None] >= self.threshold_mbit
        cap_w = np.where(is_primary | is_split, np.inf, 0.0)
        budget_w = self.budget_share * observation.max_power_w
        return waterfilling_powers(budget_w, observation.bandwidth_mhz, self._law.floor_w(observation), cap_w)


def tuned(scenario: Scenario) -> ThresholdSplit:
    """Return the split bearer with the best threshold, primary link and power that a search finds."""
    if not scenario.has_queues:
        return ThresholdSplit(0.0)  # There is nothing to tune, since it refuses to play.
    return _policy_at(*_best_parameters(scenario))


def _policy_at(log2_threshold_mbit: float, primary_link: float, log2_budget_share: float) -> ThresholdSplit:
    return ThresholdSplit(2.0**log2_threshold_mbit, int(primary_link), 2.0 ** min(log2_budget_share, 0))


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    """The grid's thresholds run from 0.2 kbit, which nearly always splits, to 64 Mbit, which hardly does."""
    grid = [(threshold, link, 0) for threshold in range(-12, 7, 3) for link in range(scenario.n_links)]
    strides = [(0, 0, 4), (1.5, 0, 2), (0.75, 0, 1)]
    return search(training_score(_policy_at, scenario), grid, strides)
