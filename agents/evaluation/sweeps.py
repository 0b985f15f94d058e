"""A benchmark at each value of one setting, or at each pair of values of two."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any

from hetnet_env import InputError, ScenarioSource
from hetnet_env.internal import own_name, warn

from .benchmark import Folder, Policies, further_contest, new_contest
from .loading import load_result
from .plan import check_each_plays, run_and_save, run_plans
from .policy_sets import name_policies
from .result import as_key
from .sweep_result import SweepResult
from .trials import Execution

_MOST_POINTS = 1_000
_ONLY_FOR_TRAINING = ("feedback", "action", "reward")  # a policy brings its own modes, and meets no reward


def sweep(
    scenario: ScenarioSource | None = None,
    policies: Policies | None = None,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    bound: bool = False,
    out: Folder | None = None,
    extend: SweepResult | Folder | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    chunk_size: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> SweepResult:
    """`benchmark` at each point of `over`, such as `{"n_ues": [7, 21, 49]}`, on the same seeds.

    A policy is left out at the points that it cannot play, and the result says why.
    """
    work = partial(run_sweep, scenario, policies, over, episodes, seed, settings, extend, bound=bound)
    return run_and_save(work, Execution(workers, ray_address, chunk_size, progress), out)


def run_sweep(
    scenario: ScenarioSource | None,
    policies: Policies | None,
    over: Mapping[str, Iterable[Any]] | None,
    episodes: int | None,
    seed: int | None,
    settings: dict[str, Any],
    extend: SweepResult | Folder | None,
    execution: Execution,
    bound: bool = False,
) -> SweepResult:
    stored = extend if extend is None or isinstance(extend, SweepResult) else load_result(extend)
    if not isinstance(stored, SweepResult | None):
        raise InputError("the stored result is no sweep. Extend it without one, or sweep all policies anew.")
    swept, grid = (stored.swept, list(stored.points)) if stored and over is None else _grid(over)
    _check_swept(swept, settings)
    if stored and (swept, grid) != (stored.swept, list(stored.points)):
        raise InputError("the stored sweep has other points. Leave the sweep out, or play all policies anew.")
    contests = []
    for values in grid:
        changes = settings | dict(zip(swept, values, strict=True))
        plan = partial(further_contest, stored.points[values]) if stored else new_contest
        contests.append(plan(scenario, policies, episodes, seed, changes, must_fit=False, bound=bound))
    if policies is not None:
        check_each_plays(contests, name_policies(policies, always=[]))
    return SweepResult(swept, dict(zip(grid, run_plans(contests, execution, "sweep"), strict=True)))


def _check_swept(swept: tuple[str, ...], settings: dict[str, Any]) -> None:
    taken = set(map(own_name, settings))
    for name in swept:
        if not isinstance(name, str) or name == "scenario":
            raise InputError(
                f"{name!r} is no setting, so it cannot be swept. Run a benchmark for each value."
            )
        if own_name(name) in taken:
            raise InputError(f"{name} is swept, and also given another way. Keep one.")
        if name in _ONLY_FOR_TRAINING:
            warn(f"sweeping {name} changes no result: it matters in training. Train a policy for each value.")
        taken.add(own_name(name))


def _grid(over: Any) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    if not isinstance(over, Mapping) or len(over) not in (1, 2):
        raise InputError("a sweep is over one or two settings, each with its values, such as n_ues=7,21,49.")
    axes = []
    for name, given in over.items():
        listed = as_key(given)
        is_many = isinstance(listed, Iterable) and not isinstance(listed, str)
        values = list(map(as_key, listed)) if is_many else []
        if not values or not all(isinstance(value, int | float | str | tuple) for value in values):
            raise InputError(f"{name} must be swept over a list of numbers or words, not {given!r:.60}.")
        if any(values.count(value) > 1 for value in values):
            raise InputError(f"the sweep lists a value of {name} twice. Keep one.")
        axes.append(values)
    if len(grid := list(product(*axes))) > _MOST_POINTS:
        raise InputError(
            f"a sweep has at most {_MOST_POINTS:,} points, not {len(grid):,}. List fewer values."
        )
    return tuple(over), grid
