"""Reads times: numbers, times of day, and dates with times."""

import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np

from .cells import is_number, normalize_cell
from .table import Table
from .units import SECONDS

_TIME = (
    r"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half_of_day>[ap]m)?"
    r" ?(?:z|utc|gmt)? ?(?:(?P<zone_sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_DATE = (
    r"\d{1,4}[-./](?:\d\d?|[a-z]{3})[-./]\d{1,4}|\d\d? [a-z]{3,9} \d{4}|[a-z]{3,9} \d\d?,? \d{4}"
    r"|\d{4}/\d{3}"  # Wireshark's year and day of the year
)
_DATE_TIME = re.compile(rf"(?:(?P<date>{_DATE})[t_, ]*)?(?:{_TIME})?")
_DOTTED_TIME = re.compile(
    rf"(?P<date>{_DATE})[t_, -]+(?P<hour>\d\d?)"
    r"(?:(?P<mark>[-._])(?P<minute>\d\d)(?P=mark)(?P<second>\d\d)|\.(?P<only_minute>\d\d)(?![\d.:]))"
)
_DOTTED_ALONE = re.compile(r"\d\d?\.\d\d\.\d\d")
_WITH_DAYS = re.compile(r"(\d{1,6}):([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # SUMO's, after a day
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
_HOW_TO_WRITE = "Write times as seconds, or as in 2024-01-31 08:00:00."


class TimeColumn:
    """Collects a column of times block by block, since only all its dates together tell days from months."""

    def __init__(self, table: Table, unit: str, is_sumo: bool = False) -> None:
        """`unit` is the one that the heading names, or "" if it names none."""
        self._table = table
        self._unit = unit
        self._is_sumo = is_sumo
        self._n_with_days = 0
        self._seconds = array("d")
        self._date_numbers = {"": 0}  # by the date's text, which is empty for a time of day
        self._dates_by_block: dict[int, np.ndarray] = {}  # by a block's first row, each row's date number

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Reads the next cells of the column."""
        if cells:
            self._seconds.frombytes(self._read(cells, lines).tobytes())

    @property
    def has_only_times_of_day(self) -> bool:
        """Whether the times so far are like 08:00:00, with no date and no count of days."""
        return bool(self._dates_by_block) and len(self._date_numbers) == 1 and not self._n_with_days

    def finish(self) -> np.ndarray:
        """Returns each row's time in seconds. It is called once, after the last block."""
        if self._n_with_days and self._n_with_days == len(self._seconds) and not self._is_sumo:
            self._table.source.warn(
                f"its times were taken as days:hours:minutes:seconds. If not: {_HOW_TO_WRITE}"
            )
        seconds = np.frombuffer(self._seconds)
        midnights_s = self._midnights_s()
        for first_row, dates in self._dates_by_block.items():
            seconds[first_row : first_row + len(dates)] += midnights_s[dates]
        return seconds if self._unit or self._dates_by_block else self._from_spreadsheet_days(seconds)

    def _read(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        if is_number(cells[0]) and not _DATE_TIME.fullmatch(normalize_cell(cells[0])):
            return self._read_numbers(cells, lines)
        if _DOTTED_TIME.match(normalize_cell(cells[0])):
            cells = [_DOTTED_TIME.sub(_with_colons, normalize_cell(cell)[:80], count=1) for cell in cells]
        with suppress(ValueError):
            return np.array([_unix_time_s(datetime.fromisoformat(cell.strip())) for cell in cells])
        dates, seconds = zip(*map(self._read_date_and_time, cells, lines), strict=True)
        self._dates_by_block[len(self._seconds)] = np.array(dates, np.int32)
        return np.array(seconds)

    def _read_numbers(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        seconds = self._table.numbers(cells, lines, SECONDS, SECONDS.get(self._unit, 1.0))
        is_known = np.abs(seconds) < 1e20
        if not is_known.all():
            raise self._table.source.error("has no time. Add it.", lines[int(is_known.argmin())])
        return seconds if self._unit else _from_large_numbers(seconds)

    def _read_date_and_time(self, cell: str, line: int) -> tuple[int, float]:
        """Returns the number of the cell's date, and the seconds since that date's midnight."""
        text = normalize_cell(cell)[:80]
        if found := _WITH_DAYS.fullmatch(text):
            self._n_with_days += 1
            days, hours, minutes, seconds = map(float, found.groups())
            return 0, ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if _DOTTED_ALONE.fullmatch(text):
            why = f"{cell[:40]!r} may be a date or a time of day. {_HOW_TO_WRITE}"
            raise self._table.source.error(why, line)
        found = _DATE_TIME.fullmatch(text)
        if not found or not text:
            raise self._table.source.error(f"{cell[:40]!r} is not a time. {_HOW_TO_WRITE}", line)
        date_number = self._date_numbers.setdefault(found["date"] or "", len(self._date_numbers))
        return date_number, _time_of_day_s(found)

    def _from_spreadsheet_days(self, numbers: np.ndarray) -> np.ndarray:
        """Converts a spreadsheet's days since 1900, which show in fractions that are whole seconds."""
        sample = numbers[:1000]
        if not (numbers.min() > 25_000 and numbers.max() < 60_000 and (sample.round(4) != sample).any()):
            return numbers
        if (np.abs(sample * 86400 - np.rint(sample * 86400)) < 0.05).all():
            self._table.source.notes.append("times are a spreadsheet's days")
            return np.rint(numbers * 86400)
        self._table.source.warn('its times were taken as seconds. Head them "time (s)", or "time (days)".')
        return numbers

    def _midnights_s(self) -> np.ndarray:
        """Returns the Unix time at which each numbered date starts, and 0 for no date."""
        dates = list(self._date_numbers)[1:]
        readings = []
        for day_first in (True, False):
            with suppress(ValueError):
                readings.append(np.array([_day_number(text, day_first) for text in dates]))
        if not readings:
            raise self._table.source.error(
                f"has dates, such as {dates[-1]!r}, that fit no calendar. {_HOW_TO_WRITE}"
            )
        if not np.array_equal(np.diff(readings[0]), np.diff(readings[-1])):
            raise self._table.source.error(
                f"in {dates[-1]!r}, the day or the month may be first. {_HOW_TO_WRITE}"
            )
        return np.concatenate([[0], (readings[0] - _EPOCH.toordinal()) * 86400.0])


def _unix_time_s(moment: datetime) -> float:
    """Takes a time without a zone for UTC, so that the machine's own zone never matters."""
    return (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)).total_seconds()


def _time_of_day_s(found: re.Match[str]) -> float:
    """Returns the seconds since midnight, UTC, of a match of `_DATE_TIME`."""
    parts = found.groupdict("0")
    hours = int(parts["hour"])
    if found["half_of_day"]:
        hours = hours % 12 + (12 if found["half_of_day"] == "pm" else 0)
    zone_minutes = int(parts["zone_hours"]) * 60 + int(parts["zone_minutes"])
    if found["zone_sign"] == "-":
        zone_minutes = -zone_minutes
    return (hours * 60 + int(parts["minute"]) - zone_minutes) * 60 + float(parts["second"].replace(",", "."))


def _with_colons(found: re.Match[str]) -> str:
    """Rewrites a match of `_DOTTED_TIME`, such as 2024.01.31_08.00.00, as 2024.01.31 08:00:00."""
    minute = found["minute"] or found["only_minute"]
    return f"{found['date']} {found['hour']}:{minute}:{found['second'] or '00'}"


def _day_number(text: str, day_first: bool) -> int:
    """Returns a date's ordinal. `day_first` decides only where the text leaves the order open."""
    parts = re.split("[-./, ]+", text)
    if len(parts) == 2:
        return datetime.strptime(text, "%Y/%j").toordinal()
    if parts[0].isalpha():  # "jan 31 2024" becomes "31 jan 2024".
        parts.insert(0, parts.pop(1))
    first, middle, last = parts
    month = _MONTHS.index(middle[:3]) + 1 if middle.isalpha() else int(middle)
    if len(first) == 4:
        return date(int(first), month, int(last)).toordinal()
    year = int(last) + (2000 if len(last) <= 2 else 0)
    if day_first or middle.isalpha() or "." in text:
        return date(year, month, int(first)).toordinal()
    return date(year, int(first), month).toordinal()


def _from_large_numbers(numbers: np.ndarray) -> np.ndarray:
    """Converts stamps such as 20240131080000, and counts of ms, us or ns since 1970, to seconds."""
    if numbers.max() <= 1e11:
        return numbers
    if numbers.min() > 1.9e13 and numbers.max() < 2.1e13:
        with suppress(ValueError):
            stamps = (datetime.strptime(f"{number:.0f}", "%Y%m%d%H%M%S") for number in numbers)
            return np.array([_unix_time_s(stamp) for stamp in stamps])
    return numbers / np.select([numbers > 1e17, numbers > 1e14, numbers > 1e11], [1e9, 1e6, 1e3], 1.0)
