"""The suite's tasks, and the results of the built-in yardsticks on them, which ship with the package."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..policies.neural.files import read_tensors, write_tensors
from ..policies.registry import BUILT_IN, RULES
from .benchmark import new_contest
from .loading import without_policies
from .plan import run_plans
from .result import BenchmarkResult
from .trials import Execution

SUITE_VERSION = 1  # a change to a task or to a yardstick's result takes a new one
SHIPPED_YARDSTICKS = Path(__file__).with_name(f"reference-results-{SUITE_VERSION}.safetensors")


class SuiteTask(NamedTuple):
    preset: str
    settings: dict[str, Any]
    episodes: int
    seed: int  # each task has networks of its own, so that their errors are independent


TASKS = {
    "light": SuiteTask("paper", {}, 200, 1_000_000),
    "congested": SuiteTask("congested", {}, 200, 2_000_000),
    "one-link": SuiteTask("paper", {"n_links": 1, "backhaul_scale": 0.5}, 200, 3_000_000),
    "three-links": SuiteTask("paper", {"n_links": 3, "backhaul_scale": 0.5}, 200, 4_000_000),
    "coexistence": SuiteTask("coexistence", {}, 200, 5_000_000),
    "bursty": SuiteTask("bursty", {}, 200, 6_000_000),
    "flaky-backhaul": SuiteTask("flaky-backhaul", {}, 200, 7_000_000),
    "urban-fair": SuiteTask("urban", {}, 50, 8_000_000),
    "urban-sum-rate": SuiteTask("urban", {"objective": "sum_rate"}, 50, 9_000_000),
    "urban-mobile": SuiteTask("urban-mobile", {}, 30, 10_000_000),
}


def make_reference_results(path: Path, execution: Execution, tasks: dict[str, SuiteTask] = TASKS) -> None:
    """Tune and play the rules and the privileged references, and store their values for each network."""
    policies = [name for name in BUILT_IN if name in (*RULES, "wmmse", "centralized")]
    arrays, summaries = {}, {}
    for name, task in tasks.items():
        contest = new_contest(task.preset, policies, task.episodes, task.seed, task.settings, must_fit=True)
        (result,) = run_plans([contest], execution, name, keep_ues=False)
        summaries[name] = {key: value for key, value in result.to_dict().items() if "difference" not in key}
        summaries[name]["policies"] = {policy: list(found) for policy, found in result.episodes.items()}
        for policy, metrics in result.episodes.items():
            for metric, values in metrics.items():
                arrays[f"{name}/{policy}/{metric}"] = values.astype(
                    float if metric == "utility" else np.float32
                )
    write_tensors(path, arrays, summaries)


def load_reference_results(path: Path = SHIPPED_YARDSTICKS) -> dict[str, BenchmarkResult]:
    """Each task's scenario is the one stored here in full, whatever has become of its preset."""
    (arrays, summaries), results = read_tensors(path), {}
    for name, summary in summaries.items():
        results[name] = without_policies(summary)
        for policy, metrics in summary["policies"].items():
            values = {metric: arrays[f"{name}/{policy}/{metric}"].astype(float) for metric in metrics}
            results[name] = results[name].with_policy(policy, summary["policy_details"][policy], values, {})
    return results
