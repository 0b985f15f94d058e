"""Finds where the data of a table of gains starts, and its header."""

import re
from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..cells import are_units
from ..table import Table
from .cells import counts_up, holds_words, is_value, real_numbers
from .headings import axis_of_heading, names_row_labels
from .ids import could_be_losses, looks_like_ids

PLAIN_MATRIX = "matrix"  # With this for gains_columns, no number is an id and no empty cell is padding.
CONFIRM_MATRIX = f'set gains_columns = "{PLAIN_MATRIX}"'


class Layout(NamedTuple):
    header: list[str]  # It is empty if the table has none.
    after_line: int  # The data starts under this line.
    width: int
    first_rows: list[list[str]]  # These are the first rows of data.
    text_above: str

    def first_cells(self, column: int) -> list[str]:
        return [row[column] for row in self.first_rows if len(row) > column]

    def heading(self, column: int) -> str:
        return self.header[column].strip() if self.header else ""

    def describe(self, column: int) -> str:
        """Names a column in a message."""
        return f"column {self.heading(column)[:40]!r}" if self.heading(column) else f"column {column + 1}"


def find_layout(table: Table, *, has_named_columns: bool, is_plain_matrix: bool) -> Layout:
    lines = [line for line, _ in table.first_rows]
    rows = [cells for _, cells in table.first_rows]
    data_rows = [index for index, cells in enumerate(rows) if _is_data(cells)]
    # A table of paths may have more words than numbers in a row.
    if not data_rows and (has_named_columns or any(map(_names_ue_and_station, rows[:20]))):
        data_rows = [index for index, cells in enumerate(rows) if _has_value(cells)]
    if not data_rows:
        raise table.source.error(
            "holds no rows of numbers. Save a matrix with a row for each UE, or name the columns of a table "
            "with a row for each path in gains_columns."
        )
    width = Counter(len(rows[index]) for index in data_rows).most_common(1)[0][0]
    start = next(index for index in data_rows if len(rows[index]) * 2 > width)
    if start + 1 < len(rows) and _is_numbered_header(rows[start], rows[start + 1 :], is_plain_matrix):
        start += 1
    else:
        start = _include_rows_without_gains(rows, start, width)
    header = _header_above(rows, start, width)
    layout = Layout(
        header=header,
        after_line=lines[start - 1] if start else 0,
        width=width,
        first_rows=rows[start:],
        text_above=" ".join(cell for cells in rows[:start] for cell in cells[:20]),
    )
    for index in data_rows:
        if index < start - bool(header) and all(map(is_value, rows[index])):
            table.source.warn(f"line {lines[index]} is short, and was left out. Fill it up, or remove it.")
    if not is_plain_matrix and _could_be_pivot_table(layout):
        table.source.warn(
            "starts with an empty cell, and its first row and column were taken as gains. "
            f'If so, {CONFIRM_MATRIX}. If they are ids, write "ue" or "station" in that cell.'
        )
    return layout


def _is_data(cells: list[str]) -> bool:
    """A row of data may have a label and a remark. A header has words where the data has numbers."""
    are_values = [is_value(cell) for cell in cells[:50] if cell.strip()]
    if _is_unit_row(cells) or not any(are_values):
        return False
    return are_values[-1] or 2 * sum(are_values) >= len(are_values)


def _has_value(cells: list[str]) -> bool:
    return not _is_unit_row(cells) and any(is_value(cell) for cell in cells[:50] if cell.strip())


def _names_ue_and_station(cells: list[str]) -> bool:
    return {"ue", "station"} <= set(map(axis_of_heading, cells[:50]))


def _is_unit_row(cells: list[str]) -> bool:
    return are_units(cells) and not all(map(is_value, cells))


def _is_numbered_header(cells: list[str], rows_below: list[list[str]], is_plain_matrix: bool) -> bool:
    """Tells whether a row of numbers is a header, as pandas writes one or with the stations' ids."""
    if len(cells) > 1 and counts_up(cells):
        return True
    if any(map(str.isalpha, cells[0])) and names_row_labels(cells[0]):
        return True
    ids = [cell.strip() for cell in cells[1:] if cell]
    if not (ids and all(map(str.isdecimal, ids)) and rows_below[0][0].strip()):
        return False
    if cells[0].strip():
        return not is_value(cells[0]) and (counts_up(ids) or all(len(each) > 3 for each in ids))
    # The empty corner is above the rows' labels, or else it is a missing path.
    first_column = [row[0] for row in rows_below]
    if holds_words(first_column):
        return True
    if is_plain_matrix:
        return False
    other_cells = real_numbers([cell for row in rows_below[:20] for cell in row[1:20]])
    return (
        not could_be_losses(real_numbers(ids))
        or counts_up(first_column)
        or looks_like_ids(real_numbers(first_column), other_cells[:, None])
    )


def _could_be_pivot_table(layout: Layout) -> bool:
    """Tells whether the first row and column hold sorted whole numbers round an empty corner."""
    if layout.header or layout.first_rows[0][0].strip():
        return False
    edges = (layout.first_rows[0][1:], layout.first_cells(0)[1:])
    return all(
        edge and all(map(str.isdecimal, edge)) and (np.diff(real_numbers(edge)) > 0).all() for edge in edges
    )


def _include_rows_without_gains(rows: list[list[str]], start: int, width: int) -> int:
    """Moves the start up over rows such as "ue_0,,", which look like titles but are UEs with no path."""
    is_gain = [column > 0 and is_value(cell) for column, cell in enumerate(rows[start])]
    first = start
    while first and len(rows[first - 1]) == width and any(is_gain):
        if "".join(compress(rows[first - 1], is_gain)).strip():
            break
        first -= 1
    if first == start or (is_value(rows[start][0]) and not rows[start][0].strip().isdecimal()):
        return start
    if _header_above(rows, first, width):
        return first
    # With no header above them, only a label that is numbered like the next tells them from a title.
    stem = re.sub(r"\d+", "#", rows[start][0])
    while start > first and re.sub(r"\d+", "#", rows[start - 1][0]) == stem:
        start -= 1
    return start


def _header_above(rows: list[list[str]], start: int, width: int) -> list[str]:
    header = next((cells for cells in reversed(rows[:start]) if not _is_unit_row(cells)), [])
    if header and header[0].lower().startswith("sep="):  # This line tells Excel the separator.
        return []
    if len(header) == width - 1 > 1:  # R leaves the corner out.
        header = ["", *header]
    return header if len(header) == width and (width == 1 or any(header[1:])) else []
