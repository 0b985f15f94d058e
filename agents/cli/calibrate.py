"""`hetnet calibrate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from hetnet_env.internal import whole_number

from ..evaluation.calibration import PERCENTILES, Curve, calibration_curves
from ..reports.text_layout import text_table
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
    file = PictureFile(out, "calibration.png", "pdf")
    curves = calibration_curves(whole_number("episodes", episodes, 1, 100_000), seed)
    print(text_table(("curve", "percentile", "ours", "3GPP", "difference"), _table_rows(curves)))
    print(f"\nWrote {file.save(_draw(curves, file.kind))}")


def _table_rows(curves: list[Curve]) -> Iterator[tuple[str, ...]]:
    for curve in curves:
        for percentile, published_db in zip(PERCENTILES, curve.published_db, strict=True):
            ours_db = np.percentile(curve.values_db, percentile)
            numbers = (f"{ours_db:.1f}", f"{published_db:.1f}", f"{ours_db - published_db:+.1f}")
            yield (curve.title, str(percentile), *numbers)


def _draw(curves: list[Curve], file_kind: str) -> bytes:
    from ..reports.style import figure_bytes, new_figure  # matplotlib is slow to import.

    figure, grid = new_figure(1, 2, (7.2, 2.9), sharey=True)
    percentiles = np.linspace(0.2, 99.8, 300)
    for axes, curve in zip(grid, curves, strict=True):
        axes.plot(
            np.percentile(curve.values_db, percentiles), percentiles, color="#0072B2", label="hetnet-env"
        )
        axes.plot(curve.published_db, PERCENTILES, "o", color="black", mfc="none", label="3GPP TR 36.873")
        axes.set_xlabel(curve.title)
    grid[0].set_ylabel("UEs at or under it (%)")
    grid[0].legend(loc="lower right", frameon=False)
    return figure_bytes(figure, file_kind)
