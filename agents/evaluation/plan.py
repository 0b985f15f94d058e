"""Plans which policies play which networks, and runs the plans.

A benchmark is one plan. A sweep has one for each point, and the suite one for each task.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Simulator, check_boundable, warn

from ..policies.baselines.bdt import BDT
from ..policies.binding import play, simulator_for
from ..policies.neural.training_range import warn_if_outside_training
from ..policies.policy import check_fits, why_no_reference
from ..policies.registry import REFERENCES, RULES, BuiltInName, built_in_name
from ..reports.labels import EXTENSION_EFFECTS
from ..support.storage import check_folder, describe_failure, save_at
from .cache import ChunkCache
from .limits import BUILT_IN_METRICS
from .metrics import Measurements, Metrics
from .one_network import is_one_network
from .policy_sets import PolicySet, load_policy_set
from .result import BenchmarkResult
from .step_averages import point_sizes
from .summary import overloaded_policies
from .trials import Execution, Trial, measure_episodes, run_trials
from .workers import task_runner

# One run keeps the values of this many UEs over all plans, in about 34 MB.
_MAX_UES_KEPT_PER_RUN = 2_100_000
_MAX_RUNS_KEPT_IN_FULL = 10  # More runs than this share the same memory.
_MAX_NETWORKS_IN_CURVES = 2_000
_NETWORKS_REPLAYED = 4
_MIN_DEADLINES_PER_EPISODE = 10


class Plan(NamedTuple):
    """Policies that are to play the same networks."""

    base: BenchmarkResult  # It names the networks, and holds the policies that have played them already.
    scenario: Scenario
    episodes: int
    policies: dict[str, PolicySet]
    needs_bound: bool


def plan_benchmark(
    base: BenchmarkResult,
    episodes: int,
    sources: Mapping[str, Any],
    *,
    must_fit: bool,
    bound: bool = False,
    workers: int = 1,
) -> Plan:
    """Load and check the policies. One that cannot play is refused if it `must_fit`, and else left out.

    A reference that cannot follow the extensions is always left out, so that one list of policies serves
    with and without them.
    """
    scenario = base.scenario
    assert scenario is not None
    Simulator.check_memory(scenario, 1)
    if bound:
        check_boundable(scenario)
    _warn_if_episode_is_short(scenario)
    if scenario.extensions and "bdt" in sources:
        _warn_unless_seed_decides(scenario, base.seed)

    rules = _load_rules(sources, scenario, workers)
    policies = {}
    left_out = {name: reason for name, reason in base.left_out.items() if name not in sources}
    for name, source in sources.items():
        if must_fit and not (built_in_name(source) in REFERENCES and why_no_reference(scenario)):
            policies[name] = rules.get(name) or load_policy_set(source, scenario)
            for policy in policies[name].runs:
                check_fits(policy, scenario, f"policy {name!r}")
            continue
        policy_set_or_reason = _try_policy_set(source, rules.get(name), scenario, base.seed)
        if isinstance(policy_set_or_reason, PolicySet):
            policies[name] = policy_set_or_reason
        else:
            left_out[name] = policy_set_or_reason

    new_rules = [name for name, each in policies.items() if each.is_rule and name not in base.rules]
    methods = tuple(method for method in EXTENSION_EFFECTS if scenario.extensions.name_those_with(method))
    base = replace(base, left_out=left_out, rules=(*base.rules, *new_rules), extension_methods=methods)
    return Plan(base, scenario, episodes, policies, needs_bound=bound and base.upper_bound is None)


def _load_rules(sources: Mapping[str, Any], scenario: Scenario, workers: int) -> dict[str, PolicySet]:
    """Load the built-in rules side by side, since tuning them can take longer than playing them."""
    built_in = {name: built_in_name(source) for name, source in sources.items()}
    rules = {name: BuiltInName(rule) for name, rule in built_in.items() if rule in RULES}
    with task_runner(workers) as run:
        loaded = run(partial(load_policy_set, rule, scenario) for rule in rules.values())
        return dict(zip(rules, loaded, strict=True))


def _warn_if_episode_is_short(scenario: Scenario) -> None:
    episode_ms = scenario.episode_steps * scenario.step_ms
    if scenario.has_queues and episode_ms < _MIN_DEADLINES_PER_EPISODE * scenario.deadline_ms:
        warn(
            f"an episode lasts {episode_ms:g} ms, which is under {_MIN_DEADLINES_PER_EPISODE} times "
            f"deadline_ms = {scenario.deadline_ms:g}. Files near its end cannot be late yet, so too many "
            "count as on time. Raise episode_steps."
        )


def _warn_unless_seed_decides(scenario: Scenario, seed: int) -> None:
    """Play a network alone and beside another. An extension's own generator or batch mean then shows."""
    alone = measure_episodes(BDT(), scenario, seed + 1, 1).episodes
    in_batch = measure_episodes(BDT(), scenario, seed, 2).episodes
    for name in alone.keys() & in_batch.keys():
        if not np.allclose(alone[name], in_batch[name][1:], rtol=1e-6, equal_nan=True):
            warn(
                "under these extensions, one seed gave two different episodes. So policies may not meet the "
                "same networks, and results depend on chunk_size. Draw random numbers with self.random, and "
                "keep each network's state apart from the others'."
            )
            return


def _try_policy_set(source: Any, loaded: PolicySet | None, scenario: Scenario, seed: int) -> PolicySet | str:
    """Return the policy set, or why it cannot play. A user's policy may show that only by failing."""
    is_built_in = built_in_name(source) is not None
    try:
        policy_set = loaded or load_policy_set(source, scenario)
        for policy in policy_set.runs:
            if reason := policy.why_unsuited(scenario):
                return reason
        if not is_built_in:
            for policy in policy_set.runs:
                simulator = simulator_for(policy, scenario, 1)
                next(play(policy, simulator, simulator.reset(seed)))
    except Exception as error:
        if is_built_in:
            raise
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return f"failed ({cause.rstrip('.')})"
    return policy_set


def check_each_plays(plans: Sequence[Plan], names: Iterable[str], advice: str = "") -> None:
    """Refuse a policy that was left out of every plan, unless it is a reference under extensions."""
    for name in names:
        if all(name in plan.base.left_out for plan in plans):
            reason = plans[0].base.left_out[name]
            if reason != why_no_reference(plans[0].scenario):
                raise InputError(f"policy {name!r} can play nowhere: it {reason}. {advice}".rstrip())


def check_same_networks(stored: BenchmarkResult, scenario: Scenario) -> None:
    """Replay BDT, since a file, a user's function or the simulator may change under the same settings."""
    bdt = stored.episodes["bdt"]
    count = min(stored.n_episodes, _NETWORKS_REPLAYED)
    replayed = measure_episodes(BDT(), scenario, stored.seed, count).episodes
    extra_metrics = (replayed.keys() & bdt.keys()) - BUILT_IN_METRICS
    extras_agree = all(np.allclose(replayed[name], bdt[name][:count], rtol=1e-4) for name in extra_metrics)
    if not (extras_agree and np.allclose(replayed["utility"], bdt["utility"][:count], rtol=0, atol=2e-5)):
        raise InputError(
            f"BDT no longer scores on {stored.scenario_name} as it did in the stored result, so the networks "
            "differ: a file, a function, an extension or hetnet-env has changed. Play all anew."
        )


def run_plans(
    plans: Sequence[Plan],
    execution: Execution,
    title: str,
    keep_ues: bool = True,
    warn_of_overload: bool = True,
) -> list[BenchmarkResult]:
    """Play all plans as one job, whose progress bar has this title, and return a result for each."""
    warn_if_outside_training(
        (name, plan.scenario)
        for plan in plans
        for policy_set in plan.policies.values()
        for name in policy_set.built_in_names
    )
    max_ues = _max_ues_kept_per_trial(plans) if keep_ues else 0
    trials = [trial for plan in plans for trial in _trials_of(plan, max_ues)]
    measurements = iter(run_trials(trials, execution, title))
    results = [_result_of(plan, measurements) for plan in plans]
    if warn_of_overload:
        _warn_if_overloaded(results)
    return results


def _max_ues_kept_per_trial(plans: Sequence[Plan]) -> int:
    n_trials = sum(len(policy_set.runs) for plan in plans for policy_set in plan.policies.values())
    n_shares = max(n_trials, _MAX_RUNS_KEPT_IN_FULL * len(plans), 1)
    return _MAX_UES_KEPT_PER_RUN * _MAX_RUNS_KEPT_IN_FULL // n_shares


def _trials_of(plan: Plan, max_ues: int) -> Iterator[Trial]:
    """Yield a trial for each run of each policy, and then one for the upper bound if it is needed."""
    seed = plan.base.seed
    ue_episodes = min(plan.episodes, max_ues // plan.scenario.n_agents)
    n_points = len(point_sizes(plan.scenario.episode_steps))
    step_episodes = min(plan.episodes, max_ues // n_points, _MAX_NETWORKS_IN_CURVES)
    for name, policy_set in plan.policies.items():
        for run, policy in enumerate(policy_set.runs):
            identity = (name, run, policy_set.details)
            yield Trial(policy, plan.scenario, seed, plan.episodes, ue_episodes, step_episodes, identity)
    if plan.needs_bound:
        yield Trial(None, plan.scenario, seed, plan.episodes, identity="upper bound")


def _result_of(plan: Plan, measurements: Iterator[Measurements]) -> BenchmarkResult:
    """Take this plan's measurements, which come in the order of `_trials_of`."""
    result = plan.base
    for name, policy_set in plan.policies.items():
        runs = [next(measurements) for _ in policy_set.runs]
        values = _stack_runs([run.episodes for run in runs])
        ues = _stack_runs([run.ues for run in runs])
        totals = {key: np.sum([run.totals[key] for run in runs], axis=0) for key in runs[0].totals}
        by_step = _stack_runs([run.by_step for run in runs])
        result = result.with_policy(name, policy_set.details, values, ues, totals, by_step)
    if "bdt" in plan.policies:
        one_network = is_one_network(result.episodes["bdt"], plan.scenario, result.seed)
        result = replace(result, one_network=one_network)
    if plan.needs_bound:
        result = replace(result, upper_bound=next(measurements).episodes["utility"])
    return result


def _stack_runs(runs: Sequence[Metrics]) -> Metrics:
    if len(runs) == 1:
        return runs[0]
    return {name: np.stack([run[name] for run in runs]) for name in runs[0]}


def _warn_if_overloaded(results: Sequence[BenchmarkResult]) -> None:
    """Give one warning for a whole sweep."""
    names: dict[str, None] = {}
    n_overloaded = 0
    for result in results:
        overloaded = overloaded_policies({name: result.values(name) for name in result.episodes})
        names |= dict.fromkeys(overloaded)
        n_overloaded += bool(overloaded)
    if names:
        where = f" at {n_overloaded} of {len(results)} points" if len(results) > 1 else ""
        warn(
            f"networks are overloaded under {', '.join(names)}{where}: their backlog keeps growing, so the "
            "delays grow with episode_steps. See overloaded_share, and lower the load for steady figures."
        )


class Saveable(Protocol):
    def save(self, folder: str | os.PathLike[str]) -> Path: ...


Result = TypeVar("Result", bound=Saveable)


def run_and_save(
    work: Callable[[Execution], Result], execution: Execution, out: str | os.PathLike[str] | None
) -> Result:
    """Do the work, and keep its progress in `out`. A result that cannot be written is still returned."""
    if out is None:
        return work(execution)
    folder = check_folder(out)
    cache = ChunkCache(folder)
    result = work(replace(execution, cache=cache))
    try:
        save_at(folder, result.save)
        cache.delete()
    except Exception as error:  # Whatever went wrong, the result must reach the caller.
        cause = describe_failure(error) if isinstance(error, OSError) else f"{str(error).rstrip('.')}."
        warn(f"the result was not saved. {cause} Then call the result's save(folder).")
    return result
