"""The hexagonal lattice of sites, and the wrap-around that makes a cluster of them endless.

A gap is the vector from one point to another, in metres.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline

_SQRT_3 = math.sqrt(3.0)
# A site's neighbours lie at 30 degrees and every 60 from there. These complex numbers step to two of them.
_NORTH_EAST = complex(_SQRT_3 / 2, 0.5)
_NORTH = 1j
# For each size of cluster, this steps from a site to its copy in the next cluster.
_TO_NEXT_CLUSTER = {1: _NORTH_EAST, 7: 2 * _NORTH_EAST + _NORTH, 19: 3 * _NORTH_EAST + 2 * _NORTH}


class Wrap(NamedTuple):
    """Copies of the network repeat at this distance, in this direction and every 60 degrees from it."""

    period_m: float  # 0 where nothing wraps
    cosine: float
    sine: float


def build_wrap(scenario: Scenario) -> Wrap:
    """The wrap-around of the scenario's cluster of sites."""
    shift = _TO_NEXT_CLUSTER[scenario.n_sites]
    period_m = abs(shift) * scenario.site_distance_m if scenario.wrap_around else 0.0
    return Wrap(period_m, shift.real / abs(shift), shift.imag / abs(shift))


def hexagonal_sites_m(n_sites: int, site_distance_m: float) -> np.ndarray:
    """The sites' positions [2, site]: the centre, then ring after ring, each anticlockwise."""
    rotations = np.exp(1j * np.pi / 3 * np.arange(6))
    inner_ring = _NORTH_EAST * rotations
    outer_ring = np.outer(rotations, [2 * _NORTH_EAST, _NORTH_EAST + _NORTH]).ravel()
    sites = site_distance_m * np.concatenate([[0], inner_ring, outer_ring])[:n_sites]
    return np.stack([sites.real, sites.imag]).round(9) + 0.0  # Adding 0 turns -0 into 0.


def wrapped_gap(wrap: Wrap, gap_x: Any, gap_y: Any) -> tuple[Any, Any]:
    """The shortest of the gaps to a point's copies. It takes numbers in kernels, and arrays outside them.

    The copies form two rectangular lattices, the second at the centres of the first's rectangles.
    """
    width_m = wrap.period_m
    height_m = _SQRT_3 * wrap.period_m
    # Rotate to the lattice's axes, and count in rectangles.
    along = (gap_x * wrap.cosine + gap_y * wrap.sine) * (1.0 / width_m)
    across = (gap_y * wrap.cosine - gap_x * wrap.sine) * (1.0 / height_m)
    # Rounding finds the nearest copy in the first lattice.
    along = along - np.floor(along + 0.5)
    across = across - np.floor(across + 0.5)
    # Move half a rectangle each way where the second lattice has a nearer one.
    shift = 0.5 * (np.abs(along) + 3.0 * np.abs(across) > 1.0)
    along_m = (along - np.copysign(shift, along)) * width_m
    across_m = (across - np.copysign(shift, across)) * height_m
    return along_m * wrap.cosine - across_m * wrap.sine, along_m * wrap.sine + across_m * wrap.cosine


_compiled_wrapped_gap = inline(wrapped_gap)


@inline
def nearest_gap(wrap: Wrap, gap_x: float, gap_y: float) -> tuple[float, float]:
    """The gap to a point's nearest copy, or the gap itself where nothing wraps."""
    if wrap.period_m > 0.0:
        return _compiled_wrapped_gap(wrap, gap_x, gap_y)
    return gap_x, gap_y


def nearest_gaps_m(wrap: Wrap, gap_m: np.ndarray) -> np.ndarray:
    """`nearest_gap` for an array of gaps [..., 2], outside kernels."""
    if not wrap.period_m:
        return gap_m
    return np.stack(wrapped_gap(wrap, gap_m[..., 0], gap_m[..., 1]), axis=-1)


@inline
def degrees_off(direction_deg: float, azimuth_deg: float) -> float:
    """How far a direction lies from an antenna's azimuth: 0 to 180, and 0 if it is omnidirectional (NaN)."""
    turns = (direction_deg - azimuth_deg) * (1.0 / 360.0)
    return 0.0 if math.isnan(turns) else 360.0 * abs(turns - np.floor(turns + 0.5))
