"""Reads a table of gains that has a row for each path."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..cells import MISSING, is_number, normalize_cell
from ..headings import words_of
from ..names import clean_name
from ..source import Source
from ..table import Block, Table, is_total
from .cells import GainTable, check_gain_count, read_values
from .headings import names_ids, names_position, plain_heading, time_unit_s
from .layout import Layout

_VALUE_ROLES = ("gain", "real", "imag")
ROLES = ("ue", "station", "channel", "antenna", "step", "time", "episode", *_VALUE_ROLES)


class _Rows(NamedTuple):
    indices: np.ndarray  # [axis, row], into that axis's labels
    values: np.ndarray  # [row]
    lines: np.ndarray  # [row]
    labels: list[list[str]]  # Each axis has its labels in the order of their first rows.


def read_paths(table: Table, layout: Layout, roles: dict[int, str], named_columns: set[int]) -> GainTable:
    """Reads the table by its columns' `roles`. The user gave the roles of `named_columns`.

    A path that has no row has no gain. UEs and stations keep their order, and other axes go by number.
    """
    source = table.source
    axis_columns = [column for column, role in roles.items() if role not in _VALUE_ROLES]
    axes = [roles[column] for column in axis_columns]
    if {"step", "time"} <= set(axes):
        raise source.error("gains_columns has both a step and a time. Keep one.")
    value_columns = _find_value_columns(source, layout, roles)
    _note_columns(source, layout, roles, value_columns)
    rows = _read_rows(table, layout, axis_columns, value_columns)
    if "time" in axes:
        time_axis = axes.index("time")
        times_s = _read_times_s(table, rows, time_axis, layout.heading(axis_columns[time_axis]))
        values = _sample_in_time(source, rows, time_axis, times_s)
    else:
        values = _fill_array(source, rows)
    for index, axis in enumerate(axes):
        if axis not in ("ue", "station", "time") and all(map(is_number, rows.labels[index])):
            numbers = _labels_as_numbers(table, rows, index)
            values = values.take(np.argsort(numbers, kind="stable"), axis=index)
            if axis == "step" and axis_columns[index] not in named_columns:
                _warn_of_uneven_steps(source, rows, index, numbers, axis_columns[index])
                _record_pace(source, numbers, layout.heading(axis_columns[index]))
    _warn_of_serving_paths_only(source, rows, axes)
    return GainTable(
        values=values,
        axes=["step" if axis == "time" else axis for axis in axes],
        labels=rows.labels,
        unit_hints=layout.heading(value_columns[0]),
    )


def _find_value_columns(source: Source, layout: Layout, roles: dict[int, str]) -> list[int]:
    """Returns the column of gains, or the columns of their real and imaginary parts."""
    given = {role: column for column, role in roles.items() if role in _VALUE_ROLES}
    if given.keys() in ({"gain"}, {"real", "imag"}):
        return [given[role] for role in _VALUE_ROLES if role in given]
    if given:
        raise source.error("gains_columns needs either gain, or both real and imag. Correct it.")
    free = {
        column: plain_heading(heading)
        for column, heading in enumerate(layout.header)
        if column not in roles and heading.strip() and not names_ids(heading)
    }
    by_name = {name: column for column, name in free.items()}
    for parts in (("real", "imag"), ("re", "im")):
        if by_name.keys() >= set(parts):
            return [by_name[part] for part in parts]
    columns = [
        column for column, name in free.items() if re.search("gain|loss|^pl|power|amplitude|db$", name)
    ]
    columns = columns or [column for column, name in free.items() if not names_position(name)]
    if len(columns) != 1:
        raise source.error(
            "has a row for each path, but not just one column of gains. "
            f'Name it by heading or number, as in gains_columns = "gain={layout.width}".'
        )
    return columns


def _note_columns(source: Source, layout: Layout, roles: dict[int, str], value_columns: list[int]) -> None:
    used = dict.fromkeys(value_columns, "gain") | roles
    source.notes.append(
        ", ".join(f"{used[column]} from {layout.describe(column)}" for column in sorted(used))
    )
    if ignored := [layout.describe(column) for column in range(layout.width) if column not in used]:
        source.notes.append(f"ignored: {', '.join(ignored)[:300]}")


def _read_rows(table: Table, layout: Layout, axis_columns: list[int], value_columns: list[int]) -> _Rows:
    index_of: dict[int, dict[str, int]] = {column: {} for column in axis_columns}
    indices = []
    values = []
    lines = []
    for whole_block in table.blocks(layout.after_line, layout.width, layout.header, every_row=True):
        block = _keep_paths(table.source, layout, whole_block, axis_columns, value_columns)
        block_indices = [
            [seen.setdefault(cell.strip(), len(seen)) for cell in block.columns[column]]
            for column, seen in index_of.items()
        ]
        indices.append(np.array(block_indices, np.int32))
        parts = [read_values(table, block.columns[column], block.lines) for column in value_columns]
        values.append(parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0])
        lines.append(np.array(block.lines, np.int32))
    if not sum(map(len, lines)):
        raise table.source.error("holds no paths. Save a row for each.")
    return _Rows(
        indices=np.concatenate(indices, axis=1),
        values=np.concatenate(values),
        lines=np.concatenate(lines),
        labels=[list(map(clean_name, seen)) for seen in index_of.values()],
    )


def _keep_paths(
    source: Source, layout: Layout, block: Block, axis_columns: list[int], value_columns: list[int]
) -> Block:
    """Leaves out empty rows and totals, which lack an id. Any other row that lacks one is refused."""
    if all(all(block.columns[column]) for column in axis_columns):
        return block
    kept = []
    for row, line in enumerate(block.lines):
        lacking = next((column for column in axis_columns if not block.columns[column][row]), None)
        if lacking is None:
            kept.append(row)
        elif is_total(label := block.columns[0][row]):
            source.warn(f"line {line:,}, {label!r}, names no path and was left out. Remove it.")
        elif any(normalize_cell(block.columns[column][row]) not in MISSING for column in value_columns):
            raise source.error(f"has nothing in {layout.describe(lacking)}. Fill it in.", line)
    return Block(
        [block.lines[row] for row in kept], [[cells[row] for row in kept] for cells in block.columns]
    )


def _fill_array(source: Source, rows: _Rows) -> np.ndarray:
    shape = tuple(map(len, rows.labels))
    check_gain_count(source, math.prod(shape))
    places = np.ravel_multi_index(tuple(rows.indices), shape)
    first_rows = np.unique(places, return_index=True)[1]
    if len(first_rows) < len(places):
        raise _repeated_path(source, np.delete(rows.lines, first_rows)[0])
    array = np.full(shape, np.nan, rows.values.dtype)
    array.flat[places] = rows.values
    return array


def _repeated_path(source: Source, line: int) -> Exception:
    return source.error(
        "gives a path again. Remove it, or name the column that tells the rows apart in gains_columns, "
        "as channel, antenna, step, time or episode.",
        int(line),
    )


def _labels_as_numbers(table: Table, rows: _Rows, axis: int) -> np.ndarray:
    first_rows = np.unique(rows.indices[axis], return_index=True)[1]
    return table.numbers(rows.labels[axis], rows.lines[first_rows].tolist(), {})


def _read_times_s(table: Table, rows: _Rows, time_axis: int, heading: str) -> np.ndarray:
    """Returns each row's time since the first."""
    times = _labels_as_numbers(table, rows, time_axis)[rows.indices[time_axis]]
    if (is_wrong := ~(np.abs(times) < 1e20)).any():
        raise table.source.error("has no time. Write it as a number.", int(rows.lines[is_wrong][0]))
    return (times - times.min()) * (time_unit_s(heading) or 1.0)


def _sample_in_time(source: Source, rows: _Rows, time_axis: int, times_s: np.ndarray) -> np.ndarray:
    """Samples a log at even steps, which are as long as the usual wait between two rows of one path.

    A path keeps its gain until its next row, and has its first gain from the start.
    """
    shape = [len(labels) for axis, labels in enumerate(rows.labels) if axis != time_axis]
    check_gain_count(source, math.prod(shape))
    paths = np.ravel_multi_index(tuple(np.delete(rows.indices, time_axis, axis=0)), shape)
    order = np.lexsort((times_s, paths))
    paths = paths[order]
    times_s = times_s[order]
    values = rows.values[order]

    is_same_path = np.diff(paths) == 0
    waits_s = np.diff(times_s)
    differs = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    if (conflicts := is_same_path & (waits_s == 0) & differs).any():
        raise _repeated_path(source, rows.lines[order][1:][conflicts].min())
    waits_s = waits_s[is_same_path & (waits_s > 0)]
    if waits_s.size and differs[is_same_path].any():
        step_s = max(float(f"{np.quantile(waits_s, 0.5, method='lower'):.6g}"), 1e-9)
        # A step takes the rows up to half a step after it, so that jitter does not delay them.
        sample_times_s = step_s * (np.arange(_count_steps(source, times_s.max() / step_s, shape)) + 0.499)
        source.step_ms = step_s * 1000
        source.notes.append(f"its gains change about every {source.step_ms:g} ms, which became one step")
    else:
        sample_times_s = np.zeros(1)
        source.notes.append("no gain changes with time")

    array = np.full((math.prod(shape), len(sample_times_s)), np.nan, values.dtype)
    starts = np.flatnonzero(np.append(True, ~is_same_path))
    for start, end in zip(starts, [*starts[1:], len(paths)], strict=True):
        latest = np.searchsorted(times_s[start:end], sample_times_s, side="right") - 1
        array[paths[start]] = values[start + np.maximum(latest, 0)]
    return np.moveaxis(array.reshape(*shape, -1), -1, time_axis)


def _count_steps(source: Source, duration_in_steps: float, shape: list[int]) -> int:
    n_steps = math.ceil(duration_in_steps - 0.499) + 1
    check_gain_count(source, n_steps * math.prod(shape))
    return n_steps


def _warn_of_uneven_steps(source: Source, rows: _Rows, axis: int, numbers: np.ndarray, column: int) -> None:
    """Warns of a column that was taken for steps by its heading, but may hold the times of a log."""
    gaps = np.diff(np.sort(numbers[np.isfinite(numbers)]))
    n_paths = np.unique(np.delete(rows.indices, axis, axis=0), axis=1).shape[1]
    if len(rows.lines) < n_paths * len(numbers) or not np.allclose(gaps, gaps[:1], rtol=0.01, atol=0):
        source.warn(
            f"each value in column {column + 1} became one step, though they are uneven or some paths "
            f'skip some. Set gains_columns = "step={column + 1}" if a path has no gain where it has no row, '
            f'or "time={column + 1}" if these are seconds, and a gain holds until the next.'
        )


def _record_pace(source: Source, numbers: np.ndarray, heading: str) -> None:
    """Records the length of a step, where a heading such as "time_s" says that the steps are times."""
    unit_s = time_unit_s(heading) if len(words_of(heading)) > 1 else None  # "times" alone names no unit.
    gaps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
    if unit_s is not None and gaps.size:
        source.step_ms = float(f"{np.median(gaps) * unit_s * 1000:.6g}")


def _warn_of_serving_paths_only(source: Source, rows: _Rows, axes: list[str]) -> None:
    ues = rows.indices[axes.index("ue")].astype(np.int64)
    stations = rows.indices[axes.index("station")]
    n_stations = int(stations.max()) + 1
    if n_stations > 1 and len(np.unique(ues * n_stations + stations)) == ues.max() + 1:
        source.warn(
            "gives each UE a path to only one station, so cells do not interfere. "
            "Add the other paths, with NaN where there is none."
        )
