"""Jakes fading: a path's amplitude is a sum of equal waves, which arrive from evenly spread directions.

    h(t) = sum over n of c_n exp(j (2 pi f t cos(a_n) + p_n)) / sqrt(N),    a_n = pi (n + u) / N

`u` and the phases `p_n` are drawn for each network. Each path turns each wave by a quarter turn of its own,
`c_n`, taken from two bits of its key. So paths are independent, and a fade needs no memory.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.arrays import shape
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import cos_pi
from ..state import Episode, Paths
from ..topology import Topology, tier_of

_WAVES = 64
_TABLES = _WAVES // 4  # each holds the 256 sums of four waves, so that a byte of the key picks one
_LIGHT_M_PER_NS = 0.299792458


class _Tables(NamedTuple):
    waves: Annotated[np.ndarray, shape(_WAVES, dtype=np.complex128)]
    sums: Annotated[np.ndarray, shape(2, _TABLES * 256, dtype=np.complex64)]  # for each tier


def cycles_per_step(scenario: Scenario) -> tuple[float, float]:
    """The greatest Doppler shift times the length of a step, in each tier."""
    macro, small_cell = (
        scenario.speed_m_per_s * carrier_ghz / _LIGHT_M_PER_NS
        if scenario.doppler_hz is None
        else scenario.doppler_hz
        for carrier_ghz in (scenario.macro_carrier_ghz, scenario.small_cell_carrier_ghz)
    )
    return macro * scenario.step_ms / 1000, small_cell * scenario.step_ms / 1000


@kernel
def set_jakes_fades(
    first: int,
    last: int,
    scratch: _Tables,
    cycles: tuple[float, float],
    topology: Topology,
    episode: Episode,
    paths: Paths,
) -> None:
    """`cycles` is how many Doppler periods have passed in each tier."""
    for net in range(first, last):
        scatterers = streams.child(episode.key[net], streams.SCATTERERS)
        for tier in range(2):
            _tabulate(scatterers, cycles[tier], scratch.waves, scratch.sums[tier])
        keys = paths.key[net]
        fade = paths.fade[net]
        station = paths.station[net]
        for path in range(paths.in_use[net]):
            sums = scratch.sums[tier_of(topology, station[path])]
            key = keys[path]
            second_key = streams.child(key, 0)
            first_half = second_half = np.complex64(0)
            for byte in range(8):
                first_half += sums[_entry(byte, key, byte)]
                second_half += sums[_entry(8 + byte, second_key, byte)]
            total = first_half + second_half
            fade[path] = total.real * total.real + total.imag * total.imag if key else fade[path]


@inline
def _entry(table: int, key: streams.Key, byte: int) -> int:
    """The entry that a byte of the key picks. The tables lie end to end, so their places are constants."""
    return np.uint64(256 * table) + ((key >> np.uint64(8 * byte)) & np.uint64(255))


@inline
def _tabulate(key: streams.Key, cycles: float, waves: np.ndarray, sums: np.ndarray) -> None:
    """Fill in every sum of four waves, each turned by any number of quarter turns."""
    offset = streams.uniform(key, _WAVES)
    for wave in range(_WAVES):
        turns = cycles * cos_pi((wave + offset) / _WAVES) + streams.uniform(key, wave)
        waves[wave] = complex(_cos_turns(turns), _cos_turns(turns - 0.25)) * (1.0 / math.sqrt(_WAVES))
    for table in range(_TABLES):
        row = sums[256 * table :]
        filled = 1
        row[0] = 0.0
        for wave in waves[4 * table : 4 * table + 4]:
            for quarter in range(3, -1, -1):
                turned = np.complex64(wave * (1 + 0j, 1j, -1 + 0j, -1j)[quarter])
                part = row[quarter * filled :]
                for entry in range(filled):
                    part[entry] = row[entry] + turned
            filled *= 4


@inline
def _cos_turns(turns: float) -> float:
    return cos_pi(2.0 * abs(turns - np.floor(turns + 0.5)))
