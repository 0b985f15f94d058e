"""`hetnet calibrate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hetnet_env.internal import whole_number

from ..evaluation.calibration import PERCENTILES, calibration_curves
from ..reports.table import text_table
from .options import SeedOption
from .pictures import PictureFile


def calibrate(
    episodes: Annotated[int, typer.Option(help="Networks of 19 sites and 189 UEs.")] = 200,
    seed: SeedOption = 0,
    out: Annotated[Path | None, typer.Option(help="A new PNG or PDF file. Default: calibration.png.")] = None,
) -> None:
    """Draw the urban network's gain and geometry curves, with 3GPP's published points on them.

    Example: hetnet calibrate --episodes 50 --out calibration.pdf
    """
    from ..reports.style import figure_bytes, new_figure  # matplotlib is slow to import

    file = PictureFile(out, "calibration.png", "pdf")
    curves = calibration_curves(whole_number("episodes", episodes, 1, 100_000), seed)
    (figure, grid), rows, levels = new_figure(1, 2, (7.2, 2.9), sharey=True), [], np.linspace(0.2, 99.8, 300)
    for axes, (title, values_db, published_db) in zip(grid, curves, strict=True):
        axes.plot(np.percentile(values_db, levels), levels, color="#0072B2", label="hetnet-env")
        axes.plot(published_db, PERCENTILES, "o", color="black", mfc="none", label="3GPP TR 36.873")
        axes.set_xlabel(title)
        points = zip(PERCENTILES, np.percentile(values_db, PERCENTILES), published_db, strict=True)
        rows += [
            (title, f"{at}", f"{ours:.1f}", f"{its:.1f}", f"{ours - its:+.1f}") for at, ours, its in points
        ]
    grid[0].set_ylabel("UEs at or under it (%)")
    grid[0].legend(loc="lower right", frameon=False)
    print(text_table(("curve", "percentile", "ours", "3GPP", "difference"), rows))
    print(f"\nWrote {file.save(figure_bytes(figure, file.kind))}")
