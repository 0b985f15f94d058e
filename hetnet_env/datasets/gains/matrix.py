"""Reads a matrix of gains, with or without labels. Whatever is left out and may be data gets a warning."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..names import clean_name
from ..source import Source
from ..table import Block, Table, is_total
from .cells import GainTable, check_gain_count, counts_up, holds_words, read_values, real_numbers
from .headings import (
    axis_of_heading,
    axis_of_label,
    names_gains,
    names_ids,
    names_path_end,
    names_position,
    names_row_labels,
)
from .ids import any_two_list_paths, could_be_ids, looks_like_ids
from .layout import CONFIRM_MATRIX, Layout

_MOST_COLUMNS_OF_PATHS = 24  # Ids are looked for in this many columns at the left.


@dataclass
class _Matrix:
    values: np.ndarray  # [row, gain column]
    is_empty: np.ndarray  # [row, gain column]; a cell that says NaN is not empty
    lines: np.ndarray  # [row]
    gain_columns: list[int]
    labels: dict[int, list[str]]  # These are the cells of each label column. The last one names the rows.

    @property
    def row_names(self) -> list[str]:
        return next(reversed(self.labels.values()), [])

    def keep_rows(self, is_kept: np.ndarray) -> None:
        if is_kept.all():
            return
        self.values = self.values[is_kept]
        self.is_empty = self.is_empty[is_kept]
        self.lines = self.lines[is_kept]
        self.labels = {column: list(compress(cells, is_kept)) for column, cells in self.labels.items()}

    def keep_columns(self, is_kept: np.ndarray) -> None:
        if is_kept.all():
            return
        self.values = self.values[:, is_kept]
        self.is_empty = self.is_empty[:, is_kept]
        self.gain_columns = list(compress(self.gain_columns, is_kept))


def read_matrix(
    table: Table, layout: Layout, *, row_axis: dict[int, str] | None = None, is_plain: bool = False
) -> GainTable:
    """Reads the matrix, and refuses a table that seems to have a row for each path.

    `row_axis` gives the column that labels the rows, and their axis. With `is_plain`, the user has said that
    the numbers are gains and the empty cells missing paths.
    """
    source = table.source
    row_axis = row_axis or {}
    label_columns, gain_columns = _sort_columns(layout, list(row_axis))
    matrix = _read_cells(table, layout, label_columns, gain_columns)
    _settle_empty_rows(source, matrix, is_plain)
    _settle_empty_columns(source, layout, matrix, is_plain)
    if not is_plain:
        _settle_totals(source, layout, matrix)
    if not matrix.values.size:
        raise _no_gains(source)
    if not is_plain and (reason := _why_not_a_matrix(layout, matrix)):
        raise source.error(
            f"{reason}. If it has a row for each path, name its columns by heading or number, as in "
            f'gains_columns = "ue=1, station=2, gain={layout.width}". If it is a matrix, name the ids of its '
            f'rows, as in "ue=1", and remove other ids, or {CONFIRM_MATRIX} if there are none.'
        )
    _report_other_columns(source, layout, matrix, list(row_axis))

    row_names = matrix.row_names
    headings = [clean_name(layout.header[column]) for column in matrix.gain_columns] if layout.header else []
    axis_down = next(iter(row_axis.values()), None)
    if row_names and not axis_down:
        axis_down = axis_of_heading(layout.heading(label_columns[-1])) or axis_of_label(row_names[0])
    return GainTable(
        values=matrix.values,
        axes=[axis_down, axis_of_label(headings[0]) if headings else None],
        labels=[[] if counts_up(labels) else labels for labels in (row_names, headings)],
        unit_hints=" ".join([layout.text_above, *layout.first_cells(matrix.gain_columns[0])[:1]]),
    )


def _no_gains(source: Source) -> Exception:
    return source.error("holds no gains. Save a matrix with a row for each UE.")


def _sort_columns(layout: Layout, named: list[int]) -> tuple[list[int], list[int]]:
    """Returns the columns of labels and those of gains. Positions are in neither."""
    columns = [
        column
        for column in range(layout.width)
        if column not in named and not names_position(layout.heading(column))
    ]
    # An empty heading or a count marks labels only at the left, and words mark them anywhere.
    at_left = []
    while len(columns) > 1 and _holds_row_labels(layout, columns[0]):
        at_left.append(columns.pop(0))
    elsewhere = [
        column
        for column in reversed(columns)
        if holds_words(layout.first_cells(column)) or axis_of_heading(layout.heading(column))
    ]
    return elsewhere + at_left + named, [column for column in columns if column not in elsewhere]


def _holds_row_labels(layout: Layout, column: int) -> bool:
    if layout.header and names_row_labels(layout.header[column]):
        return True
    cells = [cell for cell in layout.first_cells(column) if not is_total(cell)]
    return holds_words(cells) or (len(cells) > 1 and counts_up(cells))


def _read_cells(table: Table, layout: Layout, label_columns: list[int], gain_columns: list[int]) -> _Matrix:
    if not gain_columns:
        raise _no_gains(table.source)
    values = []
    is_empty = []
    lines: list[int] = []
    labels: dict[int, list[str]] = {column: [] for column in label_columns}
    has_checked_lengths = False
    for block in table.blocks(layout.after_line, layout.width, layout.header, every_row=True):
        if block.short_line and not has_checked_lengths:
            _refuse_short_rows(table, layout)
            has_checked_lengths = True
        if gain_columns[0] == 0:
            block = _without_footers(table.source, block)
        cells = [cell for column in gain_columns for cell in block.columns[column]]
        shape = (len(gain_columns), len(block.lines))
        values.append(read_values(table, cells, list(block.lines) * len(gain_columns)).reshape(shape).T)
        is_empty.append(~np.fromiter(map(bool, cells), bool, len(cells)).reshape(shape).T)
        lines += block.lines
        for column, names in labels.items():
            names += map(clean_name, block.columns[column])
        check_gain_count(table.source, len(lines) * len(gain_columns))
    if not lines:
        raise _no_gains(table.source)
    return _Matrix(np.concatenate(values), np.concatenate(is_empty), np.array(lines), gain_columns, labels)


def _refuse_short_rows(table: Table, layout: Layout) -> None:
    for line, cells in table.rows():
        is_data = line > layout.after_line and cells != layout.header and not is_total(cells[0])
        if is_data and len(cells) < layout.width:
            why = f"has fewer than {layout.width} cells. Write NaN where there is no path."
            raise table.source.error(why, line)


def _without_footers(source: Source, block: Block) -> Block:
    """Leaves out the rows that have a word such as "Total" in place of their first gain."""
    is_kept = [not is_total(cell) for cell in block.columns[0]]
    if all(is_kept):
        return block
    source.notes.append(f"ignored: the total in line {block.lines[is_kept.index(False)]:,}")
    columns = [list(compress(cells, is_kept)) for cells in block.columns]
    return Block(list(compress(block.lines, is_kept)), list(columns))


def _settle_empty_rows(source: Source, matrix: _Matrix, is_plain: bool) -> None:
    """An empty row between others has no path. One at the top or the bottom is a spreadsheet's padding."""
    is_empty = np.all(matrix.is_empty, axis=1)
    if any(matrix.row_names):  # A row with neither a label nor a gain is no data.
        has_label = np.array(list(map(bool, matrix.row_names)))
        matrix.keep_rows(has_label | ~np.isnan(matrix.values).all(axis=1))
        return
    if len(matrix.gain_columns) == 1 and len(set(np.diff(matrix.lines))) > 1:
        source.warn("its blank lines were left out. Write NaN where there is no path, or remove them.")
    if is_plain:
        return
    is_above = np.logical_and.accumulate(is_empty)
    is_below = np.logical_and.accumulate(is_empty[::-1])[::-1]
    is_padding = is_above | is_below
    if (kept := matrix.lines[is_empty & ~is_padding]).size:
        source.warn(
            f"line {kept[0]:,} is empty, and was taken as a row with no path. If so, {CONFIRM_MATRIX}. "
            "Otherwise remove it."
        )
    if is_padding.any():
        source.warn(
            f"line {matrix.lines[is_padding][0]:,} is empty, and was left out. If it is a row with no path, "
            f"{CONFIRM_MATRIX}. Otherwise remove it."
        )
    matrix.keep_rows(~is_padding)


def _settle_empty_columns(source: Source, layout: Layout, matrix: _Matrix, is_plain: bool) -> None:
    """An empty column has no path, unless it lacks a heading or comes from separators at the lines' ends."""
    is_empty = np.all(matrix.is_empty, axis=0)
    if layout.header:
        has_heading = np.array([bool(layout.heading(column)) for column in matrix.gain_columns])
        matrix.keep_columns(~is_empty | has_heading)
        return
    if is_plain:
        return
    is_padding = np.logical_and.accumulate(is_empty[::-1])[::-1]
    numbers = np.array(matrix.gain_columns) + 1
    if (kept := numbers[is_empty & ~is_padding]).size:
        source.warn(
            f"column {kept[0]} is empty, and was taken as a column with no path. If so, {CONFIRM_MATRIX}. "
            "Otherwise remove it."
        )
    if is_padding.any():
        source.warn(
            f"column {numbers[is_padding][0]} is empty, and was left out. If it is a column with no path, "
            f"{CONFIRM_MATRIX}. Otherwise remove the separators at the ends of the lines."
        )
    matrix.keep_columns(~is_padding)


def _settle_totals(source: Source, layout: Layout, matrix: _Matrix) -> None:
    """Leaves out a row or a column with a label such as "Total", if its values bear the label out."""
    if matrix.labels:
        names = matrix.labels.get(0, matrix.row_names)
        matrix.keep_rows(~_find_totals(source, "row", names, matrix.values))
    headings = [layout.heading(column) for column in matrix.gain_columns]
    matrix.keep_columns(~_find_totals(source, "column", headings, matrix.values.T))


def _find_totals(source: Source, kind: str, names: list[str], values: np.ndarray) -> np.ndarray:
    """Returns which rows of `values` are named as totals, and are the sum or the mean of the others."""
    is_named = np.array(list(map(is_total, names)), bool)
    is_found = np.zeros_like(is_named)
    for row in np.flatnonzero(is_named):
        is_filled = np.isfinite(values[row])
        others = np.ma.masked_invalid(values[~is_named][:, is_filled])
        is_found[row] = not is_filled.any() or any(
            np.allclose(values[row, is_filled], np.ma.filled(summary, 0), rtol=0.006, atol=0)
            for summary in (others.sum(axis=0), others.mean(axis=0))
        )
        if is_found[row]:
            outcome = "was taken for a summary of the others, and left out. Remove it"
        else:
            outcome = "is not the others' sum or mean, so it was kept as gains. Remove it if it is a summary"
        source.warn(f"the {kind} {names[row]!r} {outcome}, or else {CONFIRM_MATRIX}.")
    return is_found


def _why_not_a_matrix(layout: Layout, matrix: _Matrix) -> str | None:
    columns = matrix.gain_columns[:_MOST_COLUMNS_OF_PATHS]
    values = matrix.values[:, :_MOST_COLUMNS_OF_PATHS]
    for index, column in enumerate(columns):
        others = np.delete(values[:10_000], index, axis=1)
        if names_ids(layout.heading(column)) or looks_like_ids(values[:10_000, index], others):
            return f"{layout.describe(column)} seems to hold ids or times, not gains"
    is_named_gain = [names_gains(layout.heading(column)) for column in columns]
    if any(is_named_gain) and not all(is_named_gain):
        return f"{layout.describe(columns[is_named_gain.index(False)])} is not headed as gains, as others are"
    if sum(names_path_end(layout.heading(column)) for column in matrix.labels) > 1:
        return "does not say which end of a path is the UE"
    if len(columns) == 1 and len(set(matrix.row_names)) < len(matrix.row_names):
        return "has one column of gains, and rows that share a label"
    id_columns = [column for column in values.T if could_be_ids(column)]
    if len(id_columns) == len(columns):
        id_columns.pop()  # At least one column holds the gains.
    if len(set(matrix.row_names)) == len(values) and axis_of_heading(layout.heading([*matrix.labels][-1])):
        return None  # Each row is another UE or station.
    if any_two_list_paths([*map(np.array, matrix.labels.values()), *id_columns]):
        return "has two columns that repeat as the ids of UEs and stations do"
    return None


def _report_other_columns(source: Source, layout: Layout, matrix: _Matrix, named: list[int]) -> None:
    """Notes the columns that were not read as gains, and warns of one whose numbers look like gains."""
    others = sorted(set(range(layout.width)) - {*matrix.gain_columns, *named})
    others = [column for column in others if any(layout.first_cells(column))]
    if others:
        source.notes.append(f"not gains: {', '.join(map(layout.describe, others))[:300]}")
    gains = matrix.values[:1000].real
    gains = gains[np.isfinite(gains) & (gains != 0)]
    for column in others if gains.size else ():
        numbers = real_numbers(layout.first_cells(column))
        heading = layout.heading(column)
        are_ids = could_be_ids(numbers) and len(heading) != 1 and names_row_labels(heading)
        if are_ids or is_total(heading) or not numbers.size:
            continue
        lowest = gains.min() - 0.25 * abs(gains.min())
        highest = gains.max() + 0.25 * abs(gains.max())
        if lowest <= numbers.min() and numbers.max() <= highest:
            source.warn(
                f"{layout.describe(column)} was not read as gains, though its numbers look like them. If "
                "so, head it with a station's name, and write NaN in place of words. Otherwise remove it."
            )
