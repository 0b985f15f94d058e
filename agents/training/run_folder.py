"""A run's folder: its definition in `run.json`, and the lock that keeps two trainers out of it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from hetnet_env import InputError, Scenario
from hetnet_env.internal import PARTIAL_SUFFIX, write_file

from ..policies.neural.files import FORMAT_VERSION, check_version
from ..support.run_layout import RUN_FILE, runs_in_set
from ..support.storage import LOCK_FILE, json_bytes, versions, write_folder
from .config import RunConfig

RUNS = Path("runs")
CHECKPOINT_FILE = "checkpoint.safetensors"


class Definition(NamedTuple):
    """What `run.json` says, unchecked: the options of `train`, and the scenario's settings."""

    options: dict[str, Any]
    settings: dict[str, Any]


def create_run(folder: Path, config: RunConfig, scenario: Scenario) -> None:
    """Write a new run's definition, which claims its folder."""
    definition = {
        "format_version": FORMAT_VERSION,
        "config": config.model_dump(),
        "scenario": scenario.to_dict(),
        "versions": versions("torch", "stable-baselines3"),
    }
    write_folder(folder, {RUN_FILE: json_bytes(definition)})


def record_steps(folder: Path, steps: int) -> None:
    """Record the run's total of steps, if that has changed."""
    definition = json.loads((folder / RUN_FILE).read_bytes())
    if definition["config"]["steps"] != steps:
        definition["config"]["steps"] = steps
        write_file(folder / RUN_FILE, json_bytes(definition), replace=True)


def record_files(folder: Path, paths: dict[str, str]) -> None:
    """Record where the scenario's files have moved to."""
    definition = json.loads((folder / RUN_FILE).read_bytes())
    definition["scenario"] |= paths
    write_file(folder / RUN_FILE, json_bytes(definition), replace=True)


def read_definition(folder: Path) -> Definition:
    """Read a run's definition, or raise `InputError` if it is missing, damaged or too new."""
    path = folder / RUN_FILE
    try:
        definition = json.loads(path.read_bytes())
        check_version(path, definition["format_version"])
        return Definition(dict(definition["config"]), {"chosen_defaults": [], **definition["scenario"]})
    except InputError:
        raise
    except OSError:
        raise InputError(f"{folder} holds no run to resume: {RUN_FILE} is missing. Check the path.") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged. Restore it from a copy, or start a new run.") from None


def latest_run() -> Path:
    """Return the run under `runs/` that changed last, or the set that it belongs to."""
    folder_to_resume = {path.parent: path.parent for path in RUNS.glob(f"*/{RUN_FILE}")}
    folder_to_resume |= {run: folder for folder in RUNS.glob("*/") for run in runs_in_set(folder).values()}
    if not folder_to_resume:
        raise InputError(f"there is no run under {RUNS}/ to resume. Name its folder with --out.")
    return folder_to_resume[max(folder_to_resume, key=lambda run: run.stat().st_mtime_ns)]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other trainers out. The lock ends with its process, so a killed run can always resume."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK_FILE, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder} is being trained by another process. Wait for it, or stop it.") from None
    try:
        # A killed trainer may have left half-written files.
        for leftover in filter(Path.is_file, folder.glob(f".*{PARTIAL_SUFFIX}")):
            leftover.unlink()
        yield
    finally:
        lock.release()
