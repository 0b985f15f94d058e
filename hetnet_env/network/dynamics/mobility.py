"""Random-waypoint movement at constant speed, without pauses, in a rectangle round the macrocells."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import streams
from ...kernels.jit import inline, kernel
from ..state import Episode, Layout


class Walk(NamedTuple):
    """How far UEs move in a step, and the rectangle that their waypoints lie in."""

    stride_m: float
    width_m: float
    height_m: float
    anchors: np.ndarray  # the stations whose mean position is the rectangle's centre


@kernel
def move(first: int, last: int, step: int, walk: Walk, episode: Episode, layout: Layout) -> None:
    """Move each UE one stride towards its waypoint. One that arrives goes on towards a new waypoint."""
    for net in range(first, last):
        step_key = streams.child(streams.child(episode.key[net], streams.WAYPOINTS), step)
        x_m = layout.ue_m[net, 0]
        y_m = layout.ue_m[net, 1]
        waypoint_x_m = layout.waypoint_m[net, 0]
        waypoint_y_m = layout.waypoint_m[net, 1]
        centre_x_m = 0.0
        centre_y_m = 0.0
        for station in walk.anchors:
            centre_x_m += layout.station_m[net, 0, station] / len(walk.anchors)
            centre_y_m += layout.station_m[net, 1, station] / len(walk.anchors)

        for ue in range(len(x_m)):
            if step == 1:  # A UE starts on a waypoint, so the loop below draws its first real one.
                _set_point(waypoint_x_m, waypoint_y_m, ue, x_m[ue], y_m[ue])
            remaining_m = walk.stride_m
            leg = 0
            while True:
                gap_x = waypoint_x_m[ue] - x_m[ue]
                gap_y = waypoint_y_m[ue] - y_m[ue]
                distance_m = math.sqrt(gap_x * gap_x + gap_y * gap_y)
                if distance_m > remaining_m:
                    x_m[ue] += gap_x * (remaining_m / distance_m)
                    y_m[ue] += gap_y * (remaining_m / distance_m)
                    break
                remaining_m -= distance_m
                _set_point(x_m, y_m, ue, waypoint_x_m[ue], waypoint_y_m[ue])
                key = streams.child(step_key, ue)
                waypoint_x_m[ue] = centre_x_m + walk.width_m * (streams.uniform(key, 2 * leg) - 0.5)
                waypoint_y_m[ue] = centre_y_m + walk.height_m * (streams.uniform(key, 2 * leg + 1) - 0.5)
                leg += 1


@inline
def _set_point(x_m: np.ndarray, y_m: np.ndarray, ue: int, new_x_m: float, new_y_m: float) -> None:
    x_m[ue] = new_x_m
    y_m[ue] = new_y_m
