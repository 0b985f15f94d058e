"""Policies that are to play the same networks. A benchmark is one contest; a sweep or a suite is several."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Simulator, check_boundable, warn

from ..policies.baselines.bdt import BDT
from ..policies.binding import play, simulator_for
from ..policies.neural.training_range import warn_if_outside_training
from ..policies.policy import check_fits
from ..policies.registry import built_in_name
from ..support.storage import check_folder, describe_failure, save_at
from .cache import ChunkCache
from .metrics import Metrics, measure_episodes
from .policy_sets import Entrant, load_policy_set
from .result import BenchmarkResult
from .trials import Execution, Trial, run_trials

_UES_KEPT_BY_RUN = 2_100_000  # over all contests: about 34 MB
_RUNS_KEPT_IN_FULL = 10  # more runs share as much
_NETWORKS_REPLAYED = 4


class Contest(NamedTuple):
    before: BenchmarkResult  # the networks, and whoever has played them already
    scenario: Scenario
    episodes: int
    entrants: dict[str, Entrant]
    bound: bool  # whether its upper bound is still to be found


def plan_benchmark(
    before: BenchmarkResult, episodes: int, sources: Mapping[str, Any], *, must_fit: bool, bound: bool = False
) -> Contest:
    """Finds and checks the policies. One that cannot play is refused if it `must_fit`, or else left out."""
    scenario = before.scenario
    assert scenario is not None
    Simulator.check_memory(scenario, 1)
    if bound:
        check_boundable(scenario)
    entrants, left_out = {}, {name: why for name, why in before.left_out.items() if name not in sources}
    for name, source in sources.items():
        if must_fit:
            entrants[name] = load_policy_set(source, scenario)
            for policy in entrants[name].runs:
                check_fits(policy, scenario, f"policy {name!r}")
        elif isinstance(found := _try_out(source, scenario, before.seed), Entrant):
            entrants[name] = found
        else:
            left_out[name] = found
    rules = dict.fromkeys([*before.rules, *(name for name, each in entrants.items() if each.is_rule)])
    before = replace(before, left_out=left_out, rules=tuple(rules))
    return Contest(before, scenario, episodes, entrants, bound and before.upper_bound is None)


def _try_out(source: Any, scenario: Scenario, seed: int) -> Entrant | str:
    """The entrant, or why it cannot play. A user's policy may show that only by failing."""
    is_ours = built_in_name(source) is not None
    try:
        entrant = load_policy_set(source, scenario)
        if why := max(policy.why_unsuited(scenario) for policy in entrant.runs):
            return why
        for policy in () if is_ours else entrant.runs:
            simulator = simulator_for(policy, scenario, 1)
            next(play(policy, simulator, simulator.reset(seed)))
    except Exception as error:
        if is_ours:
            raise
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return f"failed ({cause.rstrip('.')})"
    return entrant


def check_each_plays(contests: Sequence[Contest], names: Iterable[str]) -> None:
    """Refuse a policy that was left out everywhere."""
    for name in names:
        if all(name in contest.before.left_out for contest in contests):
            raise InputError(f"policy {name!r} can play nowhere: it {contests[0].before.left_out[name]}.")


def check_same_networks(stored: BenchmarkResult, scenario: Scenario) -> None:
    """Settings do not tell all: a file, a user's function or the simulator may have changed. BDT tells."""
    expected = stored.episodes["bdt"]["utility"][:_NETWORKS_REPLAYED]
    found = measure_episodes(BDT(), scenario, stored.seed, len(expected)).episodes["utility"]
    if not np.allclose(found, expected, rtol=0, atol=2e-5):
        raise InputError(
            f"BDT no longer scores on {stored.scenario_name} as it did in the stored result, so the networks "
            "differ: a file of gains, a function of the scenario or hetnet-env has changed. Play all anew."
        )


def run_plans(
    contests: Sequence[Contest], execution: Execution, title: str, keep_ues: bool = True
) -> list[BenchmarkResult]:
    warn_if_outside_training(
        (name, contest.scenario)
        for contest in contests
        for entrant in contest.entrants.values()
        for name in entrant.built_in_names
    )
    n_trials = sum(len(entrant.runs) for contest in contests for entrant in contest.entrants.values())
    most_ues = (
        keep_ues
        * _UES_KEPT_BY_RUN
        * _RUNS_KEPT_IN_FULL
        // max(n_trials, _RUNS_KEPT_IN_FULL * len(contests), 1)
    )
    trials = []
    for before, scenario, episodes, entrants, bound in contests:
        ue_episodes = min(episodes, most_ues // scenario.n_agents)
        trials += [
            Trial(policy, scenario, before.seed, episodes, ue_episodes, (name, run, entrant.details))
            for name, entrant in entrants.items()
            for run, policy in enumerate(entrant.runs)
        ]
        if bound:
            trials.append(Trial(None, scenario, before.seed, episodes, identity="upper bound"))
    measured, results = run_trials(trials, execution, title)[::-1], []
    for result, _, _, entrants, bound in contests:
        for name, entrant in entrants.items():
            metrics, ues = zip(*(measured.pop() for _ in entrant.runs), strict=True)
            result = result.with_policy(name, entrant.details, _by_run(metrics), _by_run(ues))
        results.append(replace(result, upper_bound=measured.pop().episodes["utility"]) if bound else result)
    return results


def _by_run(runs: Sequence[Metrics]) -> Metrics:
    return runs[0] if len(runs) == 1 else {name: np.stack([run[name] for run in runs]) for name in runs[0]}


class Saveable(Protocol):
    def save(self, folder: str | os.PathLike[str]) -> Path: ...


Result = TypeVar("Result", bound=Saveable)


def run_and_save(
    work: Callable[[Execution], Result], execution: Execution, out: str | os.PathLike[str] | None
) -> Result:
    """With `out`, progress is kept there. If the result cannot be written, it is still returned."""
    if out is None:
        return work(execution)
    journal = ChunkCache(folder := check_folder(out))
    result = work(replace(execution, journal=journal))
    try:
        save_at(folder, result.save)
        journal.discard()
    except Exception as error:  # whatever it is, the result must reach the caller
        cause = describe_failure(error) if isinstance(error, OSError) else f"{str(error).rstrip('.')}."
        warn(f"the result was not saved. {cause} Then call the result's save(folder).")
    return result
