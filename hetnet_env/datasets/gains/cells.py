"""Reads the cells of a table of gains, and holds what both kinds of table share."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...limits import MAX_GAINS
from ..cells import MISSING, normalize_cell, read_number
from ..source import Source
from ..table import Table

_DECIBELS = {"db": 1.0, "dbm": 1.0}


class GainTable(NamedTuple):
    """The values of a table, in its own unit."""

    values: np.ndarray
    axes: list[str | None]  # An axis is None unless a heading names it.
    labels: list[list[str]]  # There is a list for each axis, which is empty if it has no labels.
    unit_hints: str  # This is all the text that might name the unit.


def parse_cell(cell: str) -> complex | None:
    """Returns a cell's real or complex number, NaN if it is empty, or None if it holds words."""
    try:
        return read_number(cell, ".", _DECIBELS)
    except ValueError:
        return _parse_complex(cell)


def is_value(cell: str) -> bool:
    return parse_cell(cell) is not None


def holds_words(cells: Sequence[str]) -> bool:
    """Tells whether most of a column's first cells are words."""
    filled = [cell for cell in cells[:20] if cell.strip()]
    return sum(map(is_value, filled)) * 2 < len(filled)


def counts_up(cells: Sequence[str]) -> bool:
    """Tells whether the cells read 0, 1, 2 and so on, or 1, 2, 3."""
    plain = [cell.strip() for cell in cells]
    return any(plain == [str(first + offset) for offset in range(len(plain))] for first in (0, 1))


def real_numbers(cells: Sequence[str]) -> np.ndarray:
    """Returns the finite real numbers among the cells, for a look at a column before it is read."""
    values = np.array([value for value in map(parse_cell, cells) if isinstance(value, float)])
    return values[np.isfinite(values)]


def read_values(table: Table, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
    """Returns the cells as real or complex numbers, with NaN for an empty one."""
    if re.search(r"[\d.][ij]\b", " ".join(cells)):
        values = [math.nan if normalize_cell(cell) in MISSING else _parse_complex(cell) for cell in cells]
        if None not in values:
            return np.array(values, complex)
    return table.numbers(cells, lines, _DECIBELS)


def check_gain_count(source: Source, count: int) -> None:
    if count > MAX_GAINS:
        raise source.error(f"is over the limit of {MAX_GAINS:,} gains. Save fewer.")


def _parse_complex(cell: str) -> complex | None:
    text = normalize_cell(cell).replace(" ", "").replace(",", ".").replace("+-", "-")
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", text))
    except ValueError:
        return None
