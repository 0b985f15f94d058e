"""The benchmark: every policy on the same networks."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Unpack

from hetnet_env import InputError, Scenario, ScenarioSource, Settings, load_scenario
from hetnet_env.internal import first_seed, own_name, warn, whole_number

from ..policies.registry import RESERVED_NAMES, RULES, built_in_name
from ..support.storage import versions
from .loading import load_result, scenario_of
from .plan import Plan, check_same_networks, plan_benchmark, run_and_save, run_plans
from .policy_sets import default_policies, load_policy_set, name_policies
from .result import BenchmarkResult
from .trials import MAX_EPISODES, Execution

Policies = Sequence[Any] | Mapping[str, Any]
Folder = str | os.PathLike[str]

DEFAULT_EPISODES = 200


@dataclass(frozen=True)
class Request:
    """What the user asked to compare. None stands for the default, or for the extended result's value."""

    scenario: ScenarioSource | None = None
    policies: Policies | None = None
    episodes: int | None = None
    seed: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    bound: bool = False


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
    **settings: Unpack[Settings],
) -> BenchmarkResult:
    """Compare policies on the networks of seeds `seed`, `seed + 1`, and so on. BDT always takes part.

    `workers`, `ray_address` and `chunk_size` change the time and memory taken, never a number.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. The default is "paper".
        policies: A list of whatever `make_policy` takes, or a dict that names them. A list in the dict is
            one policy, with a run for each training seed. The default is the built-in policies that suit
            the scenario.
        episodes: The number of networks. The default is 200.
        seed: The seed of the first network. The default is 0.
        bound: Whether to prove an upper bound on each network's utility, as `upper_bound`.
        out: A new or empty folder for the result. If the work is killed, the same call carries on, unless
            there are extensions. If the folder cannot be written, that is a warning, and the result is
            still returned.
        extend: A result or its folder. Its policies are kept without playing again, and its scenario,
            episodes and seed are the defaults.
        workers: The number of local processes.
        ray_address: A Ray cluster to run on, or "local" to start one.
        chunk_size: The number of networks that are simulated at once.
        progress: Whether to show a progress bar on standard error.
        **settings: Changes to the scenario, such as `n_ues=7` or `extensions=[...]`. An extension's metrics
            join the result, and a reward of your own adds `mean_reward`.

    Returns:
        Each policy's metrics on each network. Print it for the table.

    Raises:
        InputError: If an argument is wrong, a chosen policy cannot play the scenario, `out` holds files,
            or `extend` was played on other networks.

    Example:
        >>> from hetnet_agents import benchmark
        >>> result = benchmark("paper", ["waterfilling"], episodes=5, progress=False)
        >>> list(result.episodes)
        ['bdt', 'waterfilling']
        >>> result.episodes["waterfilling"]["utility"].shape
        (5,)
    """
    request = Request(scenario, policies, episodes, seed, settings, bound)
    execution = Execution(workers, ray_address, chunk_size, progress)
    return run_and_save(partial(run_benchmark, request, extend), execution, out)


def run_benchmark(
    request: Request, extend: BenchmarkResult | Folder | None, execution: Execution
) -> BenchmarkResult:
    stored = extend if extend is None or isinstance(extend, BenchmarkResult) else load_result(extend)
    if not isinstance(stored, BenchmarkResult | None):
        raise InputError("the stored result is a sweep or a suite. Extend it the way that it was made.")
    must_fit = request.policies is not None
    if stored is None:
        plan = plan_new(request, must_fit=must_fit, workers=execution.workers)
    else:
        plan = plan_extension(stored, request, must_fit=must_fit, workers=execution.workers)
    return run_plans([plan], execution, "benchmark")[0]


def plan_new(request: Request, *, must_fit: bool, workers: int = 1) -> Plan:
    """Plan a benchmark in which no policy has played yet."""
    source = "paper" if request.scenario is None else request.scenario
    scenario = load_scenario(source, **request.settings)
    episodes = DEFAULT_EPISODES if request.episodes is None else request.episodes
    episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
    _warn_if_networks_repeat(scenario, episodes)
    empty = BenchmarkResult(
        scenario=scenario,
        settings=scenario.to_dict(),
        seed=first_seed("benchmark", 0 if request.seed is None else request.seed),
        scenario_name=os.fspath(source) if isinstance(source, str | os.PathLike) else "custom",
        changed_settings=tuple(map(own_name, request.settings)),
    )
    policies = default_policies(scenario) if request.policies is None else request.policies
    sources = name_policies(policies, always=["bdt"])
    return plan_benchmark(empty, episodes, sources, must_fit=must_fit, bound=request.bound, workers=workers)


def _warn_if_networks_repeat(scenario: Scenario, episodes: int) -> None:
    dataset = scenario.dataset
    if not dataset or dataset.n_networks <= 1:
        return
    available = dataset.n_benchmark_networks
    if episodes > available:
        warn(
            f"the benchmark has {available:,} of gains_file's {dataset.n_networks:,} networks, so "
            f"{episodes:,} episodes repeat them, and the intervals hold only for those. "
            f"Use at most {available:,} episodes."
        )


def plan_extension(stored: BenchmarkResult, request: Request, *, must_fit: bool, workers: int = 1) -> Plan:
    """Plan more policies on the networks of `stored`. Whatever else the request gives must agree with it."""
    source = stored.scenario if request.scenario is None else request.scenario
    if source is None:
        scenario = scenario_again(stored, request.settings)
    else:
        scenario = load_scenario(source, **request.settings)
    if request.episodes is not None:
        _check_same("episodes", stored.n_episodes, request.episodes)
    if request.seed is not None:
        _check_same("seed", stored.seed, request.seed)
    check_same_settings(stored, scenario)
    check_same_networks(stored, scenario)

    policies = default_policies(scenario) if request.policies is None else request.policies
    sources = name_policies(policies, always=[])
    for name in sources.keys() & stored.episodes.keys():
        if request.policies is not None and not _has_played(stored, name, sources[name], scenario):
            raise InputError(f"the stored result already has a policy {name!r}. Give this one another name.")
        del sources[name]

    # Policies that played under other versions of the libraries keep a note of those.
    old_versions = {} if stored.versions == versions() else {"versions": stored.versions}
    details = {name: old_versions | each for name, each in stored.policy_details.items()}
    base = replace(stored, scenario=scenario, policy_details=details, versions=versions())
    return plan_benchmark(
        base, stored.n_episodes, sources, must_fit=must_fit, bound=request.bound, workers=workers
    )


def _has_played(stored: BenchmarkResult, name: str, source: Any, scenario: Scenario) -> bool:
    """Whether the stored policy of this name is the built-in policy that `source` stands for.

    The name does not settle it, since a user's policy may have the name of a later built-in one.
    """
    if built_in_name(source) != name:
        return False
    if name in RESERVED_NAMES:
        return True
    if name in RULES:
        return name in stored.rules
    return load_policy_set(source, scenario).details.items() <= stored.policy_details[name].items()


def scenario_again(stored: BenchmarkResult, given: Mapping[str, Any]) -> Scenario:
    """Make a stored result's scenario, with what no file can hold given again."""
    if "extensions" not in given:
        _check_same_extensions(stored, [])
    try:
        return scenario_of({**stored.settings, **given})
    except InputError as error:
        raise InputError(
            f"the stored result's scenario cannot be made again: {error} If it used a function, or a file "
            "that has moved, give that setting again."
        ) from None


def check_same_settings(stored: BenchmarkResult, scenario: Scenario, ignore: Collection[str] = ()) -> None:
    """Refuse a scenario that is not the stored result's."""
    _check_same_extensions(stored, scenario.to_dict().get("extensions", []))
    # Settings that are newer than the stored result had their defaults in it.
    old = (stored.scenario or scenario).to_dict() | stored.settings
    new = scenario.to_dict()
    for name in old | new:
        # A file may have moved. Its checksum tells whether it has changed.
        if not name.endswith("_file") and name not in ("chosen_defaults", *ignore):
            _check_same(name, old.get(name), new.get(name))


def _check_same_extensions(stored: BenchmarkResult, given: list[str]) -> None:
    played_under = stored.settings.get("extensions", [])
    if given != played_under:
        raise InputError(
            f"the stored result was played under the extensions [{', '.join(played_under)}], not "
            f"[{', '.join(given)}]. Give the same again, as extensions=[...] or with "
            "--extension module:object."
        )


def _check_same(name: str, old: Any, new: Any) -> None:
    if old != new:
        raise InputError(
            f"the stored result has {name} = {old!s:.60}, not {new!s:.60}, so its episodes are others. Leave "
            "out the scenario, settings, episodes and seed, or play all policies anew."
        )
