"""The benchmark: every policy on the same networks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hetnet_env import InputError, Scenario, ScenarioSource, load_scenario
from hetnet_env.internal import first_seed, own_name, warn, whole_number

from ..policies.registry import BUILT_IN, RESERVED_NAMES, RULES, built_in_name
from ..support.storage import versions
from .loading import load_result
from .plan import Contest, check_same_networks, plan_benchmark, run_and_save, run_plans
from .policy_sets import load_policy_set, name_policies
from .result import BenchmarkResult
from .trials import MAX_EPISODES, Execution

Policies = Sequence[Any] | Mapping[str, Any]
Folder = str | os.PathLike[str]

DEFAULT_EPISODES = 200


def benchmark(
    scenario: ScenarioSource | None = None,
    policies: Policies | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    bound: bool = False,
    out: Folder | None = None,
    extend: BenchmarkResult | Folder | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    chunk_size: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> BenchmarkResult:
    """Compare policies on the networks of seeds `seed`, `seed + 1`, ... BDT always takes part.

    `policies` is a list of whatever `make_policy` takes, or a dict that names them; the default is all
    that are built in. A list in the dict is one policy, with a run for each training seed.
    The defaults are 200 episodes of `paper` from seed 0. With `extend`, a result or its folder, they are
    that result's, and its policies are kept without playing again. With `bound`, the result also has
    a proven `upper_bound` on each network's utility.

    Workers, Ray and the chunk size change the time and memory taken, never a number. If the work is killed,
    the same call with the same `out` carries on. If `out` cannot be written at the end, that is a warning.
    """
    work = partial(run_benchmark, scenario, policies, episodes, seed, settings, extend, bound=bound)
    return run_and_save(work, Execution(workers, ray_address, chunk_size, progress), out)


def run_benchmark(
    scenario: ScenarioSource | None,
    policies: Policies | None,
    episodes: int | None,
    seed: int | None,
    settings: dict[str, Any],
    extend: BenchmarkResult | Folder | None,
    execution: Execution,
    bound: bool = False,
) -> BenchmarkResult:
    stored = extend if extend is None or isinstance(extend, BenchmarkResult) else load_result(extend)
    if not isinstance(stored, BenchmarkResult | None):
        raise InputError("the stored result is a sweep or a suite. Extend it the way that it was made.")
    plan = partial(further_contest, stored) if stored else new_contest
    contest = plan(scenario, policies, episodes, seed, settings, must_fit=policies is not None, bound=bound)
    return run_plans([contest], execution, "benchmark")[0]


def new_contest(
    scenario: ScenarioSource | None,
    policies: Policies | None,
    episodes: int | None,
    seed: int | None,
    settings: dict[str, Any],
    must_fit: bool,
    bound: bool = False,
) -> Contest:
    scenario = "paper" if scenario is None else scenario
    loaded = load_scenario(scenario, **settings)
    episodes = whole_number("episodes", DEFAULT_EPISODES if episodes is None else episodes, 1, MAX_EPISODES)
    _warn_of_repeats(loaded, episodes)
    empty = BenchmarkResult(
        scenario=loaded,
        settings=loaded.to_dict(),
        seed=first_seed("benchmark", 0 if seed is None else seed),
        scenario_name=os.fspath(scenario) if isinstance(scenario, str | os.PathLike) else "custom",
        changed_settings=tuple(map(own_name, settings)),
    )
    sources = name_policies(list(BUILT_IN) if policies is None else policies, always=["bdt"])
    return plan_benchmark(empty, episodes, sources, must_fit=must_fit, bound=bound)


def _warn_of_repeats(scenario: Scenario, episodes: int) -> None:
    in_file = scenario.dataset.n_networks if scenario.dataset else 1
    if scenario.dataset and in_file > 1 and episodes > (scored := scenario.dataset.n_benchmark_networks):
        warn(
            f"the benchmark has {scored:,} of gains_file's {in_file:,} networks, so {episodes:,} episodes "
            f"repeat them, and the intervals hold only for those. Use at most {scored:,} episodes."
        )


def further_contest(
    stored: BenchmarkResult,
    scenario: ScenarioSource | None,
    policies: Policies | None,
    episodes: int | None,
    seed: int | None,
    settings: dict[str, Any],
    must_fit: bool,
    bound: bool = False,
) -> Contest:
    """On the networks of `stored`. Whatever else is given must agree with it."""
    if (scenario := stored.scenario if scenario is None else scenario) is None:
        raise InputError(
            "the stored result's scenario used a function, or a file that is gone. Give that scenario again."
        )
    loaded = load_scenario(scenario, **settings)
    _check_agrees(stored, loaded, episodes, seed)
    check_same_networks(stored, loaded)
    sources = name_policies(list(BUILT_IN) if policies is None else policies, always=[])
    for name in sources.keys() & stored.episodes.keys():
        if policies is not None and not _is_stored_built_in(stored, name, sources[name], loaded):
            raise InputError(f"the stored result already has a policy {name!r}. Give this one another name.")
        del sources[name]
    earlier = {} if stored.versions == versions() else {"versions": stored.versions}
    details = {name: earlier | each for name, each in stored.policy_details.items()}
    before = replace(stored, scenario=loaded, policy_details=details, versions=versions())
    return plan_benchmark(before, stored.n_episodes, sources, must_fit=must_fit, bound=bound)


def _is_stored_built_in(stored: BenchmarkResult, name: str, source: Any, scenario: Scenario) -> bool:
    """Whether `source` has played already. A user's own policy may have a later built-in one's name."""
    if built_in_name(source) != name:
        return False
    if name in RESERVED_NAMES or name in RULES:
        return name in RESERVED_NAMES or name in stored.rules
    return load_policy_set(source, scenario).details.items() <= stored.policy_details[name].items()


def _check_agrees(
    stored: BenchmarkResult, scenario: Scenario, episodes: int | None, seed: int | None
) -> None:
    # Settings that are newer than the result had their defaults in it. A file may move, but not change.
    was, now = (stored.scenario or scenario).to_dict() | stored.settings, scenario.to_dict()
    pairs = {name: (was.get(name), now.get(name)) for name in was | now if not name.endswith("_file")}
    if episodes is not None:
        pairs["episodes"] = (stored.n_episodes, episodes)
    if seed is not None:
        pairs["seed"] = (stored.seed, seed)
    for name, (old, new) in pairs.items():
        if old != new:
            raise InputError(
                f"the stored result has {name} = {old!s:.60}, not {new!s:.60}, so its episodes are others. "
                "Leave out the scenario, settings, episodes and seed, or play all policies anew."
            )
