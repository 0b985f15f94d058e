"""Plays a stored result again, and compares its figures network by network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import InputError, Scenario

from ..policies.registry import BuiltInName, import_object, is_built_in, names_an_object
from ..reports.labels import BOUND_NAME, settings_text
from ..support.storage import versions
from .benchmark import Request, check_same_settings, plan_new, scenario_again
from .metrics import Metrics
from .plan import Plan, run_plans
from .result import FORMAT_VERSION, BenchmarkResult
from .suite_result import SuiteResult
from .sweep_result import SweepResult
from .trials import Execution

# Trained agents compute in single precision, which other processors round differently.
TOLERANCE = 1e-3
_FUNCTION = "custom"  # This is what a result stores in place of a user's function.


class _Part(NamedTuple):
    """A benchmark, or one point or task of a larger result, with the policies that are to play it again."""

    place: str
    stored: BenchmarkResult
    policies: list[str]


def play_again(
    result: BenchmarkResult | SweepResult | SuiteResult,
    policies: list[str],
    settings: Mapping[str, Any],
    execution: Execution,
) -> dict[str, Any]:
    """Return what `hetnet rerun --json` prints.

    A result may come from a stranger, so no code is run because the result names it. `policies` and
    `settings` give the user's code again, and the new places of files that have moved.
    """
    parts = _parts_of(result)
    given = _read_policies(policies, {name for part in parts for name in part.policies})
    plans = [_plan(part, given, _settings_of(part, parts, settings), execution.workers) for part in parts]
    results = run_plans(plans, execution, "rerun", keep_ues=False, warn_of_overload=False)

    comparisons = []
    not_played: dict[str, None] = {}
    not_measured: dict[str, None] = {}
    for part, new in zip(parts, results, strict=True):
        pairs = {name: (part.stored.values(name), new.values(name)) for name in new.episodes}
        if part.stored.upper_bound is not None and new.upper_bound is not None:
            pairs[BOUND_NAME] = ({"utility": part.stored.upper_bound}, {"utility": new.upper_bound})
        for name, (before, now) in pairs.items():
            comparisons.append({"at": part.place, "policy": name, **_compare(name, before, now)})
            not_measured |= dict.fromkeys(metric for metric in before if metric not in now)
        not_played |= dict.fromkeys(name for name in part.policies if name not in new.episodes)
    return {
        "format_version": FORMAT_VERSION,
        "kind": "rerun",
        "agree": all(each["agrees"] for each in comparisons),
        "tolerance": TOLERANCE,
        "comparisons": comparisons,
        "not_played": list(not_played),
        "not_measured": list(not_measured),
        "stored_versions": parts[0].stored.versions,
        "versions": versions(),
    }


def _parts_of(result: BenchmarkResult | SweepResult | SuiteResult) -> list[_Part]:
    if isinstance(result, SweepResult):
        return [
            _Part(settings_text(dict(zip(result.swept, values, strict=True))), point, list(point.episodes))
            for values, point in result.points.items()
        ]
    if isinstance(result, SuiteResult):  # The reference policies were not played for it.
        return [
            _Part(name, task, [policy for policy in task.episodes if policy in ("bdt", *result.entrants)])
            for name, task in result.tasks.items()
        ]
    return [_Part("", result, list(result.episodes))]


def _read_policies(texts: list[str], names: set[str]) -> dict[str, str]:
    """Each text is a policy that the result has under that name, or else `NAME=POLICY`."""
    given = {}
    for text in texts:
        name, _, source = (text, "", text) if text in names else text.rpartition("=")
        if name not in names:
            raise InputError(
                f"the stored result has no policy {name or text!r}. Write --policy NAME=POLICY, where NAME "
                f"is one of {', '.join(sorted(names))}."
            )
        given[name] = source
    return given


def _plan(part: _Part, given: Mapping[str, str], settings: Mapping[str, Any], workers: int) -> Plan:
    stored = part.stored
    sources = {name: given.get(name) or _stored_source(stored, name) for name in part.policies}
    request = Request(
        _scenario(stored, settings),
        {name: source for name, source in sources.items() if source},
        stored.n_episodes,
        stored.seed,
        bound=stored.upper_bound is not None,
    )
    return plan_new(request, must_fit=True, workers=workers)


def _stored_source(stored: BenchmarkResult, name: str) -> Any:
    """Return a built-in policy's name or the files of runs, which hold no code. For all else, return None."""
    details = stored.policy_details[name]
    if is_built_in(name, details, stored.rules):
        return BuiltInName(name)
    if details.get("with_station_rule"):  # A run's file does not say that the rule was added.
        return None
    files = [Path(run.get("weights_file", "")) for run in details.get("runs", [details])]
    return files if all(file.suffix == ".safetensors" and file.is_file() for file in files) else None


def _scenario(stored: BenchmarkResult, given: Mapping[str, Any]) -> Scenario:
    settings = dict(given)
    for name in (name for name, value in stored.settings.items() if value == _FUNCTION):
        if names_an_object(str(given.get(name))):
            settings[name] = import_object(given[name])
        elif name == "reward" and name not in given:
            settings[name] = "team"  # Only `mean_reward` depends on it.
        else:
            raise InputError(
                f"the stored result's {name} was your function. Give it as --set {name}=module:function."
            )
    scenario = scenario_again(stored, settings)
    check_same_settings(stored, scenario, ignore=("reward",))
    return scenario


def _settings_of(part: _Part, parts: list[_Part], given: Mapping[str, Any]) -> dict[str, Any]:
    """In a sweep over extensions, leave out those that belong only to other points."""
    own = part.stored.settings.get("extensions", [])
    of_others = {name for other in parts for name in other.stored.settings.get("extensions", [])} - set(own)
    return {
        **given,
        "extensions": [each for each in given.get("extensions", []) if repr(each) not in of_others],
    }


def _compare(policy: str, before: Metrics, now: Metrics) -> dict[str, Any]:
    if before["utility"].shape != now["utility"].shape:
        raise InputError(f"policy {policy!r} had another number of runs in the stored result. Give the same.")
    differences = {name: _relative_difference(before[name], now[name]) for name in before if name in now}
    worst = max(differences, key=differences.__getitem__)
    return {
        "stored_utility": float(before["utility"].mean()),
        "utility": float(now["utility"].mean()),
        "metric": worst,
        "difference": differences[worst],
        "agrees": differences[worst] <= TOLERANCE,
    }


def _relative_difference(before: np.ndarray, now: np.ndarray) -> float:
    """Return the mean distance between the networks' values, as a share of their mean size."""
    if not np.array_equal(np.isnan(before), np.isnan(now)):
        return 1.0
    size = max(np.nansum(np.abs(before)), np.nansum(np.abs(now)))
    return float(np.nansum(np.abs(now - before)) / size) if size else 0.0
