"""Streams the rows of a CSV file, whatever separates its cells."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..limits import MAX_ROWS
from .cells import decimal_marks, is_number, is_position, read_number
from .separators import COMMENT_MARKS, SEPARATOR_NAMES, csv_reader, find_separator
from .text import Text
from .units import Units

_CELLS_AT_ONCE = 2**11  # larger blocks keep the garbage collector busy
_FIRST_ROWS = 200
_TOTAL_WORDS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "```")
_TOTAL_LABELS = {
    case(word) + end for word in _TOTAL_WORDS for case in (str, str.title, str.upper) for end in ("", ":")
}


class Row(NamedTuple):
    """One row of a table, with the number of the file's line that it ends on."""

    line: int
    cells: list[str]


class Block(NamedTuple):
    """Several rows of a table, as columns."""

    lines: Sequence[int]
    columns: list[Sequence[str]]
    short_line: int = 0  # the first that had to be filled up with empty cells

    def pick(self, rows: Iterable[int]) -> "Block":
        """Returns a block of only these rows, which count from 0."""
        rows = list(rows)
        return Block(
            [self.lines[row] for row in rows], [[cells[row] for row in rows] for cells in self.columns]
        )


class Table:
    """A text file of cells. `first_rows` are held for finding its layout, and all else is streamed."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.source = text.source
        first_lines = list(islice((line for line in text.lines() if line.strip()), _FIRST_ROWS))
        self._separator = find_separator(first_lines)
        self.first_rows = list(islice(self.rows(), _FIRST_ROWS))
        if not self.first_rows:
            raise self.source.error("has no rows. Restore it from a copy.")
        self.decimal_mark = ""

    def settle_decimal_mark(self, after_line: int, columns: Iterable[int]) -> None:
        """Sets `decimal_mark` from the columns that will be read, since others may hold anything."""
        wanted = set(columns)
        rows = (row.cells for row in self.first_rows if row.line > after_line)
        cells = list(
            islice((cell for row in rows for column, cell in enumerate(row) if column in wanted), 5000)
        )
        marks = decimal_marks(cells)
        if not marks and self._separator == ";" and any("," in cell for cell in cells):
            marks = {","}
        self.decimal_mark = marks.pop() if len(marks) == 1 else ""
        commas = ", with decimal commas" if self.decimal_mark == "," else ""
        self.source.notes.append(f"a table separated by {SEPARATOR_NAMES[self._separator]}{commas}")

    def blocks(
        self, after_line: int, width: int, header: list[str] | None = None, *, every_row: bool = False
    ) -> Iterator[Block]:
        """Yields the rows under a line as `width` columns, without a header that comes again.

        With `every_row`, rows of empty cells (",,") and rows that `is_total` are among them.
        """
        rows = self._data_rows(after_line, width, header, every_row)
        n_rows = 0
        while batch := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
            n_rows += len(batch)
            if n_rows > MAX_ROWS:
                raise self.source.error(
                    f"is over the limit of {MAX_ROWS:,} rows. Save the part that you need."
                )
            lines, cells = zip(*batch, strict=True)
            short_line = 0
            if set(map(len, cells)) != {width}:
                short_line = next((row.line for row in batch if len(row.cells) < width), 0)
                cells = tuple(self._fit_to_width(row, width) for row in batch)
            yield Block(lines, list(zip(*cells, strict=True)), short_line)

    def numbers(
        self, cells: Sequence[str], lines: Sequence[int], units: Units, scale: float = 1.0
    ) -> np.ndarray:
        """Reads cells as numbers, with NaN for an empty one. `scale` is the worth of one with no unit."""
        # Most columns are plain numbers, which `float` reads far faster. It would also take 1_000.
        joined = "\0".join(cells)
        if "_" not in joined and not (self.decimal_mark == "," and "." in joined):
            plain = joined.replace(",", ".").split("\0") if self.decimal_mark == "," else cells
            with suppress(ValueError), np.errstate(over="ignore"):
                return np.fromiter(map(float, plain), float, len(cells)) * scale
        values = np.empty(len(cells))
        for place, cell in enumerate(cells):
            try:
                values[place] = read_number(cell, self.decimal_mark, units, scale)
            except ValueError as error:
                raise self.source.error(f"{cell[:40]!r} {error}", lines[place]) from None
        return values

    def rows(self, keep_empty: bool = False) -> Iterator[Row]:
        """Yields all but blank lines and comments. Comments above the data stay: one may be the header.

        Rows of empty cells (",,") are left out too, unless `keep_empty` is set.
        """
        reader = csv_reader(self.text.lines(), self._separator)
        in_data = False
        line = 0
        try:
            for cells in reader:
                if reader.line_num > line + 1 and any(self._holds_rows(cell, len(cells)) for cell in cells):
                    raise self.source.error("has a quote that is not closed. Close or remove it.", line + 1)
                line = reader.line_num
                if cells and cells[0].startswith(COMMENT_MARKS) and _is_comment(cells):
                    if not in_data:
                        yield Row(line, self._without_comment_mark(cells))
                elif "".join(cells).strip():
                    in_data = in_data or any(map(_is_value, cells))
                    yield Row(line, cells)
                elif keep_empty and len(cells) > 1:
                    yield Row(line, cells)
        except csv.Error as error:
            raise self.source.error(f"{error}. Look for a quote that is not closed.", line + 1) from None

    def _data_rows(
        self, after_line: int, width: int, header: list[str] | None, every_row: bool
    ) -> Iterator[Row]:
        for row in self.rows(keep_empty=every_row):
            line, cells = row
            if line <= after_line or cells == header:
                continue
            # A total that is wider than the table cannot be one of its rows.
            if is_total(cells[0]) and (not every_row or "".join(cells[width:]).strip()):
                continue
            yield row

    def _fit_to_width(self, row: Row, width: int) -> list[str]:
        if "".join(row.cells[width:]).strip():
            fix = "Put quotes round cells that hold the separator."
            raise self.source.error(f"has {len(row.cells)} cells for {width} columns. {fix}", row.line)
        return row.cells[:width] + [""] * (width - len(row.cells))

    def _without_comment_mark(self, cells: list[str]) -> list[str]:
        first = cells[0].lstrip("#% ")
        mark_was_a_cell = not first and self._separator == " "
        return cells[1:] if mark_was_a_cell else [first, *cells[1:]]

    def _holds_rows(self, cell: str, width: int) -> bool:
        """Tells whether a cell of several lines is more likely rows that a stray quote has swallowed."""
        rows = (line.split(self._separator) for line in cell.split("\n")[1:])
        return any(len(row) >= width and any(map(is_number, row)) for row in rows)


def is_total(label: str) -> bool:
    """Tells whether a row's first cell is a word such as "Total" or "Mean". It may still be a name."""
    return label in _TOTAL_LABELS


def _is_comment(cells: list[str]) -> bool:
    """Tells a comment from a row that starts with a name such as "#4", or with a spreadsheet's "#N/A"."""
    if cells[0].strip().upper() == "#N/A":
        return False
    return not any(map(_is_value, cells[1:]))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_position(cell)
