"""Mean gains under a path loss of one slope, which is a power law or model 1 of 3GPP TR 36.814."""

from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels.jit import kernel
from ...kernels.vector_math import LOG2_10, exp2, log2
from ..geometry import Wrap, build_wrap, nearest_gap
from ..state import PATH_LOSS_EXPONENT, Episode, Layout, Surroundings
from ..topology import MACRO, Stations, Topology

LOG2_PER_DB = LOG2_10 / 10
_EPISODE_EXPONENT = -1.0  # stands for `path_loss_exponent`, which may differ between episodes


class _Slope(NamedTuple):
    """The path loss and shadowing towards the stations of one tier."""

    gain_at_1_m_db: float
    exponent: float
    min_distance_m: float = 1.0
    shadowing_db: float = 0.0


# TR 36.814 gives these for heterogeneous deployments at 2 GHz, as a loss at 1 km and a slope in dB a decade.
_TR36814_MACRO = _Slope(3 * 37.6 - 128.1, exponent=37.6 / 10, min_distance_m=35.0, shadowing_db=8.0)
_TR36814_PICO = _Slope(3 * 36.7 - 140.7, exponent=36.7 / 10, min_distance_m=10.0, shadowing_db=10.0)
_POWER_LAW = _Slope(gain_at_1_m_db=0.0, exponent=_EPISODE_EXPONENT)
_NO_LOSS = _Slope(gain_at_1_m_db=0.0, exponent=0.0)


class OneSlope(NamedTuple):
    """The law `gain = 2 ** gain_at_1_m_log2 * max(distance_m, min_distance_m) ** -exponent`.

    Each array is [station].
    """

    wrap: Wrap
    site: np.ndarray
    gain_at_1_m_log2: np.ndarray
    exponent: np.ndarray
    min_distance_m: np.ndarray
    shadowing_log2: np.ndarray  # standard deviation


def build_one_slope(scenario: Scenario, topology: Topology, stations: Stations) -> OneSlope:
    """Return the scenario's law. If a function or a file gives the loss, the law adds only the shadowing."""
    slopes = [_choose_slope(scenario, is_macro=kind == MACRO) for kind in topology.kind]
    return OneSlope(
        wrap=build_wrap(scenario),
        site=stations.site,
        gain_at_1_m_log2=np.array([slope.gain_at_1_m_db * LOG2_PER_DB for slope in slopes]),
        exponent=np.array([slope.exponent for slope in slopes]),
        min_distance_m=np.array([slope.min_distance_m for slope in slopes]),
        shadowing_log2=np.array([slope.shadowing_db * LOG2_PER_DB for slope in slopes]),
    )


def _choose_slope(scenario: Scenario, is_macro: bool) -> _Slope:
    if scenario.path_loss == "3gpp":
        slope = _TR36814_MACRO if is_macro else _TR36814_PICO
    elif scenario.gains_file or callable(scenario.path_loss):
        slope = _NO_LOSS
    else:
        slope = _POWER_LAW
    shadowing_db = scenario.macro_shadowing_db if is_macro else scenario.small_cell_shadowing_db
    return slope if shadowing_db is None else slope._replace(shadowing_db=shadowing_db)


@kernel
def apply_one_slope(
    first: int, last: int, law: OneSlope, episode: Episode, surroundings: Surroundings, layout: Layout
) -> None:
    """Fill `layout.mean_gain` [network, station, UE] from the path loss and the shadowing.

    A network's table is transformed in place, in four passes, because long simple loops vectorise best.
    It holds the squared distances, then their logarithms, then the gains' logarithms, and then the gains.
    """
    _, n_stations, n_ues = layout.mean_gain.shape
    for net in range(first, last):
        ue_x_m = layout.ue_m[net, 0]
        ue_y_m = layout.ue_m[net, 1]
        table = layout.mean_gain[net]
        flat_table = table.reshape(-1)

        for station in range(n_stations):
            x_m = layout.station_m[net, 0, station]
            y_m = layout.station_m[net, 1, station]
            min_distance_m = law.min_distance_m[station]
            row = table[station]
            for ue in range(n_ues):
                gap_x, gap_y = nearest_gap(law.wrap, ue_x_m[ue] - x_m, ue_y_m[ue] - y_m)
                row[ue] = max(gap_x * gap_x + gap_y * gap_y, min_distance_m * min_distance_m)

        for entry in range(len(flat_table)):
            flat_table[entry] = log2(flat_table[entry])

        for station in range(n_stations):
            exponent = law.exponent[station]
            if exponent == _EPISODE_EXPONENT:
                exponent = episode.settings[net, PATH_LOSS_EXPONENT]
            gain_at_1_m_log2 = law.gain_at_1_m_log2[station]
            deviation_log2 = law.shadowing_log2[station]
            shadow = surroundings.shadow[net, law.site[station]]
            row = table[station]
            for ue in range(n_ues):
                shadow_log2 = deviation_log2 * shadow[ue] if deviation_log2 > 0.0 else 0.0
                row[ue] = gain_at_1_m_log2 + shadow_log2 - 0.5 * exponent * row[ue]

        for entry in range(len(flat_table)):
            flat_table[entry] = exp2(flat_table[entry])
