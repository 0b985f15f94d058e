"""Writes a run's learning curve as a table and a picture. `support.run_layout.read_curve` reads it back."""

from typing import NamedTuple

from matplotlib.ticker import EngFormatter

from ..policies.neural.files import FORMAT_VERSION
from ..reports.style import colors_for, figure_bytes, new_figure
from ..support.run_layout import CURVE_FILE, Curve
from ..support.storage import csv_bytes
from .config import RunConfig


class Validation(NamedTuple):
    """One point of the curve."""

    steps: int
    seconds: float
    utility: float


def curve_files(config: RunConfig, validations: list[Validation], bdt_utility: float) -> dict[str, bytes]:
    """Return the contents of the table and of the picture, by their file names."""
    table = csv_bytes(FORMAT_VERSION, Curve._fields, ([*point, bdt_utility] for point in validations))

    steps = [point.steps for point in validations]
    utility = [point.utility for point in validations]
    colors = colors_for(["bdt", "ppo"])
    figure, (axes,) = new_figure(1, 1, (6.0, 3.8))
    axes.plot(steps, utility, "o-", markersize=3, color=colors["ppo"], label=config.algorithm.upper())
    axes.axhline(bdt_utility, linestyle="--", color=colors["bdt"], label="BDT")
    axes.set_xlabel("Training steps (one for each UE)" if config.sharing == "shared" else "Training steps")
    axes.set_ylabel(f"Utility on {config.validation_episodes} validation episodes")
    axes.xaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return {CURVE_FILE: table, "curve.png": figure_bytes(figure)}
