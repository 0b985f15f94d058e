"""Rayleigh fading with a step's memory: h' = rho h + sqrt(1 - rho^2) w, with w complex normal."""

import math

from ...kernels import streams
from ...kernels.jit import kernel
from ...kernels.vector_math import cos_pi
from ..state import Paths


def jakes_correlation(doppler_hz: float, step_ms: float) -> float:
    """rho = J0(2 pi f T), between a path's complex amplitudes one step apart."""
    from scipy.special import j0  # slow to import, and still networks never get here

    return float(j0(2 * math.pi * doppler_hz * step_ms / 1000))


@kernel
def advance_fading(first: int, last: int, step: int, rho: float, paths: Paths) -> None:
    """Only |h|^2 is kept: w's phase is uniform, so the law of cosines gives the next value exactly."""
    for net in range(first, last):
        keys, fade = paths.key[net], paths.fade[net]
        for path in range(paths.in_use[net]):
            kept = rho * rho * fade[path]
            fresh = (1.0 - rho * rho) * streams.exponential(keys[path], 3 * step + 1)
            cosine = cos_pi(streams.uniform(keys[path], 3 * step + 2))
            moved = max(kept + fresh + 2.0 * math.sqrt(kept * fresh) * cosine, 0.0)
            fade[path] = moved if keys[path] else fade[path]
