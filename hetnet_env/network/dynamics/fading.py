"""Rayleigh fading as a first-order Gauss-Markov process.

Each path's complex amplitude follows `h' = rho h + sqrt(1 - rho^2) w`, where `w` is complex normal.
"""

import math

from ...kernels import streams
from ...kernels.jit import kernel
from ...kernels.vector_math import cos_pi
from ..state import Paths


def jakes_correlation(doppler_hz: float, step_ms: float) -> float:
    """The correlation `rho = J0(2 pi f T)` between a path's complex amplitudes one step apart."""
    from scipy.special import j0  # SciPy is slow to import, and still networks never get here.

    return float(j0(2 * math.pi * doppler_hz * step_ms / 1000))


@kernel
def advance_fading(first: int, last: int, step: int, rho: float, paths: Paths) -> None:
    """Move each fade on by one step, except those that the scenario fixes.

    Only the power `|h|^2` is kept. The phase of `w` is uniform, so the law of cosines gives the next exactly.
    """
    for net in range(first, last):
        keys = paths.key[net]
        fade = paths.fade[net]
        for path in range(paths.in_use[net]):
            old_power = rho * rho * fade[path]
            new_power = (1.0 - rho * rho) * streams.exponential(keys[path], 3 * step + 1)
            cosine = cos_pi(streams.uniform(keys[path], 3 * step + 2))
            next_fade = max(old_power + new_power + 2.0 * math.sqrt(old_power * new_power) * cosine, 0.0)
            is_fixed = keys[path] == 0
            fade[path] = fade[path] if is_fixed else next_fade
