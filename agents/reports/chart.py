"""A chart as plain data. `drawing` draws it for the screen or for print.

Matplotlib reads text between dollar signs as maths, so a user's text goes through `plot_text` on its way in.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from .table import Value

Range = tuple[float | None, float | None]  # An end that is None follows the data.


@dataclass(frozen=True)
class Curve:
    """One line, perhaps with a band.

    Attributes:
        policy: Its policy, which decides its colour and marker.
        label: Its name in the legend.
        x: [point]. Numbers, or the names of categories.
        y: [point], or with a band [point, 3]: the mean, the low end and the high end. NaN leaves a gap.
        style: Properties of a matplotlib line, which replace those of its policy.
    """

    policy: str
    label: str
    x: Sequence[Any] | np.ndarray
    y: np.ndarray
    style: Mapping[str, Any] = field(default_factory=dict)


class Marker(NamedTuple):
    """One policy's point, with an error bar along each axis on which it has an interval."""

    policy: str
    x: Value
    y: Value


@dataclass(frozen=True)
class Panel:
    """One pair of axes.

    Attributes:
        row_names: If given, the y axis is a list of rows, numbered from 0 at the top.
        x_mark: Where a vertical line stands, such as at 0 for a difference.
        log_x: Whether the x axis is logarithmic.
        includes_origin: Whether both axes reach 0.
        whole_x: Whether the x axis has ticks only at whole numbers.
    """

    x_label: str
    y_label: str = ""
    curves: Sequence[Curve] = ()
    markers: Sequence[Marker] = ()
    title: str = ""
    x_range: Range | None = None
    y_range: Range | None = None
    row_names: Sequence[str] = ()
    x_mark: float | None = None
    log_x: bool = False
    includes_origin: bool = False
    whole_x: bool = False


@dataclass(frozen=True)
class Chart:
    """A grid of panels, with one legend for the curves of the first.

    In print a chart has one panel, and takes its size and its legend's place from the page.

    Attributes:
        panels: The panels, row by row.
        caption: What a report writes under it. This is plain text, and is not drawn.
        title: What stands above the panels.
        n_columns: The number of panels in a row.
        size_in: The width and the height, in inches.
        width_ratios: The relative widths of the columns.
        shared_y: Which panels have the same y axis. With "all" they share the x axis too.
        legend_place: The side on which the legend stands.
        legend_columns: The most names in one row of the legend.
    """

    panels: Sequence[Panel]
    caption: str = ""
    title: str = ""
    n_columns: int = 1
    size_in: tuple[float, float] = (6.0, 4.0)
    width_ratios: Sequence[float] | None = None
    shared_y: Literal["none", "col", "all"] = "none"
    legend_place: Literal["upper center", "lower center", "right center"] = "lower center"
    legend_columns: int = 1

    @property
    def policies(self) -> list[str]:
        """The policies that appear, in order."""
        found: list[str] = []
        for panel in self.panels:
            found += [curve.policy for curve in panel.curves]
            found += [marker.policy for marker in panel.markers]
        return list(dict.fromkeys(found))


def band(values: Iterable[Sequence[float | None] | None]) -> np.ndarray:
    """Turn a (mean, low, high) for each point into a curve's `y`. What is missing becomes NaN."""
    return np.array([value or Value(None) for value in values], float)
