"""Random-waypoint movement at constant speed, without pauses, in a rectangle round the macrocells."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import Episode, Layout


class Walk(NamedTuple):
    stride_m: float
    width_m: float
    height_m: float
    anchors: np.ndarray  # the stations round whose mean position the rectangle lies


@kernel
def move(first: int, last: int, step: int, walk: Walk, episode: Episode, layout: Layout) -> None:
    for net in range(first, last):
        step_key = streams.child(streams.child(episode.key[net], streams.WAYPOINTS), step)
        x_m, y_m = layout.ue_m[net, 0], layout.ue_m[net, 1]
        goal_x_m, goal_y_m = layout.waypoint_m[net, 0], layout.waypoint_m[net, 1]
        centre_x_m = centre_y_m = 0.0
        for station in walk.anchors:
            centre_x_m += layout.station_m[net, 0, station] / len(walk.anchors)
            centre_y_m += layout.station_m[net, 1, station] / len(walk.anchors)
        for ue in range(len(x_m)):
            if step == 1:
                goal_x_m[ue], goal_y_m[ue] = x_m[ue], y_m[ue]
            left_m, leg = walk.stride_m, 0
            while True:
                gap_x, gap_y = goal_x_m[ue] - x_m[ue], goal_y_m[ue] - y_m[ue]
                gap_m = math.sqrt(gap_x * gap_x + gap_y * gap_y)
                if gap_m > left_m:
                    x_m[ue] += gap_x * (left_m / gap_m)
                    y_m[ue] += gap_y * (left_m / gap_m)
                    break
                left_m -= gap_m
                x_m[ue], y_m[ue] = goal_x_m[ue], goal_y_m[ue]
                key = streams.child(step_key, ue)
                goal_x_m[ue] = centre_x_m + walk.width_m * (streams.uniform(key, 2 * leg) - 0.5)
                goal_y_m[ue] = centre_y_m + walk.height_m * (streams.uniform(key, 2 * leg + 1) - 0.5)
                leg += 1
