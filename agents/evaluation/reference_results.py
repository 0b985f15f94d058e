"""The suite's tasks, and the built-in policies' results on them, which ship with the package."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..policies.neural.files import read_tensors, write_tensors
from .benchmark import Request, plan_new
from .loading import result_without_policies
from .plan import run_plans
from .result import BenchmarkResult
from .trials import Execution

SUITE_VERSION = 1  # A change to a task or to a reference result takes a new version.
SHIPPED_RESULTS = Path(__file__).with_name(f"reference-results-{SUITE_VERSION}.safetensors")

REFERENCE_POLICIES = (
    "bdt",
    "bdt-tuned",
    "priced",
    "greedy",
    "greedy-damped",
    "waterfilling",
    "fractional",
    "equal-split",
    "random",
    "wmmse",
    "centralized",
)


class SuiteTask(NamedTuple):
    preset: str
    settings: dict[str, Any]
    episodes: int
    seed: int  # Each task has networks of its own, so that the tasks' errors are independent.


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
    """Tune and play the reference policies, and store their values for each network."""
    arrays = {}
    summaries = {}
    for name, task in tasks.items():
        request = Request(task.preset, REFERENCE_POLICIES, task.episodes, task.seed, task.settings)
        (result,) = run_plans([plan_new(request, must_fit=True)], execution, name, keep_ues=False)
        summaries[name] = {key: value for key, value in result.to_dict().items() if "difference" not in key}
        summaries[name]["policies"] = {policy: list(metrics) for policy, metrics in result.episodes.items()}
        for policy, metrics in result.episodes.items():
            for metric, values in metrics.items():
                dtype = np.float64 if metric == "utility" else np.float32  # Only utility is scored.
                arrays[f"{name}/{policy}/{metric}"] = values.astype(dtype)
    write_tensors(path, arrays, summaries)


def load_reference_results(path: Path = SHIPPED_RESULTS) -> dict[str, BenchmarkResult]:
    """Return each task's result. Its scenario is stored in full, whatever has become of its preset."""
    arrays, summaries = read_tensors(path)
    results = {}
    for name, summary in summaries.items():
        result = result_without_policies(summary)
        for policy, metrics in summary["policies"].items():
            values = {metric: arrays[f"{name}/{policy}/{metric}"].astype(float) for metric in metrics}
            result = result.with_policy(policy, summary["policy_details"][policy], values, {})
        results[name] = result
    return results
