"""Converts settings that were given in their other unit. A scenario holds each in its own unit only."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .scenario import Scenario
from .setting import Spelling, spellings_of, table_model

_SPELLINGS = spellings_of(Scenario)
OWN_NAMES = {spelling.name: name for name, spelling in _SPELLINGS.items()}


def own_name(key: str) -> str:
    """Returns the name under which a scenario holds what `key` sets."""
    return OWN_NAMES.get(key, key)


def in_own_units(settings: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Returns `settings` with every other spelling converted, so that they can override either spelling."""
    converted = _convert(settings, _SPELLINGS, source)
    for key, entries in settings.items():
        table = table_model(Scenario, key)
        if table is not None and isinstance(entries, list | tuple):
            spellings = spellings_of(table)
            converted[key] = [
                _convert(entry, spellings, f"{source}: {key} {entry.get('name', number)!r}")
                if isinstance(entry, Mapping)
                else entry
                for number, entry in enumerate(entries, start=1)
            ]
    return converted


def _convert(settings: Mapping[str, Any], spellings: Mapping[str, Spelling], where: str) -> dict[str, Any]:
    converted = dict(settings)
    for name, spelling in spellings.items():
        value = converted.pop(spelling.name, None)
        if value is None:
            continue
        if converted.get(name) is not None:
            raise InputError(f"{where}: {spelling.name} and {name} are one setting in two units. Keep one.")
        numbers = [spelling.to_own_unit(number) for number in _read_numbers(spelling, value, where)]
        converted[name] = numbers if len(numbers) == 2 else numbers[0]
    return converted


def _read_numbers(spelling: Spelling, value: Any, where: str) -> list[float]:
    """Returns one number, or the two ends of a range."""
    try:
        numbers = np.asarray(np.nan if isinstance(value, bool | np.bool_) else value, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    is_range = spelling.takes_range and numbers.shape == (2,) and numbers[0] <= numbers[1]
    is_within_bounds = ((numbers >= spelling.low) & (numbers <= spelling.high)).all()
    if not ((numbers.ndim == 0 or is_range) and is_within_bounds):
        wanted = "a number or a range [low, high]" if spelling.takes_range else "a number"
        raise InputError(
            f"{where}: {spelling.name}: must be {wanted} from {spelling.low} to {spelling.high}, with a "
            f"point for decimals, not {repr(value)[:80]}. {spelling.usual.hint(value)}".rstrip()
        )
    return numbers.ravel().tolist()
