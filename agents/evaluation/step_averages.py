"""What is measured in every step under any traffic: means over the episode, and their course through it."""

from collections.abc import Iterable, Iterator

import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import Simulator, StepResult

from .limits import BUILT_IN_METRICS, RESERVED_COLUMNS
from .metrics import Metrics

_MAX_POINTS = 500
_TAKEN_NAMES = BUILT_IN_METRICS | RESERVED_COLUMNS | {"mean_reward"}


def steps_per_point(episode_steps: int) -> int:
    """Return how many consecutive steps share one point of a curve. It is 1 unless the episode is long."""
    return -(-episode_steps // _MAX_POINTS)


def point_sizes(episode_steps: int) -> np.ndarray:
    """Return the number of steps in each point of a curve. The last may have fewer than the others."""
    return np.bincount(np.arange(episode_steps) // steps_per_point(episode_steps))


def point_steps(episode_steps: int) -> np.ndarray:
    """Return where each point of a curve lies: in the middle of its steps, which count from 1."""
    sizes = point_sizes(episode_steps)
    return np.cumsum(sizes) - (sizes - 1) / 2


class StepAverages:
    """Adds up one episode of a batch, while its steps pass by."""

    def __init__(self, simulator: Simulator) -> None:
        self._n_networks = simulator.n_networks
        self._n_steps = simulator.scenario.episode_steps
        self._has_own_reward = simulator.scenario.has_own_reward
        self._extensions = simulator.scenario.extensions
        self._point_sizes = point_sizes(self._n_steps)
        self._totals: Metrics = {}  # Each is [network].
        self._point_totals: Metrics = {}  # Each is [network, point].

    def follow(self, results: Iterable[StepResult]) -> Iterator[StepResult]:
        """Yield each step's result, after adding it to the totals."""
        for step, result in enumerate(results):
            self._add(result, step // steps_per_point(self._n_steps))
            yield result

    def over_episode(self) -> Metrics:
        """Return the means [network] over all steps."""
        return {name: total / self._n_steps for name, total in self._totals.items()}

    def by_step(self) -> Metrics:
        """Return the curves [network, point]."""
        return {
            name: (totals / self._point_sizes).astype(np.float32)
            for name, totals in self._point_totals.items()
        }

    def _add(self, result: StepResult, point: int) -> None:
        power_w = result.power_w.sum(axis=2).mean(axis=1)
        metrics = {"mean_power_w": power_w}
        if self._has_own_reward:
            metrics["mean_reward"] = result.reward.mean(axis=1)
        if taken := _TAKEN_NAMES & result.metrics.keys():
            raise InputError(
                f"{self._extensions.name_those_with('metrics')} has a metric {min(taken)!r}, and results use "
                "that name already. Rename it."
            )
        for name, values in (metrics | result.metrics).items():
            self._totals[name] = self._totals.get(name, 0.0) + values

        curves = {
            "network_rate_mbps": result.score("network_rate_mbps"),
            "mean_power_w": power_w,
            "utility": result.score("utility"),
        }
        for name, values in curves.items():
            if name not in self._point_totals:
                self._point_totals[name] = np.zeros((self._n_networks, len(self._point_sizes)))
            self._point_totals[name][:, point] += values
