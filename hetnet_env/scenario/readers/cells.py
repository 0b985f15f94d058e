"""Reads numbers as people type them: with either decimal mark, with thousands marked, and with units."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

Units = Mapping[str, float]  # what each unit is worth in ours

METRES: Units = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1e3),
    **dict.fromkeys(("ft", "ft.", "feet", "foot", "'"), 0.3048),
    **dict.fromkeys(("ftus", "usft"), 1200 / 3937),  # the survey foot of American state planes
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    "cm": 0.01,
    "mm": 1e-3,
}
DEGREES: Units = {**dict.fromkeys(("°", "deg", "degree", "degrees", "dd"), 1.0), "rad": 180 / math.pi}
SECONDS: Units = {
    "ms": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "h": 3600.0,
    "hours": 3600.0,
}
SECONDS = {
    **SECONDS,
    "days": 86400.0,
    "min": 60.0,
    "minutes": 60.0,
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
}
_MEGA_BY_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MEGA_BY_PREFIX |= {"ki": 2**10 / 1e6, "mi": 2**20 / 1e6, "gi": 2**30 / 1e6, "ti": 2**40 / 1e6}
_BITS_BY_RATE = dict.fromkeys(("bps", "bit/s", "b/s", "bits/s", "bit"), 1)
_BITS_BY_RATE |= dict.fromkeys(("byte/s", "bytes/s", "byte", "bytes", "o/s"), 8)  # "o" is the French octet
MBPS: Units = {
    prefix + rate: mega * bits
    for prefix, mega in _MEGA_BY_PREFIX.items()
    for rate, bits in _BITS_BY_RATE.items()
}
# Only the capital tells MB/s from Mb/s, so bytes are spelled out before the case is lost.
_BYTE_RATE = re.compile(r"(?<![A-Za-z])([kKmMgGT]i?)?B(?: ?/ ?|p|[ _]per[ _]|_)s(?:ec(?:ond)?)?(?![a-z])")

MISSING = frozenset(("", "-", "--", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"))
_QUANTITY = re.compile(r"([-+]?(?:\d|[.,]\d)(?:[\d.,]|[ '](?=\d{3}))*)(?:[ed]([-+]?\d+))? ?([^\d\s.,+-]\D*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([-+nsew]?) ?{_PART}(?:[°d: -]+{_PART}(?:['m: -]+{_PART})?)?[°'\" ]*([nsew]?)")
PAIR = re.compile(r"(?i)\s*(?:point ?z?)? ?[(\[]?([-+\d.e]+)(?:, ?| )([-+\d.e]+)(?: [-+\d.e]+)?[)\]]?\s*")
_PLAIN = {0x2212: "-", 0x2013: "-", 0x2019: "'", 0x2032: "'", 0x201D: '"', 0x2033: '"', 0xBA: "°"}


def tidy(cell: str) -> str:
    """In lower case, with plain signs and spaces, and without a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN)).replace("\u200b", "")
    if "B" in cell:
        cell = _BYTE_RATE.sub(r"\1byte/s", cell)
    cell = cell.strip().casefold()
    return cell[2:-1] if cell.startswith('="') else cell.removeprefix("'")


def is_number(cell: str) -> bool:
    return bool(_QUANTITY.fullmatch(tidy(cell)))


def is_position(cell: str) -> bool:
    """Tells whether a cell is an angle such as 52°22'N, or a point such as POINT (4.9 52.4)."""
    cell = tidy(cell)
    if cell.startswith("point"):
        return bool(PAIR.fullmatch(cell))
    angle = _ANGLE.fullmatch(cell)
    return bool(angle and (angle[1] or angle[5] or "°" in cell))


def are_units(cells: list[str]) -> bool:
    """Whether this is the row of units that some tables have under their header."""
    words = [tidy(cell).strip("()[]") for cell in cells]
    return all(
        word in ("", "-", "db", "dbm", "unit", "units", *METRES, *DEGREES, *SECONDS, *MBPS) for word in words
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell uses in a way that cannot mark thousands."""
    marks = set()
    for cell in cells:
        if (found := _QUANTITY.fullmatch(tidy(cell))) and (used := re.findall("[.,]", found[1])):
            could_group = _GROUPED[used[-1]].fullmatch(found[1]) and not found[2]
            if used.count(used[-1]) == 1 and not could_group:
                marks.add(used[-1])
    return marks


def read_number(cell: str, decimal_mark: str, units: Units, scale: float = 1.0) -> float:
    """NaN for an empty cell. `decimal_mark` is the file's, or "", and `scale` is for a cell with no unit."""
    cell = tidy(cell)
    if cell in MISSING:
        return math.nan
    if cell.lstrip("+-") in ("inf", "infinity", "∞"):
        return -math.inf if cell[0] == "-" else math.inf
    if (found := _QUANTITY.fullmatch(cell)) and (not found[3] or found[3] in units):
        digits = _with_point(re.sub("[ ']", "", found[1]), "" if found[2] else decimal_mark, bool(found[2]))
        return float(f"{digits}e{found[2] or 0}") * units.get(found[3], scale)
    if units is DEGREES and (angle := _ANGLE.fullmatch(cell)):
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4))
        if max(minutes, seconds) <= 60:
            return (degrees + minutes / 60 + seconds / 3600) * (-1 if {angle[1], angle[5]} & {*"-sw"} else 1)
    raise ValueError("is not a number, or has a unit that does not fit. Correct it, or leave it empty.")


def _with_point(digits: str, decimal_mark: str, has_exponent: bool) -> str:
    marks = re.findall("[.,]", digits)
    if not marks:
        return digits
    last = marks[-1]
    if _GROUPED[last].fullmatch(digits) and not has_exponent:
        if len(marks) > 1 or decimal_mark not in ("", last):
            return digits.replace(last, "")
        if last == "," and not decimal_mark:
            raise ValueError(
                "has a comma that may mark thousands or decimals. Write it without, or with a point."
            )
    whole, _, fraction = digits.rpartition(last)
    other = "," if last == "." else "."
    if len(marks) > 1 and not _GROUPED[other].fullmatch(whole):
        raise ValueError("is not a number. Correct it, or leave it empty.")
    return f"{whole.replace(other, '')}.{fraction}"
