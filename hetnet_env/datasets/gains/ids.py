"""Tells columns of ids from columns of gains by their values.

Only a loss in dB can be a positive whole number, as an id is, so the tests ask whether a column could be one.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

_LEAST_LOSS_DB = 20
_MOST_LOSS_DB = 300
_NO_PATH_MARKS = (0, 200, 250, 300, 400, 500, 999, 1000, 9999, 10_000, 99_999, 1e6, 1e9)
_LEAST_TELLING_ROWS = 4
_LEAST_GRID_SHARE = 0.6


def could_be_losses(values: np.ndarray) -> bool:
    """Tells whether each value is a usual loss in dB, or a number that people write for no path."""
    values = _without_no_path(values)
    return bool(((values >= _LEAST_LOSS_DB) & (values <= _MOST_LOSS_DB)).all())


def looks_like_ids(column: np.ndarray, others: np.ndarray) -> bool:
    """Tells whether a column holds whole numbers of another kind than the columns `others` [row, column]."""
    values = _without_no_path(column)
    too_large = np.unique(values[values.real > _MOST_LOSS_DB])
    if len(too_large) == 1 and (values != too_large[0]).any():  # It is this file's mark for no path.
        values = values[values != too_large[0]]
    if not values.size or not _are_ids(values).all():
        return False
    other_columns = [each for each in map(_without_no_path, others.T) if each.size]
    if not could_be_losses(values):
        return any(could_be_losses(each) or not _are_ids(each).all() for each in other_columns)
    if any(not _are_ids(each).any() and np.median(each.real) < _LEAST_LOSS_DB for each in other_columns):
        return True  # Its neighbours are linear gains, or negative dB.
    if len(values) < _LEAST_TELLING_ROWS or not other_columns:
        return False
    if _are_consecutive(values) and not any(map(_are_consecutive, other_columns)):
        return True
    return any(_are_ids(each).mean() < 0.25 and len(each) >= _LEAST_TELLING_ROWS for each in other_columns)


def could_be_ids(column: np.ndarray) -> bool:
    return bool(np.isfinite(column).all() and _are_ids(column).all())


def any_two_list_paths(columns: Sequence[np.ndarray]) -> bool:
    """Tells whether two of the columns go through their pairs of values, as UEs' and stations' ids would."""
    numbered = [np.unique(column, return_inverse=True)[1] for column in columns]
    repeating = [column for column in numbered if 2 <= column.max() + 1 <= len(column) * 2 / 3]
    return any(_list_paths(one, other) for one, other in combinations(repeating, 2))


def _list_paths(one: np.ndarray, other: np.ndarray) -> bool:
    """Each column numbers its distinct values from 0."""
    counts = np.unique(one * (other.max() + 1) + other, return_counts=True)[1]
    if len(counts) >= _LEAST_GRID_SHARE * (one.max() + 1) * (other.max() + 1):
        return counts.min() == counts.max()
    is_grouped = any(np.count_nonzero(np.diff(column)) == column.max() for column in (one, other))
    return is_grouped and counts.max() == 1


def _without_no_path(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values) & ~np.isin(values, _NO_PATH_MARKS)]


def _are_ids(values: np.ndarray) -> np.ndarray:
    return (values == np.round(values.real)) & (values.real >= 0)


def _are_consecutive(values: np.ndarray) -> bool:
    return bool((np.diff(values) == 1).all())
