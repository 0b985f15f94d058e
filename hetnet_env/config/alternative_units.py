"""Settings that may also be given in another unit. A scenario holds each in its own unit only."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .unit_checks import unit_hint


class Spelling(NamedTuple):
    setting: str
    convert: Callable[[float], float]
    low: float
    high: float
    takes_range: bool = False


# By key, at the top of a scenario or in any table that has the setting.
SPELLINGS = {
    "max_power_dbm": Spelling("max_power_w", lambda dbm: 10 ** ((dbm - 30) / 10), -60, 90),
    "noise_dbm_per_hz": Spelling("noise_dbw_per_hz", lambda dbm: dbm - 30, -270, -20, takes_range=True),
}
_TABLES_WITH = {"ue": ("max_power_dbm",)}


def own_name(key: str) -> str:
    """The name under which a scenario holds what `key` sets."""
    return SPELLINGS[key].setting if key in SPELLINGS else key


def in_own_units(settings: Mapping[str, Any], source: str) -> dict[str, Any]:
    """`settings` with every other spelling converted, so that it can be laid over either spelling."""
    converted = _convert(settings, tuple(SPELLINGS), source)
    for table, keys in _TABLES_WITH.items():
        if isinstance(entries := settings.get(table), list | tuple):
            converted[table] = [
                _convert(entry, keys, f"{source}: {table} {entry.get('name', number)!r}")
                if isinstance(entry, Mapping)
                else entry
                for number, entry in enumerate(entries, start=1)
            ]
    return converted


def _convert(settings: Mapping[str, Any], keys: tuple[str, ...], where: str) -> dict[str, Any]:
    converted = dict(settings)
    for key in keys:
        if (value := converted.pop(key, None)) is None:
            continue
        spelling = SPELLINGS[key]
        if converted.get(spelling.setting) is not None:
            raise InputError(f"{where}: {key} and {spelling.setting} are one setting in two units. Keep one.")
        numbers = [spelling.convert(number) for number in _numbers(key, value, where)]
        converted[spelling.setting] = numbers if len(numbers) == 2 else numbers[0]
    return converted


def _numbers(key: str, value: Any, where: str) -> list[float]:
    """One number, or the two ends of a range."""
    _, _, low, high, takes_range = SPELLINGS[key]
    try:
        numbers = np.asarray(np.nan if isinstance(value, bool | np.bool_) else value, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    is_range = takes_range and numbers.shape == (2,) and numbers[0] <= numbers[1]
    if not ((numbers.ndim == 0 or is_range) and ((numbers >= low) & (numbers <= high)).all()):
        wanted = "a number or a range [low, high]" if takes_range else "a number"
        raise InputError(
            f"{where}: {key}: must be {wanted} from {low} to {high}, with a point for decimals, "
            f"not {repr(value)[:80]}. {unit_hint(key, value)}".rstrip()
        )
    return numbers.ravel().tolist()
