"""Tells degrees from metres, and projects degrees onto a plane."""

from typing import NamedTuple

import numpy as np

from ..limits import MAX_COORDINATE_M
from .source import Source
from .units import METRES

LENGTH_UNITS = ("m", "km", "ft")
_UNIT_WORDS = {"degrees": "degrees", "km": "km", "ft": "feet"}
_LEAST_SPAN_M = 10.0


class Points(NamedTuple):
    """Positions as a file gives them, before any projection."""

    xy: np.ndarray  # [2, point]: metres east and north, or longitude and latitude
    in_degrees: bool


def settle_unit(source: Source, xy: np.ndarray, unit: str | None, is_converted: bool = False) -> Points:
    """Checks positions [2, point], and turns lengths into metres in place, unless they are converted.

    Without a `unit` they are metres, and are refused if they would make more sense as degrees or km.
    """
    if not xy.size:
        raise source.error("holds no position. Add some, or restore it from a copy.")
    setting = f"{source.stem}_unit"
    reach = np.maximum(-xy.min(axis=1), xy.max(axis=1))
    metres_per_unit = 1.0 if is_converted else METRES.get(unit or "", 1.0)
    if not reach.max() * metres_per_unit <= MAX_COORDINATE_M:
        raise source.error(f"has a coordinate of {reach.max():g}, which is not on Earth. Correct it.")
    if unit == "degrees" and (reach[0] > 360 or reach[1] > 90):
        raise source.error(
            f"has latitudes up to {reach[1]:g} and longitudes up to {reach[0]:g}. If they are swapped, name "
            f'them in {source.stem}_columns, and if they are metres, set {setting} = "m".'
        )
    if unit is None and reach.max() <= 180:
        _check_span_suits_metres(source, xy)
    xy *= metres_per_unit
    source.notes.append(f"positions in {_UNIT_WORDS.get(unit or '', 'metres')}")
    return Points(xy, unit == "degrees")


def _check_span_suits_metres(source: Source, xy: np.ndarray) -> None:
    # Quantiles are used, since a stray fix must not hide that all the rest lie within a few "metres".
    sample = xy[:, :: xy.shape[1] // 10_000 + 1]
    span = np.ptp(np.quantile(sample, [0.05, 0.95], axis=1, method="nearest"), axis=0).max()
    choices = f'Set {source.stem}_unit to "degrees" (x is the longitude), "km", "ft" or "m".'
    if span < _LEAST_SPAN_M and (sample % 1).any():
        raise source.error(f"its x and y span only {span:.3g}, so they may not be metres. {choices}")
    is_finer_than_mm = (sample.round(3) != sample).any()
    if 0 < span < _LEAST_SPAN_M or (0 < span < 5 * _LEAST_SPAN_M and is_finer_than_mm):
        source.warn(f"its x and y were taken as metres, but span only {span:.3g}. {choices}")


def project(xy: np.ndarray, origin_deg: tuple[float, float]) -> np.ndarray:
    """Turns longitudes and latitudes [2, point], in place, into metres east and north of the origin.

    The projection is stereographic: it keeps angles, and within 100 km it keeps lengths to 0.01 %.
    """
    from pyproj import Proj  # slow to import, and only files in degrees get here

    plane = Proj(proj="stere", lat_0=origin_deg[0], lon_0=origin_deg[1], ellps="WGS84")
    for start in range(0, xy.shape[1], 2**18):
        part = xy[:, start : start + 2**18]
        part[:] = np.reshape(plane(*part.tolist()), (2, -1))
    return np.clip(xy, -MAX_COORDINATE_M, MAX_COORDINATE_M, out=xy).round(6, out=xy)
