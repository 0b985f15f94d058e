"""Reads measured or ray-traced gains from an array or a table, as linear powers along named axes."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..source import Source
from ..table import Table
from ..text import Text
from .arrays import OCTAVE_ADVICE, StoredArray, array_format, open_array
from .axes import AXES, name_axes, warn_of_swapped_axes
from .splits import warn_of_repeated_networks
from .tables import read_gain_table
from .units import to_linear_power

__all__ = ["AXES", "NO_PATH_GAIN", "Gains", "KnownNetwork", "read_gains"]

NO_PATH_GAIN = 1.01e-25  # Ray tracers write a loss of 250 dB where they found no path.
_EXPLICIT_NETWORK_AXES = ("ue", "station", "channel")
_OCTAVE_TEXT = re.compile(r"[#%] (Created by Octave|name: .*\n[#%] type: )")


class Gains(NamedTuple):
    power: np.ndarray  # [episode, step, UE, station, channel]; an axis that the file lacks has length 1
    labels: dict[str, list[str]]  # These are the names along "ue" and "station", if the file has them.


class KnownNetwork(NamedTuple):
    """What the scenario's other files or its tables say about the network."""

    counts: Mapping[str, int] = {}  # the length of each axis
    names: Mapping[str, Sequence[str]] = {}  # the names along each axis
    links: Sequence[tuple[int, int]] = ()  # each link's UE and station


def read_gains(
    source: Source,
    unit: str | None,
    axes: Sequence[str],
    variable: str | None,
    columns: Sequence[str],
    known: KnownNetwork,
) -> Gains:
    """Reads a gains file, and leaves notes and warnings about it in `source`.

    `unit`, `axes`, `variable` and `columns` are the settings `gains_unit`, `gains_axes` and so on.
    Raises `InputError` if the file cannot be read, or needs one of them.
    """
    if file_format := array_format(source):
        if columns:
            raise source.error(
                f"is an array ({file_format}), and gains_columns is for CSV. Use gains_axes instead."
            )
        gains = _read_array(source, file_format, unit, axes, variable, known)
    else:
        gains = _read_table(source, unit, axes, columns, known)
    warn_of_repeated_networks(source, gains.power)
    return gains


def _read_array(
    source: Source,
    file_format: str,
    unit: str | None,
    given_axes: Sequence[str],
    variable: str | None,
    known: KnownNetwork,
) -> Gains:
    with open_array(source, file_format, variable) as array:
        source.notes.append(f"{file_format} array {array.name}".strip())
        # An .npz in the shape of a written-out network holds powers as [UE, station, channel].
        network_shape = tuple(map(known.counts.get, _EXPLICIT_NETWORK_AXES))
        matches_network = file_format == ".npz" and not given_axes and array.shown_shape == network_shape
        if matches_network:
            given_axes = _EXPLICIT_NETWORK_AXES
        axes = name_axes(source, array.shown_shape, given_axes, [], known.counts)
        unit_hints = f"{source.path.stem} {array.name}"
        power = to_linear_power(source, array, axes, unit, unit_hints, assume_power=matches_network)
    if matches_network:
        warn_of_swapped_axes(source, power[0, 0], known.links)
    return Gains(power, {})


def _read_table(
    source: Source, unit: str | None, given_axes: Sequence[str], columns: Sequence[str], known: KnownNetwork
) -> Gains:
    text = Text(source)
    if _OCTAVE_TEXT.match(text.head):
        raise source.error(OCTAVE_ADVICE)
    table = read_gain_table(Table(text), columns)
    hints = [
        axis or _axis_with_names(labels, known) for axis, labels in zip(table.axes, table.labels, strict=True)
    ]
    axes = name_axes(source, table.values.shape, given_axes, hints, known.counts)
    labels = {
        axis: names
        for axis, names in zip(axes, table.labels, strict=True)
        if names and axis in ("ue", "station")
    }
    text.warn_if_encoding_guessed([name for names in labels.values() for name in names])
    array = StoredArray("", table.values.shape, table.values.dtype, lambda: table.values)
    return Gains(to_linear_power(source, array, axes, unit, f"{source.path.stem} {table.unit_hints}"), labels)


def _axis_with_names(labels: list[str], known: KnownNetwork) -> str | None:
    """Returns the axis whose names, in the scenario's other files, are these labels."""
    return next((axis for axis, names in known.names.items() if labels and set(labels) == set(names)), None)
