"""`hetnet report`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hetnet_env.internal import user_path

from ..support.storage import check_folder, save_at, write_folder


def report(
    folders: Annotated[list[Path], typer.Argument(help="Benchmarks, sweeps, suites, runs and sets of runs.")],
    out: Annotated[Path, typer.Option(help="A new folder for the report.")],
) -> None:
    """Make a paper's tables, figures and paragraph of method from stored results and runs.

    Example: hetnet report results/main runs/mine --out paper
    """
    from .report_contents import build_report  # Matplotlib is slow to import.

    path = check_folder(out)
    files = build_report([user_path(folder) for folder in folders]).files()
    path = save_at(path, partial(write_folder, files=files))
    print(f"Wrote {len(files)} files to {path}. To see them all, open report.md or compile report.tex.")
