"""Settles the unit of an array of gains, and turns it into linear powers."""

import math
import re
from typing import Any

import numpy as np

from ...limits import MAX_GAINS
from ..source import Source
from .arrays import StoredArray, join_complex_fields
from .axes import AXES

GAIN_UNITS = ("power", "amplitude", "gain_db", "loss_db")

_KEPT_AXES = tuple(axis for axis in AXES if axis != "antenna")
_VALUES_PER_BLOCK = 2**21
_MAX_GAIN = 1e12
_MAX_GAIN_FROM_DB = 1e3
_NO_PATH_LOSS_DB = 250

# These bound the loss from a typical UE to its best station.
_LEAST_LOSS_DB = 20
_LEAST_USUAL_LOSS_DB = 75
_MOST_LOSS_DB = 190
_MOST_LOSS_OF_AMPLITUDES_DB = 160  # Powers that are called amplitudes have twice their loss.

_NAMES_DECIBELS = re.compile("loss|(?<![a-z])pl(?![a-z])|gain.*db|db(?![a-z])", re.IGNORECASE)
_NAMES_AMPLITUDES = re.compile("amplitude|magnitude", re.IGNORECASE)
_NAMES_RECEIVED_POWER = re.compile("dbm|rsrp|(?<![a-z])rss", re.IGNORECASE)
_MAY_NAME_RECEIVED_POWER = re.compile(
    r"(rx|received?)[ _-]?(power|pwr)|(?<![a-z])(p_?rx|(milli)?watts?)(?![a-z])|power[ _(\[]+m?w(?![a-z])",
    re.IGNORECASE,
)
_SET_UNIT = f"Set gains_unit to the right one of {', '.join(GAIN_UNITS)}."
_ADD_PATH_LOSS = "Multiply each path's coefficients by 10 ** (-loss_db / 20), so that they include path loss."


def to_linear_power(
    source: Source,
    array: StoredArray,
    axes: list[str],
    unit: str | None,
    unit_hints: str,
    *,
    assume_power: bool = False,
) -> np.ndarray:
    """Returns the array's gains as [episode, step, UE, station, channel], summed over antennas.

    Without a `unit`, it is guessed from the values and from `unit_hints`, such as the file's name.
    With `assume_power`, values that are not negative are powers.
    """
    stored_axes = axes[::-1] if array.is_reversed else axes
    kept = {axis: length for axis, length in zip(stored_axes, array.shape, strict=True) if axis != "antenna"}
    if (n_gains := math.prod(kept.values())) > MAX_GAINS:
        raise source.error(f"{n_gains:,} gains are over the limit of {MAX_GAINS:,}. Save fewer.")
    values = array.load() if array.shape else array.load()[()][None]

    is_complex = array.dtype.kind not in "fiu"
    is_guessed = unit is None and not is_complex
    if is_complex:
        if unit not in (None, "amplitude"):
            raise source.error(f'holds complex amplitudes, not {unit}. Set gains_unit = "amplitude".')
        unit = "amplitude"
    elif unit is None:
        sample = _first_values_with_a_path(values)
        unit = "power" if assume_power and sample.min() >= 0 else _guess_unit(source, sample, unit_hints)

    power = _sum_over_antennas(source, values, stored_axes, unit)
    missing = [axis for axis in _KEPT_AXES if axis not in kept]
    power = power.reshape([*kept.values()] + [1] * len(missing))
    present_order = [*kept, *missing]
    power = np.ascontiguousarray(power.transpose([present_order.index(axis) for axis in _KEPT_AXES]))
    source.notes.append(f"unit: {unit}, by its values" if is_guessed else f"unit: {unit}")
    _warn_of_unusual_levels(source, power, unit, is_guessed=is_guessed, is_complex=is_complex)
    return power


def _blocks(values: Any) -> list[slice]:
    """Cuts the first axis up, so that a large file is never in memory all at once."""
    n_rows = max(_VALUES_PER_BLOCK // math.prod(values.shape[1:]), 1)
    return [slice(start, start + n_rows) for start in range(0, len(values), n_rows)]


def _sum_over_antennas(source: Source, values: Any, axes: list[str], unit: str) -> np.ndarray:
    """Returns linear powers, in which each antenna axis has length 1."""
    antennas = tuple(index for index, axis in enumerate(axes) if axis == "antenna")
    power = np.zeros([1 if index in antennas else length for index, length in enumerate(values.shape)])
    for block in _blocks(values):
        block_power = _as_power(source, join_complex_fields(np.asarray(values[block])), unit)
        power[slice(None) if 0 in antennas else block] += block_power.sum(axis=antennas, keepdims=True)
    return power


def _first_values_with_a_path(values: Any) -> np.ndarray:
    for block in _blocks(values):
        numbers = np.asarray(values[block], float)
        if (has_path := np.isfinite(numbers) & (numbers != 0)).any():
            return numbers[has_path]
    return np.zeros(1)


def _guess_unit(source: Source, values: np.ndarray, unit_hints: str) -> str:
    _check_not_received_power(source, values, unit_hints)
    with_path = values[np.abs(values) < _NO_PATH_LOSS_DB]
    median = float(np.median(with_path if with_path.size else values))
    if values.min() >= 0 and median <= 1:
        return "amplitude" if _NAMES_AMPLITUDES.search(unit_hints) else "power"
    if not _LEAST_LOSS_DB <= abs(median) < _NO_PATH_LOSS_DB:
        raise source.error(
            f"holds values from {values.min():.3g} to {values.max():.3g}, unlike any usual gain or loss. "
            f"Set gains_unit to one of {', '.join(GAIN_UNITS)}."
        )
    unit = "loss_db" if median > 0 else "gain_db"
    if not _NAMES_DECIBELS.search(unit_hints):
        source.warn(
            f'its values of about {median:.0f} were taken as {unit}. If so, set gains_unit = "{unit}".'
        )
    return unit


def _check_not_received_power(source: Source, values: np.ndarray, unit_hints: str) -> None:
    """Refuses values that are named as received powers, and warns of those that may be."""
    if values.min() >= 0 and np.median(values) <= 1:
        fix = 'Divide them by the power that was sent, in the same W or mW, and set gains_unit = "power".'
    else:
        fix = 'Subtract the power that was sent, in dBm, and set gains_unit = "gain_db".'
    if _NAMES_RECEIVED_POWER.search(unit_hints):
        raise source.error(f"seems to hold received powers. {fix}")
    if _MAY_NAME_RECEIVED_POWER.search(unit_hints):
        source.warn(f"may hold received powers, which were taken as gains. {fix}")


def _as_power(source: Source, values: np.ndarray, unit: str) -> np.ndarray:
    """Converts values in `unit` to linear powers. NaN and 0 dB mean no path, and give 0."""
    is_complex = values.dtype.kind == "c"
    is_db = unit in ("gain_db", "loss_db")
    values = values.astype(complex if is_complex else float)
    with np.errstate(all="ignore"):
        if is_db:
            gain_db = values if unit == "gain_db" else -values
            power = np.where(values == 0, 0.0, 10 ** (gain_db / 10))
        else:
            power = values if unit == "power" else np.abs(values) ** 2
    power[np.isnan(power)] = 0
    impossible = values[(power < 0) | (power > (_MAX_GAIN_FROM_DB if is_db else _MAX_GAIN))]
    if impossible.size and is_complex:
        raise source.error(f"holds {impossible[0]:.4g}, but no path amplifies. {_ADD_PATH_LOSS}")
    if impossible.size:
        raise source.error(
            f"holds {impossible[0]:.4g}, which as {unit} is no path's gain. Write NaN for no path, "
            f"and set gains_unit to the right one of {', '.join(GAIN_UNITS)}."
        )
    return power


def _warn_of_unusual_levels(
    source: Source, power: np.ndarray, unit: str, *, is_guessed: bool, is_complex: bool
) -> None:
    """Judges the gains by their largest, and by the median UE's loss to its best station at the start."""
    best_gains = power[0, 0].max(axis=(1, 2))
    loss_db = -10 * math.log10(np.median(best_gains[best_gains > 0])) if best_gains.any() else math.inf
    largest = power.max()
    most_loss_db = _MOST_LOSS_OF_AMPLITUDES_DB if unit == "amplitude" and not is_guessed else _MOST_LOSS_DB
    include_loss = f"Save gains that include path loss, not normalised ones. {_SET_UNIT}"
    if largest == 0:
        source.warn("gives every link a gain of 0, so none carries data. Check the array that was saved.")
    elif is_complex and (largest > 1 or loss_db < _LEAST_LOSS_DB):
        source.warn(f"has gains up to {largest:.3g}, which is next to no loss. {_ADD_PATH_LOSS}")
    elif largest > 1:
        source.warn(f"has gains up to {largest:.3g}, but no path amplifies. {include_loss}")
    elif loss_db < _LEAST_LOSS_DB:
        source.warn(
            f"gives the links gains of about {10 ** (-loss_db / 10):.3g}, which is next to no loss. "
            f"{include_loss}"
        )
    elif is_guessed and unit == "power" and loss_db < _LEAST_USUAL_LOSS_DB:
        source.warn(
            f"as powers, its values put a usual UE only {loss_db:.0f} dB from a station, and as amplitudes "
            f'{2 * loss_db:.0f} dB. Set gains_unit = "power", as was assumed, or "amplitude".'
        )
    elif most_loss_db < loss_db < math.inf:
        fix = _SET_UNIT
        if is_complex:
            fix = "Check that they are amplitudes, which are scaled by 10 ** (-loss_db / 20), not by / 10."
        source.warn(f"as {unit}, its values put a usual UE {loss_db:.0f} dB from every station. {fix}")
