"""Works out which axis of an array of gains is which."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ..source import Source

AXES = ("episode", "step", "ue", "station", "channel", "antenna")
_SWAP_MARGIN_DB = 6.0


def name_axes(
    source: Source,
    shape: tuple[int, ...],
    given: Sequence[str],
    hints: list[str | None],
    counts: Mapping[str, int],
) -> list[str]:
    """Returns a name from `AXES` for each axis.

    `given` is the setting `gains_axes`, `hints` are the axes that a table's labels suggest, and `counts` are
    the lengths that the other files ask for. An unnamed axis of length 1 counts as an antenna, and is summed.
    """
    long_axes = [index for index, length in enumerate(shape) if length > 1]
    if not given and len(hints) > 2:
        given = [hint or "antenna" for hint in hints]
    # MATLAB drops last axes of length 1, which the user may still name.
    may_lack_last_axes = source.path.suffix.lower() == ".mat"
    if len(given) == len(shape) or (len(given) > len(shape) and may_lack_last_axes):
        names = dict(enumerate(given[: len(shape)]))
    elif given and len(given) == len(long_axes):
        names = dict(zip(long_axes, given, strict=True))
    elif given:
        raise source.error(f"has shape {shape}, but gains_axes names {len(given)} axes. Name each of them.")
    else:
        names = _guess_axes(source, shape, long_axes, hints, counts)
    axes = [names.get(index, "antenna") for index in range(len(shape))]
    for hint, axis in zip(hints, axes, strict=False):
        if {hint, axis} == {"ue", "station"}:
            source.warn(f"its labels name an axis {hint}, which gains_axes calls {axis}. Check their order.")
            break
    lengths = (f"{names[index]} {length:,}" for index, length in enumerate(shape) if index in names)
    source.notes.append(f"axes: {', '.join(lengths)}")
    return axes


def _guess_axes(
    source: Source,
    shape: tuple[int, ...],
    long_axes: list[int],
    hints: list[str | None],
    counts: Mapping[str, int],
) -> dict[int, str]:
    counts = {axis: counts[axis] for axis in AXES if axis in counts}
    has_three_lengths = len(shape) == len(set(shape)) == 3
    if has_three_lengths and "channel" in counts and set(shape) == set(counts.values()):
        return {shape.index(count): axis for axis, count in counts.items()}
    matrix_axes = [0, 1] if len(shape) == 2 else long_axes
    if len(matrix_axes) == 2:
        return _guess_matrix_axes(source, shape, matrix_axes, hints, counts)
    needs = f", but the network has {tuple(counts.values())}: {_describe(counts)}" if counts else ""
    axis_by_length = {count: axis for axis, count in counts.items() if shape.count(count) == 1}
    raise source.error(
        f"has shape {shape}{needs}. Name its axes in order, from {', '.join(AXES)}: "
        f'gains_axes = "{",".join(axis_by_length.get(length, "?") for length in shape)}".'
    )


def _guess_matrix_axes(
    source: Source,
    shape: tuple[int, ...],
    matrix_axes: list[int],
    hints: list[str | None],
    counts: Mapping[str, int],
) -> dict[int, str]:
    """Chooses between [UE, station] and [station, UE] by the labels, then the counts, then the lengths."""
    rows, columns = matrix_axes
    ues_first = {rows: "ue", columns: "station"}
    stations_first = {rows: "station", columns: "ue"}
    fit_labels = [
        order
        for order in (ues_first, stations_first)
        if all(hint in (None, order[index]) for index, hint in enumerate(hints))
    ]
    fit_counts = [
        order
        for order in fit_labels
        if all(counts.get(axis, shape[index]) == shape[index] for index, axis in order.items())
    ]
    if len(fit_labels) == 1 or len(fit_counts) == 1:
        return (fit_counts or fit_labels)[0]
    if fit_labels and not fit_counts:
        raise source.error(f"has shape {shape}, but the network has {_describe(counts)}. Make them agree.")
    if fit_counts and (shape[rows] > shape[columns] or math.prod(shape) == 1):
        source.notes.append("the longer axis was taken for the UEs; gains_axes can say otherwise")
        return ues_first
    raise source.error(
        f'has shape {shape}, and either axis could be the UEs. Set gains_axes = "ue,station" or "station,ue".'
    )


def _describe(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {'UE' if axis == 'ue' else axis}s" for axis, count in counts.items())


def warn_of_swapped_axes(source: Source, power: np.ndarray, links: Sequence[tuple[int, int]]) -> None:
    """Warns if `power`, taken as [UE, station, channel], is more plausible with two equal axes swapped."""
    names = ("ue", "station", "channel")
    for one, other in combinations(range(3), 2):
        if power.shape[one] != power.shape[other] or power.shape[one] == 1 or not links:
            continue
        swapped = power.swapaxes(one, other)
        if _plausibility_db(swapped, links) > _plausibility_db(power, links) + _SWAP_MARGIN_DB:
            source.warn(
                f"its {names[one]} and {names[other]} axes are equally long, and look swapped. "
                'Name their order: gains_axes = "ue,station,channel" was assumed.'
            )
            return


def _plausibility_db(power: np.ndarray, links: Sequence[tuple[int, int]]) -> float:
    """Scores gains higher if the links take strong paths, and each path's channels are alike."""
    gain_db = 10 * np.log10(np.maximum(power, 1e-16))
    ues, stations = zip(*links, strict=True)
    return gain_db.mean(axis=2)[ues, stations].mean() - gain_db.std(axis=2).mean()
