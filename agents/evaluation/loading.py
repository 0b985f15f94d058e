"""Opens the results that this release or an earlier one stored."""

import csv
import json
import os
import warnings
from array import array
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hetnet_env import InputError, Scenario, load_scenario
from hetnet_env.internal import user_path

from ..policies.neural.files import check_version, read_tensors
from .metrics import Metrics
from .result import BOUND_FILE, EPISODES_FILE, SUMMARY_FILE, VALUES_FILE, BenchmarkResult, as_key
from .suite_result import SuiteResult
from .sweep_result import POINT_FOLDER, SweepResult

# Those of the first release, whose results do not list them.
_FIRST_RULES = ("bdt", "bdt-tuned", "greedy", "waterfilling", "fractional", "equal-split", "random")


def load_result(folder: str | os.PathLike[str]) -> BenchmarkResult | SweepResult | SuiteResult:
    """What `--out` or a result's `save` wrote. It needs neither the policies nor their files."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a stored result is given by its folder, not by a {type(folder).__name__}.")
    path = user_path(folder)
    path = path.parent if path.name == SUMMARY_FILE else path
    if not (path / SUMMARY_FILE).is_file():
        raise InputError(
            f"{path}: has no {SUMMARY_FILE}. Give the folder that --out named. If that command was "
            "stopped, run it again to finish."
        )
    try:
        summary = json.loads((path / SUMMARY_FILE).read_text(encoding="utf-8-sig"))
        check_version(path / SUMMARY_FILE, summary["format_version"])
        return _READERS[summary.get("kind", "benchmark")](path, summary)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(
            f"{path}: is damaged, incomplete or no result ({type(error).__name__}: {error}). "
            "Restore it from a copy, or run it again."
        ) from None


def without_policies(summary: dict[str, Any]) -> BenchmarkResult:
    return BenchmarkResult(
        scenario=_rebuild(summary["settings"]),
        settings=summary["settings"],
        seed=summary["seed"],
        rules=tuple(summary.get("rules", (name for name in summary["policies"] if name in _FIRST_RULES))),
        scenario_name=summary["scenario"],
        changed_settings=tuple(summary["changed_settings"]),
        left_out=summary.get("left_out", {}),
        versions=summary["versions"],
    )


def _load_benchmark(path: Path, summary: dict[str, Any]) -> BenchmarkResult:
    result, tables = without_policies(summary), _read_episodes(path / EPISODES_FILE, summary)
    for number, (policy, values) in enumerate(tables.items(), start=1):
        details, parts = summary["policy_details"][policy], dict[str, Metrics](runs={}, ues={})
        if policy in summary.get("ue_episodes", {}) or "runs" in details:
            for key, stored in _read_values(path / VALUES_FILE.format(number), policy).items():
                part, name = key.split(".")
                parts[part][name] = stored
        if parts["runs"]:
            values = {name: parts["runs"][name] for name in values}
        result = result.with_policy(policy, details, values, parts["ues"])
    if "upper_bound" in summary:
        result = replace(result, upper_bound=_read_values(path / BOUND_FILE, None)["utility"])
    return result


def _load_sweep(path: Path, summary: dict[str, Any]) -> SweepResult:
    points = {
        as_key(list(point["at"].values())): _load_benchmark(path / POINT_FOLDER.format(number), point)
        for number, point in enumerate(summary["points"], start=1)
    }
    return SweepResult(tuple(summary["swept"]), points)


def _load_suite(path: Path, summary: dict[str, Any]) -> SuiteResult:
    tasks = {name: _load_benchmark(path / name, task) for name, task in summary["tasks"].items()}
    return SuiteResult(summary["suite_version"], tasks, tuple(summary["entrants"]))


_READERS: dict[str, Callable[[Path, dict[str, Any]], Any]] = {
    "benchmark": _load_benchmark,
    "sweep": _load_sweep,
    "suite": _load_suite,
}


def _read_values(path: Path, policy: str | None) -> Metrics:
    try:
        arrays, details = read_tensors(path)
    except InputError:
        raise ValueError(f"{path.name} cannot be read") from None
    if details["policy"] != policy:
        raise ValueError(f"{path.name} is another policy's")
    return arrays


def _read_episodes(path: Path, summary: dict[str, Any]) -> dict[str, Metrics]:
    """Policies are told by position, since the file may spell a name differently to keep it from running."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows, numbers = csv.reader(file), array("d")
        names = next(rows, [])[2:-1]
        for number, row in enumerate(rows):
            if int(row[1]) != summary["seed"] + number % summary["episodes"]:
                raise ValueError(f"the rows of {path.name} are out of order")
            numbers.extend(map(float, row[2:-1]))
    table = np.frombuffer(numbers).reshape(len(summary["policies"]), summary["episodes"], len(names))
    found = {}
    for (policy, means), block in zip(summary["policies"].items(), table, strict=True):
        found[policy] = dict(zip(names, block.T, strict=True))
        if not all(np.isclose(found[policy][name].mean(), means[name]["mean"], rtol=1e-6) for name in names):
            raise ValueError(f"{path.name} does not agree with {SUMMARY_FILE}")
    return found


def _rebuild(settings: dict[str, Any]) -> Scenario | None:
    with warnings.catch_warnings(action="ignore"):  # they were given when it ran
        try:
            return load_scenario(**settings)
        except InputError:
            return None
