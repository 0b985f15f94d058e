"""Reads a latitude or longitude that is spread over columns of degrees, minutes, seconds and hemisphere."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import MISSING, normalize_cell

PARTS = ("minutes", "seconds", "side")

_HEADING = re.compile(
    r"(?P<before>(?:.* )?)(?:(?P<lat>lat(?:itude)?)|lon(?:g|gitude)?|lng) ?"
    r"(?:(?P<degrees>d|dd|deg|degs|degrees?|°)"
    r"|(?P<minutes>m|mm|mins?|minutes?)"
    r"|(?P<seconds>s|ss|secs?|seconds?)"
    r"|(?P<side>(?:dir|direction|hem|hemi|hemisphere|ref|side|n ?s|e ?w)(?: ind| n ?s| e ?w)*)"
    r"|(?P<maximum>max))?"
    r"(?P<after>(?: .*)?)"
)
_BARE_SIDES = {"ns": "lat", "n s": "lat", "ew": "lon", "e w": "lon"}
SIDE_LETTERS = {"lat": ("n", "s"), "lon": ("e", "w")}  # the positive one first


class AngleColumns(NamedTuple):
    """The columns whose headings differ only in the part of the angle that they name."""

    axis: str  # "lat" or "lon"
    degrees: list[int]  # lat_deg and then lat, of which a file may have both or neither
    parts: dict[str, int]  # by the names in PARTS
    is_unqualified: bool  # as lat_min is, and tx_lat_min is not


def find_angle_columns(headings: Sequence[str]) -> list[AngleColumns]:
    """Groups headings such as "sid lat deg" and "sid lat min", which are lower-case words and spaces."""
    groups: dict[tuple[str, str], dict[str, list[int]]] = {}
    for column, heading in enumerate(headings):
        if heading in _BARE_SIDES:
            heading = f"{_BARE_SIDES[heading]} side"
        if found := _HEADING.fullmatch(heading):
            axis = "lat" if found["lat"] else "lon"
            part = next((part for part in ("degrees", *PARTS, "maximum") if found[part]), "plain")
            group = groups.setdefault((axis, found["before"] + found["after"]), {})
            group.setdefault(part, []).append(column)
    angles = []
    for (axis, qualifiers), group in groups.items():
        parts = {part: group[part][0] for part in PARTS if part in group}
        if "maximum" in group:  # Beside lat_max, lat_min is a minimum.
            parts.pop("minutes", None)
        if "minutes" not in parts:
            parts.pop("seconds", None)
        degrees = group.get("degrees", []) + group.get("plain", [])
        angles.append(AngleColumns(axis, degrees, parts, is_unqualified=not qualifiers))
    return angles


def parts_beside(angles: Sequence[AngleColumns], axis: str, degrees: int) -> dict[str, int]:
    """Returns the columns that complete a column of degrees: its group's, or else unqualified ones."""
    parts: dict[str, int] = {}
    for angle in angles:
        if angle.axis == axis and degrees in angle.degrees:
            parts = parts | angle.parts
        elif angle.axis == axis and angle.is_unqualified:
            parts = angle.parts | parts
    return parts


def add_minutes(degrees: np.ndarray, minutes: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Adds minutes and seconds to whole degrees. Degrees that have decimals already include them."""
    is_negative = np.signbit(degrees) | (minutes < 0) | (seconds < 0)
    size = np.abs(degrees) + np.abs(minutes) / 60 + np.abs(seconds) / 3600
    return np.where(degrees == np.trunc(degrees), np.where(is_negative, -size, size), degrees)


def apply_hemisphere(degrees: np.ndarray, cells: Sequence[str]) -> np.ndarray:
    """Makes the angles negative whose cell says south or west."""
    is_negative = [normalize_cell(cell)[:1] in ("s", "w") for cell in cells]
    return np.where(is_negative, -np.abs(degrees), degrees)


def unknown_hemisphere(cells: Sequence[str]) -> str | None:
    """Returns a cell that names no hemisphere, if there is one. "O" may be Ost or Ouest."""
    for cell in sorted(set(cells)):
        if normalize_cell(cell) not in MISSING and normalize_cell(cell)[0] not in "nsew":
            return cell
    return None
