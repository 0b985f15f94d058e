"""Collects the points that figures and claims ask for, so that each is checked early and run once."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, literal, spectral_radii

from ..evaluation.metrics import Metrics
from ..evaluation.plan import plan_benchmark, run_plans
from ..evaluation.result import BenchmarkResult
from ..evaluation.trials import Execution

FORMAT_VERSION = 1
_MOST_DRAWN_PER_KEPT = 10
FEEDBACK_NOTES = {"full": " (full feedback)", "path_loss": " (knows path loss)"}


@dataclass
class Point:
    """One policy on one scenario. `point[metric]` is there once the study has run."""

    policy: str
    scenario: Scenario
    stable_only: bool
    metrics: Metrics = field(default_factory=dict)

    def __getitem__(self, metric: str) -> np.ndarray:
        return self.metrics[metric]


class Study:
    def __init__(
        self, sources: dict[str, Any], episodes: int, first_seed: int, settings: dict[str, Any]
    ) -> None:
        self.policies, self._sources = list(sources), sources
        self.episodes, self._first_seed = episodes, first_seed
        self.base = load_scenario("paper", **settings)
        self._points: dict[tuple[str, Scenario, bool], Point] = {}
        self._notes: dict[str, str] = {}

    def point(self, policy: str, stable_only: bool = False, **settings: Any) -> Point:
        """With `stable_only`, on networks whose spectral radius is under 1."""
        key = (policy, load_scenario(self.base, **settings), stable_only)
        Simulator.check_memory(key[1], 1)
        return self._points.setdefault(key, Point(*key))

    def legend(self, policy: str) -> str:
        """A policy's name in a figure, with what it knows beyond the 2 bits."""
        return literal(policy, 28).lstrip("_") + self._notes[policy]

    def run(self, execution: Execution) -> None:
        stable = cache(self._stable_networks)
        contests, kept = [], []
        for point in self._points.values():
            scenario, mask = point.scenario, np.ones(self.episodes, bool)
            if point.stable_only:
                # None of these changes a network's gains.
                mask = stable(load_scenario(scenario, tau_mbps=5.0, backoff_factor=0.9, activity=1.0))
            empty = BenchmarkResult(scenario=scenario, settings=scenario.to_dict(), seed=self._first_seed)
            source = {point.policy: self._sources[point.policy]}
            contests.append(plan_benchmark(empty, len(mask), source, must_fit=True))
            kept.append(mask)
        results = run_plans(contests, execution, "reproduce", keep_ues=False)
        for point, result, mask in zip(self._points.values(), results, kept, strict=True):
            point.metrics = {name: values[..., mask] for name, values in result.values(point.policy).items()}
            details = result.policy_details[point.policy]
            self._notes[point.policy] = (
                " (privileged)" if details["privileged"] else FEEDBACK_NOTES.get(details["feedback"], "")
            )

    def _stable_networks(self, scenario: Scenario) -> np.ndarray:
        """Which seeds give a radius under 1, up to the one that completes the number asked for."""
        simulator, stable = Simulator(scenario, min(self.episodes, 1000)), np.zeros(0, bool)
        while stable.sum() < self.episodes and len(stable) < _MOST_DRAWN_PER_KEPT * self.episodes:
            simulator.reset(self._first_seed + len(stable))
            stable = np.append(stable, spectral_radii(simulator.view()) < 1)
        return stable[: np.searchsorted(np.cumsum(stable), self.episodes) + 1]
