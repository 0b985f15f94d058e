"""A table as plain data. `text_layout` writes it for the terminal, and `markup` as LaTeX, Markdown or CSV."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

_MAX_UNGROUPED_ROWS = 7


class Value(NamedTuple):
    """A mean and the ends of its 95 % interval. Each is None where it does not exist."""

    mean: float | None
    low: float | None = None
    high: float | None = None

    @property
    def margin(self) -> float | None:
        """Half the interval's width, or None unless the mean lies in its middle."""
        if self.mean is None or self.low is None or self.high is None:
            return None
        is_even = math.isclose(self.mean - self.low, self.high - self.mean, rel_tol=1e-3, abs_tol=1e-12)
        return (self.high - self.low) / 2 if is_even else None


Cell = Value | str | None  # None leaves the cell empty.


class NumberFormat(NamedTuple):
    """How a value is written in the terminal."""

    decimals: int = 0
    signed: bool = False  # Whether a positive mean gets a plus sign.


_WHOLE_NUMBERS = NumberFormat()


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]  # There is one for each row.
    unit: str = ""
    short_heading: str = ""  # In the terminal, it stands for the heading and the unit.
    number_format: NumberFormat = _WHOLE_NUMBERS
    baseline: str | None = None  # In a column of differences, this is the row that they are taken from.

    @property
    def is_empty(self) -> bool:
        return not _has_content(self.cells)


@dataclass(frozen=True)
class Table:
    """Named rows and columns.

    Attributes:
        row_heading: What stands over the names of the rows.
        caption: All that a reader needs if the table stands alone, as in a paper.
        note: What stands over it in the terminal, where a title and footnotes say the rest.
        row_groups: Each row's group, or nothing if the rows are not grouped.
    """

    row_heading: str
    row_names: Sequence[str]
    columns: Sequence[Column]
    caption: str = ""
    note: str = ""
    row_groups: Sequence[str] = ()

    @property
    def headings(self) -> list[str]:
        return [self.row_heading, *(with_unit(column.heading, column.unit) for column in self.columns)]

    @property
    def group_starts(self) -> dict[int, str]:
        """The groups' names by their first rows."""
        return {self.row_groups.index(group): group for group in self.row_groups}

    def row(self, index: int) -> list[Cell]:
        return [column.cells[index] for column in self.columns]

    def shown_cells(self, column: Column) -> list[Cell]:
        """Return a column's cells without that of its baseline, which could only say 0."""
        rows = zip(self.row_names, column.cells, strict=True)
        return [None if name == column.baseline else cell for name, cell in rows]

    def without_empty_columns(self) -> "Table":
        return replace(self, columns=[column for column in self.columns if not column.is_empty])

    def without_empty_rows(self) -> "Table":
        return self._with_rows([row for row in range(len(self.row_names)) if _has_content(self.row(row))])

    def in_row_groups(self, groups: Mapping[str, Sequence[str]]) -> "Table":
        """Sort a long table's rows into these groups of names. A short one reads better as one ranking."""
        if len(self.row_names) <= _MAX_UNGROUPED_ROWS:
            return self
        group_of = {name: group for group, names in groups.items() for name in names}
        row_groups = [group_of[name] for name in self.row_names]
        order = sorted(range(len(row_groups)), key=lambda row: list(groups).index(row_groups[row]))
        return replace(self._with_rows(order), row_groups=[row_groups[row] for row in order])

    def _with_rows(self, rows: Sequence[int]) -> "Table":
        columns = [replace(column, cells=[column.cells[row] for row in rows]) for column in self.columns]
        return replace(self, row_names=[self.row_names[row] for row in rows], columns=columns)


def _has_content(cells: Iterable[Cell]) -> bool:
    return any(cell.mean is not None if isinstance(cell, Value) else cell for cell in cells)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
