"""Collects the points that figures and claims ask for, so that each is checked early and run once."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, plot_text, spectral_radii

from ..evaluation.metrics import Metrics
from ..evaluation.plan import plan_benchmark, run_plans
from ..evaluation.result import BenchmarkResult
from ..evaluation.trials import Execution
from ..reports.labels import EXTRA_FEEDBACK

FORMAT_VERSION = 1
FEEDBACK_NOTES = {mode: f" ({mode} feedback)" for mode in EXTRA_FEEDBACK} | {
    "path_loss": " (knows path loss)"
}
_MAX_TRIED_PER_STABLE_NETWORK = 10


@dataclass
class Point:
    """One policy on one scenario. Once the study has run, `point[metric]` has a value for each network."""

    policy: str
    scenario: Scenario
    stable_only: bool
    metrics: Metrics = field(default_factory=dict)

    def __getitem__(self, metric: str) -> np.ndarray:
        return self.metrics[metric]


class Study:
    """The points of all the figures and claims, on the `paper` preset with a user's `settings` over it."""

    def __init__(
        self, sources: dict[str, Any], episodes: int, first_seed: int, settings: dict[str, Any]
    ) -> None:
        self.policies = list(sources)
        self.base = load_scenario("paper", **settings)
        self.points: dict[tuple[str, Scenario, bool], Point] = {}
        self._sources = sources
        self._episodes = episodes
        self._first_seed = first_seed
        self._policy_details: dict[str, dict[str, Any]] = {}

    def point(self, policy: str, stable_only: bool = False, **settings: Any) -> Point:
        """Ask for a point. With `stable_only`, it counts only networks whose spectral radius is under 1."""
        scenario = load_scenario(self.base, **settings)
        Simulator.check_memory(scenario, 1)
        return self.points.setdefault((policy, scenario, stable_only), Point(policy, scenario, stable_only))

    def legend_label(self, policy: str) -> str:
        """Return a policy's name in a figure, with what it knows beyond the 2 bits."""
        details = self._policy_details[policy]
        note = " (privileged)" if details["privileged"] else FEEDBACK_NOTES.get(details["feedback"], "")
        if details.get("sees_extra_features"):
            note += " (extra features)"
        return plot_text(policy, 28) + note

    def run(self, execution: Execution) -> None:
        """Play every point that was asked for, and fill in its metrics."""
        stable_networks = cache(self._stable_networks)
        plans = []
        masks = []
        for point in self.points.values():
            scenario = point.scenario
            is_counted = np.ones(self._episodes, bool)
            if point.stable_only:
                # None of these settings changes a network's own gains, so such points share one search.
                is_counted = stable_networks(
                    load_scenario(scenario, tau_mbps=5.0, backoff_factor=0.9, activity=1.0, extensions=())
                )
            empty = BenchmarkResult(scenario=scenario, settings=scenario.to_dict(), seed=self._first_seed)
            source = {point.policy: self._sources[point.policy]}
            plans.append(plan_benchmark(empty, len(is_counted), source, must_fit=True))
            masks.append(is_counted)

        results = run_plans(plans, execution, "reproduce", keep_ues=False)
        for point, result, mask in zip(self.points.values(), results, masks, strict=True):
            point.metrics = {name: values[..., mask] for name, values in result.values(point.policy).items()}
            self._policy_details[point.policy] = result.policy_details[point.policy]

    def _stable_networks(self, scenario: Scenario) -> np.ndarray:
        """Say of each seed whether its spectral radius is under 1, until there are enough such networks."""
        simulator = Simulator(scenario, min(self._episodes, 1000))
        max_tried = _MAX_TRIED_PER_STABLE_NETWORK * self._episodes
        is_stable = np.zeros(0, bool)
        while is_stable.sum() < self._episodes and len(is_stable) < max_tried:
            simulator.reset(self._first_seed + len(is_stable))
            is_stable = np.append(is_stable, spectral_radii(simulator.view()) < 1)
        last_needed = np.searchsorted(np.cumsum(is_stable), self._episodes)
        return is_stable[: last_needed + 1]
