"""Trains one run, or a set of runs that differ only in their seeds."""

import os
import shutil
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario, ScenarioSource
from hetnet_env.internal import user_path, whole_number

from ..evaluation.workers import task_runner
from ..support.extras import require
from ..support.progress import progress_bar
from ..support.run_layout import RUN_FILE, runs_in_set
from ..support.storage import check_folder, check_writable, save_numbered
from .config import RunConfig, announce_learner, new_run, read_options
from .memory import check_memory
from .resuming import resumed
from .run import saying_how_to_resume, train_run
from .run_folder import CHECKPOINT_FILE, RUNS, create_run, latest_run, record_steps

_MOST_SEEDS = 1000


def train(
    scenario: ScenarioSource | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    settings: dict[str, Any] | None = None,
    threads: int = 1,
    progress: bool = True,
    seeds: int | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    **options: Any,
) -> Path:
    """Train a policy and return its folder, which `benchmark` takes as a policy.

    `options` are `algorithm`, `sharing`, `seed`, `steps`, `n_networks`, `validations`,
    `validation_episodes` and `hyperparameters`. `settings` change the scenario. With `seeds`, the folder
    is a set of that many runs, from `seed` on, which `workers` or Ray train side by side. With `resume`, the
    run or set in `out`, or else the latest under `runs/`, carries on; only `steps` and `seeds` may change.
    """
    require("train", "stable_baselines3", "tensorboard", "filelock")
    whole_number("threads", threads, 1, 1024)
    whole_number("workers", workers, 1, 1024)
    folder = None if out is None else user_path(out)
    if resume and folder is None:
        folder = latest_run()
    stored = runs_in_set(folder) if resume and folder else {}
    if seeds is None and not stored:
        if workers > 1 or ray_address is not None:
            raise InputError(
                "workers and Ray train a set's runs side by side. Add --seeds, or use --threads."
            )
        return train_run(
            scenario,
            out=folder,
            resume=resume,
            settings=settings,
            threads=threads,
            progress=progress,
            announce=True,
            **options,
        )

    count = len(stored) if seeds is None else whole_number("seeds", seeds, 1, _MOST_SEEDS)
    if resume and folder:
        config, loaded = _resumed_set(folder, stored, count, scenario, settings or {}, options)
    else:
        config, loaded = new_run(scenario, settings or {}, options)
        if folder:
            check_folder(folder, "Carry on with --resume, or choose another --out.")
        else:
            check_writable(RUNS)
    _check_memory(config, loaded, min(workers, count))
    first_new = max(stored) + 1 if stored else config.seed
    added = [
        read_options(config.model_dump() | {"seed": first_new + number})
        for number in range(count - len(stored))
    ]

    def create(folder: Path) -> None:
        """All at once, so that a set that was stopped early never passes for a smaller or shorter one."""
        if not resume:
            check_folder(folder)
        for run in stored.values():
            record_steps(run, config.steps)
        for each in added:
            create_run(folder / f"seed-{each.seed}", each, loaded)

    with task_runner(workers, ray_address, long=True) as run_tasks:
        if folder:
            create(folder)
        else:
            folder = save_numbered(RUNS / f"{config.algorithm}-set", create)
        announce_learner(config, loaded)
        runs, here = runs_in_set(folder).values(), workers == 1 and ray_address is None
        tasks = [
            partial(
                _carry_on, run if here else run.absolute(), loaded, config.steps, threads, progress and here
            )
            for run in runs
        ]
        try:
            with (
                saying_how_to_resume(folder),
                progress_bar(folder.name, count, progress and not here) as show,
            ):
                for done, _ in enumerate(run_tasks(tasks), 1):
                    show(done, f"{done} of {count} runs")
        except InputError:
            # A trainer refused the options, so the folder must be free for the corrected command.
            if not resume and not any((run / CHECKPOINT_FILE).exists() for run in runs):
                for run in runs:
                    shutil.rmtree(run)
            raise
    return folder


def _resumed_set(
    folder: Path,
    stored: dict[int, Path],
    count: int,
    scenario: ScenarioSource | None,
    settings: dict[str, Any],
    options: dict[str, Any],
) -> tuple[RunConfig, Scenario]:
    """The first run's definition, which the others must share, with the total that all go on to."""
    if not stored:
        raise InputError(f"{folder} holds no set of runs. Check the path, or for one run leave --seeds out.")
    if count < len(stored):
        raise InputError(
            f"{folder} has {len(stored)} runs, and seeds = {count} is the total, not the number to add. "
            "Give more, or leave seeds out."
        )
    first, *others = stored.values()
    as_planned = {name: value for name, value in options.items() if name != "steps"}
    config, loaded = resumed(first, scenario, settings, as_planned)
    shared = config.model_dump(exclude={"seed", "steps"})
    planned = max([config.steps, *(resumed(run, loaded, {}, shared)[0].steps for run in others)])
    steps = read_options({"steps": planned} | options).steps
    if steps < planned:
        raise InputError(
            f"the runs of {folder} go to {planned:,} steps, and steps = {steps:,} is the total, not the "
            "number to add. Give more, or leave steps out."
        )
    return config.model_copy(update={"steps": steps}), loaded


def _check_memory(config: RunConfig, scenario: Scenario, at_once: int) -> None:
    check_memory(config, scenario)
    try:
        check_memory(config.model_copy(update={"n_networks": at_once * config.n_networks}), scenario)
    except InputError:
        raise InputError(f"{at_once} such runs at once would not fit in memory. Lower workers.") from None


def _carry_on(run: Path, scenario: Scenario, steps: int, threads: int, progress: bool) -> None:
    """Resuming also starts a run, so a task that Ray repeats loses nothing."""
    if not (run / RUN_FILE).exists():
        raise InputError(f"a worker cannot see {run}. Give --out a folder that all machines share.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* has no checkpoint and no trained policy")  # it waited its turn
        train_run(
            scenario, out=run, resume=True, threads=threads, progress=progress, announce=False, steps=steps
        )
