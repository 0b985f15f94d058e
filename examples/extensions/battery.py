"""A battery that harvests energy, and a rule that looks at its charge."""

import numpy as np

from hetnet_agents import benchmark
from hetnet_env import Extension, Measurement, NetworkView, Observation


class Battery(Extension):
    """Each UE harvests `harvest_w` all the time, and cannot spend more than it holds."""

    def __init__(self, capacity_j: float = 0.05, harvest_w: float = 0.2) -> None:
        self.capacity_j = capacity_j
        self.harvest_w = harvest_w
        self.extra_features = {"charge_share": (0.0, 1.0)}

    def reset(self, network: NetworkView) -> None:
        self.step_s = network.scenario.step_ms / 1000
        self.charge_j = np.full((len(network.gain), network.n_agents), self.capacity_j)

    def limit_power(self, network: NetworkView, power_w: np.ndarray) -> np.ndarray:
        needed_j = np.maximum(self.step_s * power_w.sum(axis=2), 1e-12)
        return power_w * np.minimum(1, self.charge_j / needed_j)[..., None]

    def after_step(self, network: NetworkView, measured: Measurement) -> None:
        gained_j = self.step_s * (self.harvest_w - measured.power_w.sum(axis=2))
        self.charge_j = np.clip(self.charge_j + gained_j, 0, self.capacity_j)

    def observe(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        return {"charge_share": self.charge_j / self.capacity_j}

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        return {"nearly_empty_share": (self.charge_j < 0.1 * self.capacity_j).mean(axis=1)}


def thrifty(seen: Observation) -> np.ndarray:
    """Follow the backhaul's 2 bits, and spend less as the battery runs down."""
    wanted_w = seen.power_w * np.array([1.3, 1.0, 0.6])[seen.backhaul_state]
    return np.minimum(wanted_w, 0.25 * seen.extra_features["charge_share"][..., None])


if __name__ == "__main__":
    print(benchmark("congested", ["priced", "adaptive", thrifty], extensions=[Battery()], episodes=50))
