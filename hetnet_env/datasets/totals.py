"""Tells a spreadsheet's row of totals from a site or a UE that is named "Total"."""

import numpy as np

_MEANS = ("mean", "average")


class RunningTotals:
    """The sums of the positions so far: of all of them, and of those since the last row of totals."""

    def __init__(self) -> None:
        self._sums = np.zeros((2, 2))  # [all or recent, axis]
        self._counts = np.zeros((2, 1))
        self._names: set[str] = set()

    def add(self, xy: np.ndarray) -> None:
        """Counts these positions [2, row] as data."""
        placed = np.isfinite(xy).all(axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            self._sums += xy[:, placed].sum(axis=1)
        self._counts += placed.sum()

    def is_summary(self, label: str, xy: np.ndarray) -> bool:
        """Tells whether the position of a row with this label is the sum, mean or count of those above."""
        if label not in self._names and self._counts[0]:
            is_mean = label.casefold().startswith(_MEANS)
            expected = self._sums / np.maximum(self._counts, 1) if is_mean else self._sums
            matches = np.isclose(expected, xy, rtol=1e-5, atol=_rounding(xy)).all(axis=1)
            if matches.any() or (xy == self._counts[0]).all():
                self._sums[1] = 0
                self._counts[1] = 0
                return True
        self._names.add(label)
        return False


def _rounding(values: np.ndarray) -> float:
    """Returns how far these numbers may have been rounded, judging by their decimals."""
    decimals = next((count for count in range(9) if np.allclose(values.round(count), values, 0, 1e-10)), 9)
    return 0.51 * 10.0**-decimals
