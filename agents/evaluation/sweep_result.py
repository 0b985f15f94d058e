"""What a sweep found: a benchmark at each point."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetnet_env.internal import write_file

from ..reports.terminal import format_sweep
from ..support.storage import check_folder, csv_bytes, filling, json_bytes
from .result import FORMAT_VERSION, SUMMARY_FILE, BenchmarkResult, join_frames

if TYPE_CHECKING:
    import pandas as pd

POINT_FOLDER = "point-{}"


@dataclass(frozen=True)
class SweepResult:
    """`points[values]` is a benchmark's result, where `values` is a tuple with one for each of `swept`."""

    swept: tuple[str, ...]
    points: dict[tuple[Any, ...], BenchmarkResult] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Each point is a benchmark's JSON, with the swept values under `at`."""
        points = [{"at": self._at(values), **result.to_dict()} for values, result in self.points.items()]
        return {
            "format_version": FORMAT_VERSION,
            "kind": "sweep",
            "swept": list(self.swept),
            "points": points,
        }

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """The points' frames, with a column for each swept setting."""
        labelled = ((self._at(values), result) for values, result in self.points.items())
        return join_frames(labelled, per)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the curves and their numbers, and each point as a benchmark, into a new or empty folder."""
        from ..reports.plot import plot_sweep  # matplotlib is slow to import
        from ..reports.style import figure_bytes

        path, summary = check_folder(folder), self.to_dict()
        rows = (
            (*point["at"].values(), policy, metric, *interval.values())
            for point in summary["points"]
            for policy, metrics in point["policies"].items()
            for metric, interval in metrics.items()
        )
        header = (*self.swept, "policy", "metric", "mean", "low", "high")
        with filling(path, SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(summary))
            write_file(draft / "sweep.csv", csv_bytes(FORMAT_VERSION, header, rows))
            write_file(draft / "sweep.png", figure_bytes(plot_sweep(summary)))
            for number, result in enumerate(self.points.values(), start=1):
                result.save(draft / POINT_FOLDER.format(number), plot=False)
        return path

    def __str__(self) -> str:
        return format_sweep(self.to_dict())

    def _at(self, values: tuple[Any, ...]) -> dict[str, Any]:
        plain = (list(value) if isinstance(value, tuple) else value for value in values)
        return dict(zip(self.swept, plain, strict=True))
