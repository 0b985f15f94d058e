"""Reads the positions of a table's rows, and leaves out the rows that have none."""

from array import array
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .angles import SIDE_LETTERS, add_minutes, apply_hemisphere, unknown_hemisphere
from .cells import normalize_cell
from .columns import Columns
from .coordinates import LENGTH_UNITS, Points, settle_unit
from .headings import POSITION_ROLES
from .table import Block, is_total
from .totals import RunningTotals
from .units import DEGREES, METRES


class PositionColumns:
    """The columns that hold a table's positions."""

    def __init__(self, columns: Columns, unit: str | None) -> None:
        has_plane = "x" in columns and "y" in columns
        has_angles = "lat" in columns and "lon" in columns
        prefers_plane = unit in LENGTH_UNITS or columns.was_given("x")
        self._axes = ("x", "y") if has_plane and (prefers_plane or not has_angles) else ("lon", "lat")
        columns.drop(*(role for role in POSITION_ROLES if role.split("_")[0] not in self._axes))
        self._columns = columns
        self._source = columns.table.source
        self._kept = array("d")
        self._n_left_out = 0
        self._first_left_out = 0
        self._warnings: dict[str, str] = {}  # the first of each kind
        self._unit = self._find_unit(unit)

    def blocks(self) -> Iterator[tuple[Block, np.ndarray]]:
        """Yields the rows that have a position, and those positions [2, row] in metres or degrees."""
        totals = RunningTotals()
        for block in self._columns.blocks():
            block = self._without_footers(block)
            xy = self._read(block)
            is_summary = self._find_summaries(block, xy, totals)
            # Receivers and databases write 0, 0 where they have no fix.
            placed = ~np.isnan(xy).any(axis=0) & (xy.any(axis=0) | (self._unit != "degrees"))
            for row in np.flatnonzero(~placed & ~is_summary).tolist():
                if "".join(cells[row] for cells in block.columns).strip():
                    self._n_left_out += 1
                    self._first_left_out = self._first_left_out or block.lines[row]
            if not (kept := placed & ~is_summary).all():
                block = block.pick(np.flatnonzero(kept))
                xy = xy[:, kept]
            yield block, xy

    def keep(self, xy: np.ndarray) -> None:
        """Stores positions from `blocks`."""
        self._kept.frombytes(xy.tobytes(order="F"))

    def points(self) -> Points:
        """Returns all positions that were kept, and warns of what was doubtful in them."""
        xy = np.frombuffer(self._kept).reshape(-1, 2).T.copy()
        self._kept = array("d")
        points = settle_unit(self._source, xy, self._unit, is_converted=True)
        if self._n_left_out:
            self._source.warn(
                f"left out rows with no position: {self._n_left_out:,}, from line {self._first_left_out:,}."
            )
        for warning in self._warnings.values():
            self._source.warn(warning)
        if points.in_degrees:
            self._warn_of_unread_parts(xy)
        return points

    def _find_unit(self, given: str | None) -> str | None:
        """Returns the unit of numbers that name none themselves, or None if nothing tells."""
        columns = self._columns
        last_row = columns.table.first_rows[-1].cells
        places = [columns.places[axis] for axis in self._axes]
        cells = [normalize_cell(last_row[place]) for place in places if place < len(last_row)]
        texts = [normalize_cell(columns.heading(axis)) for axis in self._axes] + cells
        if self._axes == ("lon", "lat") or any("°" in text or "deg" in text for text in texts):
            return given or "degrees"
        named = [unit for axis in self._axes if (unit := columns.unit(axis))]
        named += [unit for cell in cells if (unit := cell.lstrip("0123456789+-.,e ")) in METRES]
        if not named:
            return given
        if given not in (None, "m") and METRES.get(given or "") != METRES[named[0]]:
            raise self._source.error(f"names its own unit of length. Remove {self._source.stem}_unit.")
        return given or "m"

    def _without_footers(self, block: Block) -> Block:
        """Leaves out rows such as "Total: 5 sites", which have a total's label and no position."""
        footers = {
            row
            for row, label in enumerate(block.columns[0])
            if is_total(label) and not self._has_position(block.pick([row]))
        }
        if not footers:
            return block
        return block.pick(row for row in range(len(block.lines)) if row not in footers)

    def _has_position(self, row: Block) -> bool:
        try:
            return bool(np.isfinite(self._read(row)).all())
        except InputError:
            return False

    def _find_summaries(self, block: Block, xy: np.ndarray, totals: RunningTotals) -> np.ndarray:
        """Marks the rows that have a total's label, and the sum or the mean of the positions above."""
        is_summary = np.zeros(len(block.lines), bool)
        start = 0
        for row, label in enumerate(block.columns[0]):
            if is_total(label):
                totals.add(xy[:, start:row])
                is_summary[row] = totals.is_summary(label, xy[:, row])
                start = row + int(is_summary[row])
        totals.add(xy[:, start:])
        for row in np.flatnonzero(is_summary).tolist():
            self._warnings.setdefault(
                "total",
                f"left out line {block.lines[row]:,}, {block.columns[0][row]!r}, which sums up the rows "
                "above it. Delete it, or rename it if it is a place.",
            )
        return is_summary

    def _read(self, block: Block) -> np.ndarray:
        if self._unit == "degrees":
            return np.array([self._read_angle(block, axis) for axis in self._axes])
        return np.array([self._columns.numbers(block, axis, METRES, self._unit or "") for axis in self._axes])

    def _read_angle(self, block: Block, axis: str) -> np.ndarray:
        columns = self._columns
        degrees = columns.numbers(block, axis, DEGREES)
        if f"{axis}_minutes" in columns or f"{axis}_seconds" in columns:
            is_whole = degrees == np.trunc(degrees)
            minutes = self._read_sixtieths(block, f"{axis}_minutes", is_whole)
            seconds = self._read_sixtieths(block, f"{axis}_seconds", is_whole)
            degrees = add_minutes(degrees, minutes, seconds)
        if f"{axis}_side" in columns:
            sides = columns.cells(block, f"{axis}_side")
            degrees = apply_hemisphere(degrees, sides)
            if (unknown := unknown_hemisphere(sides)) is not None:
                self._warnings.setdefault(
                    "side",
                    f"the hemisphere {unknown[:40]!r} was taken for north or east. Write N, S, E or W.",
                )
            if any(not side.strip() and angle > 0 for side, angle in zip(sides, degrees, strict=True)):
                self._warnings.setdefault(
                    "side", "an empty hemisphere was taken for north or east. Write N, S, E or W."
                )
        return degrees

    def _read_sixtieths(self, block: Block, role: str, is_used: np.ndarray) -> np.ndarray:
        """Reads minutes or seconds of arc, with 0 for an empty cell."""
        if role not in self._columns:
            return np.zeros(len(block.lines))
        values = np.nan_to_num(self._columns.numbers(block, role))
        if (wrong := is_used & (np.abs(values) > 60)).any():
            raise self._source.error(
                f"{self._columns.heading(role)!r} is {values[wrong][0]:g}, which is over 60. Correct it, or "
                f'leave the column out with {self._source.stem}_columns = "{role}=".',
                block.lines[int(wrong.argmax())],
            )
        return np.where(is_used, values, 0)

    def _warn_of_unread_parts(self, xy: np.ndarray) -> None:
        """Warns where minutes or a hemisphere seem to be in columns that were not recognised."""
        columns = self._columns
        setting = f"{self._source.stem}_columns"
        if xy.shape[1] > 1 and not (xy % 1).any():
            self._source.warn(
                "has only whole degrees, which are about 100 km apart. Name any other columns, as in "
                f'{setting} = "lat_minutes=3, lat_seconds=4, lat_side=5", and the same for lon.'
            )
        has_sides = any(side in columns and not columns.was_given(side) for side in ("lat_side", "lon_side"))
        for axis, values in zip(("lon", "lat"), xy, strict=True):
            role = f"{axis}_side"
            if axis not in columns or role in columns or columns.was_given(role) or values.min() < 0:
                continue
            positive, negative = SIDE_LETTERS[axis]
            likely = [
                column + 1
                for column, cells in columns.unread_cells().items()
                if {normalize_cell(cell) for cell in cells} - {"", positive} == {negative}
            ]
            if likely:
                self._source.warn(
                    f"its column {likely[0]} looks like a hemisphere, and was not read. "
                    f'Set {setting} = "{role}={likely[0]}", or "{role}=" if it is none.'
                )
            elif has_sides:
                self._source.warn(
                    f"gives no hemisphere for {axis}, which was taken as {positive.upper()}. Name its "
                    f'column with {setting} = "{role}=...", or set "{role}=" if it has none.'
                )
