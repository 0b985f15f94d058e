"""A constraint on each UE's mean power. Learners pay for breaking it, and the violation is a metric."""

import numpy as np

from hetnet_agents import benchmark
from hetnet_env import Extension, Measurement, NetworkView, Observation

BUDGET_W = 0.2


class MeanPowerBudget(Extension):
    """Over an episode, a UE should spend no more than `budget_w` on average. Nothing stops it from doing so.

    Each UE has a Lagrange multiplier, which rises while it spends more and falls while it spends less.
    """

    def __init__(self, budget_w: float = BUDGET_W, learning_rate: float = 0.2) -> None:
        self.budget_w = budget_w
        self.learning_rate = learning_rate
        self.extra_features = {"multiplier": (0.0, np.inf)}

    def reset(self, network: NetworkView) -> None:
        self.multiplier = np.zeros((len(network.gain), network.n_agents))
        self.summed_excess_w = np.zeros(self.multiplier.shape)

    def reward(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        return measured.difference_reward - self.multiplier * self.excess_w(measured)

    def after_step(self, network: NetworkView, measured: Measurement) -> None:
        self.multiplier = np.maximum(self.multiplier + self.learning_rate * self.excess_w(measured), 0)
        self.summed_excess_w += self.excess_w(measured)

    def observe(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        return {"multiplier": self.multiplier}

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        # A benchmark takes the mean over the steps. The whole sum in the last step gives the episode's mean.
        is_last_step = network.step == network.scenario.episode_steps
        return {"violation_w": is_last_step * np.maximum(self.summed_excess_w, 0).mean(axis=1)}

    def excess_w(self, measured: Measurement) -> np.ndarray:
        return measured.power_w.sum(axis=2) - self.budget_w


def mindful(seen: Observation) -> np.ndarray:
    """Follow the backhaul's 2 bits, and spend less the higher the multiplier stands."""
    wanted_w = seen.power_w * np.array([1.3, 1.0, 0.6])[seen.backhaul_state]
    return np.minimum(wanted_w, BUDGET_W / (1 + 20 * seen.extra_features["multiplier"][..., None]))


if __name__ == "__main__":
    print(benchmark("congested", ["priced", mindful], extensions=[MeanPowerBudget()], episodes=50))
