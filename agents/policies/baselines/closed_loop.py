"""LTE closed-loop power control: the fractional open loop, corrected by the station's commands."""

from functools import partial

import numpy as np

from hetnet_env import Observation, Scenario

from ..policy import Context
from ..price import once_per_scenario
from ..tuning import Point, search, training_score
from . import fractional
from .fractional import ALPHAS, Fractional, median_path_loss_db

COMMANDS_DB = np.array([-1.0, 0.0, 1.0, 3.0])
_COMMAND_BOUNDARIES_DB = (COMMANDS_DB[:-1] + COMMANDS_DB[1:]) / 2
_MIN_BUDGET_SHARE = 10**-6.3  # An LTE handset's power ranges from -40 to 23 dBm.


class ClosedLoop(Fractional):
    """P = min(Pmax, P0 + 10 log10(bandwidth) + alpha * path loss + f) in dB, on each link.

    After each step in which a link was heard, f gains the command that is nearest to the SINR's shortfall
    from its target. As in LTE, f does not grow while the UE is at its budget, nor fall at the lowest power.

    The target is `target_sinr_db` at a path loss of `reference_loss_db`. It falls by 1 - alpha for each
    further dB of loss, as the open loop's received power does, so that the two loops agree.
    """

    def __init__(
        self, p0_dbw_per_mhz: float, alpha: float, target_sinr_db: float, reference_loss_db: float
    ) -> None:
        super().__init__(p0_dbw_per_mhz, alpha)
        self.target_sinr_db = target_sinr_db
        self.reference_loss_db = reference_loss_db

    def reported_parameters(self) -> dict[str, float]:
        target = {"target_sinr_db": self.target_sinr_db, "reference_loss_db": self.reference_loss_db}
        return super().reported_parameters() | target

    def reset(self, context: Context) -> None:
        self._correction_db = np.zeros((context.n_networks, context.n_agents, context.n_links))
        self._has_acted = False

    def power_w(self, observation: Observation) -> np.ndarray:
        if self._has_acted:  # The first observation measures the env's starting powers, and not ours.
            self._correction_db += self._commands_db(observation)
        self._has_acted = True
        wanted_w = self.open_loop_w(observation) * 10 ** (self._correction_db / 10)
        budget_w = observation.max_power_w[:, None]
        self._is_at_budget = wanted_w.sum(axis=-1, keepdims=True) >= budget_w
        self._is_at_lowest = wanted_w <= _MIN_BUDGET_SHARE * budget_w
        return np.minimum(wanted_w, budget_w)

    def _commands_db(self, observation: Observation) -> np.ndarray:
        was_heard = observation.sinr > 0
        sinr_db = 10 * np.log10(np.where(was_heard, observation.sinr, 1.0))
        target_db = self.target_sinr_db - (1 - self.alpha) * (
            observation.path_loss_db - self.reference_loss_db
        )
        commands_db = COMMANDS_DB[np.searchsorted(_COMMAND_BOUNDARIES_DB, target_db - sinr_db)]
        is_blocked = np.where(commands_db > 0, self._is_at_budget, self._is_at_lowest)
        return np.where(was_heard & ~is_blocked, commands_db, 0.0)


def tuned(scenario: Scenario) -> ClosedLoop:
    """Return closed-loop power control with the best P0, alpha and SINR target that a search finds."""
    return _policy_at(scenario, *_best_parameters(scenario))


def _policy_at(
    scenario: Scenario, median_dbw_per_mhz: float, alpha_index: float, target_db: float
) -> ClosedLoop:
    """The search holds the power of a median link in place of P0, so that alpha can move alone."""
    loss_db = median_path_loss_db(scenario)
    alpha = ALPHAS[int(np.clip(alpha_index, 0, len(ALPHAS) - 1))]
    return ClosedLoop(median_dbw_per_mhz - alpha * loss_db, alpha, target_db, loss_db)


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    """Start from the best open loop, try targets 8 dB apart, and refine all three parameters."""
    open_loop = fractional.tuned(scenario)
    median_dbw_per_mhz = open_loop.p0_dbw_per_mhz + open_loop.alpha * median_path_loss_db(scenario)
    grid = [
        (median_dbw_per_mhz, alpha_index, float(target_db))
        for alpha_index in sorted({ALPHAS.index(open_loop.alpha), len(ALPHAS) - 1})
        for target_db in range(-8, 41, 8)
    ]
    score = training_score(partial(_policy_at, scenario), scenario)
    return search(score, grid, [(4, 2, 4), (2, 1, 2), (1, 1, 1)])
