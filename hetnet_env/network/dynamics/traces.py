"""Moves UEs along a user's movement traces, and silences those that are absent."""

import math
from typing import NamedTuple

import numpy as np

from ...datasets.tracks import Tracks
from ...kernels.jit import inline, kernel
from ..state import Conditions, Layout, Samples

_SAME_TIME_S = 1e-6


class Fixes(NamedTuple):
    """`Tracks` in the form that kernels take. A fix is one UE's position at one time."""

    first: np.ndarray  # [UE + 1]: where each UE's fixes start
    time_s: np.ndarray  # [fix]
    position_m: np.ndarray  # [2, fix]
    present: np.ndarray  # [fix]: whether the UE is there at that time
    stays: np.ndarray  # [fix]: whether it is there from then until its next fix


def fixes_of(tracks: Tracks) -> Fixes:
    """Take the arrays out of a trace."""
    return Fixes(
        first=np.asarray(tracks.first),
        time_s=np.asarray(tracks.time_s),
        position_m=np.asarray(tracks.points.xy),
        present=np.asarray(tracks.present),
        stays=np.asarray(tracks.stays),
    )


@kernel
def follow_traces(
    first: int, last: int, elapsed_s: float, fixes: Fixes, samples: Samples, layout: Layout
) -> None:
    """Put each UE where its trace has it, `elapsed_s` into the episode.

    A UE moves in straight lines between fixes. Before its first fix and after its last, it waits there.
    """
    time_s = fixes.time_s
    position_m = fixes.position_m
    ues_move = samples.moved_m.shape[1] > 0
    for net in range(first, last):
        now_s = samples.start_s[net] + elapsed_s
        ue_m = layout.ue_m[net]
        for ue in range(ue_m.shape[1]):
            start = fixes.first[samples.ue[net, ue]]
            end = fixes.first[samples.ue[net, ue] + 1]
            fix = _latest_fix(time_s, start, end, now_s)
            next_fix = min(fix + 1, end - 1)
            since_s = now_s - time_s[fix]
            progress = 0.0
            if next_fix > fix and since_s > 0.0:
                progress = since_s / (time_s[next_fix] - time_s[fix])
            x_m = position_m[0, fix] + progress * (position_m[0, next_fix] - position_m[0, fix])
            y_m = position_m[1, fix] + progress * (position_m[1, next_fix] - position_m[1, fix])
            if ues_move:
                samples.moved_m[net, ue] = math.hypot(x_m - ue_m[0, ue], y_m - ue_m[1, ue])
                is_at_fix = abs(since_s) <= _SAME_TIME_S and fixes.present[fix]
                samples.present[net, ue] = is_at_fix or (since_s >= -_SAME_TIME_S and fixes.stays[fix])
            ue_m[0, ue] = x_m
            ue_m[1, ue] = y_m


@inline
def _latest_fix(time_s: np.ndarray, start: int, end: int, now_s: float) -> int:
    """By bisection, the last fix from `start` up to `end` that is not after now, or else `start`."""
    while end - start > 1:
        middle = (start + end) // 2
        if time_s[middle] <= now_s + _SAME_TIME_S:
            start = middle
        else:
            end = middle
    return start


def silence_absent(step: int, in_burst: np.ndarray | bool, samples: Samples, conditions: Conditions) -> None:
    """Make a UE active only if it is both present and in a burst."""
    conditions.was_active[:] = conditions.active if step else True
    np.logical_and(samples.present, in_burst, out=conditions.active)
