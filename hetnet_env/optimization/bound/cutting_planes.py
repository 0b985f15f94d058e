"""Finds prices for the constraints by Kelley's cutting planes.

Any prices give a valid bound, and good ones give a low one.
"""

from typing import NamedTuple

import numpy as np

from .branch_and_bound import Solution
from .channels import Subproblem

_MAX_PIVOTS = 20_000


class BestPrices(NamedTuple):
    """The minimum of the planes so far."""

    prices: np.ndarray  # [constraint]
    floor: float  # No prices give a lower bound than this.


class CuttingPlanes:
    """A model of the bound as the prices vary. Each solution met is a plane under its channel's maximum.

    The model is a linear program, whose variables are the prices and then each channel's maximum.
    """

    def __init__(self, limits: np.ndarray, n_channels: int) -> None:
        self._limits = limits
        self._n_channels = n_channels
        # Each plane is one sparse row of the program.
        self._columns: list[np.ndarray] = []
        self._coefficients: list[np.ndarray] = []
        self._utilities: list[float] = []

    def add(self, channel: int, subproblem: Subproblem, solution: Solution) -> None:
        """Add the plane `the channel's maximum >= the solution's utility - prices @ its use`."""
        self._columns.append(np.append(subproblem.constraints, len(self._limits) + channel))
        self._coefficients.append(np.append(subproblem.use(solution), 1.0))
        self._utilities.append(subproblem.utility(solution))

    def minimise(self) -> BestPrices | None:
        """Solve the linear program. Returns None if the solver does not finish."""
        from scipy.optimize import linprog  # SciPy is slow to import, and few runs get here.
        from scipy.sparse import csr_array

        cost = np.append(self._limits, np.ones(self._n_channels))
        row_starts = np.cumsum([0, *map(len, self._columns)])
        planes = csr_array(
            (np.concatenate(self._coefficients), np.concatenate(self._columns), row_starts),
            shape=(len(self._utilities), len(cost)),
        )
        # Utility is at most 1, so no higher price is of use.
        result = linprog(
            cost, -planes, -np.array(self._utilities), bounds=(0, 1), options={"maxiter": _MAX_PIVOTS}
        )
        if not result.success:
            return None
        return BestPrices(prices=np.maximum(result.x[: len(self._limits)], 0.0), floor=result.fun)
