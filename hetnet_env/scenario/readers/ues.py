"""Reads UEs' positions or traces: tells the formats apart, and reads the tables itself."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

from ..limits import MAX_UES_IN_FILE
from .cells import tidy
from .clock import Clock
from .columns import UE_ROLES, Columns
from .coordinates import PositionColumns
from .midnight import unwrap_midnight, warn_if_seconds_wrap
from .names import unique_names
from .ns2 import read_ns2
from .other_formats import refuse_other_formats
from .source import Source
from .sumo import read_sumo
from .sumo_csv import find_sumo_header, read_sumo_csv
from .table import Block, Table
from .text import Text
from .tracks import Tracks, sort_fixes, still_tracks


def read_ues(
    source: Source, unit: str | None = None, columns: Sequence[str] = (), most_gap_s: float = np.inf
) -> Tracks:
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
    text.doubt_encoding_of(tracks.names)
    return tracks._replace(names=unique_names(tracks.names, "ue"))


def _read_table(columns: Columns, unit: str | None, most_gap_s: float) -> Tracks:
    source, positions = columns.table.source, PositionColumns(columns, unit)
    is_timed = "time" in columns or "date" in columns
    clock = Clock(columns.table, columns.unit("time") if "time" in columns else "")
    numbers: dict[str, int] = {}
    owners, presence = array("i"), bytearray()
    for block, xy in positions.blocks():
        positions.keep(xy)
        ids = map(str.strip, columns.cells(block, "id")) if "id" in columns else [""] * len(block.lines)
        owners.extend([numbers.setdefault(name, len(numbers)) for name in ids])
        if "present" in columns:
            presence.extend(
                tidy(flag) not in ("0", "false", "no") for flag in columns.cells(block, "present")
            )
        if is_timed:
            clock.take(_stamps(columns, block), block.lines)
        if len(numbers) > MAX_UES_IN_FILE:
            raise source.refusal(
                f"is over the limit of {MAX_UES_IN_FILE:,} UEs. Save the part that you need."
            )
    points, ue, names = positions.points(), np.frombuffer(owners, np.intc), list(numbers)
    columns.note()
    time_s = clock.seconds() if is_timed else np.zeros(len(ue))
    if clock.has_only_times_of_day:
        time_s = unwrap_midnight(source, time_s, ue)
    else:
        warn_if_seconds_wrap(source, time_s, ue)
    if np.ptp(time_s) > 0 and len(names) < len(ue):
        present = np.frombuffer(presence, bool) if presence else np.ones(len(ue), bool)
        tracks, n_conflicts = sort_fixes(names, ue, time_s, points, present, most_gap_s)
        if "id" not in columns and len(tracks.time_s) < 0.75 * len(ue):
            raise source.refusal(
                'has several rows at each time, but no ids. Name them: ues_columns = "id=...".'
            )
        if n_conflicts:
            source.doubt(
                f"left out {n_conflicts:,} rows that put a UE in a second place at the same time. "
                "Give each UE its own id, and each of its rows its own time."
            )
        if n_gaps := int((np.diff(tracks.time_s) > most_gap_s).sum()):
            source.notes.append(f"{n_gaps:,} gaps are over trace_gap_s, and count as absence")
        return tracks
    if len(ue) > MAX_UES_IN_FILE:
        raise source.refusal(f"is over the limit of {MAX_UES_IN_FILE:,} UEs. Save the part that you need.")
    if repeated := [names[number] for number in np.flatnonzero(np.bincount(ue) > 1) if names[number]]:
        raise source.refusal(
            f"has several rows for {repeated[0][:40]!r}, but no times. Name their column, as in "
            'ues_columns = "time=frame", or make each row a UE with ues_columns = "id=".'
        )
    return still_tracks([names[number] for number in ue], points)


def _stamps(columns: Columns, block: Block) -> Sequence[str]:
    if "time" not in columns:
        return columns.cells(block, "date")
    times = columns.cells(block, "time")
    if "date" in columns and times and re.match(r"\s*(\d+:|\d\d?\.\d\d\.\d\d(?!\d))", times[0]):
        return [
            f"{day.strip()} {time.strip()}"
            for day, time in zip(columns.cells(block, "date"), times, strict=True)
        ]
    return times
