"""Starts or resumes a training run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hetnet_env import InputError, ScenarioSource
from hetnet_env.internal import user_path

from ..support.progress import progress_bar
from ..support.storage import check_folder, check_writable, save_numbered
from .config import announce_learner, new_run
from .memory import check_memory
from .resuming import check_checkpoint, check_steps, resumed
from .run_folder import RUNS, create_run, locked, record_steps


def train_run(
    scenario: ScenarioSource | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    settings: dict[str, Any] | None = None,
    threads: int = 1,
    progress: bool = True,
    announce: bool = True,
    **options: Any,
) -> Path:
    """One run, from the arguments of `train`. The runs of a set do not each `announce` their learner."""
    if resume:
        assert out is not None
        folder = user_path(out)
        config, loaded = resumed(folder, scenario, settings or {}, options)
    else:
        config, loaded = new_run(scenario, settings or {}, options)
        if out is None:
            check_writable(RUNS)
            folder = RUNS / f"{config.algorithm}-seed{config.seed}"
        else:
            folder = check_folder(out, "Carry on with --resume, or choose another --out.")
    check_memory(config, loaded)

    from .bptt_trainer import AdaptiveTrainer, BpttTrainer
    from .monitor import Monitor
    from .sb3_trainer import Sb3Trainer

    with _torch_session(threads):
        trainer = {"bptt": BpttTrainer, "adaptive": AdaptiveTrainer}.get(config.algorithm, Sb3Trainer)(
            config, loaded
        )
        create = partial(create_run, config=config, scenario=loaded)
        if not resume and out is None:
            folder = save_numbered(folder, create)
        elif not resume:
            create(folder)
        with saying_how_to_resume(folder), locked(folder):
            monitor = Monitor(folder, config, loaded, trainer)
            if resume:
                check_checkpoint(folder)
                check_steps(folder, config.steps, monitor.done)
            if monitor.done < config.steps:
                if announce:
                    announce_learner(config, loaded)
                record_steps(folder, config.steps)
                with progress_bar(folder.name, config.steps, progress) as show:
                    monitor.train(show)
            monitor.finish()
    return folder


@contextmanager
def _torch_session(threads: int) -> Iterator[None]:
    import torch
    from threadpoolctl import threadpool_limits

    usual_threads = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads, "blas"):  # NumPy's
            yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "DefaultCPUAllocator" not in str(error):
            raise
        raise InputError(
            "training ran out of memory. Close other programs, or start a run with lower n_networks, n_ues, "
            "episode_steps or sizes among the hyperparameters."
        ) from None
    finally:
        torch.set_num_threads(usual_threads)


@contextmanager
def saying_how_to_resume(folder: Path) -> Iterator[None]:
    hint = f'Carry on with: hetnet train --resume --out "{folder}"'
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(hint) from None
    except OSError as error:
        error.__notes__ = [hint]  # a set's replaces its run's
        raise
