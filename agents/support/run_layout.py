"""What both training and benchmarks read of a run's folder, and of a set's."""

import csv
import json
import re
from pathlib import Path

from hetnet_env import InputError
from hetnet_env.internal import warn

RUN_FILE, CURVE_FILE = "run.json", "curve.csv"


def runs_in_set(folder: Path) -> dict[int, Path]:
    """By seed, in order. Empty if the folder is no set."""
    runs: dict[int, Path] = {}
    for run in () if (folder / RUN_FILE).exists() else folder.glob("seed-*"):
        if re.fullmatch(r"seed-\d+", run.name) and (other := runs.setdefault(int(run.name[5:]), run)) != run:
            raise InputError(f"{run} and {other} name the same seed. Rename one.")
    return dict(sorted(runs.items()))


def warn_if_unfinished(run: Path) -> None:
    """A run has a policy from its first step on, so one that was stopped would pass for trained."""
    try:
        planned = json.loads((run / RUN_FILE).read_bytes())["config"]["steps"]
        with (run / CURVE_FILE).open(encoding="utf-8-sig", newline="") as file:
            validated = max(float(row["steps"]) for row in csv.DictReader(file))
        if validated >= planned:
            return
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        return  # only its policy is needed, and may be all that was copied
    warn(
        f"{run} is scored as it was by {validated:,.0f} of its {planned:,} steps. "
        "Let it finish, or carry on with hetnet train --resume."
    )
