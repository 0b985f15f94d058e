"""The two ways of dropping a UE that the layouts share: near a station, or anywhere in a rectangle.

`key` is the episode's stream for UEs, of which UE `u` takes the draws `2 u` and `2 u + 1`.
"""

import math

from ...kernels import streams
from ...kernels.jit import inline
from ...kernels.vector_math import cos_pi
from ..state import CELL_RADIUS_M, Episode, Layout


@inline
def drop_in_hotspot(
    key: streams.Key, episode: Episode, layout: Layout, net: int, ue: int, station: int
) -> None:
    """Put the UE at a uniform point within `cell_radius_m` of the station."""
    distance_m = episode.settings[net, CELL_RADIUS_M] * math.sqrt(streams.uniform(key, 2 * ue))
    angle_over_pi = 2.0 * streams.uniform(key, 2 * ue + 1) - 1.0
    # `cos_pi` takes 0 to 1 only, so both values come from the cosine's symmetries.
    cosine = cos_pi(abs(angle_over_pi))
    sine = math.copysign(cos_pi(abs(0.5 - abs(angle_over_pi))), angle_over_pi)
    layout.ue_m[net, 0, ue] = layout.station_m[net, 0, station] + distance_m * cosine
    layout.ue_m[net, 1, ue] = layout.station_m[net, 1, station] + distance_m * sine


@inline
def drop_in_area(
    key: streams.Key,
    centre_m: tuple[float, float],
    area_m: tuple[float, float],
    layout: Layout,
    net: int,
    ue: int,
) -> None:
    """Put the UE at a uniform point in the rectangle of this centre, width and height."""
    layout.ue_m[net, 0, ue] = centre_m[0] + area_m[0] * (streams.uniform(key, 2 * ue) - 0.5)
    layout.ue_m[net, 1, ue] = centre_m[1] + area_m[1] * (streams.uniform(key, 2 * ue + 1) - 0.5)
