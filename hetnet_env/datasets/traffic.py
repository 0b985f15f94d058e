"""A user's own traffic: when data arrives, how much, and for which UE."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class TrafficTrace:
    """The arrivals of a traffic file.

    Attributes:
        time_s: [arrival] The times, in rising order from 0.
        size_mbit: [arrival] The sizes.
        ue: [arrival] Each arrival's place in `ue_names`, or None if the file names no UEs.
        ue_names: The UEs that the file names.
        duration_s: The period with which the file is replayed. It is longer than the last time, unless
            the file names UEs and all its rows have the same time.
        has_chosen_names: Whether the user said which column names the UEs.
    """

    time_s: np.ndarray
    size_mbit: np.ndarray
    ue: np.ndarray | None
    ue_names: list[str]
    duration_s: float
    has_chosen_names: bool = False
    _most_by_span: dict[float, float] = field(default_factory=dict)  # Every copy of a scenario asks again.

    @property
    def rate_mbps(self) -> float | None:
        """The mean rate of all arrivals together, or None if they all come at once."""
        return float(self.size_mbit.sum()) / self.duration_s if self.duration_s else None

    def most_arrivals_of_a_ue(self, span_s: float) -> float:
        """Returns the most arrivals that any one UE can get within this time."""
        if span_s not in self._most_by_span:
            self._most_by_span[span_s] = self._count_most_arrivals(span_s)
        return self._most_by_span[span_s]

    def _count_most_arrivals(self, span_s: float) -> float:
        if self.ue is not None:
            return max(most_within(self.time_s[rows], span_s) for rows in rows_of_each_ue(self.ue))
        laps, rest_s = divmod(span_s, self.duration_s)
        two_laps_s = np.concatenate([self.time_s, self.time_s + self.duration_s])
        return laps * len(self.time_s) + most_within(two_laps_s, rest_s)


def most_within(time_s: np.ndarray, span_s: float) -> int:
    """Returns the most of these rising times that lie within any one span."""
    return int((np.searchsorted(time_s, time_s + span_s) - np.arange(len(time_s))).max())


def rows_of_each_ue(ue: np.ndarray) -> list[np.ndarray]:
    """Returns the rows of each UE, in the file's order."""
    order = np.argsort(ue, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(ue[order])) + 1)
