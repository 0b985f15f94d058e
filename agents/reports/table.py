"""A table, and its form as plain text. `markup` writes the same table as LaTeX, Markdown and CSV."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import rich.box
import rich.cells
import rich.console
import rich.table
from rich.text import Text

WIDTH = 80  # of the terminal, in characters
_UNFOLDED_NAME_LETTERS = 13
_RULE_UNDER_HEADINGS = rich.box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


class Value(NamedTuple):
    """A mean and the ends of its 95 % interval. Each is None where it does not exist."""

    mean: float | None
    low: float | None = None
    high: float | None = None


Cell = Value | str | None  # None leaves the cell empty.


class NumberFormat(NamedTuple):
    """How a value is written as plain text."""

    decimals: int = 0
    signed: bool = False  # Whether a positive mean gets a plus sign.
    both_ends: bool = False  # A lopsided interval is given by its ends, and not by a margin.


_WHOLE_NUMBERS = NumberFormat()


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]  # There is one for each row.
    unit: str = ""
    number_format: NumberFormat = _WHOLE_NUMBERS

    @property
    def is_empty(self) -> bool:
        return not _has_content(self.cells)


@dataclass(frozen=True)
class Table:
    row_heading: str  # It stands over the names of the rows.
    row_names: Sequence[str]
    columns: Sequence[Column]
    caption: str = ""

    @property
    def headings(self) -> list[str]:
        return [self.row_heading, *(with_unit(column.heading, column.unit) for column in self.columns)]

    def row(self, index: int) -> list[Cell]:
        return [column.cells[index] for column in self.columns]

    def without_empty_columns(self) -> "Table":
        return replace(self, columns=[column for column in self.columns if not column.is_empty])

    def without_empty_rows(self) -> "Table":
        is_kept = [_has_content(self.row(index)) for index in range(len(self.row_names))]
        columns = [replace(column, cells=list(compress(column.cells, is_kept))) for column in self.columns]
        return replace(self, row_names=list(compress(self.row_names, is_kept)), columns=columns)


def _has_content(cells: Iterable[Cell]) -> bool:
    return any(cell.mean is not None if isinstance(cell, Value) else cell for cell in cells)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def table_of_text(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """Make a table from rows that are already written out. Each row begins with its name."""
    rows = list(rows)
    columns = [
        Column(heading, [row[index] for row in rows]) for index, heading in enumerate(headings[1:], start=1)
    ]
    return Table(headings[0], [row[0] for row in rows], columns)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out rows of text for the terminal."""
    return as_text(table_of_text(headings, rows))


def as_text(table: Table) -> str:
    """Lay out a table for the terminal. Long names of rows fold where space is short."""
    # Rich would read a plain string as markup, so each one is wrapped in `Text`.
    grid = rich.table.Table(box=_RULE_UNDER_HEADINGS, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    grid.add_column(Text(table.row_heading), overflow="fold")
    for heading in table.headings[1:]:
        grid.add_column(Text(heading), justify="right", overflow="fold", no_wrap=True)
    for index, name in enumerate(table.row_names):
        cells = [cell_text(column.cells[index], column.number_format) for column in table.columns]
        grid.add_row(Text(name), *map(Text, cells))

    # A table with many columns grows wider rather than break a name as short as a built-in policy's.
    names_width, *other_widths = map(_width_of, grid.columns)
    width = max(WIDTH, min(names_width, _UNFOLDED_NAME_LETTERS) + sum(other_widths) + 2 * len(other_widths))
    output = io.StringIO()
    rich.console.Console(file=output, width=width, color_system=None, force_jupyter=False).print(grid)
    lines = [line.rstrip() for line in output.getvalue().splitlines()]
    if table.caption:
        lines.insert(0, table.caption)
    return "\n".join(lines)


def _width_of(column: rich.table.Column) -> int:
    texts = [column.header, *column.cells]
    return max((rich.cells.cell_len(line) for text in texts for line in str(text).splitlines()), default=0)


def cell_text(cell: Cell, number_format: NumberFormat) -> str:
    if not isinstance(cell, Value):
        return cell or ""
    if cell.mean is None:
        return "n/a"
    style = ".1e" if abs(cell.mean) >= 1e6 else f".{number_format.decimals}f"
    sign = "+" if number_format.signed else ""
    mean = f"{cell.mean:{sign}z{style}}"
    if cell.low is None or cell.high is None:
        return mean
    if number_format.both_ends:
        return f"{mean} ({cell.low:{style}}-{cell.high:{style}})"
    margin = f"{(cell.high - cell.low) / 2:{style}}"
    if margin.startswith("0."):
        margin = margin[1:]  # Columns are narrow, so the leading zero goes.
    return f"{mean}\u00b1{margin}"
