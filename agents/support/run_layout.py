"""What training, benchmarks and reports all need to know about a run's folder, and about a set of runs."""

import csv
import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import warn

RUN_FILE = "run.json"
CURVE_FILE = "curve.csv"


class Curve(NamedTuple):
    """A run's learning curve. The fields are the columns of `curve.csv`, with a value for each validation."""

    steps: np.ndarray
    seconds: np.ndarray
    validation_utility: np.ndarray
    bdt_utility: np.ndarray


def read_curve(run: Path) -> Curve:
    """Read the learning curve in a run's folder.

    Raises:
        InputError: If the file is missing, empty or damaged.
    """
    path = run / CURVE_FILE
    damaged = InputError(
        f"{path}: is missing or damaged. Remove it if it is there, and run hetnet train --resume."
    )
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        curve = Curve(*(np.array([float(row[name]) for row in rows]) for name in Curve._fields))
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        raise damaged from None
    if not rows or not np.isfinite(curve).all() or (np.diff(curve.steps) <= 0).any():
        raise damaged
    return curve


def has_rewards(run: Path) -> bool:
    """Return whether a run's curve has mean rewards, by which the run then chose its policy."""
    return b"validation_reward" in (run / CURVE_FILE).read_bytes()


def runs_in_set(folder: Path) -> dict[int, Path]:
    """Return the folders of a set's runs by their seeds, in order. A folder that is no set has none."""
    if (folder / RUN_FILE).exists():
        return {}
    runs: dict[int, Path] = {}
    for run in folder.glob("seed-*"):
        if not re.fullmatch(r"seed-\d+", run.name):
            continue
        seed = int(run.name.removeprefix("seed-"))
        if seed in runs:
            raise InputError(f"{run} and {runs[seed]} name the same seed. Rename one.")
        runs[seed] = run
    return dict(sorted(runs.items()))


def warn_if_unfinished(run: Path) -> None:
    """Warn of a stopped run. It has a policy from its first step on, so it would pass for trained."""
    try:
        planned_steps = json.loads((run / RUN_FILE).read_bytes())["config"]["steps"]
        validated_steps = read_curve(run).steps[-1]
        if validated_steps >= planned_steps:
            return
    except (InputError, OSError, KeyError, TypeError, ValueError):
        return  # Only its policy is needed, and that may be all that was copied.
    warn(
        f"{run} is scored as it was by {validated_steps:,.0f} of its {planned_steps:,} steps. "
        "Let it finish, or carry on with hetnet train --resume."
    )
