"""A benchmark at each value of one setting, or at each pair of values of two."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Unpack

from hetnet_env import InputError, ScenarioSource, Settings, load_scenario
from hetnet_env.internal import own_name, warn

from .benchmark import Folder, Policies, Request, plan_extension, plan_new
from .loading import load_result
from .plan import check_each_plays, run_and_save, run_plans
from .policy_sets import name_policies
from .result import as_key
from .sweep_result import SweepResult
from .trials import Execution

_MAX_POINTS = 1_000
# A policy declares its own feedback and action mode, and no result reads a reward. Only feedback that is
# less than the 2 bits is imposed on a policy.
_ONLY_FOR_TRAINING = ("feedback", "action", "reward")
_REDUCED_FEEDBACK = ("one_bit", "none")


class _Grid(NamedTuple):
    swept: tuple[str, ...]
    points: list[tuple[Any, ...]]  # Each has a value for each swept setting.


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
    **settings: Unpack[Settings],
) -> SweepResult:
    """Run `benchmark` at each point of a grid of settings, on the same seeds.

    Rules are tuned at each point. A policy is left out at the points that it cannot play, and the result
    says why.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. The default is "paper".
        policies: The policies, as `benchmark` takes them.
        over: One or two settings with their values, such as `{"n_ues": [7, 21, 49]}`. Each value of
            `extensions` is a list of them, and its point goes by their names, or by "none".
        episodes: The number of networks at each point. The default is 200.
        seed: The seed of the first network. The default is 0.
        bound: Whether to prove an upper bound on each network's utility.
        out: A new or empty folder for the result. If the work is killed, the same call carries on.
        extend: A sweep's result or its folder. Its policies are kept without playing again, and its points,
            scenario, episodes and seed are the defaults.
        workers: The number of local processes.
        ray_address: A Ray cluster to run on, or "local" to start one.
        chunk_size: The number of networks that are simulated at once.
        progress: Whether to show a progress bar on standard error.
        **settings: Changes to the scenario that hold at every point.

    Returns:
        A benchmark's result for each point. Print it for the tables.

    Raises:
        InputError: If an argument is wrong, there are over 1,000 points, a chosen policy can play none of
            them, `out` holds files, or `extend` has other points or networks.

    Example:
        >>> from hetnet_agents import sweep
        >>> curves = sweep("paper", ["waterfilling"], over={"n_ues": [3, 7]}, episodes=5, progress=False)
        >>> list(curves.points)
        [(3,), (7,)]
    """
    request = Request(scenario, policies, episodes, seed, settings, bound)
    execution = Execution(workers, ray_address, chunk_size, progress)
    return run_and_save(partial(run_sweep, request, over, extend), execution, out)


def run_sweep(
    request: Request,
    over: Mapping[str, Iterable[Any]] | None,
    extend: SweepResult | Folder | None,
    execution: Execution,
) -> SweepResult:
    stored = extend if extend is None or isinstance(extend, SweepResult) else load_result(extend)
    if not isinstance(stored, SweepResult | None):
        raise InputError("the stored result is no sweep. Extend it without one, or sweep all policies anew.")
    extensions = _extensions_by_name(over)
    if over and extensions:
        over = {**over, "extensions": list(extensions)}
    stored_grid = None if stored is None else _Grid(stored.swept, list(stored.points))
    grid = stored_grid if stored_grid is not None and over is None else _read_grid(over)
    _check_swept(grid, request.settings)
    if stored_grid is not None and grid != stored_grid:
        raise InputError("the stored sweep has other points. Leave the sweep out, or play all policies anew.")

    plans = []
    for values in grid.points:
        swept_settings = dict(zip(grid.swept, values, strict=True))
        name = swept_settings.pop("extensions", None)
        if name in extensions:
            swept_settings["extensions"] = extensions[name]
        at_point = replace(request, settings={**request.settings, **swept_settings})
        if stored is None:
            plans.append(plan_new(at_point, must_fit=False, workers=execution.workers))
        else:
            plans.append(
                plan_extension(stored.points[values], at_point, must_fit=False, workers=execution.workers)
            )
    if request.policies is not None:
        check_each_plays(plans, name_policies(request.policies, always=[]))
    results = run_plans(plans, execution, "sweep")
    return SweepResult(grid.swept, dict(zip(grid.points, results, strict=True)))


def _extensions_by_name(over: Any) -> dict[str, Any]:
    """Return the swept lists of extensions by name, since a point's key must be plain data."""
    if not isinstance(over, Mapping) or "extensions" not in over:
        return {}
    if not isinstance(over["extensions"], Iterable) or isinstance(over["extensions"], str):
        raise InputError("extensions must be swept over a list of lists of them, such as [[], [Battery()]].")
    by_name = {}
    for given in over["extensions"]:
        extensions = load_scenario(extensions=given).extensions
        name = " + ".join(map(repr, extensions)) or "none"
        if name in by_name:
            raise InputError(f"the sweep lists {name} twice. If the two differ, let their repr show how.")
        by_name[name] = extensions
    return by_name


def _check_swept(grid: _Grid, settings: Mapping[str, Any]) -> None:
    taken = set(map(own_name, settings))
    for position, name in enumerate(grid.swept):
        if not isinstance(name, str) or name == "scenario":
            raise InputError(
                f"{name!r} is no setting, so it cannot be swept. Run a benchmark for each value."
            )
        if own_name(name) in taken:
            raise InputError(f"{name} is swept, and also given another way. Keep one.")
        reduces_feedback = any(point[position] in _REDUCED_FEEDBACK for point in grid.points)
        if name in _ONLY_FOR_TRAINING and not reduces_feedback:
            warn(f"sweeping {name} changes no result: it matters in training. Train a policy for each value.")
        taken.add(own_name(name))


def _read_grid(over: Any) -> _Grid:
    if not isinstance(over, Mapping) or len(over) not in (1, 2):
        raise InputError("a sweep is over one or two settings, each with its values, such as n_ues=7,21,49.")
    points = list(product(*(_read_values(name, given) for name, given in over.items())))
    if len(points) > _MAX_POINTS:
        raise InputError(
            f"a sweep has at most {_MAX_POINTS:,} points, not {len(points):,}. List fewer values."
        )
    return _Grid(tuple(over), points)


def _read_values(name: str, given: Any) -> list[Any]:
    listed = as_key(given)
    is_list = isinstance(listed, Iterable) and not isinstance(listed, str)
    values = list(map(as_key, listed)) if is_list else []
    if not values or not all(isinstance(value, int | float | str | tuple) for value in values):
        raise InputError(f"{name} must be swept over a list of numbers or words, not {given!r:.60}.")
    if any(values.count(value) > 1 for value in values):
        raise InputError(f"the sweep lists a value of {name} twice. Keep one.")
    return values
