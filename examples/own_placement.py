"""Your own placement: small cells at even gaps along a road, and UEs anywhere on it."""

import numpy as np

from hetnet_agents import benchmark
from hetnet_env import Scenario


def along_a_road(rng: np.random.Generator, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return one network's station positions (macro, relays, picos) and UE positions, each [count, 2]."""
    n_cells = scenario.n_relays + scenario.n_picos
    n_ues = scenario.n_ues + scenario.n_fixed_ues
    macro_m = [0, 500]
    cells_m = np.column_stack([rng.permutation(np.linspace(-1200, 1200, n_cells)), np.full(n_cells, 30)])
    ues_m = rng.uniform([-1400, -10], [1400, 10], (n_ues, 2))
    return np.vstack([macro_m, cells_m]), ues_m


if __name__ == "__main__":
    print(benchmark("congested", ["waterfilling", "learned"], episodes=100, placement=along_a_road))
