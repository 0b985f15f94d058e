"""BDT, Ahmad and Datla's backhaul state-based distributed transmission (arXiv:1501.06851)."""

from itertools import product

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import waterfilling_powers

from ..policy import Context, Policy
from ..price import once_per_scenario
from ..tuning import Point, search, training_score
from .rate_law import RateLaw

FREE, TOLERABLE, OVERLOADED = range(3)

# `bdt-tuned` tries every pair of these, among which are the paper's own values.
_BACKOFF_FACTORS = (0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95)
_TAUS_MBPS = (0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)


class BDT(Policy):
    """Back off an overloaded link, hold a tolerable one, and waterfill the free ones with the rest.

    With two links these are the paper's nine states. Without arguments, Z and tau are the scenario's.
    """

    def __init__(self, backoff_factor: float | None = None, tau_mbps: float | None = None) -> None:
        self.backoff_factor = backoff_factor
        self.tau_mbps = tau_mbps

    def reported_parameters(self) -> dict[str, float]:
        return {} if self.backoff_factor is None else {"backoff_factor": self.backoff_factor}

    def reset(self, context: Context) -> None:
        self._factor = self.backoff_factor or context.backoff_factor
        self._law = RateLaw.from_context(context)

    def power_w(self, observation: Observation) -> np.ndarray:
        state = observation.backhaul_state
        kept_w = observation.power_w * np.array([0.0, 1.0, self._factor])[state]
        left_w = observation.max_power_w - kept_w.sum(axis=-1)
        cap_w = np.where(state == FREE, np.inf, 0.0)
        return kept_w + waterfilling_powers(
            left_w, observation.bandwidth_mhz, self._law.floor_w(observation), cap_w
        )


def tuned(scenario: Scenario) -> BDT:
    """Return BDT with the best Z and tau for the scenario."""
    return BDT(*_best_parameters(scenario))


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    score = training_score(BDT, scenario)
    if scenario.feedback in ("one_bit", "none"):  # The stations then make no use of tau.
        return search(score, product(_BACKOFF_FACTORS))
    return search(score, product(_BACKOFF_FACTORS, _TAUS_MBPS))
