"""Reads UEs' positions or traces: tells the formats apart, and reads the tables itself."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import normalize_cell
from .columns import Columns
from .coordinates import Points
from .headings import UE_ROLES
from .midnight import unwrap_midnight, warn_if_seconds_wrap
from .names import unique_names
from .ns2 import read_ns2
from .other_formats import refuse_other_formats
from .position_columns import PositionColumns
from .source import Source
from .sumo_csv import find_sumo_header, read_sumo_csv
from .sumo_xml import read_sumo
from .table import Block, Table
from .text import Text
from .times import TimeColumn
from .tracks import Tracks, check_ue_count, sort_fixes, still_tracks


class _Rows(NamedTuple):
    """A table's rows, in the file's order."""

    ids: list[str]
    ue: np.ndarray  # [row]: its place in `ids`
    time_s: np.ndarray  # [row]
    points: Points
    present: np.ndarray  # [row]


def read_ues(
    source: Source, unit: str | None = None, columns: Sequence[str] = (), most_gap_s: float = np.inf
) -> Tracks:
    """Reads a CSV table, SUMO's floating-car data or ns-2 movement, whichever the file holds.

    `unit`, `columns` and `most_gap_s` are the settings `ues_unit`, `ues_columns` and `trace_gap_s`.
    Raises InputError for a file that cannot be read with certainty.
    """
    text = Text(source)
    refuse_other_formats(text, bool(columns))
    if text.head.lstrip().startswith("<"):
        tracks = read_sumo(text, unit)
    elif re.search(r"\$node_? ?\(", text.head, re.IGNORECASE):
        tracks = read_ns2(text, unit)
    else:
        table = Table(text)
        if not columns and (header := find_sumo_header(table)):
            tracks = read_sumo_csv(table, header, unit, most_gap_s)
        else:
            tracks = _read_table(Columns(table, UE_ROLES, columns), unit, most_gap_s)
    text.warn_if_encoding_guessed(tracks.names)
    return tracks._replace(names=unique_names(tracks.names, "ue"))


def _read_table(columns: Columns, unit: str | None, most_gap_s: float) -> Tracks:
    rows = _read_rows(columns, unit)
    is_trace = np.ptp(rows.time_s) > 0 and len(rows.ids) < len(rows.ue)
    return _as_trace(columns, rows, most_gap_s) if is_trace else _as_still_ues(columns.table.source, rows)


def _read_rows(columns: Columns, unit: str | None) -> _Rows:
    source = columns.table.source
    positions = PositionColumns(columns, unit)
    is_timed = "time" in columns or "date" in columns
    times = TimeColumn(columns.table, columns.unit("time") if "time" in columns else "")
    ue_by_id: dict[str, int] = {}
    ue_by_row = array("i")
    present_by_row = bytearray()
    for block, xy in positions.blocks():
        positions.keep(xy)
        ids = map(str.strip, columns.cells(block, "id")) if "id" in columns else [""] * len(block.lines)
        ue_by_row.extend([ue_by_id.setdefault(name, len(ue_by_id)) for name in ids])
        if "present" in columns:
            flags = columns.cells(block, "present")
            present_by_row.extend(normalize_cell(flag) not in ("0", "false", "no") for flag in flags)
        if is_timed:
            times.add(_time_cells(columns, block), block.lines)
        check_ue_count(source, len(ue_by_id))
    points = positions.points()
    columns.note_roles()

    ue = np.frombuffer(ue_by_row, np.intc)
    time_s = times.finish() if is_timed else np.zeros(len(ue))
    if times.has_only_times_of_day:
        time_s = unwrap_midnight(source, time_s, ue)
    else:
        warn_if_seconds_wrap(source, time_s, ue)
    present = np.frombuffer(present_by_row, bool) if present_by_row else np.ones(len(ue), bool)
    return _Rows(list(ue_by_id), ue, time_s, points, present)


def _as_trace(columns: Columns, rows: _Rows, most_gap_s: float) -> Tracks:
    source = columns.table.source
    tracks, n_conflicts = sort_fixes(rows.ids, rows.ue, rows.time_s, rows.points, rows.present, most_gap_s)
    if "id" not in columns and len(tracks.time_s) < 0.75 * len(rows.ue):
        raise source.error('has several rows at each time, but no ids. Name them: ues_columns = "id=...".')
    if n_conflicts:
        source.warn(
            f"left out {n_conflicts:,} rows that put a UE in a second place at the same time. "
            "Give each UE its own id, and each of its rows its own time."
        )
    if n_gaps := int((np.diff(tracks.time_s) > most_gap_s).sum()):
        source.notes.append(f"{n_gaps:,} gaps are over trace_gap_s, and count as absence")
    return tracks


def _as_still_ues(source: Source, rows: _Rows) -> Tracks:
    check_ue_count(source, len(rows.ue))
    if repeated := [rows.ids[ue] for ue in np.flatnonzero(np.bincount(rows.ue) > 1) if rows.ids[ue]]:
        raise source.error(
            f"has several rows for {repeated[0][:40]!r}, but no times. Name their column, as in "
            'ues_columns = "time=frame", or make each row a UE with ues_columns = "id=".'
        )
    return still_tracks([rows.ids[ue] for ue in rows.ue], rows.points)


def _time_cells(columns: Columns, block: Block) -> Sequence[str]:
    """Returns each row's time, with its date in front if that has a column of its own."""
    if "time" not in columns:
        return columns.cells(block, "date")
    times = columns.cells(block, "time")
    if "date" in columns and times and re.match(r"\s*(\d+:|\d\d?\.\d\d\.\d\d(?!\d))", times[0]):
        return [
            f"{day.strip()} {time.strip()}"
            for day, time in zip(columns.cells(block, "date"), times, strict=True)
        ]
    return times
