"""Finds prices for the limits by cutting planes. Any prices give a valid bound; good ones give a low one."""

import numpy as np

from .branch_and_bound import Answer
from .channels import Channel

_MOST_PIVOTS = 20_000


class Cuts:
    """Each use of a channel that was met is a plane under that channel's best value, as prices vary."""

    def __init__(self, limits: np.ndarray, n_channels: int) -> None:
        self._limits, self._n_channels = limits, n_channels
        self._columns: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._utility: list[float] = []

    def add(self, number: int, channel: Channel, answer: Answer) -> None:
        self._columns.append(np.append(channel.limits, len(self._limits) + number))
        self._entries.append(np.append(channel.use(answer), 1.0))
        self._utility.append(channel.utility(answer))

    def lowest(self) -> tuple[np.ndarray, float] | None:
        """The prices that look best, and a floor under the bound at any prices. None if that is not found."""
        from scipy.optimize import linprog  # slow to import, and few runs get here
        from scipy.sparse import csr_array

        cost = np.append(self._limits, np.ones(self._n_channels))
        starts = np.cumsum([0, *map(len, self._columns)])
        planes = csr_array(
            (np.concatenate(self._entries), np.concatenate(self._columns), starts),
            shape=(len(self._utility), len(cost)),
        )
        # Utility is at most 1, so no higher price is of use.
        found = linprog(
            cost, -planes, -np.array(self._utility), bounds=(0, 1), options={"maxiter": _MOST_PIVOTS}
        )
        return (np.maximum(found.x[: len(self._limits)], 0.0), found.fun) if found.success else None
