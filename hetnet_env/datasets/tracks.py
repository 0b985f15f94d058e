"""Holds where each UE of a file is over time, whichever format it came in.

A fix is one position of one UE at one time. A leg is the way from a fix to that UE's next.
"""

from typing import NamedTuple

import numpy as np

from ..limits import MAX_UES_IN_FILE
from .coordinates import Points
from .source import Source

_LONGEST_PAUSE_S = 900.0  # of the random-waypoint studies that ns-2 is known for


class Spans(NamedTuple):
    """The stretches of time in which UEs are present. Each array is [span]."""

    ue: np.ndarray
    from_s: np.ndarray
    to_s: np.ndarray

    def present(self, from_s: float, to_s: float) -> np.ndarray:
        """Returns the UEs that are present at some time between these two."""
        return np.unique(self.ue[(self.from_s <= to_s) & (self.to_s >= from_s)])


class Tracks(NamedTuple):
    """UE `u` has the fixes from `first[u]` up to `first[u + 1]`, in order of time."""

    names: list[str]
    first: np.ndarray  # [UE + 1]
    time_s: np.ndarray  # [fix], from the file's first time
    points: Points
    present: np.ndarray  # [fix]: at the time of the fix
    stays: np.ndarray  # [fix]: present from then until its next fix, or after its last for ever
    first_move_s: float = 0.0  # ns-2 places its nodes at time 0, however late they start to move

    @property
    def start_s(self) -> float:
        """When the trace starts in earnest. A wait longer than any usual pause is a late start."""
        return self.first_move_s if self.first_move_s > _LONGEST_PAUSE_S else 0.0

    @property
    def are_still(self) -> bool:
        """Whether each UE has one position, and is there for ever."""
        return len(self.time_s) == len(self.names) and bool(self.stays.all())

    def spans(self) -> Spans:
        """Joins each run of legs on which a UE is present into one span."""
        leg_starts = self._starts_a_leg()
        leg_ends = np.concatenate([[False], leg_starts[:-1]])
        is_present = self.present | self.stays
        starts = np.flatnonzero(is_present & ~leg_ends)
        ends = np.flatnonzero((is_present | leg_ends) & ~leg_starts)
        ue = np.searchsorted(self.first, starts, side="right") - 1
        return Spans(ue, self.time_s[starts], np.where(self.stays[ends], np.inf, self.time_s[ends]))

    def mean_speed_m_per_s(self) -> float:
        """Returns the distance covered over the time taken, on the legs where UEs are present."""
        duration_s = np.diff(np.maximum(self.time_s, self.start_s) if self.start_s else self.time_s)
        distance_m = np.hypot(*np.diff(self.points.xy))
        legs = self._starts_a_leg()[:-1] & (duration_s > 0)
        return float(distance_m[legs].sum() / max(duration_s[legs].sum(), 1e-9))

    def sample_points(self) -> np.ndarray:
        """Returns enough positions [2, point] to tell where the UEs are, without stray fixes."""
        fixes = np.flatnonzero(self.present) if self.present.any() else np.arange(len(self.present))
        xy = self.points.xy[:, fixes[:: len(fixes) // 20_000 + 1]]
        low, high = np.quantile(xy, [0.002, 0.998], axis=1, method="nearest", keepdims=True)
        return xy.clip(low, high)

    def within(self, inside: np.ndarray) -> tuple[np.ndarray, "Tracks"]:
        """Returns the UEs that have a fix `inside`, and their tracks, present on the legs that touch one."""
        if inside.all():
            return np.arange(len(self.names)), self
        is_kept = np.logical_or.reduceat(inside, self.first[:-1])
        n_fixes = np.diff(self.first)
        ues = np.flatnonzero(is_kept)
        fixes = is_kept.repeat(n_fixes)
        stays = self.stays & (inside | (self._starts_a_leg() & np.roll(inside, -1)))
        return ues, self._replace(
            names=[self.names[ue] for ue in ues],
            first=np.concatenate([[0], n_fixes[ues].cumsum()]),
            time_s=self.time_s[fixes],
            points=self.points._replace(xy=self.points.xy.compress(fixes, axis=1)),
            present=(self.present & inside)[fixes],
            stays=stays[fixes],
        )

    def _starts_a_leg(self) -> np.ndarray:
        """Tells for each fix whether the UE is present all the way to a next one."""
        starts = self.stays.copy()
        starts[self.first[1:] - 1] = False
        return starts


class SortedFixes(NamedTuple):
    """What `sort_fixes` makes of a file's fixes."""

    tracks: Tracks
    n_conflicts: int  # fixes left out because their UE was somewhere else at that time


def check_ue_count(source: Source, n_ues: int) -> None:
    """Raises InputError if a file has too many UEs."""
    if n_ues > MAX_UES_IN_FILE:
        raise source.error(f"is over the limit of {MAX_UES_IN_FILE:,} UEs. Save the part that you need.")


def still_tracks(names: list[str], points: Points) -> Tracks:
    """Makes tracks of UEs that each stay at one point."""
    always = np.ones(len(names), bool)
    return Tracks(names, np.arange(len(names) + 1), np.zeros(len(names)), points, always, always)


def sort_fixes(
    names: list[str],
    ue: np.ndarray,
    time_s: np.ndarray,
    points: Points,
    present: np.ndarray,
    most_gap_s: float,
) -> SortedFixes:
    """Makes tracks from fixes in any order, which are sorted in place.

    Of a UE's fixes at one time, the first counts. A UE is absent in a gap over `most_gap_s`.
    """
    order = np.lexsort((time_s, ue))
    for column in (ue, time_s, present, *points.xy):
        column[:] = column[order]
    del order
    time_s -= time_s.min()
    n_conflicts = 0
    is_new = np.concatenate([[True], (ue[1:] != ue[:-1]) | (time_s[1:] != time_s[:-1])])
    if not is_new.all():
        repeats = np.flatnonzero(~is_new)
        n_conflicts = int((points.xy[:, repeats] != points.xy[:, repeats - 1]).any(axis=0).sum())
        count = int(is_new.sum())
        for column in (ue, time_s, present, *points.xy):
            column[:count] = column[is_new]
        ue = ue[:count]
        time_s = time_s[:count]
        present = present[:count]
        points = points._replace(xy=points.xy[:, :count].copy())
    stays = np.zeros(len(ue), bool)
    stays[:-1] = (ue[1:] == ue[:-1]) & present[1:] & present[:-1] & (np.diff(time_s) <= most_gap_s)
    first = np.searchsorted(ue, np.arange(len(names) + 1, dtype=ue.dtype))
    return SortedFixes(Tracks(names, first, time_s, points, present, stays), n_conflicts)
