"""Reads the learning curve of a run, or of a set with its spread over seeds."""

import csv
from pathlib import Path

import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import validate, warn

from ..evaluation.statistics import mean_interval
from ..reports.charts import Learning
from ..support.run_layout import CURVE_FILE, RUN_FILE
from .config import RunConfig
from .run_folder import read_definition


def read_learning(runs: list[Path]) -> Learning:
    """At the first run's validations, as far as all runs have come. Others' curves are interpolated there."""
    curves, definitions = [_read_curve(run) for run in runs], [read_definition(run) for run in runs]
    (stored, settings), (steps, _, bdt) = definitions[0], curves[0]
    options = validate(RunConfig, stored, str(runs[0] / RUN_FILE)).model_dump()
    for run, (its_options, its_settings), curve in zip(runs, definitions, curves, strict=True):
        mine, first = its_options | its_settings, stored | settings
        shared = (name for name in mine.keys() & first.keys() if not name.endswith("_file"))
        if differing := sorted({name for name in shared if mine[name] != first[name]} - {"seed", "steps"}):
            raise InputError(f"{run} differs from {runs[0]} in {differing[0]}. Report them as separate runs.")
        if curve[0, -1] < (planned := max(its_options["steps"], options["steps"])):
            warn(f"{run} has taken {curve[0, -1]:,.0f} of {planned:,} steps, so the curve ends early.")
    steps = steps[steps <= min(curve[0, -1] for curve in curves)]
    table = np.array([np.interp(steps, *curve[:2]) for curve in curves])
    utility = np.array([mean_interval(point) for point in table.T], float)
    return Learning(steps, utility, len(runs), float(bdt[0]), options, settings)


def _read_curve(run: Path) -> np.ndarray:
    """Steps, validation utility and BDT's, each [point]."""
    columns = ("steps", "validation_utility", "bdt_utility")
    try:
        with (run / CURVE_FILE).open(encoding="utf-8-sig", newline="") as file:
            curve = np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)]).T
        if curve.size and np.isfinite(curve).all() and (np.diff(curve[0]) > 0).all():
            return curve
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        pass
    raise InputError(
        f"{run / CURVE_FILE}: is missing or damaged. Remove it if it is there, and run hetnet train --resume."
    )
