"""Reads numbers as people type them: with either decimal mark, with thousands marked, and with units."""

import math
import re
import unicodedata
from collections.abc import Iterable

from .units import DEGREES, MBIT, MBPS, METRES, SECONDS, Units

# Only the capital tells MB/s from Mb/s, so bytes are spelled out before the case is lost.
_BYTE_RATE = re.compile(r"(?<![A-Za-z])([kKmMgGT]i?)?B(?: ?/ ?|p|[ _]per[ _]|_)s(?:ec(?:ond)?)?(?![a-z])")

MISSING = frozenset(("", "-", "--", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"))
_QUANTITY = re.compile(
    r"(?P<digits>[-+]?(?:\d|[.,]\d)(?:[\d.,]|[ '](?=\d{3}))*)"
    r"(?:[ed](?P<exponent>[-+]?\d+))? ?(?P<unit>[^\d\s.,+-]\D*)?"
)
_IN_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DECIMAL = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-+nsew]?) ?(?P<degrees>{_DECIMAL})"
    rf"(?:[°d: -]+(?P<minutes>{_DECIMAL})(?:['m: -]+(?P<seconds>{_DECIMAL}))?)?[°'\" ]*(?P<after>[nsew]?)"
)
# Two numbers in one cell, as in "(4.9, 52.4)" or "POINT (4.9 52.4)".
PAIR = re.compile(r"(?i)\s*(?:point ?z?)? ?[(\[]?([-+\d.e]+)(?:, ?| )([-+\d.e]+)(?: [-+\d.e]+)?[)\]]?\s*")
_PLAIN_SIGNS = {0x2212: "-", 0x2013: "-", 0x2019: "'", 0x2032: "'", 0x201D: '"', 0x2033: '"', 0xBA: "°"}


def normalize_cell(cell: str) -> str:
    """Returns a cell in lower case, with plain signs, and without a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN_SIGNS)).replace("\u200b", "")
    if "B" in cell:
        cell = _BYTE_RATE.sub(r"\1byte/s", cell)
    cell = cell.strip().casefold()
    return cell[2:-1] if cell.startswith('="') else cell.removeprefix("'")


def is_number(cell: str) -> bool:
    """Tells whether a cell is a number, with or without a unit."""
    return bool(_QUANTITY.fullmatch(normalize_cell(cell)))


def is_position(cell: str) -> bool:
    """Tells whether a cell is an angle such as 52°22'N, or a point such as POINT (4.9 52.4)."""
    cell = normalize_cell(cell)
    if cell.startswith("point"):
        return bool(PAIR.fullmatch(cell))
    angle = _ANGLE.fullmatch(cell)
    return bool(angle and (angle["before"] or angle["after"] or "°" in cell))


def are_units(cells: list[str]) -> bool:
    """Tells whether this is the row of units that some tables have under their header."""
    words = [normalize_cell(cell).strip("()[]") for cell in cells]
    return all(
        word in ("", "-", "db", "dbm", "unit", "units", *METRES, *DEGREES, *SECONDS, *MBPS, *MBIT)
        for word in words
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Returns the marks that some cell uses in a way that cannot mark thousands."""
    marks = set()
    for cell in cells:
        if (quantity := _QUANTITY.fullmatch(normalize_cell(cell))) and (
            used := re.findall("[.,]", quantity["digits"])
        ):
            last = used[-1]
            may_mark_thousands = (
                _IN_THOUSANDS[last].fullmatch(quantity["digits"]) and not quantity["exponent"]
            )
            if used.count(last) == 1 and not may_mark_thousands:
                marks.add(last)
    return marks


def read_number(cell: str, decimal_mark: str, units: Units, scale: float = 1.0) -> float:
    """Reads a cell in our own unit, gives NaN for an empty one, and raises ValueError for anything else.

    `decimal_mark` is the file's, or "" if that is unknown. `scale` is the worth of a number with no unit.
    """
    cell = normalize_cell(cell)
    if cell in MISSING:
        return math.nan
    if cell.lstrip("+-") in ("inf", "infinity", "∞"):
        return -math.inf if cell[0] == "-" else math.inf
    if quantity := _QUANTITY.fullmatch(cell):
        digits, exponent, unit = quantity.groups()
        if not unit or unit in units:
            digits = _with_decimal_point(re.sub("[ ']", "", digits), decimal_mark, bool(exponent))
            return float(f"{digits}e{exponent or 0}") * units.get(unit, scale)
    if units is DEGREES and (angle := _ANGLE.fullmatch(cell)):
        parts = angle.group("degrees", "minutes", "seconds")
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
        sign = -1 if {angle["before"], angle["after"]} & {"-", "s", "w"} else 1
        if max(minutes, seconds) <= 60:
            return sign * (degrees + minutes / 60 + seconds / 3600)
    raise ValueError("is not a number, or has a unit that does not fit. Correct it, or leave it empty.")


def _with_decimal_point(digits: str, decimal_mark: str, has_exponent: bool) -> str:
    """Rewrites digits such as "1.234,5" as Python reads them."""
    marks = re.findall("[.,]", digits)
    if not marks:
        return digits
    last = marks[-1]
    if _IN_THOUSANDS[last].fullmatch(digits) and not has_exponent:
        if len(marks) > 1 or decimal_mark not in ("", last):
            return digits.replace(last, "")
        if last == "," and not decimal_mark:
            raise ValueError(
                "has a comma that may mark thousands or decimals. Write it without, or with a point."
            )
    whole, _, fraction = digits.rpartition(last)
    thousands_mark = "," if last == "." else "."
    if len(marks) > 1 and not _IN_THOUSANDS[thousands_mark].fullmatch(whole):
        raise ValueError("is not a number. Correct it, or leave it empty.")
    return f"{whole.replace(thousands_mark, '')}.{fraction}"
