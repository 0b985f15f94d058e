"""What a watt costs in a scenario, in Mbps. It is a constant that any policy may be told."""

from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, first_seed

TRAINING_SEED = first_seed("training", 0)
_UES_PER_SAMPLE = 2_000
_MAX_SAMPLE_SIZE = 100
_Result = TypeVar("_Result")


def sample_size(scenario: Scenario) -> int:
    """Return how many training networks stand for the scenario."""
    return int(np.clip(_UES_PER_SAMPLE // scenario.n_agents, 1, _MAX_SAMPLE_SIZE))


def once_per_scenario(compute: Callable[[Scenario], _Result]) -> Callable[[Scenario], _Result]:
    """Cache a function's result for each scenario, until one of the scenario's files is written again."""
    cached = lru_cache(maxsize=4096)(lambda scenario, _modified_ns: compute(scenario))

    @wraps(compute)
    def cached_compute(scenario: Scenario) -> _Result:
        paths = [Path(value) for name, value in scenario if name.endswith("_file") and value]
        return cached(scenario, tuple(path.stat().st_mtime_ns for path in paths if path.is_file()))

    return cached_compute


@once_per_scenario
def fair_share_mbps(scenario: Scenario) -> float:
    """Return the mean ceiling of training networks, divided by the number of agents."""
    simulator = Simulator(load_scenario(scenario, reward="team"), sample_size(scenario))
    ceiling_mbps = simulator.reset(TRAINING_SEED).score("ceiling_mbps")
    return float(ceiling_mbps.mean()) / simulator.codec.n_agents


def budgets_w(scenario: Scenario) -> list[float]:
    """Return the power budget of each agent that is written out, or else the one that all have."""
    own_w = [ue.max_power_w or scenario.max_power_w for ue in scenario.ue if ue.target_sinr_db is None]
    return own_w or [scenario.max_power_w]


def mean_budget_w(scenario: Scenario) -> float:
    """Return the mean of the agents' power budgets."""
    return float(np.mean(budgets_w(scenario)))


def power_price_mbps_per_w(scenario: Scenario) -> float:
    """Return the rate that a watt must buy to pay for itself.

    That is power_weight * mean ceiling / (agents * mean budget). Under `proportional_fair` it is the price
    for a UE that has an equal share of the ceiling.
    """
    return scenario.power_weight * fair_share_mbps(scenario) / mean_budget_w(scenario)
