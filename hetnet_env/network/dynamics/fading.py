"""Rayleigh fading as a first-order Gauss-Markov process.

Each path's complex amplitude follows `h' = rho h + sqrt(1 - rho^2) w`, where `w` is complex normal.
"""

import math

import numpy as np

from ...kernels import streams
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import cos_pi
from ..state import Paths

_FORGOTTEN = 1e-9  # A step no longer counts once its correlation with the present is this low.


def jakes_correlation(doppler_hz: float, step_ms: float) -> float:
    """The correlation `rho = J0(2 pi f T)` between a path's complex amplitudes one step apart."""
    from scipy.special import j0  # SciPy is slow to import, and still networks never get here.

    return float(j0(2 * math.pi * doppler_hz * step_ms / 1000))


@kernel
def advance_fading(first: int, last: int, step: int, rho: float, paths: Paths) -> None:
    """Move each fade on by one step, except those that the scenario fixes."""
    for net in range(first, last):
        keys = paths.key[net]
        fade = paths.fade[net]
        for path in range(paths.in_use[net]):
            fade[path] = _next_fade(keys[path], step, rho, fade[path])


def catch_up_fades(step: int, rho: float, known: Paths, paths: Paths) -> None:
    """Bring newly listed paths from step 0 to `step`. Those that are among the `known` take their fades.

    So a path has one fade at each step, whenever a link comes to use it.
    """
    is_known = np.arange(known.key.shape[1]) < known.in_use[:, None]
    known_keys, first_places = np.unique(known.key[is_known], return_index=True)
    is_random = paths.key != 0
    keys = paths.key[is_random]
    places = np.searchsorted(known_keys, keys).clip(max=len(known_keys) - 1)
    is_new = known_keys[places] != keys

    fade = known.fade[is_known][first_places[places]]
    new_fade = paths.fade[is_random][is_new]
    memory_steps = math.ceil(math.log(_FORGOTTEN) / math.log(abs(rho))) if 0 < abs(rho) < 1 else step
    _replay_fades(max(step - memory_steps, 0) + 1, step, rho, keys[is_new], new_fade)
    fade[is_new] = new_fade
    paths.fade[is_random] = fade


@kernel
def _replay_fades(first_step: int, last_step: int, rho: float, keys: np.ndarray, fade: np.ndarray) -> None:
    for step in range(first_step, last_step + 1):
        for path in range(len(keys)):
            fade[path] = _next_fade(keys[path], step, rho, fade[path])


@inline
def _next_fade(key: streams.Key, step: int, rho: float, fade: float) -> float:
    """Only the power `|h|^2` is kept. The phase of `w` is uniform, so the law of cosines gives the next."""
    old_power = rho * rho * fade
    new_power = (1.0 - rho * rho) * streams.exponential(key, 3 * step + 1)
    cosine = cos_pi(streams.uniform(key, 3 * step + 2))
    next_fade = max(old_power + new_power + 2.0 * math.sqrt(old_power * new_power) * cosine, 0.0)
    is_fixed = key == 0
    return fade if is_fixed else next_fade
