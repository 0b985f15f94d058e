"""Recognises the columns of a table of traffic that could be read in two ways."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

import numpy as np

from ..limits import MAX_UES
from .cells import MISSING, normalize_cell
from .table import Block
from .traffic import rows_of_each_ue

_FRAME_TYPES = {"i", "p", "b", "idr"}
_FEW_ROWS = 100  # In a longer table, names that hardly ever repeat are not those of UEs.
_DRAWN_NAME = re.compile(r"ue_\d+")
_FRACTION_OR_TIME = re.compile(r"[-+]?\d*[.,]0*[1-9]\d*(e[-+]?\d+)?|.*\d\d:\d\d:\d\d[.,]\d+.*")

_COMPACT_DATE = re.compile(r"((?:19|20)\d{6})(?:(\d{4})(?:(\d\d)(?:[.,](\d+)|(\d{3}))?)?)?")
_COMPACT_CLOCK = re.compile(r"(?:\d{6})?(?P<minute>[0-2]?\d[0-5]\d)(?P<second>[0-5]\d)(?:[.,]\d+)?")
_SPREADSHEET_DAY = re.compile(r"([34]\d{4})[.,]\d{5,}")

_SIZE_WITH_POINT = re.compile(r"(?P<whole>\d+)[.,](?P<fraction>\d+) ?(?P<unit>bytes?|bits?)?")


class UnusedColumns:
    """Collects the different cells of the columns that are not read, to see whether one could name UEs."""

    def __init__(self, columns: Iterable[int]) -> None:
        # A dict keeps the order in which the cells first appear.
        self._cells: dict[int, dict[str, None]] = {column: {} for column in columns}
        self._n_rows = 0

    def add(self, block: Block) -> None:
        self._n_rows += len(block.lines)
        for column, cells in list(self._cells.items()):
            cells.update(dict.fromkeys(block.columns[column]))
            if len(cells) > MAX_UES:
                del self._cells[column]

    def possible_names(self) -> dict[int, list[str]]:
        """Returns the different cells of each column that could name UEs, the likeliest column first."""
        found = {}
        for column, cells in self._cells.items():
            names = [name for name in dict.fromkeys(map(normalize_cell, cells)) if name not in MISSING]
            if self._could_be_names(names):
                found[column] = names
        return dict(sorted(found.items(), key=lambda item: not _are_drawn_names(item[1])))

    def _could_be_names(self, names: list[str]) -> bool:
        if _are_drawn_names(names):
            return True
        if len(names) < 2 or _FRAME_TYPES.issuperset(names) or any(map(_FRACTION_OR_TIME.fullmatch, names)):
            return False
        if self._n_rows > _FEW_ROWS and len(names) > self._n_rows / 2:
            return False
        counts_rows = len(names) == self._n_rows and _are_rising_numbers(names)
        return not counts_rows


def _are_drawn_names(names: Collection[str]) -> bool:
    return bool(names) and all(map(_DRAWN_NAME.fullmatch, names))


def _are_rising_numbers(cells: Sequence[str]) -> bool:
    return all(map(str.isdecimal, cells)) and list(cells) == sorted(cells, key=lambda cell: (len(cell), cell))


def times_rise(time_s: np.ndarray, ue: np.ndarray) -> bool:
    """Tells times from gaps. A video's frames may be slightly out of order, and rows may share a time."""
    span_s = np.ptp(time_s)
    for rows in rows_of_each_ue(ue):
        own_s = time_s[rows]
        earlier_s, later_s = _half_apart(own_s)
        if (np.diff(own_s) < -span_s / 2).any() or (later_s < earlier_s).any():
            return False
    # Equal gaps never fall, but they stand still. Data that all comes at time 0 may do so too.
    earlier_s, later_s = _half_apart(time_s)
    stands_still = (later_s == earlier_s) & (later_s > 0)
    has_repeated_ues = len(ue) > 2 * (ue.max() + 1)
    return not (has_repeated_ues and stands_still.sum() > len(stands_still) / 4)


def _half_apart(time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each time of the first half with the one that is half of the rows later."""
    half = len(time_s) // 2
    return time_s[:half], time_s[len(time_s) - half :]


def read_compact_date(cell: str) -> str | None:
    """Returns a number such as 20240131080055 as an ISO date and time, or None if it is no date."""
    found = _COMPACT_DATE.fullmatch(normalize_cell(cell))
    if not found:
        return None
    day, hour_and_minute, second, fraction, milliseconds = found.groups("")
    text = f"{day}T{hour_and_minute or '0000'}{second or '00'}.{fraction or milliseconds or '0'}"
    try:
        return datetime.fromisoformat(text).isoformat()
    except ValueError:
        return None


def could_be_clock_or_days(cells: Sequence[str]) -> bool:
    """Tells whether seconds could instead be times of day such as 080055, or a spreadsheet's days."""
    cells = [normalize_cell(cell) for cell in cells]
    if all(map(_SPREADSHEET_DAY.fullmatch, cells)):
        return len({cell[:5] for cell in cells}) == 1
    clocks = [found for cell in cells if (found := _COMPACT_CLOCK.fullmatch(cell))]
    # Within one minute both readings agree, and round numbers fit a clock by chance.
    return (
        len(clocks) == len(cells)
        and len({found["minute"] for found in clocks}) > 1
        and len({found["second"] for found in clocks}) > 4
    )


class PartBytes:
    """Finds sizes in bytes or bits that are written with a fraction.

    Attributes:
        in_thousands: The first such cell whose point could mark thousands, and its line.
        in_decimals: The same for a cell whose point cannot, and whose fraction is not 0.
    """

    def __init__(self, unit: str, decimal_mark: str) -> None:
        self._is_in_bytes = unit in ("bytes", "byte", "bits", "bit")
        self._decimal_mark = decimal_mark
        self.in_thousands: tuple[str, int] | None = None
        self.in_decimals: tuple[str, int] | None = None

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if self.in_decimals or "".join(cells).isdecimal():
            return
        for cell, line in zip(cells, lines, strict=True):
            found = _SIZE_WITH_POINT.fullmatch(normalize_cell(cell))
            if not found or not (self._is_in_bytes or found["unit"]):
                continue
            is_whole = not found["fraction"].strip("0")
            fits_thousands = len(found["fraction"]) == 3 and len(found["whole"]) <= 3 and int(found["whole"])
            if not fits_thousands:
                self.in_decimals = self.in_decimals or (None if is_whole else (cell, line))
            elif not self._decimal_mark or (self._decimal_mark in cell and not is_whole):
                self.in_thousands = self.in_thousands or (cell, line)
