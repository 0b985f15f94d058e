"""Asks the user what a table of traffic leaves in doubt, and names the setting that answers."""

import re
from collections.abc import Sequence

import numpy as np

from .columns import Columns
from .table import Block
from .traffic_doubts import PartBytes, UnusedColumns, could_be_clock_or_days, read_compact_date, times_rise
from .units import SECONDS

_LONGEST_GAP_S = 1e6  # Larger times are those of a calendar.


class Questions:
    """The questions about one table. Each is an InputError, or a warning where the doubt is slight."""

    def __init__(self, columns: Columns, unused: list[int], size_unit: str, was_recorded: bool) -> None:
        """`unused` are the columns of unknown meaning. `was_recorded` holds for a stored scenario."""
        self._columns = columns
        self._source = columns.table.source
        self._was_recorded = was_recorded
        self._unused = UnusedColumns(unused)
        self._part_bytes = PartBytes(size_unit, columns.table.decimal_mark)

    def add(self, block: Block) -> None:
        """Looks at the next rows."""
        self._unused.add(block)
        self._part_bytes.add(self._columns.cells(block, "size"), block.lines)

    def about_names(self) -> None:
        """Asks whether a column that is not read names UEs. It is called after the last block."""
        possible = self._unused.possible_names()
        if not possible:
            return
        headings = self._columns.headings
        described = " or ".join(
            f"column {column + 1} ({headings[column].strip()[:40] + ': ' if headings else ''}"
            f"{', '.join(name[:20] for name in names[:3])})"
            for column, names in list(possible.items())[:3]
        )
        question = (
            f"{described} could name UEs. If so, add it to traffic_columns, as in "
            f'"ue={next(iter(possible)) + 1}". If not, add "ue=", and every UE replays all rows.'
        )
        # Ids nearly always hold a digit, and plain words are mostly kinds of packets.
        if any(re.search(r"\d", name) for names in possible.values() for name in names):
            self._ask(question)
        else:
            self._source.warn(question)

    def about_sizes(self) -> None:
        """Asks about sizes that are no whole number of bytes. It is called after the last block."""
        if self._part_bytes.in_decimals:
            cell, line = self._part_bytes.in_decimals
            self._source.warn(
                f"line {line:,}: {cell[:40]!r} is no whole number of bytes. Check the column and its unit, "
                "and round the sizes."
            )
        elif self._part_bytes.in_thousands:
            cell, line = self._part_bytes.in_thousands
            self._ask(
                f"the mark in the size {cell[:40]!r} may stand for thousands or for decimals. Write whole "
                "numbers of bytes, without a mark.",
                line,
            )

    def about_running_total(self, size_mbit: np.ndarray) -> None:
        """Asks whether a count of the bytes that were sent goes on from row to row."""
        if (
            len(size_mbit) > 2
            and (np.diff(size_mbit) >= 0).all()
            and size_mbit[-1] > size_mbit[1] > size_mbit[0]
        ):
            heading = self._columns.heading("size")
            self._source.warn(f"{heading!r} only grows. If it is a running total, give each row's own size.")

    def about_order(self, time_s: np.ndarray, ue: np.ndarray) -> None:
        """Asks whether times that do not rise are gaps. Both arrays are [row], in the file's order."""
        if times_rise(time_s, ue):
            return
        columns = self._columns
        column = columns.places["time"] + 1
        question = (
            "its times do not rise. If each is the time since the row before, name it in traffic_columns as "
            f'"delta={column}".'
        )
        if not columns.headings:  # Without a header, naming the column was no answer to this question.
            self._source.warn(f"{question} They were taken for times, and sorted.")
        elif not columns.was_given("time"):
            question += f' If they are times, name it as "time={column}", and the rows are sorted.'
            if time_s.min() >= 0 and time_s.max() < _LONGEST_GAP_S:
                self._ask(question)
            else:
                self._source.warn(question)

    def about_dates(self, cells: Sequence[str], unit: str) -> None:
        """Asks whether the first times, which are to be read as numbers in `unit`, are dates."""
        if all(map(read_compact_date, cells)):
            self._ask(
                f"{cells[0][:40]!r} could be the date {read_compact_date(cells[0])}. If so, set "
                'traffic_time_unit = "date". If not, count the times from 0.'
            )
        elif SECONDS.get(unit) == 1 and could_be_clock_or_days(cells):
            self._source.warn(
                f"{cells[0][:40]!r} was taken for seconds. If it is a time of day or a spreadsheet's date, "
                "write it as in 2024-01-31 08:00:00. If not, count the times from 0."
            )

    def _ask(self, question: str, line: int | None = None) -> None:
        """Refuses the file. A stored scenario must still open, so it is read as before, with a warning."""
        if not self._was_recorded:
            raise self._source.error(question, line)
        self._source.warn(question)
