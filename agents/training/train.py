"""Starts or resumes a training run, or a set of runs that differ only in their seeds."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from hetnet_env import Extension, InputError, Scenario, ScenarioSource
from hetnet_env.internal import user_path, whole_number

from ..evaluation.workers import task_runner
from ..support.extras import require
from ..support.progress import progress_bar
from ..support.run_layout import RUN_FILE, runs_in_set
from ..support.storage import check_folder, check_writable, save_numbered
from .algorithms import ALGORITHMS
from .config import RunConfig, announce_learner, define_run, read_options
from .memory import check_memory
from .resuming import check_checkpoint, check_steps, resume_run, resume_set, warn_if_not_started
from .run_folder import CHECKPOINT_FILE, RUNS, create_run, latest_run, locked, record_steps
from .trainer import Trainer

_MAX_SEEDS = 1000


def train(
    scenario: ScenarioSource | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    settings: dict[str, Any] | None = None,
    extensions: Sequence[Extension] | None = None,
    threads: int = 1,
    progress: bool = True,
    seeds: int | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    **options: Any,
) -> Path:
    """Train a policy, and save it with its checkpoint and its learning curve. It needs the `train` extra.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. The default is `paper`, with the backhaul
            scale drawn from 0.08 to 1.25.
        out: The folder to write, which must be new or empty. The default is a new one under `runs/`.
        resume: Carry on the run or set in `out`, or else the latest under `runs/`. Only `steps` and `seeds`
            may change.
        settings: Changes to the scenario's settings.
        extensions: Your own changes to the model. Give them again to resume the run.
        threads: The number of threads for each learner.
        progress: Whether to show a progress bar on standard error.
        seeds: Train a set of this many runs, from `seed` on, in the subfolders `seed-0`, `seed-1` and so on.
        workers: The number of processes that train a set's runs side by side.
        ray_address: Train a set's runs on this Ray cluster, or on a "local" instance.
        **options: Any of these. Where no default is given, the algorithm has its own.

            - `algorithm`: "ppo" (the default), "a2c", "sac", "dqn", "adaptive", "bptt" or "delay_aware".
            - `sharing`: "shared" (the default) for one policy that each UE runs alone, or "joint" for one
              controller of all UEs.
            - `seed`: The seed of the weights and the training networks, by default 0.
            - `steps`: The total number of steps. When the policy is shared, each UE's step counts.
            - `n_networks`: The number of networks simulated at once.
            - `validations`: How many times the policy is scored, by default 20.
            - `validation_episodes`: On how many networks it is scored, by default 200.
            - `hyperparameters`: A dict of the algorithm's hyperparameters.

    Returns:
        The folder of the run or the set, which `benchmark` takes as a policy.

    Raises:
        InputError: If an option or a setting is refused, the run would not fit in memory, `out` already
            holds files, or a resumed run is damaged or was defined otherwise.
        OSError: If a checkpoint cannot be written. The run can then be resumed.

    Example:
        >>> run = train("two-ue", algorithm="bptt", steps=200, n_networks=2, validations=1, progress=False)
        >>> (run / "policy.safetensors").exists()
        True
    """
    require("train", "stable_baselines3", "tensorboard", "filelock")
    whole_number("threads", threads, 1, 1024)
    whole_number("workers", workers, 1, 1024)
    if seeds is not None:
        seeds = whole_number("seeds", seeds, 1, _MAX_SEEDS)
    settings = dict(settings or {})
    if extensions is not None:
        if "extensions" in settings:
            raise InputError("extensions are given twice. Take them out of settings.")
        settings["extensions"] = extensions
    folder = None if out is None else user_path(out)
    if resume and folder is None:
        folder = latest_run()
    if resume and folder and seeds is None:
        seeds = len(runs_in_set(folder)) or None
    if seeds is None and (workers > 1 or ray_address is not None):
        raise InputError("workers and Ray train a set's runs side by side. Add --seeds, or use --threads.")

    stored_runs: dict[Path, RunConfig] = {}
    if not resume or folder is None:
        config, loaded = define_run(scenario, settings, options)
        _check_destination(folder)
    elif seeds is None:
        config, loaded = resume_run(folder, scenario, settings, options)
    else:
        stored_runs, loaded = resume_set(folder, seeds, scenario, settings, options)
        config = next(iter(stored_runs.values()))
    check_memory(config, loaded, runs_at_once=min(workers, seeds or 1))
    if not resume:
        _check_trainer(config, loaded, threads)

    if seeds is None:
        if resume and folder:
            warn_if_not_started(folder)
        else:
            create = partial(create_run, config=config, scenario=loaded)
            folder = _create(folder, f"{config.algorithm}-seed{config.seed}", create)
        _train_run(folder, config, loaded, threads, progress, announce=True)
        return folder

    first_new_seed = max(runs_in_set(folder)) + 1 if resume and folder else config.seed
    new_configs = [
        read_options(config.model_dump() | {"seed": first_new_seed + number})
        for number in range(seeds - len(stored_runs))
    ]
    with task_runner(workers, ray_address, long=True) as run_tasks:
        create = partial(_create_set, stored_runs=stored_runs, new_configs=new_configs, scenario=loaded)
        folder = _create(folder, f"{config.algorithm}-set", create)
        runs = stored_runs | {_run_in_set(folder, each): each for each in new_configs}
        announce_learner(config, loaded)
        in_process = workers == 1 and ray_address is None
        task = partial(_train_run_of_set, scenario=loaded, threads=threads, progress=progress and in_process)
        tasks = [partial(task, run if in_process else run.absolute(), each) for run, each in runs.items()]
        with (
            _removing_if_refused([] if resume else list(runs)),
            _saying_how_to_resume(folder),
            progress_bar(folder.name, seeds, progress and not in_process) as show_progress,
        ):
            for finished, _ in enumerate(run_tasks(tasks), 1):
                show_progress(finished, f"{finished} of {seeds} runs")
    return folder


def _check_destination(folder: Path | None) -> None:
    if folder is None:
        check_writable(RUNS)
    else:
        check_folder(folder, "Carry on with --resume, or choose another --out.")


def _check_trainer(config: RunConfig, scenario: Scenario, threads: int) -> None:
    """Build a trainer on trial, so that what the learning library refuses leaves no folder behind."""
    from .devices import torch_session

    with torch_session(threads):
        _new_trainer(config, scenario)


def _new_trainer(config: RunConfig, scenario: Scenario) -> Trainer:
    trainer_class = resolve_name(f"{__package__}.{ALGORITHMS[config.algorithm].trainer}")
    return trainer_class(config, scenario)


def _create(folder: Path | None, default_name: str, create: Callable[[Path], None]) -> Path:
    """Call `create` on the chosen folder, or else on the first free one of that name under `runs/`."""
    if folder is None:
        return save_numbered(RUNS / default_name, create)
    create(folder)
    return folder


def _run_in_set(folder: Path, config: RunConfig) -> Path:
    return folder / f"seed-{config.seed}"


def _create_set(
    folder: Path, stored_runs: dict[Path, RunConfig], new_configs: list[RunConfig], scenario: Scenario
) -> None:
    """Define all runs before any trains, so that a stopped set never passes for a smaller or shorter one."""
    if not stored_runs:
        check_folder(folder)
    for run, config in stored_runs.items():
        record_steps(run, config.steps)
    for config in new_configs:
        create_run(_run_in_set(folder, config), config, scenario)


def _train_run_of_set(run: Path, config: RunConfig, scenario: Scenario, threads: int, progress: bool) -> None:
    """This may run on another machine. It goes on from any checkpoint, so Ray may safely repeat it."""
    if not (run / RUN_FILE).exists():
        raise InputError(f"a worker cannot see {run}. Give --out a folder that all machines share.")
    check_memory(config, scenario)
    _train_run(run, config, scenario, threads, progress, announce=False)


def _train_run(
    run: Path, config: RunConfig, scenario: Scenario, threads: int, progress: bool, announce: bool
) -> None:
    """Train the run in an existing folder, from its checkpoint if it has one, to its total of steps."""
    from .devices import torch_session
    from .monitor import Monitor

    with torch_session(threads), _saying_how_to_resume(run), locked(run):
        monitor = Monitor(run, config, scenario, _new_trainer(config, scenario))
        check_checkpoint(run)
        check_steps(run, config.steps, monitor.steps_done)
        if monitor.steps_done < config.steps:
            if announce:
                announce_learner(config, scenario)
            record_steps(run, config.steps)
            with progress_bar(run.name, config.steps, progress) as show_progress:
                monitor.train(show_progress)
        monitor.finish()


@contextmanager
def _removing_if_refused(new_runs: list[Path]) -> Iterator[None]:
    """If a worker refuses a new set before any work is done, free its folder for the corrected command."""
    try:
        yield
    except InputError:
        if not any((run / CHECKPOINT_FILE).exists() for run in new_runs):
            for run in new_runs:
                shutil.rmtree(run)
        raise


@contextmanager
def _saying_how_to_resume(folder: Path) -> Iterator[None]:
    hint = f'Carry on with: hetnet train --resume --out "{folder}"'
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(hint) from None
    except OSError as error:
        error.__notes__ = [hint]  # A set's hint replaces that of its run.
        raise
