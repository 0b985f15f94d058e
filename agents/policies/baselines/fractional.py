"""LTE open-loop fractional power control, on each link."""

import numpy as np

from hetnet_env import Observation, Scenario

from ..binding import simulator_for
from ..policy import Policy
from ..price import TRAINING_SEED, once_per_scenario, sample_size
from ..tuning import Point, halving_strides, search, training_score

ALPHAS = (0.0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)  # LTE allows these values.


class Fractional(Policy):
    """P = min(Pmax, P0 + 10 log10(bandwidth) + alpha * path loss) in dB, then all scaled onto the budget."""

    feedback = "path_loss"

    def __init__(self, p0_dbw_per_mhz: float, alpha: float) -> None:
        self.p0_dbw_per_mhz = p0_dbw_per_mhz
        self.alpha = alpha

    def reported_parameters(self) -> dict[str, float]:
        return {"p0_dbw_per_mhz": self.p0_dbw_per_mhz, "alpha": self.alpha}

    def power_w(self, observation: Observation) -> np.ndarray:
        return np.minimum(self.open_loop_w(observation), observation.max_power_w[:, None])

    def open_loop_w(self, observation: Observation) -> np.ndarray:
        """Return the powers before the budget limits them."""
        density_dbw_per_mhz = self.p0_dbw_per_mhz + self.alpha * observation.path_loss_db
        return observation.bandwidth_mhz * 10 ** (density_dbw_per_mhz / 10)


def tuned(scenario: Scenario) -> Fractional:
    """Return fractional power control with the best P0 and alpha for the scenario."""
    return Fractional(*_best_parameters(scenario))


@once_per_scenario
def _best_parameters(scenario: Scenario) -> Point:
    """For each alpha, try P0 in 8 dB steps about the budget for a median link, and refine it to 1 dB."""
    median_loss_db = median_path_loss_db(scenario)
    score = training_score(Fractional, scenario, n_steps=1 if _steps_are_alike(scenario) else None)
    best_for_each_alpha = []
    for alpha in ALPHAS:
        full_power_p0 = float(round(10 * np.log10(scenario.max_power_w) - alpha * median_loss_db))
        grid = [(full_power_p0 + offset_db, alpha) for offset_db in range(-40, 9, 8)]
        best_for_each_alpha.append(search(score, grid, halving_strides((4, 0), 3)))
    return search(score, best_for_each_alpha)


def _steps_are_alike(scenario: Scenario) -> bool:
    """An open loop repeats its powers while its path losses and bands hold. Other UEs may still adapt."""
    if scenario.extensions:
        return False
    return scenario.is_still and not scenario.has_scheduler and scenario.n_all_ues == scenario.n_agents


@once_per_scenario
def median_path_loss_db(scenario: Scenario) -> float:
    """Return the median over the agents' links in training networks."""
    simulator = simulator_for(Fractional(0, 0), scenario, sample_size(scenario))
    observation = simulator.codec.read(simulator.reset(TRAINING_SEED).observation)
    return float(np.median(observation.path_loss_db))
