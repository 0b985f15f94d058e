"""Reads times: numbers, times of day, and dates with times."""

import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np

from .cells import SECONDS, is_number, tidy
from .table import Table

_TIME = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?"
_DATE = r"\d{1,4}[-./](?:\d\d?|[a-z]{3})[-./]\d{1,4}|\d\d? [a-z]{3,9} \d{4}|[a-z]{3,9} \d\d?,? \d{4}"
_STAMP = re.compile(rf"(?:({_DATE})[t_, ]*)?(?:{_TIME})?")
_DOTTED_TIME = re.compile(rf"({_DATE})[t_, -]+(\d\d?)(?:([-._])(\d\d)\3(\d\d)|\.(\d\d)(?![\d.:]))")
_DOTTED_ALONE = re.compile(r"\d\d?\.\d\d\.\d\d")
_WITH_DAYS = re.compile(r"(\d{1,6}):([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # SUMO's, after a day
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_EPOCH = datetime(1970, 1, 1)
_AS_ISO = "Write times as seconds, or as in 2024-01-31 08:00:00."


class Clock:
    """Takes a column block by block, since only all its dates together tell days from months."""

    def __init__(self, table: Table, unit: str, is_sumo: bool = False) -> None:
        self._table = table
        self._unit = unit
        self._is_sumo = is_sumo
        self._n_with_days = 0
        self._dates = {"": 0}
        self._seconds = array("d")
        self._days: dict[int, np.ndarray] = {}  # by a block's first row, each row's place in `_dates`

    def take(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if cells:
            self._seconds.frombytes(self._read(cells, lines).tobytes())

    @property
    def has_only_times_of_day(self) -> bool:
        """Whether the times so far are like 08:00:00, with no date and no count of days."""
        return bool(self._days) and len(self._dates) == 1 and not self._n_with_days

    def seconds(self) -> np.ndarray:
        if self._n_with_days and self._n_with_days == len(self._seconds) and not self._is_sumo:
            self._table.source.doubt(f"its times were taken as days:hours:minutes:seconds. If not: {_AS_ISO}")
        seconds, midnights = np.frombuffer(self._seconds), self._midnights()
        for first, days in self._days.items():
            seconds[first : first + len(days)] += midnights[days]
        return seconds if self._unit or self._days else self._from_spreadsheet_days(seconds)

    def _read(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        if is_number(cells[0]) and not _STAMP.fullmatch(tidy(cells[0])):
            seconds = self._table.numbers(cells, lines, SECONDS, SECONDS.get(self._unit, 1.0))
            if not (known := np.abs(seconds) < 1e20).all():
                raise self._table.source.refusal("has no time. Add it.", lines[int(known.argmin())])
            return seconds if self._unit else _from_epoch_or_stamp(seconds)
        if _DOTTED_TIME.match(tidy(cells[0])):
            cells = [_DOTTED_TIME.sub(_with_colons, tidy(cell)[:80], count=1) for cell in cells]
        with suppress(ValueError):
            stamps = [datetime.fromisoformat(cell.strip()) for cell in cells]
            epochs = (_EPOCH, _EPOCH.replace(tzinfo=UTC))
            return np.array([(at - epochs[bool(at.tzinfo)]).total_seconds() for at in stamps])
        days, parts = zip(*map(self._split, cells, lines), strict=True)
        self._days[len(self._seconds)] = np.array(days, np.int32)
        return np.array(parts)

    def _from_spreadsheet_days(self, numbers: np.ndarray) -> np.ndarray:
        """A spreadsheet counts days from 1900, which shows in fractions that are whole seconds."""
        some = numbers[:1000]
        if not (numbers.min() > 25_000 and numbers.max() < 60_000 and (some.round(4) != some).any()):
            return numbers
        if (np.abs(some * 86400 - np.rint(some * 86400)) < 0.05).all():
            self._table.source.notes.append("times are a spreadsheet's days")
            return np.rint(numbers * 86400)
        self._table.source.doubt('its times were taken as seconds. Head them "time (s)", or "time (days)".')
        return numbers

    def _split(self, cell: str, line: int) -> tuple[int, float]:
        text = tidy(cell)[:80]
        if found := _WITH_DAYS.fullmatch(text):
            self._n_with_days += 1
            days, hours, minutes, seconds = map(float, found.groups())
            return 0, ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if _DOTTED_ALONE.fullmatch(text):
            why = f"{cell[:40]!r} may be a date or a time of day. {_AS_ISO}"
            raise self._table.source.refusal(why, line)
        found = _STAMP.fullmatch(text)
        if not found or not found[0]:
            raise self._table.source.refusal(f"{cell[:40]!r} is not a time. {_AS_ISO}", line)
        _, hour, minute, second, half, sign, zone_hour, zone_minute = found.groups("0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
        zone = (int(zone_hour) * 60 + int(zone_minute)) * (-1 if sign == "-" else 1)
        seconds = (hours * 60 + int(minute) - zone) * 60 + float(second.replace(",", "."))
        return self._dates.setdefault(found[1] or "", len(self._dates)), seconds

    def _midnights(self) -> np.ndarray:
        dates, readings = list(self._dates)[1:], []
        for day_first in (True, False):
            with suppress(ValueError):
                readings.append(np.array([_day_number(text, day_first) for text in dates]))
        if not readings:
            raise self._table.source.refusal(
                f"has dates, such as {dates[-1]!r}, that fit no calendar. {_AS_ISO}"
            )
        if not np.array_equal(np.diff(readings[0]), np.diff(readings[-1])):
            raise self._table.source.refusal(
                f"in {dates[-1]!r}, the day or the month may be first. {_AS_ISO}"
            )
        return np.concatenate([[0], (readings[0] - _EPOCH.toordinal()) * 86400.0])


def _with_colons(found: re.Match[str]) -> str:
    """Rewrites a match of `_DOTTED_TIME`, such as 2024.01.31_08.00.00, as 2024.01.31 08:00:00."""
    return f"{found[1]} {found[2]}:{found[4] or found[6]}:{found[5] or '00'}"


def _day_number(text: str, day_first: bool) -> int:
    first, middle, last = re.split("[-./, ]+", text)
    first, middle = (middle, first) if first.isalpha() else (first, middle)
    month = _MONTHS.split().index(middle[:3]) + 1 if middle.isalpha() else int(middle)
    if len(first) == 4:
        return date(int(first), month, int(last)).toordinal()
    year = int(last) + 2000 * (len(last) <= 2)
    if day_first or middle.isalpha() or "." in text:
        return date(year, month, int(first)).toordinal()
    return date(year, int(first), month).toordinal()


def _from_epoch_or_stamp(numbers: np.ndarray) -> np.ndarray:
    """A large number is a stamp such as 20240131080000, or counts ms, us or ns from 1970."""
    if numbers.max() <= 1e11:
        return numbers
    if numbers.min() > 1.9e13 and numbers.max() < 2.1e13:
        with suppress(ValueError):
            stamps = (datetime.strptime(f"{number:.0f}", "%Y%m%d%H%M%S") for number in numbers)
            return np.array([(stamp - _EPOCH).total_seconds() for stamp in stamps])
    return numbers / np.select([numbers > 1e17, numbers > 1e14, numbers > 1e11], [1e9, 1e6, 1e3], 1.0)
