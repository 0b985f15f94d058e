"""A user's own traffic: when data arrives, how much, and for which UE."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class TrafficTrace:
    """The arrivals of a traffic file.

    Attributes:
        time_s: [arrival] The times, in rising order from 0.
        size_mbit: [arrival] The sizes.
        ue: [arrival] Each arrival's place in `ue_names`, or None if the file names no UEs.
        ue_names: The UEs that the file names.
        duration_s: The period with which the file is replayed. It is longer than the last time.
    """

    time_s: np.ndarray
    size_mbit: np.ndarray
    ue: np.ndarray | None
    ue_names: list[str]
    duration_s: float

    @property
    def rate_mbps(self) -> float:
        """The mean rate of all arrivals together."""
        return float(self.size_mbit.sum()) / self.duration_s
