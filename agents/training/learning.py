"""Reads the learning curve of a run, or of a set with its spread over seeds."""

from pathlib import Path
from typing import Any

import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import warn

from ..evaluation.statistics import mean_interval
from ..reports.report_charts import Learning
from ..support.run_layout import RUN_FILE, has_rewards, read_curve
from .config import RunConfig
from .run_folder import read_definition


def read_learning(runs: list[Path]) -> Learning:
    """Return the mean curve of runs that differ only in their seeds and lengths.

    Its points are the first run's validations, as far as all the runs have come. The other runs' curves are
    interpolated there.
    """
    curves = [read_curve(run) for run in runs]
    first_options, first_settings = read_definition(runs[0])
    config = RunConfig.from_settings(first_options, str(runs[0] / RUN_FILE))
    for run, curve in zip(runs, curves, strict=True):
        options, settings = read_definition(run)
        differences = _differences(options | settings, first_options | first_settings)
        if differences:
            raise InputError(
                f"{run} differs from {runs[0]} in {differences[0]}. Report them as separate runs."
            )
        planned_steps = max(options["steps"], config.steps)
        if curve.steps[-1] < planned_steps:
            warn(
                f"{run} has taken {curve.steps[-1]:,.0f} of {planned_steps:,} steps, so the curve ends early."
            )

    steps_of_all = min(curve.steps[-1] for curve in curves)
    steps = curves[0].steps[curves[0].steps <= steps_of_all]
    utility_by_run = np.array([np.interp(steps, curve.steps, curve.validation_utility) for curve in curves])
    utility = np.array([mean_interval(point) for point in utility_by_run.T], float)
    bdt_utility = float(curves[0].bdt_utility[0])
    options = config.model_dump() | {"validated_on": "reward" if has_rewards(runs[0]) else "utility"}
    return Learning(steps, utility, len(runs), bdt_utility, options, first_settings)


def _differences(one: dict[str, Any], other: dict[str, Any]) -> list[str]:
    """Name the options and settings in which two runs differ. A file goes by its checksum, not its path."""
    names = (one.keys() & other.keys() | {"extensions"}) - {"seed", "steps", "chosen_defaults"}
    return sorted(name for name in names if not name.endswith("_file") and one.get(name) != other.get(name))
