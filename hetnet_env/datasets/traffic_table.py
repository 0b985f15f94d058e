"""Reads a table of traffic: a packet capture, a video's frames, or arrivals for named UEs."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..limits import MAX_UES
from .cells import is_number, normalize_cell
from .columns import Columns
from .header import NeededRoles
from .headings import Role, rank_heading, words_of
from .midnight import unwrap_midnight
from .names import clean_name
from .other_formats import refuse_binary_capture, refuse_other_traffic_formats
from .request import TrafficRequest
from .source import Source
from .table import Block, Table, is_total
from .text import Text
from .times import TimeColumn
from .traffic import TrafficTrace, rows_of_each_ue
from .traffic_doubts import read_compact_date
from .traffic_questions import Questions
from .units import MBIT, SECONDS

_ITEM_WORDS = "frame pkt packet file ws col"
_ADDRESS_WORDS = "ip ipv6 eth wlan addr address host ws col def"
_ROLES = {
    "time": Role(
        "timerelative timeepoch time timestamp datetime dtstime ptstime t ts seconds epoch arrival zeit",
        SECONDS,
        f"{_ITEM_WORDS} arrival relative rel absolute abs epoch utc unix cls sent besteffort timestamp",
    ),
    "gap": Role("gap interval tonext durationtime", SECONDS, f"{_ITEM_WORDS} time inter"),
    "delta": Role("deltadisplayed delta interarrival iat", SECONDS, f"{_ITEM_WORDS} time t"),
    "size": Role(
        f"framelen size length len {' '.join(MBIT)} kb mb",
        MBIT,
        f"{_ITEM_WORDS} payload data ip udp tcp tx n b kb mb",
    ),
    "ue": Role("ue user device terminal client node name id", {}, "id name no number"),
    "source": Role("source src", {}, _ADDRESS_WORDS),
    "destination": Role("destination dst", {}, _ADDRESS_WORDS),
    "flow": Role("direction dir flow stream codectype mediatype", {}, "id index tcp udp"),
}
# A row has its own time, the gap to the next row, or the time since the previous row. The first counts.
_TIMING_ROLES = ("time", "gap", "delta")
_FLOW_ROLES = ("source", "destination", "flow")
_NEEDED = NeededRoles(
    alternatives=tuple((timing, "size") for timing in _TIMING_ROLES),
    numeric=("size",),
    description="for a time or a gap, and a size,",
    examples=("time=Start, size=3", "time,_,size"),
)

# The fields of tshark and ffprobe, whose times are always in seconds and whose sizes are always in bytes.
_TOOL_FIELD = re.compile(
    r"(frame|ip|udp|tcp|data|_ws\.col)\.\w+|(pkt_)?(pts|dts|duration|best_effort_timestamp)_time|pkt_size"
)
_TOOL_HEADINGS = ("no.", "protocol", "info", "flags", "key_frame", "pict_type")  # They never name UEs.
_ZONE_NAME = re.compile(r"(?<=:\d\d)(?:[.,]\d+)? (?![ap]m\b)([^\W\d].*)", re.IGNORECASE)
_MIN_USUAL_MBPS = 1e-4
_MAX_USUAL_MBPS = 1e4


def read_traffic(source: Source, request: TrafficRequest) -> TrafficTrace:
    """Reads a traffic file, or raises InputError. Where a unit is not certain, it asks for the setting."""
    refuse_binary_capture(source)
    text = Text(source)
    refuse_other_traffic_formats(text)
    table = Table(text)
    if all(len(row.cells) == 1 for row in table.first_rows):
        raise source.error(
            "has only one column, so the times or the sizes are missing. Give each row both. For frames at a "
            "fixed rate, add a column gap_ms with the time from one to the next."
        )
    return _TrafficTable(Columns(table, _ROLES, request.columns, _NEEDED), request).read()


class _TrafficTable:
    """Collects a table's columns block by block."""

    def __init__(self, columns: Columns, request: TrafficRequest) -> None:
        self._columns = columns
        self._source = columns.table.source
        found = [role for role in _TIMING_ROLES if role in columns]
        self._timing = next(filter(columns.was_given, found), found[0])
        columns.drop(*(role for role in found if role != self._timing))
        columns.note_roles()
        self._has_compact_dates = request.time_unit == "date" and self._timing == "time"
        time_unit = None if request.time_unit == "date" else request.time_unit
        self._time_unit = self._find_unit(self._timing, "traffic_time_unit", time_unit, "s")
        self._size_unit = self._find_unit("size", "traffic_size_unit", request.size_unit, "bytes")

        self._times = TimeColumn(columns.table, self._time_unit)
        self._gaps_s = array("d")
        self._sizes_mbit = array("d")
        self._ues = array("i")
        self._ue_numbers: dict[str, int] = {}
        self._zone_names: set[str] = set()
        self._rows_by_flow: Counter[tuple[str, ...]] = Counter()
        self._questions = Questions(
            columns, self._columns_that_could_name_ues(request), self._size_unit, request.was_recorded
        )

    def read(self) -> TrafficTrace:
        """Reads all rows. It is called once."""
        for block in self._data_blocks():
            self._add(block)
        size_mbit = np.frombuffer(self._sizes_mbit)
        if not size_mbit.any():
            raise self._source.error("has no row with a size above 0. Check traffic_columns.")
        self._questions.about_names()
        self._questions.about_sizes()
        if "tx" in _words(self._columns.heading("size")):
            self._questions.about_running_total(size_mbit)
        ue = np.frombuffer(self._ues, np.intc) if "ue" in self._columns else np.zeros(len(size_mbit), np.intc)
        time_s, duration_s = self._from_times(ue) if self._timing == "time" else self._from_gaps(ue)

        if "ue" not in self._columns and duration_s < 1e-9:
            raise self._source.error("lasts under a nanosecond, so it has no rate. Check its unit of time.")

        order = np.argsort(time_s, kind="stable")
        order = order[size_mbit[order] > 0]
        trace = TrafficTrace(
            time_s=time_s[order],
            size_mbit=size_mbit[order],
            ue=ue[order].astype(np.int64) if "ue" in self._columns else None,
            ue_names=list(self._ue_numbers),
            duration_s=round(duration_s, 9),
            has_chosen_names=self._columns.was_given("ue"),
        )
        self._columns.table.text.warn_if_encoding_guessed(trace.ue_names)
        self._warn_of_flows()
        if trace.rate_mbps is not None:
            ue_mbps = trace.rate_mbps / max(len(trace.ue_names), 1)
            if not _MIN_USUAL_MBPS <= ue_mbps <= _MAX_USUAL_MBPS:
                self._source.warn(f"offers a UE {ue_mbps:.3g} Mbps. Check the units of its times and sizes.")
        return trace

    def _columns_that_could_name_ues(self, request: TrafficRequest) -> list[int]:
        """Returns the columns whose meaning neither the user nor a heading tells."""
        columns = self._columns
        names_all_in_turn = bool(request.columns) and not any("=" in entry for entry in request.columns)
        if "ue" in columns or columns.was_given("ue") or (names_all_in_turn and "_" in request.columns):
            return []
        headings = columns.headings
        unread = columns.unread_cells()
        return [column for column in unread if not (headings and _is_known_heading(headings[column]))]

    def _find_unit(self, role: str, setting: str, given: str | None, tools_unit: str) -> str:
        """Returns the unit of a column's plain numbers, or "" if neither the file nor the user names one."""
        units = _ROLES[role].units
        heading = self._columns.heading(role)
        named = next((word for word in _words(heading) if word in units), "")
        if not named and self._is_from_known_tool(role):
            named = tools_unit
        if named and given and units[named] != units[given]:
            raise self._source.error(f"{heading!r} is in {named}, but {setting} = {given!r}. Remove that.")
        unit = given or named
        if unit:
            self._source.notes.append(f"{heading!r} is in {unit}")
        return unit

    def _is_from_known_tool(self, role: str) -> bool:
        heading = normalize_cell(self._columns.heading(role))
        headings = set(map(normalize_cell, self._columns.headings))
        is_packet_list = {"time", "length"} <= headings and not headings.isdisjoint(("no.", "protocol"))
        if is_packet_list and heading in ("time", "length"):
            return True
        if heading == "size":  # ffprobe calls a packet's size so.
            return not headings.isdisjoint(("pts_time", "dts_time"))
        return bool(_TOOL_FIELD.fullmatch(heading))

    def _data_blocks(self) -> Iterator[Block]:
        """Yields the rows without empty ones, and without a spreadsheet's totals."""
        columns = self._columns
        first_cell_is_a_name = columns.places.get("ue") == 0
        for block in columns.blocks():
            rows = zip(
                block.columns[0],
                columns.cells(block, self._timing),
                columns.cells(block, "size"),
                strict=True,
            )
            kept = []
            for row, (first_cell, time, size) in enumerate(rows):
                is_summary = is_total(first_cell) and not (first_cell_is_a_name and time.strip())
                if (time + size).strip() and not is_summary:
                    kept.append(row)
            if kept:
                yield block if len(kept) == len(block.lines) else block.pick(kept)

    def _add(self, block: Block) -> None:
        columns = self._columns
        if not self._sizes_mbit:
            self._check_first_rows(block)
        self._require_units(block)
        size_mbit = self._numbers(block, "size", self._size_unit)
        self._require(block, "size", (size_mbit >= 0) & (size_mbit < 1e12), "a size of 0 or more")
        self._sizes_mbit.frombytes(size_mbit.tobytes())
        self._questions.add(block)
        if self._timing == "time":
            self._times.add(self._time_cells(block), block.lines)
        else:
            gap_s = self._numbers(block, self._timing, self._time_unit)
            self._require(block, self._timing, ~((gap_s < 0) | (gap_s > 1e9)), "a gap of 0 or more")
            self._gaps_s.frombytes(gap_s.tobytes())
        if "ue" in columns:
            self._add_ues(block)
        flow_cells = [columns.cells(block, role) for role in _FLOW_ROLES if role in columns]
        self._rows_by_flow.update(zip(*flow_cells, strict=True))

    def _check_first_rows(self, block: Block) -> None:
        """Finds a column that is not the one that was meant, and numbers that could be dates."""
        columns = self._columns
        for role in (self._timing, "size"):
            if columns.was_given(role) and not "".join(columns.cells(block, role)).strip():
                row = [cells[0][:20] for cells in block.columns[:20]]
                raise self._source.error(
                    f"column {columns.places[role] + 1} is empty, and cannot be the {role}. Every separator "
                    f"starts a column, so line {block.lines[0]} is {row}. Count them so in traffic_columns."
                )
        if self._timing == "time" and not self._has_compact_dates:
            self._questions.about_dates(columns.cells(block, "time"), self._time_unit)

    def _time_cells(self, block: Block) -> Sequence[str]:
        cells = self._columns.cells(block, "time")
        if self._has_compact_dates:
            dates = [read_compact_date(cell) or "" for cell in cells]
            self._require(block, "time", np.array(dates) != "", "a date such as 20240131080055")
            return dates
        if "N/A" in cells:
            raise self._source.error(
                "has no time. Add it. If ffprobe wrote the file, ask it for dts_time in place of pts_time.",
                block.lines[cells.index("N/A")],
            )
        return self._without_zone_names(cells)

    def _numbers(self, block: Block, role: str, unit: str) -> np.ndarray:
        units = _ROLES[role].units
        return self._columns.table.numbers(
            self._columns.cells(block, role), block.lines, units, units.get(unit, 1.0)
        )

    def _require(self, block: Block, role: str, is_valid: np.ndarray, wanted: str) -> None:
        if not is_valid.all():
            row = int(is_valid.argmin())
            cell = self._columns.cells(block, role)[row]
            raise self._source.error(
                f"{cell[:40]!r} is not {wanted}. Correct or remove the row.", block.lines[row]
            )

    def _require_units(self, block: Block) -> None:
        """Asks for the unit of each column that has a plain number and no unit."""
        questions = []
        for role, unit, fix in (
            (self._timing, self._time_unit, "traffic_time_unit to s, ms, us or ns"),
            ("size", self._size_unit, "traffic_size_unit to bytes, bits, kbytes, kbit, mbytes or mbit"),
        ):
            is_date = role == "time" and self._has_compact_dates
            if not (unit or is_date) and any(map(_is_plain_number, self._columns.cells(block, role))):
                questions.append(f"the unit of {self._columns.heading(role)!r} is not known. Set {fix}.")
        if questions:
            hint = " Wireshark, tshark and ffprobe write s and bytes."
            raise self._source.error(" Also, ".join(questions) + hint)

    def _without_zone_names(self, cells: Sequence[str]) -> Sequence[str]:
        """Rewrites tshark's "Aug  7, 2015 18:33:41.125691000 PDT". A fixed zone does not matter."""
        if ":" not in cells[0]:
            return cells
        rewritten = []
        for cell in cells:
            text = " ".join(cell.split())
            zone = _ZONE_NAME.search(text)
            self._zone_names.add(zone[1] if zone else "")
            rewritten.append(text[: zone.start(1)].strip() if zone else text)
        if len(self._zone_names) > 1:
            raise self._source.error("its times change their zone. Export seconds, such as frame.time_epoch.")
        return rewritten

    def _add_ues(self, block: Block) -> None:
        cells = self._columns.cells(block, "ue")
        names = {cell: clean_name(cell) for cell in dict.fromkeys(cells)}
        self._require(block, "ue", np.array([bool(names[cell]) for cell in cells]), "the name of a UE")
        self._ues.extend(self._ue_numbers.setdefault(names[cell], len(self._ue_numbers)) for cell in cells)
        if len(self._ue_numbers) > MAX_UES:
            raise self._source.error(
                f"names more than the limit of {MAX_UES:,} UEs. If {self._columns.heading('ue')!r} is no "
                'column of UEs, set traffic_columns = "ue=".'
            )

    def _from_times(self, ue: np.ndarray) -> tuple[np.ndarray, float]:
        """Returns each row's time after the earliest, and the duration of the whole."""
        time_s = self._times.finish()
        if self._times.has_only_times_of_day:
            time_s = unwrap_midnight(self._source, time_s, ue)
        self._questions.about_order(time_s, ue)
        # Subtraction leaves rounding errors, which could carry an arrival over the end of a step. A float
        # holds a Unix time only to about a microsecond.
        time_s = np.round(time_s - time_s.min(), 6 if np.abs(time_s).max() > 1e6 else 9)
        return time_s, float(time_s.max()) + self._mean_gap_s(time_s)

    def _from_gaps(self, ue: np.ndarray) -> tuple[np.ndarray, float]:
        """Returns each row's time, and the duration of the whole. Each UE's gaps add up separately."""
        is_to_next = self._timing == "gap"
        self._source.notes.append(
            "each gap leads to the next row" if is_to_next else "each gap is the time since the row before"
        )
        if normalize_cell(self._columns.heading(self._timing)) == "frame.time_delta":
            self._source.warn(
                "frame.time_delta also counts from packets that a filter hid. Export frame.time_relative."
            )
        all_gaps_s = np.frombuffer(self._gaps_s)
        time_s = np.zeros(len(ue))
        duration_s = 0.0
        for rows in rows_of_each_ue(ue):
            # The last of these gaps leads from the end round to the start. Only that one may be missing.
            gaps_s = all_gaps_s[rows] if is_to_next else np.roll(all_gaps_s[rows], -1)
            if np.isnan(gaps_s[:-1]).any():
                raise self._source.error("has a row without a gap, so later times are unknown. Add it.")
            time_s[rows[1:]] = np.cumsum(gaps_s[:-1]).round(9)
            if gaps_s[-1] > 0:
                duration_s = max(duration_s, float(gaps_s.sum()))
                if not is_to_next:  # The first rows of all UEs count from the same moment.
                    time_s[rows] += gaps_s[-1]
        time_s = (time_s - time_s.min()).round(9)
        if duration_s <= time_s.max():
            duration_s = float(time_s.max()) + self._mean_gap_s(time_s)
        return time_s, duration_s

    def _mean_gap_s(self, time_s: np.ndarray) -> float:
        n_gaps = len(np.unique(time_s)) - 1
        if not n_gaps and "ue" in self._columns:
            return 0.0  # A file that names UEs is played once, and needs no rate.
        if not n_gaps:
            raise self._source.error(
                "all its rows have the same time, so it has no rate. Check traffic_columns, or add a later "
                "row, whose size may be 0."
            )
        return float(time_s.max()) / n_gaps

    def _warn_of_flows(self) -> None:
        flows = self._rows_by_flow
        roles = [role for role in _FLOW_ROLES if role in self._columns]
        if len(flows) < 2 or ("ue" in self._columns and len(flows) <= len(self._ue_numbers)):
            return
        fix = "Export only what the UE sends"
        what = f"{len(flows):,} flows"
        if roles[:2] == ["source", "destination"]:
            pairs = {flow[:2] for flow in flows}
            if any(source != destination and (destination, source) in pairs for source, destination in pairs):
                what = "both directions"
            fix += ", with a display filter such as ip.src == ADDRESS"
        largest, n_rows = flows.most_common(1)[0]
        described = ", ".join(f"{role} {cell[:40]!r}" for role, cell in zip(roles, largest, strict=True))
        leave_out = ", ".join(f"{role}=" for role in roles)
        self._source.warn(
            f"holds {what}, and all rows were taken for uplink traffic. The largest flow ({described}) has "
            f"{n_rows / flows.total():.0%} of them. {fix}, "
            f'or set traffic_columns = "{leave_out}" if all of it is meant. If each {roles[0]} is a UE, '
            f'set it to "ue={self._columns.places[roles[0]] + 1}".'
        )


def _words(heading: str) -> list[str]:
    """Cuts a heading into words, ns-3's TxBytes too."""
    return words_of(re.sub("(?i)^ *tx", "tx ", heading))


def _is_known_heading(heading: str) -> bool:
    """Tells whether a heading says what its column holds: a role, an amount with a unit, or a tool's own."""
    return (
        any(rank_heading(heading, role) for role in _ROLES.values())
        or any(word in MBIT or word in SECONDS for word in words_of(heading)[1:])
        or normalize_cell(heading) in _TOOL_HEADINGS
        or bool(_TOOL_FIELD.fullmatch(normalize_cell(heading)))
    )


def _is_plain_number(cell: str) -> bool:
    return is_number(cell) and normalize_cell(cell)[-1] in "0123456789.,"
