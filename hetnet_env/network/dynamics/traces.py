"""Moves UEs along a user's traces, and silences those that are absent."""

import math
from typing import NamedTuple

import numpy as np

from ...datasets.tracks import Tracks
from ...kernels.jit import kernel
from ..state import Conditions, Layout, Samples

_SAME_TIME_S = 1e-6


class Fixes(NamedTuple):
    """The arrays of `Tracks`."""

    first: np.ndarray
    time_s: np.ndarray
    position_m: np.ndarray
    present: np.ndarray
    stays: np.ndarray


def fixes_of(tracks: Tracks) -> Fixes:
    return Fixes(
        *map(np.asarray, (tracks.first, tracks.time_s, tracks.points.xy, tracks.present, tracks.stays))
    )


@kernel
def follow_traces(
    first: int, last: int, elapsed_s: float, fixes: Fixes, samples: Samples, layout: Layout
) -> None:
    """In straight lines between fixes. Before its first and after its last, a UE waits there."""
    time_s, position_m = fixes.time_s, fixes.position_m
    for net in range(first, last):
        now_s, ue_m = samples.start_s[net] + elapsed_s, layout.ue_m[net]
        for ue in range(ue_m.shape[1]):
            start, end = fixes.first[samples.ue[net, ue]], fixes.first[samples.ue[net, ue] + 1]
            fix, later = start, end  # closes in on the last fix that is not after now
            while later - fix > 1:
                middle = (fix + later) // 2
                fix, later = (middle, later) if time_s[middle] <= now_s + _SAME_TIME_S else (fix, middle)
            since_s, done, goal = now_s - time_s[fix], 0.0, min(later, end - 1)
            if goal > fix and since_s > 0.0:
                done = since_s / (time_s[goal] - time_s[fix])
            x_m = position_m[0, fix] + done * (position_m[0, goal] - position_m[0, fix])
            y_m = position_m[1, fix] + done * (position_m[1, goal] - position_m[1, fix])
            if samples.moved_m.shape[1]:
                samples.moved_m[net, ue] = math.hypot(x_m - ue_m[0, ue], y_m - ue_m[1, ue])
                at_fix = abs(since_s) <= _SAME_TIME_S and fixes.present[fix]
                samples.present[net, ue] = at_fix or (since_s >= -_SAME_TIME_S and fixes.stays[fix])
            ue_m[0, ue], ue_m[1, ue] = x_m, y_m


def silence_absent(step: int, in_burst: np.ndarray | bool, samples: Samples, conditions: Conditions) -> None:
    conditions.was_active[:] = conditions.active if step else True
    np.logical_and(samples.present, in_burst, out=conditions.active)
