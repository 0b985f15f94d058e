"""Random numbers addressed by key and index (the SplitMix64 mixer), with no generator state.

A draw depends only on what it is for, such as (episode, fading, UE, station, channel). So it is the
same in any batch, under any policy, and whichever other features are switched on.
"""

import math
from typing import Any

import numpy as np

from .jit import inline
from .vector_math import cos_pi, fraction_of, log2

# Seeded trajectories depend on these numbers: add new streams at the end.
RANGES, STATIONS, UES, BANDWIDTHS, CHANNELS, FADING, SHADOWING = range(7)
TRAFFIC, BACKGROUND, OUTAGES, WAYPOINTS, HANDOVERS, BIT_ERRORS, PLUGINS = range(7, 14)
BUILDINGS, LINE_OF_SIGHT, SHADOW_DRIFT, SCATTERERS, SAMPLES = range(14, 19)
INDOOR_DEPTH, ENVIRONMENT_HEIGHT = range(19, 21)
ARRIVALS, EXTENSIONS = range(21, 23)

Key = Any  # a uint64
_LN_2 = math.log(2.0)


@inline
def child(key: Key, index: Any) -> Key:
    """The key of the `index`-th independent stream under `key`."""
    mixed = key + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inline
def uniform(key: Key, index: int) -> float:
    """Strictly between 0 and 1."""
    return fraction_of(np.int64(child(key, index) >> np.uint64(12)))  # type: ignore[arg-type]


@inline
def below(key: Key, index: int, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return min(int(uniform(key, index) * count), count - 1)


@inline
def exponential(key: Key, index: int) -> float:
    """With mean 1."""
    return -_LN_2 * log2(uniform(key, index))


@inline
def normal(key: Key, index: int) -> float:
    """Standard, by Box-Muller."""
    return math.sqrt(2.0 * exponential(key, 2 * index)) * cos_pi(uniform(key, 2 * index + 1))
