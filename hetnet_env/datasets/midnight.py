"""Puts times of day that have no date in order, where a trace crosses midnight."""

import numpy as np

from .source import Source

DAY_S = 86400.0
_LONGEST_SURE_GAP_S = 3600.0  # between the last time before midnight and the first after it
_ADD_DATES = "Add dates, as in 2024-01-31 23:59:59."


def unwrap_midnight(source: Source, time_s: np.ndarray, ue: np.ndarray) -> np.ndarray:
    """Adds a day to the times after each midnight. Both arrays are [row], in the file's order."""
    if not DAY_S / 2 < np.ptp(time_s) < DAY_S:
        return time_s
    own_steps_s = _steps_of_each_ue(time_s, ue)
    distinct_s = np.unique(time_s)
    gaps_s = np.diff(distinct_s)

    # The times huddle round midnight, so the order of the rows does not matter.
    if gaps_s.max() > DAY_S / 2 and DAY_S - np.ptp(time_s) <= _LONGEST_SURE_GAP_S:
        source.notes.append("its times of day cross midnight")
        if (own_steps_s > DAY_S / 2).any():
            source.warn(f"its times of day were taken to cross midnight, against their order. {_ADD_DATES}")
        return time_s + DAY_S * (time_s <= distinct_s[gaps_s.argmax()])

    falls_back = own_steps_s < -DAY_S / 2
    if not falls_back.any():
        return time_s
    if (own_steps_s[~falls_back] < 0).any():
        source.warn(f"its times of day are out of order, and were taken to be of one day. {_ADD_DATES}")
        return time_s

    # Only a file that is in order of time throughout shows on which day each UE starts.
    steps_s = np.diff(time_s, prepend=time_s[0])
    is_midnight = steps_s < -DAY_S / 2
    if ((steps_s < 0) & ~is_midnight).any() or (steps_s > DAY_S / 2).any():
        raise source.error(f"its times of day cross midnight, and each row's day is unclear. {_ADD_DATES}")
    source.notes.append("its times of day cross midnight")
    is_by_ue = ue.any() and (np.diff(ue) >= 0).all()
    if is_by_ue or (steps_s[is_midnight] + DAY_S).max() > _LONGEST_SURE_GAP_S:
        source.warn(f"a time of day that is earlier than the last was taken for the next day. {_ADD_DATES}")
    return time_s + DAY_S * is_midnight.cumsum()


def warn_if_seconds_wrap(source: Source, time_s: np.ndarray, ue: np.ndarray) -> None:
    """Warns of plain numbers that seem to count the seconds of a day, and to start again at midnight."""
    if time_s.min() >= 0 and DAY_S - _LONGEST_SURE_GAP_S < time_s.max() <= DAY_S:
        steps_s = _steps_of_each_ue(time_s, ue)
        if (steps_s < _LONGEST_SURE_GAP_S - DAY_S).any():
            source.warn("its times fall back by a day. If they cross midnight, add 86400 to the later ones.")


def _steps_of_each_ue(time_s: np.ndarray, ue: np.ndarray) -> np.ndarray:
    """Returns the change in time from each row to the same UE's next row."""
    order = np.argsort(ue, kind="stable")
    return np.diff(time_s[order])[np.diff(ue[order]) == 0]
