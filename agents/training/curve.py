"""A run's learning curve, as a table and a picture."""

from matplotlib.ticker import EngFormatter

from ..policies.neural.files import FORMAT_VERSION
from ..reports.style import colors_for, figure_bytes, new_figure
from ..support.run_layout import CURVE_FILE
from ..support.storage import csv_bytes
from .config import RunConfig


def curve_files(config: RunConfig, curve: list[list[float]], bdt_utility: float) -> dict[str, bytes]:
    header = ("steps", "seconds", "validation_utility", "bdt_utility")
    table = csv_bytes(FORMAT_VERSION, header, ([*point, bdt_utility] for point in curve))
    steps, _, utility = zip(*curve, strict=True)
    colors = colors_for(["bdt", "ppo"])
    figure, (axes,) = new_figure(1, 1, (6.0, 3.8))
    axes.plot(steps, utility, "o-", markersize=3, color=colors["ppo"], label=config.algorithm.upper())
    axes.axhline(bdt_utility, linestyle="--", color=colors["bdt"], label="BDT")
    axes.set_xlabel("Training steps" + (" (one for each UE)" if config.sharing == "shared" else ""))
    axes.set_ylabel(f"Utility on {config.validation_episodes} validation episodes")
    axes.xaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return {CURVE_FILE: table, "curve.png": figure_bytes(figure)}
