"""Streams the rows of a CSV file, whatever separates its cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..limits import MAX_ROWS
from .cells import Units, decimal_marks, is_number, is_position, read_number
from .text import Text

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_CELLS_AT_ONCE = 2**11  # larger blocks keep the garbage collector busy
_FIRST_ROWS = 200
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "```")
_FOOTERS = {case(word) + end for word in _TOTALS for case in (str, str.title, str.upper) for end in ("", ":")}

Row = tuple[int, list[str]]  # the line's number, and its cells


class Block(NamedTuple):
    lines: Sequence[int]
    columns: list[Sequence[str]]
    short_line: int = 0  # the first that had to be filled up with empty cells


class Table:
    def __init__(self, text: Text) -> None:
        self.text, self.source = text, text.source
        first_lines = list(islice((line for line in text.lines() if line.strip()), _FIRST_ROWS))
        self._separator = _find_separator(first_lines)
        self.first_rows = list(islice(self.rows(), _FIRST_ROWS))
        if not self.first_rows:
            raise self.source.refusal("has no rows. Restore it from a copy.")
        self.decimal_mark = ""

    def settle_decimal_mark(self, after_line: int, columns: Iterable[int]) -> None:
        """From the columns that will be read, since others may hold anything."""
        wanted = set(columns)
        rows = (cells for line, cells in self.first_rows if line > after_line)
        cells = list(islice((cell for row in rows for at, cell in enumerate(row) if at in wanted), 5000))
        marks = decimal_marks(cells)
        if not marks and self._separator == ";" and any("," in cell for cell in cells):
            marks = {","}
        self.decimal_mark = marks.pop() if len(marks) == 1 else ""
        commas = ", with decimal commas" * (self.decimal_mark == ",")
        self.source.notes.append(f"a table separated by {_SEPARATORS[self._separator]}{commas}")

    def blocks(
        self, after_line: int, width: int, header: list[str] | None = None, *, every_row: bool = False
    ) -> Iterator[Block]:
        """Yields the rows under a line as `width` columns, without a header that comes again.

        With `every_row`, rows of empty cells (",,") and rows that `is_total` are among them.
        """
        rows = (
            row
            for row in self.rows(keep_empty=every_row)
            if row[0] > after_line
            and row[1] != header
            and (not is_total(row[1][0]) or (every_row and not "".join(row[1][width:]).strip()))
        )
        total = 0
        while block := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
            if (total := total + len(block)) > MAX_ROWS:
                raise self.source.refusal(
                    f"is over the limit of {MAX_ROWS:,} rows. Save the part that you need."
                )
            lines, cells = zip(*block, strict=True)
            short_line = 0
            if set(map(len, cells)) != {width}:
                short_line = next((line for line, row in block if len(row) < width), 0)
                cells = tuple(self._fit(row, width) for row in block)
            yield Block(lines, list(zip(*cells, strict=True)), short_line)

    def numbers(
        self, cells: Sequence[str], lines: Sequence[int], units: Units, scale: float = 1.0
    ) -> np.ndarray:
        """NaN for an empty cell. `scale` is the worth of a number that names no unit."""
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
                raise self.source.refusal(f"{cell[:40]!r} {error}", lines[place]) from None
        return values

    def _fit(self, row: Row, width: int) -> list[str]:
        line, cells = row
        if "".join(cells[width:]).strip():
            why = (
                f"has {len(cells)} cells for {width} columns. Put quotes round cells that hold the separator."
            )
            raise self.source.refusal(why, line)
        return cells[:width] + [""] * (width - len(cells))

    def rows(self, keep_empty: bool = False) -> Iterator[Row]:
        """Yields all but blank lines and comments. Comments above the data stay: one may be the header.

        Rows of empty cells (",,") are left out too, unless `keep_empty` is set.
        """
        reader, in_data, line = _split(self.text.lines(), self._separator), False, 0
        try:
            for cells in reader:
                if reader.line_num > line + 1 and any(self._holds_rows(cell, len(cells)) for cell in cells):
                    raise self.source.refusal("has a quote that is not closed. Close or remove it.", line + 1)
                line = reader.line_num
                if cells and cells[0].startswith(("#", "%")) and _is_comment(cells):
                    if not in_data:
                        first = cells[0].lstrip("#% ")
                        yield line, [first, *cells[1:]][not first and self._separator == " " :]
                elif "".join(cells).strip():
                    in_data = in_data or any(map(_is_value, cells))
                    yield line, cells
                elif keep_empty and len(cells) > 1:
                    yield line, cells
        except csv.Error as error:
            raise self.source.refusal(f"{error}. Look for a quote that is not closed.", line + 1) from None

    def _holds_rows(self, cell: str, width: int) -> bool:
        """Whether a cell of several lines is more likely rows that a stray quote has swallowed."""
        rows = (line.split(self._separator) for line in cell.split("\n")[1:])
        return any(len(row) >= width and any(map(is_number, row)) for row in rows)


def is_total(label: str) -> bool:
    """Tells whether a row's first cell is a word such as "Total" or "Mean". It may still be a name."""
    return label in _FOOTERS


def _is_comment(cells: list[str]) -> bool:
    """Tells a comment from a row that starts with a name such as "#4", or with a spreadsheet's "#N/A"."""
    if cells[0].strip().upper() == "#N/A":
        return False
    return not any(map(_is_value, cells[1:]))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_position(cell)


def _split(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(lines: list[str]) -> str:
    """The one that cuts the most lines, of those that cut the data. Spaces are the last resort."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    lines = [line for line in lines if not line.startswith(("#", "%"))]

    def lines_cut(separator: str) -> int:
        try:
            rows = list(_split(lines, separator))
        except csv.Error:
            return 0
        last = [len(cells) > 1 for cells in rows if re.search(r"\d", "".join(cells))][-9:]
        return sum(len(cells) > 1 for cells in rows) if 2 * sum(last) >= len(last) else 0

    counts = {separator: lines_cut(separator) for separator in _SEPARATORS}
    best = max("\t;|,", key=counts.__getitem__)
    return " " if counts[" "] and not counts[best] else best if counts[best] else ","
