"""What a watt costs in a scenario, in Mbps: a constant that any policy may be told."""

from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, first_seed

TRAINING_SEED = first_seed("training", 0)
_UES_PER_SAMPLE = 2_000
_Found = TypeVar("_Found")


def sample_size(scenario: Scenario) -> int:
    """How many training networks stand for the scenario."""
    return int(np.clip(_UES_PER_SAMPLE // scenario.n_agents, 1, 100))


def once_per_scenario(find: Callable[[Scenario], _Found]) -> Callable[[Scenario], _Found]:
    """Remembers what was found, until the scenario's gains file is written again."""
    remembered = lru_cache(maxsize=4096)(lambda scenario, _written_ns: find(scenario))

    @wraps(find)
    def recall(scenario: Scenario) -> _Found:
        path = Path(scenario.gains_file or "")
        return remembered(scenario, path.stat().st_mtime_ns if path.is_file() else 0)

    return recall


@once_per_scenario
def fair_share_mbps(scenario: Scenario) -> float:
    """The mean ceiling of training networks, for each agent."""
    simulator = Simulator(load_scenario(scenario, reward="team"), sample_size(scenario))
    simulator.reset(TRAINING_SEED)
    return float(simulator.state.networks.ceiling_mbps.mean()) / simulator.topology.n_agents


def mean_budget_w(scenario: Scenario) -> float:
    agents = [ue for ue in scenario.ue if ue.target_sinr_db is None]
    return float(np.mean([ue.max_power_w or scenario.max_power_w for ue in agents] or scenario.max_power_w))


def power_price_mbps_per_w(scenario: Scenario) -> float:
    """The rate that a watt must buy to pay for itself: power_weight * mean ceiling / (agents * budget).

    Under `proportional_fair` it is the price for a UE that has an equal share of the ceiling.
    """
    return scenario.power_weight * fair_share_mbps(scenario) / mean_budget_w(scenario)
