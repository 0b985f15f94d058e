"""The suite's tasks, and the built-in policies' results on them, which ship with the package."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..policies.neural.files import read_tensors, write_tensors
from .benchmark import Request, plan_extension, plan_new
from .loading import result_without_policies
from .plan import Plan, run_plans
from .result import BenchmarkResult
from .trials import Execution

_RULES = (
    "bdt",
    "bdt-tuned",
    "priced",
    "greedy",
    "greedy-damped",
    "waterfilling",
    "fractional",
    "equal-split",
    "random",
)
_WITHOUT_QUEUES = (*_RULES, "wmmse", "centralized")
_UNDER_QUEUES = (*_RULES, "closed-loop", "threshold-split", "max-weight")

# These are the parts of a benchmark's summary that cannot be computed again from its values.
_STORED_KEYS = ("scenario", "changed_settings", "settings", "seed", "rules", "policy_details", "versions")


class Task(NamedTuple):
    """A benchmark's networks, and the built-in policies whose results on them are stored."""

    preset: str
    settings: dict[str, Any]
    episodes: int
    seed: int
    policies: tuple[str, ...] = _WITHOUT_QUEUES


# A version has the tasks that it adds, and those of all earlier versions. A change to a released task or to
# its results takes a new version. Each task has networks of its own, so that their errors are independent.
TASKS_ADDED = {
    1: {
        "light": Task("paper", {}, 200, 1_000_000),
        "congested": Task("congested", {}, 200, 2_000_000),
        "one-link": Task("paper", {"n_links": 1, "backhaul_scale": 0.5}, 200, 3_000_000),
        "three-links": Task("paper", {"n_links": 3, "backhaul_scale": 0.5}, 200, 4_000_000),
        "coexistence": Task("coexistence", {}, 200, 5_000_000),
        "bursty": Task("bursty", {}, 200, 6_000_000),
        "flaky-backhaul": Task("flaky-backhaul", {}, 200, 7_000_000),
        "urban-fair": Task("urban", {}, 50, 8_000_000),
        "urban-sum-rate": Task("urban", {"objective": "sum_rate"}, 50, 9_000_000),
        "urban-mobile": Task("urban-mobile", {}, 30, 10_000_000),
    },
    2: {
        "urban-traffic-light": Task("urban-traffic", {"offered_mbps": 1.0}, 30, 11_000_000, _UNDER_QUEUES),
        "urban-traffic": Task("urban-traffic", {}, 30, 12_000_000, _UNDER_QUEUES),
        "urban-video": Task("urban-video", {}, 50, 13_000_000, _UNDER_QUEUES),
    },
}


def shipped_file(version: int) -> Path:
    """Return the file of the tasks that this version adds."""
    return Path(__file__).with_name(f"reference-results-{version}.safetensors")


def load_reference_results(version: int) -> dict[str, BenchmarkResult]:
    """Return the result of each task of this version of the suite."""
    results: dict[str, BenchmarkResult] = {}
    for each in range(1, version + 1):
        results |= read_results(shipped_file(each))
    return results


def read_results(path: Path) -> dict[str, BenchmarkResult]:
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


def update_results(
    path: Path, tasks: Mapping[str, Task], execution: Execution, play_again: Collection[str] = ()
) -> None:
    """Tune and play the policies that the file lacks, and those in `play_again`.

    The file is written after each task, so work that was killed carries on where it stopped.
    """
    results = read_results(path) if path.exists() else {}
    for name, task in tasks.items():
        stored = results.get(name)
        to_play = [
            policy
            for policy in task.policies
            if stored is None or policy not in stored.episodes or policy in play_again
        ]
        if to_play:
            plan = _plan(task, stored, to_play)
            (results[name],) = run_plans([plan], execution, name, keep_ues=False, warn_of_overload=False)
            _write_results(path, results)


def _plan(task: Task, stored: BenchmarkResult | None, to_play: list[str]) -> Plan:
    request = Request(task.preset, task.policies, task.episodes, task.seed, task.settings)
    if stored is None or "bdt" in to_play:  # All are compared with BDT, so they start anew with it.
        return plan_new(request, must_fit=True)
    kept = {policy: values for policy, values in stored.episodes.items() if policy not in to_play}
    return plan_extension(replace(stored, episodes=kept), replace(request, policies=to_play), must_fit=True)


def _write_results(path: Path, results: Mapping[str, BenchmarkResult]) -> None:
    arrays = {}
    summaries = {}
    for name, result in results.items():
        summary = result.to_dict()
        summaries[name] = {key: summary[key] for key in _STORED_KEYS}
        summaries[name]["policies"] = {policy: list(metrics) for policy, metrics in result.episodes.items()}
        for policy, metrics in result.episodes.items():
            for metric, values in metrics.items():
                dtype = np.float64 if metric == "utility" else np.float32  # Only utility is scored.
                arrays[f"{name}/{policy}/{metric}"] = values.astype(dtype)
    write_tensors(path, arrays, summaries)
