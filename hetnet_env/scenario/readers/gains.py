"""Reads measured or ray-traced gains: names their axes, settles their unit, and makes them linear powers."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..limits import MAX_GAINS
from .arrays import OCTAVE_ADVICE, Stored, array_format, as_numbers, open_array
from .gain_splits import warn_of_repeated_networks
from .gain_tables import read_gain_table
from .source import Source
from .table import Table
from .text import Text

AXES = ("episode", "step", "ue", "station", "channel", "antenna")
GAIN_UNITS = ("power", "amplitude", "gain_db", "loss_db")
NO_PATH_GAIN = 1.01e-25  # ray tracers write a loss of 250 dB where they found no path
_MAYBE_RECEIVED_POWER = (
    r"(rx|received?)[ _-]?(power|pwr)|(?<![a-z])(p_?rx|(milli)?watts?)(?![a-z])|power[ _(\[]+m?w(?![a-z])"
)
_ADD_PATH_LOSS = "Multiply each path's coefficients by 10 ** (-loss_db / 20), so that they include path loss."
_MAX_GAIN = 1e12
_TELLING_DB = 6.0
_VALUES_AT_ONCE = 2**21
_LEAST_USUAL_LOSS_DB = 75.0  # to a UE's best station


class Gains(NamedTuple):
    power: (
        np.ndarray
    )  # [episode, step, UE, station, channel], linear; an axis that the file lacks has length 1
    labels: dict[str, list[str]]  # along "ue" and "station", where the file has them


class Known(NamedTuple):
    """What the other files or the tables say."""

    counts: Mapping[str, int] = {}  # by axis
    names: Mapping[str, Sequence[str]] = {}
    links: Sequence[tuple[int, int]] = ()  # each one's UE and station


def read_gains(
    source: Source,
    unit: str | None,
    axes: Sequence[str],
    variable: str | None,
    columns: Sequence[str],
    known: Known,
) -> Gains:
    if kind := array_format(source):
        if columns:
            raise source.refusal(
                f"is an array ({kind}), and gains_columns is for CSV. Use gains_axes instead."
            )
        with open_array(source, kind, variable) as stored:
            source.notes.append(f"{kind} array {stored.name}".strip())
            # What an .npz beside tables has always meant.
            tabled = (
                tuple(known.counts.get(axis) for axis in ("ue", "station", "channel")) == stored.shown_shape
            )
            tabled = tabled and kind == ".npz" and not axes
            named = _name_axes(source, stored.shown_shape, AXES[2:5] if tabled else axes, [], known.counts)
            power = _convert(source, stored, named, unit, f"{source.path.stem} {stored.name}", tabled)
        if tabled:
            _doubt_order(source, power[0, 0], known.links)
        warn_of_repeated_networks(source, power)
        return Gains(power, {})
    text = Text(source)
    if re.match(r"[#%] (Created by Octave|name: .*\n[#%] type: )", text.head):
        raise source.refusal(OCTAVE_ADVICE)
    table = read_gain_table(Table(text), columns)
    hints = [
        hint
        or next((axis for axis, names in known.names.items() if labels and set(labels) == set(names)), None)
        for hint, labels in zip(table.axes, table.labels, strict=True)
    ]
    named = _name_axes(source, table.values.shape, axes, hints, known.counts)
    stored = Stored("", table.values.shape, table.values.dtype, lambda: table.values)
    labels = {
        axis: each for axis, each in zip(named, table.labels, strict=True) if each and axis in AXES[2:4]
    }
    text.doubt_encoding_of([label for each in labels.values() for label in each])
    power = _convert(source, stored, named, unit, f"{source.path.stem} {table.unit_hints}", False)
    warn_of_repeated_networks(source, power)
    return Gains(power, labels)


def _name_axes(
    source: Source,
    shape: tuple[int, ...],
    given: Sequence[str],
    hints: list[str | None],
    counts: Mapping[str, int],
) -> list[str]:
    """A name for each axis. One of length 1 that nobody names counts as an antenna, whose sum is itself."""
    long = [at for at, length in enumerate(shape) if length > 1]
    if not given and len(hints) > 2:
        given = [hint or "antenna" for hint in hints]
    if len(given) >= len(shape) and (len(given) == len(shape) or source.path.suffix.lower() == ".mat"):
        named = dict(enumerate(given[: len(shape)]))  # MATLAB drops last axes of length 1
    elif given and len(given) == len(long):
        named = dict(zip(long, given, strict=True))
    elif given:
        raise source.refusal(f"has shape {shape}, but gains_axes names {len(given)} axes. Name each of them.")
    else:
        named = _guess_axes(source, shape, long, hints, counts)
    axes = [named.get(at, "antenna") for at in range(len(shape))]
    for hint, axis in zip(hints, axes, strict=False):
        if {hint, axis} == {"ue", "station"}:
            source.doubt(f"its labels name an axis {hint}, which gains_axes calls {axis}. Check their order.")
            break
    shown = (f"{named[at]} {length:,}" for at, length in enumerate(shape) if at in named)
    source.notes.append(f"axes: {', '.join(shown)}")
    return axes


def _guess_axes(
    source: Source,
    shape: tuple[int, ...],
    long: list[int],
    hints: list[str | None],
    counts: Mapping[str, int],
) -> dict[int, str]:
    counts = {axis: counts[axis] for axis in AXES if axis in counts}
    wanted = ", ".join(f"{count:,} {axis}s" for axis, count in counts.items()).replace(" ues", " UEs")
    if (
        "channel" in counts
        and len(shape) == 3
        and len(set(shape)) == 3
        and set(shape) == set(counts.values())
    ):
        return {shape.index(count): axis for axis, count in counts.items()}
    pair = list(range(2)) if len(shape) == 2 else long
    if len(pair) != 2:
        needs = f", but the network has {tuple(counts.values())}: {wanted}" if counts else ""
        told = {count: axis for axis, count in counts.items() if shape.count(count) == 1}
        raise source.refusal(
            f"has shape {shape}{needs}. Name its axes in order, from {', '.join(AXES)}: "
            f'gains_axes = "{",".join(told.get(length, "?") for length in shape)}".'
        )
    orders = [dict(zip(pair, order, strict=True)) for order in (("ue", "station"), ("station", "ue"))]
    hinted = [order for order in orders if all(hint in (None, order[at]) for at, hint in enumerate(hints))]
    fitting = [order for order in hinted if all(counts.get(order[at], shape[at]) == shape[at] for at in pair)]
    if len(hinted) == 1 or len(fitting) == 1:
        return (fitting or hinted)[0]
    if not fitting and hinted:
        raise source.refusal(f"has shape {shape}, but the network has {wanted}. Make them agree.")
    if fitting and (shape[pair[0]] > shape[pair[1]] or math.prod(shape) == 1):
        source.notes.append("the longer axis was taken for the UEs; gains_axes can say otherwise")
        return orders[0]
    raise source.refusal(
        f'has shape {shape}, and either axis could be the UEs. Set gains_axes = "ue,station" or "station,ue".'
    )


def _convert(
    source: Source, stored: Stored, axes: list[str], unit: str | None, words: str, is_power: bool
) -> np.ndarray:
    """Block by block, so that antennas are summed without holding them all."""
    axes = axes[::-1] if stored.is_reversed else axes
    summed = tuple(at for at, axis in enumerate(axes) if axis == "antenna")
    shape = tuple(1 if at in summed else length for at, length in enumerate(stored.shape))
    if math.prod(shape) > MAX_GAINS:
        raise source.refusal(f"{math.prod(shape):,} gains are over the limit of {MAX_GAINS:,}. Save fewer.")
    values, power = stored.load() if stored.shape else stored.load()[()][None], np.zeros(shape or 1)
    rows = max(_VALUES_AT_ONCE // math.prod(shape[1:] and stored.shape[1:]), 1)
    blocks = [slice(start, start + rows) for start in range(0, len(values), rows)]
    guessed = unit is None
    if stored.dtype.kind not in "fiu":
        if unit not in (None, "amplitude"):
            raise source.refusal(f'holds complex amplitudes, not {unit}. Set gains_unit = "amplitude".')
        unit, guessed = "amplitude", False
    elif unit is None:
        some = next((part for block in blocks if (part := _telling(values[block])).size), np.zeros(1))
        unit = "power" if is_power and some.min() >= 0 else _guess_unit(source, some, words)
    for block in blocks:
        part = _as_power(source, as_numbers(np.asarray(values[block])), unit).sum(axis=summed, keepdims=True)
        power[slice(None) if 0 in summed else block] += part
    kept = [axis for axis in axes if axis != "antenna"]
    power = power.reshape(
        [length for at, length in enumerate(shape) if at not in summed] + [1] * (5 - len(kept))
    )
    kept += [axis for axis in AXES[:5] if axis not in kept]
    power = np.ascontiguousarray(power.transpose([kept.index(axis) for axis in AXES[:5]]))
    source.notes.append(f"unit: {unit}{', by its values' * guessed}")
    _doubt_levels(source, power, unit, guessed, stored.dtype.kind not in "fiu")
    return power


def _telling(values: np.ndarray) -> np.ndarray:
    """Without the values that may stand for no path."""
    values = np.asarray(values, float)
    return values[np.isfinite(values) & (values != 0)]


def _guess_unit(source: Source, values: np.ndarray, words: str) -> str:
    _check_not_received_power(source, values, words)
    usual = values[np.abs(values) < 250]
    middle = float(np.median(usual if usual.size else values))
    if values.min() >= 0 and middle <= 1:
        return "amplitude" if re.search("amplitude|magnitude", words, re.IGNORECASE) else "power"
    if not 20 <= abs(middle) < 250:
        raise source.refusal(
            f"holds values from {values.min():.3g} to {values.max():.3g}, unlike any usual gain or loss. "
            f"Set gains_unit to one of {', '.join(GAIN_UNITS)}."
        )
    unit = "loss_db" if middle > 0 else "gain_db"
    if not re.search("loss|(?<![a-z])pl(?![a-z])|gain.*db|db(?![a-z])", words, re.IGNORECASE):
        source.doubt(
            f'its values of about {middle:.0f} were taken as {unit}. If so, set gains_unit = "{unit}".'
        )
    return unit


def _check_not_received_power(source: Source, values: np.ndarray, words: str) -> None:
    """Refuses values that are named as received powers, and warns of those that may be."""
    if values.min() >= 0 and np.median(values) <= 1:
        fix = 'Divide them by the power that was sent, in the same W or mW, and set gains_unit = "power".'
    else:
        fix = 'Subtract the power that was sent, in dBm, and set gains_unit = "gain_db".'
    if re.search("dbm|rsrp|(?<![a-z])rss", words, re.IGNORECASE):
        raise source.refusal(f"seems to hold received powers. {fix}")
    if re.search(_MAYBE_RECEIVED_POWER, words, re.IGNORECASE):
        source.doubt(f"may hold received powers, which were taken as gains. {fix}")


def _as_power(source: Source, values: np.ndarray, unit: str) -> np.ndarray:
    values = values.astype(complex if values.dtype.kind == "c" else float)
    with np.errstate(all="ignore"):
        if unit in ("gain_db", "loss_db"):
            gain_db = values if unit == "gain_db" else -values
            power = np.where(values == 0, 0.0, 10 ** (gain_db / 10))
        else:
            power = values if unit == "power" else np.abs(values) ** 2
    power[np.isnan(power)] = 0
    if values.dtype.kind == "c" and (power > _MAX_GAIN).any():
        raise source.refusal(
            f"holds {values[power > _MAX_GAIN][0]:.4g}, but no path amplifies. {_ADD_PATH_LOSS}"
        )
    if (wrong := (power < 0) | (power > (1e3 if "db" in unit else _MAX_GAIN))).any():
        raise source.refusal(
            f"holds {values[wrong][0]:.4g}, which as {unit} is no path's gain. Write NaN for no path, "
            f"and set gains_unit to the right one of {', '.join(GAIN_UNITS)}."
        )
    return power


def _doubt_levels(source: Source, power: np.ndarray, unit: str, guessed: bool, is_complex: bool) -> None:
    best = power[0, 0].max(axis=(1, 2))
    best_db = -10 * math.log10(np.median(best[best > 0])) if best.any() else math.inf
    fix = f"Set gains_unit to the right one of {', '.join(GAIN_UNITS)}."
    if not power.any():
        source.doubt("gives every link a gain of 0, so none carries data. Check the array that was saved.")
    elif is_complex and (power.max() > 1 or best_db < 20):
        source.doubt(f"has gains up to {power.max():.3g}, which is next to no loss. {_ADD_PATH_LOSS}")
    elif power.max() > 1:
        source.doubt(
            f"has gains up to {power.max():.3g}, but no path amplifies. "
            f"Save gains that include path loss, not normalised ones. {fix}"
        )
    elif best_db < 20:
        source.doubt(
            f"gives the links gains of about {10 ** (-best_db / 10):.3g}, which is next to no loss. "
            f"Save gains that include path loss, not normalised ones. {fix}"
        )
    elif guessed and unit == "power" and best_db < _LEAST_USUAL_LOSS_DB:
        source.doubt(
            f"as powers, its values put a usual UE only {best_db:.0f} dB from a station, and as amplitudes "
            f'{2 * best_db:.0f} dB. Set gains_unit = "power", as was assumed, or "amplitude".'
        )
    elif 190 < best_db < math.inf or (unit == "amplitude" and not guessed and 160 < best_db < math.inf):
        if is_complex:
            fix = "Check that they are amplitudes, which are scaled by 10 ** (-loss_db / 20), not by / 10."
        source.doubt(f"as {unit}, its values put a usual UE {best_db:.0f} dB from every station. {fix}")


def _doubt_order(source: Source, power: np.ndarray, links: Sequence[tuple[int, int]]) -> None:
    """Of an array taken as [UE, station, channel], if it makes more sense with two equal axes swapped."""

    def plausibility_db(gains: np.ndarray) -> float:
        """A path's channels are alike, and links take strong paths."""
        gain_db = 10 * np.log10(np.maximum(gains, 1e-16))
        return gain_db.mean(axis=2)[tuple(zip(*links, strict=True))].mean() - gain_db.std(axis=2).mean()

    for one, other in combinations(range(3), 2):
        if power.shape[one] != power.shape[other] or power.shape[one] == 1 or not links:
            continue
        if plausibility_db(power.swapaxes(one, other)) > plausibility_db(power) + _TELLING_DB:
            source.doubt(
                f"its {AXES[2 + one]} and {AXES[2 + other]} axes are equally long, and look swapped. "
                'Name their order: gains_axes = "ue,station,channel" was assumed.'
            )
            return
