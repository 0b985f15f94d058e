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
from ..support.storage import spreadsheet_text
from .metrics import Metrics, group_arrays
from .one_network import is_one_network
from .result import BOUND_FILE, EPISODES_FILE, SUMMARY_FILE, VALUES_FILE, BenchmarkResult, as_key
from .statistics import estimate
from .suite_result import SuiteResult
from .sweep_result import POINT_FOLDER, SweepResult

# The first release's results do not list which of their policies are rules.
_FIRST_RULES = ("bdt", "bdt-tuned", "greedy", "waterfilling", "fractional", "equal-split", "random")
_LISTS_OF_STORED_ARRAYS = ("ue_episodes", "step_episodes", "delay_cdf")


def load_result(folder: str | os.PathLike[str]) -> BenchmarkResult | SweepResult | SuiteResult:
    """Open a stored result. That needs neither its policies nor their files.

    Args:
        folder: What `--out`, `out=` or a result's `save` wrote, in this release or an earlier one. Its
            `results.json` will do too.

    Returns:
        A result of the kind that was stored.

    Raises:
        InputError: If the folder holds no result, a damaged one, or one of a newer format.

    Example:
        >>> import tempfile
        >>> from hetnet_agents import benchmark, load_result
        >>> result = benchmark("paper", [], episodes=3, progress=False)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     loaded = load_result(result.save(folder, plot=False))
        >>> loaded.to_dict() == result.to_dict()
        True
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a stored result is given by its folder, not by a {type(folder).__name__}.")
    path = user_path(folder)
    if path.name == SUMMARY_FILE:
        path = path.parent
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


def result_without_policies(summary: dict[str, Any]) -> BenchmarkResult:
    """Return the benchmark that `summary` describes, before any policy's values are added."""
    first_rules = [name for name in summary["policies"] if name in _FIRST_RULES]
    return BenchmarkResult(
        scenario=_rebuild_scenario(summary["settings"]),
        settings=summary["settings"],
        seed=summary["seed"],
        rules=tuple(summary.get("rules", first_rules)),
        scenario_name=summary["scenario"],
        changed_settings=tuple(summary["changed_settings"]),
        extension_methods=tuple(summary.get("extension_methods", ())),
        left_out=summary.get("left_out", {}),
        versions=summary["versions"],
    )


def _load_benchmark(path: Path, summary: dict[str, Any]) -> BenchmarkResult:
    result = result_without_policies(summary)
    episodes = _read_episodes(path / EPISODES_FILE, summary)
    for number, (policy, values) in enumerate(episodes.items(), start=1):
        details = summary["policy_details"][policy]
        groups = {}
        if "runs" in details or any(policy in summary.get(key, {}) for key in _LISTS_OF_STORED_ARRAYS):
            groups = group_arrays(_read_arrays(path / VALUES_FILE.format(number), policy))
        if "runs" in groups:
            values = {name: groups["runs"][name] for name in values}
        result = result.with_policy(
            policy, details, values, groups.get("ues", {}), groups.get("totals"), groups.get("by_step")
        )
    # Earlier releases also stored 1 where BDT only tied, so that is checked if the scenario is at hand.
    if summary.get("networks", 1) == 1:
        result = replace(result, one_network=is_one_network(episodes["bdt"], result.scenario, result.seed))
    if "upper_bound" in summary:
        result = replace(result, upper_bound=_read_arrays(path / BOUND_FILE, None)["utility"])
    return result


def _load_sweep(path: Path, summary: dict[str, Any]) -> SweepResult:
    points = {}
    for number, point in enumerate(summary["points"], start=1):
        values = as_key(list(point["at"].values()))
        points[values] = _load_benchmark(path / POINT_FOLDER.format(number), point)
    return SweepResult(tuple(summary["swept"]), points)


def _load_suite(path: Path, summary: dict[str, Any]) -> SuiteResult:
    tasks = {name: _load_benchmark(path / name, task) for name, task in summary["tasks"].items()}
    return SuiteResult(summary["suite_version"], tasks, tuple(summary["entrants"]))


_READERS: dict[str, Callable[[Path, dict[str, Any]], Any]] = {
    "benchmark": _load_benchmark,
    "sweep": _load_sweep,
    "suite": _load_suite,
}


def _read_arrays(path: Path, policy: str | None) -> Metrics:
    try:
        arrays, details = read_tensors(path)
    except InputError:
        raise ValueError(f"{path.name} cannot be read") from None
    if details["policy"] != policy:
        raise ValueError(f"{path.name} is another policy's")
    return arrays


def _read_episodes(path: Path, summary: dict[str, Any]) -> dict[str, Metrics]:
    """Read each policy's metrics from the CSV file, and check them against the summary.

    Policies are told apart by position, since the file escapes a name that a spreadsheet would run.
    """
    metric_columns = slice(2, -1)  # They follow the policy and the seed, and precede the format's version.
    numbers = array("d")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        headings = next(rows, [])[metric_columns]
        for number, row in enumerate(rows):
            if int(row[1]) != summary["seed"] + number % summary["episodes"]:
                raise ValueError(f"the rows of {path.name} are out of order")
            numbers.extend(map(float, row[metric_columns]))
    table = np.frombuffer(numbers).reshape(len(summary["policies"]), summary["episodes"], len(headings))

    episodes = {}
    for (policy, intervals), block in zip(summary["policies"].items(), table, strict=True):
        names = {spreadsheet_text(name): name for name in intervals}
        columns = zip(headings, block.T, strict=True)
        episodes[policy] = {names[heading]: values for heading, values in columns if heading in names}
        means = [estimate(values).value for values in episodes[policy].values()]
        stored_means = np.array([intervals[name]["mean"] for name in episodes[policy]], float)
        if not np.allclose(means, stored_means, rtol=1e-6, equal_nan=True):
            raise ValueError(f"{path.name} does not agree with {SUMMARY_FILE}")
    return episodes


def scenario_of(settings: dict[str, Any]) -> Scenario:
    """Make the scenario whose settings a result stored."""
    with warnings.catch_warnings(action="ignore"):  # They were given when the benchmark ran.
        # This key marks the settings as a record, and earlier releases did not write it.
        return load_scenario(**{"chosen_defaults": [], **settings})


def _rebuild_scenario(settings: dict[str, Any]) -> Scenario | None:
    try:
        return scenario_of(settings)
    except InputError:
        return None
