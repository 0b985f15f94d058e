"""What a sweep found: a benchmark at each point."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetnet_env.internal import write_file

from ..reports.terminal import format_sweep
from ..support.storage import check_folder, csv_bytes, draft_folder, json_bytes
from .result import FORMAT_VERSION, SUMMARY_FILE, BenchmarkResult, join_frames

if TYPE_CHECKING:
    import pandas as pd

POINT_FOLDER = "point-{}"


@dataclass(frozen=True)
class SweepResult:
    """A benchmark's result at each point of a sweep. `print` it for the tables.

    Attributes:
        swept: The names of the one or two settings that were swept.
        points: `points[values]` is a benchmark's result, where `values` is a tuple with one value for each
            swept setting, such as `(7,)`.
    """

    swept: tuple[str, ...]
    points: dict[tuple[Any, ...], BenchmarkResult] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints.

        Returns:
            Plain data. Each of its `points` is a benchmark's summary, with the swept values under `at`.
        """
        return {
            "format_version": FORMAT_VERSION,
            "kind": "sweep",
            "swept": list(self.swept),
            "points": [{"at": self._at(values), **each.to_dict()} for values, each in self.points.items()],
        }

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """Return the points' values as one pandas frame, which needs the `frames` extra.

        Args:
            per: "episode" or "ue", as for `BenchmarkResult.to_frame`.

        Returns:
            The points' frames, with a first column for each swept setting. If that is `offered_mbps`, the
            metric of the same name is called `measured_offered_mbps`.

        Raises:
            InputError: If `per` is neither, a point has no values for each UE, or pandas is missing.
        """
        return join_frames(((self._at(values), result) for values, result in self.points.items()), per)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the curves, their numbers, and each point as a benchmark.

        Args:
            folder: A new or empty folder.

        Returns:
            The folder.

        Raises:
            InputError: If the folder holds files, or cannot be made.
            OSError: If writing fails. The folder is then left empty.
        """
        from ..reports.plot import plot_sweep  # matplotlib is slow to import.
        from ..reports.style import figure_bytes

        path = check_folder(folder)
        summary = self.to_dict()
        header = (*self.swept, "policy", "metric", "mean", "low", "high")
        with draft_folder(path, SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(summary))
            write_file(draft / "sweep.csv", csv_bytes(FORMAT_VERSION, header, _csv_rows(summary)))
            write_file(draft / "sweep.png", figure_bytes(plot_sweep(summary)))
            for number, result in enumerate(self.points.values(), start=1):
                result.save(draft / POINT_FOLDER.format(number), plot=False)
        return path

    def __str__(self) -> str:
        return format_sweep(self.to_dict())

    def _at(self, values: tuple[Any, ...]) -> dict[str, Any]:
        """Return a point's swept settings as JSON holds them."""
        plain = [list(value) if isinstance(value, tuple) else value for value in values]
        return dict(zip(self.swept, plain, strict=True))


def _csv_rows(summary: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    for point in summary["points"]:
        for policy, metrics in point["policies"].items():
            for metric, interval in metrics.items():
                yield (*point["at"].values(), policy, metric, *interval.values())
