"""Where each UE of a file is over time, whichever format it came in."""

from typing import NamedTuple

import numpy as np

from .coordinates import Points

_LONGEST_PAUSE_S = 900.0  # of the random-waypoint studies that ns-2 is known for


class Spans(NamedTuple):
    """The stretches of time in which UEs are present. Each array is [span]."""

    ue: np.ndarray
    from_s: np.ndarray
    to_s: np.ndarray

    def present(self, from_s: float, to_s: float) -> np.ndarray:
        """The UEs that are there at some time between these."""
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
        return len(self.time_s) == len(self.names) and bool(self.stays.all())

    def spans(self) -> Spans:
        goes_on = self._legs()
        there = self.present | self.stays
        carried = np.concatenate([[False], goes_on[:-1]])
        starts, ends = np.flatnonzero(there & ~carried), np.flatnonzero((there | carried) & ~goes_on)
        ue = np.searchsorted(self.first, starts, side="right") - 1
        return Spans(ue, self.time_s[starts], np.where(self.stays[ends], np.inf, self.time_s[ends]))

    def mean_speed_m_per_s(self) -> float:
        taken_s = np.diff(np.maximum(self.time_s, self.start_s) if self.start_s else self.time_s)
        legs = self._legs()[:-1] & (taken_s > 0)
        return float(np.hypot(*np.diff(self.points.xy))[legs].sum() / max(taken_s[legs].sum(), 1e-9))

    def some_points(self) -> np.ndarray:
        """[2, point]: enough to tell where the UEs are, without a long trace's stray fixes."""
        fixes = np.flatnonzero(self.present) if self.present.any() else np.arange(len(self.present))
        xy = self.points.xy[:, fixes[:: len(fixes) // 20_000 + 1]]
        low, high = np.quantile(xy, [0.002, 0.998], axis=1, method="nearest", keepdims=True)
        return xy.clip(low, high)

    def within(self, inside: np.ndarray) -> tuple[np.ndarray, "Tracks"]:
        """The UEs that have one of these fixes, and their tracks, present on the legs that touch one."""
        if inside.all():
            return np.arange(len(self.names)), self
        is_kept, lengths = np.logical_or.reduceat(inside, self.first[:-1]), np.diff(self.first)
        ues, fixes = np.flatnonzero(is_kept), is_kept.repeat(lengths)
        stays = self.stays & (inside | (self._legs() & np.roll(inside, -1)))
        return ues, Tracks(
            [self.names[ue] for ue in ues],
            np.concatenate([[0], lengths[ues].cumsum()]),
            self.time_s[fixes],
            self.points._replace(xy=self.points.xy.compress(fixes, axis=1)),
            (self.present & inside)[fixes],
            stays[fixes],
            self.first_move_s,
        )

    def _legs(self) -> np.ndarray:
        """[fix]: whether the UE is present all the way to a next one."""
        legs = self.stays.copy()
        legs[self.first[1:] - 1] = False
        return legs


def still_tracks(names: list[str], points: Points) -> Tracks:
    always = np.ones(len(names), bool)
    return Tracks(names, np.arange(len(names) + 1), np.zeros(len(names)), points, always, always)


def sort_fixes(
    names: list[str],
    ue: np.ndarray,
    time_s: np.ndarray,
    points: Points,
    present: np.ndarray,
    most_gap_s: float,
) -> tuple[Tracks, int]:
    """Makes tracks from fixes in any order, which are sorted in place.

    Of a UE's fixes at one time, the first counts. Also returns how many of the others were somewhere else.
    """
    order = np.lexsort((time_s, ue))
    for column in (ue, time_s, present, *points.xy):
        column[:] = column[order]
    del order
    time_s -= time_s.min()
    n_conflicts = 0
    if not (new := np.concatenate([[True], (ue[1:] != ue[:-1]) | (time_s[1:] != time_s[:-1])])).all():
        repeats = np.flatnonzero(~new)
        n_conflicts = int((points.xy[:, repeats] != points.xy[:, repeats - 1]).any(axis=0).sum())
        count = int(new.sum())
        for column in (ue, time_s, present, *points.xy):
            column[:count] = column[new]
        ue, time_s, present = ue[:count], time_s[:count], present[:count]
        points = points._replace(xy=points.xy[:, :count].copy())
    stays = np.zeros(len(ue), bool)
    stays[:-1] = (ue[1:] == ue[:-1]) & present[1:] & present[:-1] & (np.diff(time_s) <= most_gap_s)
    first = np.searchsorted(ue, np.arange(len(names) + 1, dtype=ue.dtype))
    return Tracks(names, first, time_s, points, present, stays), n_conflicts
