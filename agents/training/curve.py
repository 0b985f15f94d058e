"""Writes a run's learning curve as a table and a picture. `support.run_layout.read_curve` reads it back."""

from typing import Any, NamedTuple

from matplotlib.ticker import EngFormatter

from ..policies.neural.files import FORMAT_VERSION
from ..reports.style import colors_for, figure_bytes, new_figure
from ..support.run_layout import CURVE_FILE, Curve
from ..support.storage import csv_bytes
from .config import RunConfig
from .validation import Scores


class Validation(NamedTuple):
    """One point of the curve."""

    steps: int
    seconds: float
    utility: float
    reward: float | None = None  # Only a run that keeps its best reward has one.


def curve_files(config: RunConfig, validations: list[Validation], bdt: Scores) -> dict[str, bytes]:
    """Return the contents of the table and of the picture, by their file names."""
    header = list(Curve._fields)
    rows: list[Any] = [[point.steps, point.seconds, point.utility, bdt.utility] for point in validations]
    if bdt.reward is not None:
        header += ["validation_reward", "bdt_reward"]
        rows = [[*row, point.reward, bdt.reward] for row, point in zip(rows, validations, strict=True)]
    return {
        CURVE_FILE: csv_bytes(FORMAT_VERSION, header, rows),
        "curve.png": _picture(config, validations, bdt),
    }


def _picture(config: RunConfig, validations: list[Validation], bdt: Scores) -> bytes:
    """Draw the score by which the run chooses its policy."""
    measure = "utility" if bdt.reward is None else "reward"
    steps = [point.steps for point in validations]
    scores = [getattr(point, measure) for point in validations]
    colors = colors_for(["bdt", "ppo"])
    figure, (axes,) = new_figure(1, 1, (6.0, 3.8))
    axes.plot(steps, scores, "o-", markersize=3, color=colors["ppo"], label=config.algorithm.upper())
    axes.axhline(bdt.merit, linestyle="--", color=colors["bdt"], label="BDT")
    axes.set_xlabel("Training steps (one for each UE)" if config.sharing == "shared" else "Training steps")
    axes.set_ylabel(f"{measure.capitalize()} on {config.validation_episodes} validation episodes")
    axes.xaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure_bytes(figure)
