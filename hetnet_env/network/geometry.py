"""The hexagonal lattice of sites, and the wrap-around that makes a cluster of them endless."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline

_SQRT_3 = math.sqrt(3.0)
# A site's neighbours lie at 30 degrees and every 60 from there. Steps to two of them, as complex numbers:
_NORTH_EAST, _NORTH = complex(_SQRT_3 / 2, 0.5), 1j
_TO_NEXT_CLUSTER = {1: _NORTH_EAST, 7: 2 * _NORTH_EAST + _NORTH, 19: 3 * _NORTH_EAST + 2 * _NORTH}


class Wrap(NamedTuple):
    """Copies of the network repeat at this distance, in this direction and every 60 degrees from it."""

    period_m: float  # 0 where nothing wraps
    cosine: float
    sine: float


def build_wrap(scenario: Scenario) -> Wrap:
    shift = _TO_NEXT_CLUSTER[scenario.n_sites]
    period_m = abs(shift) * scenario.site_distance_m * scenario.wrap_around
    return Wrap(period_m, shift.real / abs(shift), shift.imag / abs(shift))


def hexagonal_sites_m(n_sites: int, site_distance_m: float) -> np.ndarray:
    """[2, site]: the centre, then ring after ring, each anticlockwise."""
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    outer = np.outer(turns, [2 * _NORTH_EAST, _NORTH_EAST + _NORTH]).ravel()
    sites = site_distance_m * np.concatenate([[0], _NORTH_EAST * turns, outer])[:n_sites]
    return np.stack([sites.real, sites.imag]).round(9) + 0.0


def wrapped_gap(wrap: Wrap, gap_x: Any, gap_y: Any) -> tuple[Any, Any]:
    """The shortest of the gaps to a point's copies. It takes numbers in kernels, and arrays outside them.

    The copies form two rectangular lattices, and rounding finds the nearest in each.
    """
    width_m, height_m = wrap.period_m, _SQRT_3 * wrap.period_m
    along = (gap_x * wrap.cosine + gap_y * wrap.sine) * (1.0 / width_m)
    across = (gap_y * wrap.cosine - gap_x * wrap.sine) * (1.0 / height_m)
    along, across = along - np.floor(along + 0.5), across - np.floor(across + 0.5)
    to_second = 0.5 * (np.abs(along) + 3.0 * np.abs(across) > 1.0)
    along = (along - np.copysign(to_second, along)) * width_m
    across = (across - np.copysign(to_second, across)) * height_m
    return along * wrap.cosine - across * wrap.sine, along * wrap.sine + across * wrap.cosine


_wrapped_gap = inline(wrapped_gap)


@inline
def nearest_gap(wrap: Wrap, gap_x: float, gap_y: float) -> tuple[float, float]:
    if wrap.period_m > 0.0:
        return _wrapped_gap(wrap, gap_x, gap_y)
    return gap_x, gap_y


def nearest_gaps_m(wrap: Wrap, gap_m: np.ndarray) -> np.ndarray:
    """For an array of gaps [..., 2]."""
    return np.stack(wrapped_gap(wrap, gap_m[..., 0], gap_m[..., 1]), axis=-1) if wrap.period_m else gap_m


@inline
def degrees_off(direction_deg: float, azimuth_deg: float) -> float:
    """How far a direction lies from where an antenna faces: 0 to 180, and 0 for one that hears all round."""
    turns = (direction_deg - azimuth_deg) * (1.0 / 360.0)
    return 0.0 if math.isnan(turns) else 360.0 * abs(turns - np.floor(turns + 0.5))
