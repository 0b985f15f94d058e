"""Reads SUMO's floating-car data from CSV, as SUMO itself or its xml2csv.py writes it.

SUMO puts vehicles and persons in the same columns, and names those after whichever came first.
xml2csv.py gives each kind its own columns. Both write a row with only a time for an empty time step.
"""

from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .cells import are_units, normalize_cell
from .coordinates import settle_unit
from .sumo_xml import tracks_from_time_steps
from .table import Block, Table
from .times import TimeColumn
from .tracks import Tracks, check_ue_count
from .units import METRES

_PLAIN_HEADINGS = {"time", "id", "x", "y", "angle", "type", "speed", "pos"}  # --output.column-header plain
_ATTRIBUTES = ("id", "x", "y", "type", "lane", "edge")


class SumoHeader(NamedTuple):
    """Where a table of SUMO's has its times and positions."""

    line: int  # the data are under it
    cells: list[str]
    time_column: int
    groups: list[dict[str, int]]  # for each set of columns, the column of each attribute


class _Mover(NamedTuple):
    """What tells one vehicle or person from another, since one of each may have the same id."""

    group: int
    id: str
    is_person: bool
    type: str  # empty unless nothing else tells them apart


class _Fixes(NamedTuple):
    movers: list[_Mover]
    ue: np.ndarray  # [fix]: its place in `movers`
    time_s: np.ndarray  # [fix]
    xy: np.ndarray  # [2, fix]
    steps_s: np.ndarray  # every time in the file
    n_unplaced: int


def find_sumo_header(table: Table) -> SumoHeader | None:
    """Returns the header if it is one of SUMO's."""
    for (line, cells), next_row in pairwise(table.first_rows[:10]):
        columns = {normalize_cell(cell).replace(" ", "_"): column for column, cell in enumerate(cells)}
        if "timestep_time" in columns:
            time_column = columns["timestep_time"]
            prefixes = ["vehicle_", "person_"]
        elif columns.keys() >= _PLAIN_HEADINGS:
            time_column = columns["time"]
            prefixes = [""]
        else:
            continue
        if are_units(next_row.cells):  # SUMO writes none, and they may not be its metres and seconds.
            return None
        groups = [
            {name: columns[prefix + name] for name in _ATTRIBUTES if prefix + name in columns}
            for prefix in prefixes
        ]
        if groups := [group for group in groups if group.keys() >= {"id", "x", "y"}]:
            return SumoHeader(line, cells, time_column, groups)
    return None


def read_sumo_csv(table: Table, header: SumoHeader, unit: str | None, most_gap_s: float) -> Tracks:
    """Gives the tracks that the XML of the same run gives."""
    source = table.source
    table.settle_decimal_mark(header.line, [group[axis] for group in header.groups for axis in "xy"])
    source.notes.append("SUMO floating-car data")
    fixes = _read_fixes(table, header, ids_told_by_type=set())
    if shared_ids := _ids_in_two_places(fixes):
        fixes = _read_fixes(table, header, shared_ids)
        if shared_ids := _ids_in_two_places(fixes):
            raise source.error(
                f"has {min(shared_ids)[:40]!r} in two places at once. If a person and a vehicle share that "
                "id, have SUMO write XML, or add type to --fcd-output.attributes."
            )
    if fixes.n_unplaced:
        source.warn(f"left out rows with no position: {fixes.n_unplaced:,}.")
    points = settle_unit(source, fixes.xy, unit)
    names = [mover.id for mover in fixes.movers]
    return tracks_from_time_steps(names, fixes.ue, fixes.time_s, points, fixes.steps_s, most_gap_s)


def _read_fixes(table: Table, header: SumoHeader, ids_told_by_type: set[str]) -> _Fixes:
    times = TimeColumn(table, "s", is_sumo=True)
    numbers: dict[_Mover, int] = {}
    ue = array("i")
    fix_rows = array("q")
    positions = array("d")
    n_rows = 0
    n_unplaced = 0
    for block in table.blocks(header.line, len(header.cells), header.cells):
        times.add(block.columns[header.time_column], block.lines)
        found: list[tuple[int, _Mover, list[float]]] = []
        for number, group in enumerate(header.groups):
            rows = np.flatnonzero([bool(cell.strip()) for cell in block.columns[group["id"]]])
            part = block if len(rows) == len(block.lines) else block.pick(rows)
            xy = np.array([table.numbers(part.columns[group[axis]], part.lines, METRES) for axis in "xy"])
            movers = _movers(part, number, group, ids_told_by_type)
            placed = np.flatnonzero(~np.isnan(xy).any(axis=0))
            n_unplaced += len(rows) - len(placed)
            found += zip(
                rows[placed].tolist(), [movers[at] for at in placed], xy.T[placed].tolist(), strict=True
            )
        for row, mover, position in sorted(found):
            fix_rows.append(n_rows + row)
            ue.append(numbers.setdefault(mover, len(numbers)))
            positions.extend(position)
        n_rows += len(block.lines)
        check_ue_count(table.source, len(numbers))
    if not numbers:
        raise table.source.error("holds no position of a vehicle or person. Write it with --fcd-output.")
    row_time_s = times.finish()
    return _Fixes(
        movers=list(numbers),
        ue=np.frombuffer(ue, np.intc),
        time_s=row_time_s[np.frombuffer(fix_rows, np.int64)],
        xy=np.frombuffer(positions).reshape(-1, 2).T.copy(),
        steps_s=np.unique(row_time_s),
        n_unplaced=n_unplaced,
    )


def _movers(block: Block, number: int, group: dict[str, int], ids_told_by_type: set[str]) -> list[_Mover]:
    """Names the mover of each row. A vehicle is on a lane, and a person is on an edge."""

    def cells(attribute: str) -> Sequence[str]:
        if attribute not in group:
            return [""] * len(block.lines)
        return [cell.strip() for cell in block.columns[group[attribute]]]

    movers = []
    for name, kind, lane, edge in zip(*map(cells, ("id", "type", "lane", "edge")), strict=True):
        is_person = kind == "DEFAULT_PEDTYPE" or bool(edge and not lane)
        movers.append(_Mover(number, name, is_person, kind if name in ids_told_by_type else ""))
    return movers


def _ids_in_two_places(fixes: _Fixes) -> set[str]:
    order = np.lexsort((fixes.time_s, fixes.ue))
    is_repeat = (np.diff(fixes.ue[order]) == 0) & (np.diff(fixes.time_s[order]) == 0)
    earlier = order[:-1][is_repeat]
    later = order[1:][is_repeat]
    differs = (fixes.xy[:, earlier] != fixes.xy[:, later]).any(axis=0)
    return {fixes.movers[ue].id for ue in np.unique(fixes.ue[later[differs]])}
