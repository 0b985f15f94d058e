"""Reads a list of stations."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import MISSING, normalize_cell
from .columns import Columns
from .headings import SITE_ROLES
from .names import unique_names
from .other_formats import refuse_other_formats
from .position_columns import PositionColumns
from .source import Source
from .table import Block, Table
from .text import Text
from .units import METRES

_KIND_PATTERNS = {
    "macro": "ma[ck]ro|mbs$|uma$",
    "relay": "relay|relais|iab|rs$|rn$",
    "pico": "pi[ck]o|small|mi[ck]ro|femto|metro|pbs$|sbs$|umi$",
}
_ALL_ROUND = ("omni", "omnidirectional", "nd")
_NO_AZIMUTH = MISSING.union(_ALL_ROUND)


class Sites(NamedTuple):
    """A file's stations. Each field is [station], with "" or NaN where the file does not say."""

    names: list[str]
    kinds: list[str]
    backhaul_mbps: np.ndarray
    height_m: np.ndarray
    azimuth_deg: np.ndarray  # ours: anticlockwise from east
    site: np.ndarray  # counts the sites in the file's order; sectors in one place have the same number


def bare_sites(names: list[str]) -> Sites:
    """Makes stations of which only the names are known."""
    backhaul_mbps, height_m, azimuth_deg = np.full((3, len(names)), np.nan)
    return Sites(names, [""] * len(names), backhaul_mbps, height_m, azimuth_deg, np.arange(len(names)))


class SiteList:
    """A file of stations, read in two passes, since a register has millions of rows.

    `points` holds every row's position. `describe` then reads the rest, for the rows that are kept.
    """

    def __init__(
        self,
        source: Source,
        unit: str | None = None,
        columns: Sequence[str] = (),
        height_unit: str | None = None,
    ) -> None:
        self._source = source
        self._text = Text(source)
        self._position_unit = unit
        self._height_unit = height_unit
        refuse_other_formats(self._text, bool(columns))
        self._columns = Columns(Table(self._text), SITE_ROLES, columns)
        self._positions = PositionColumns(self._columns, unit)
        is_sector = bytearray()
        for block, xy in self._positions.blocks():
            self._positions.keep(xy)
            if "azimuth" in self._columns:
                is_sector.extend(
                    normalize_cell(cell) not in _NO_AZIMUTH for cell in self._columns.cells(block, "azimuth")
                )
            else:
                is_sector.extend(bytes(len(block.lines)))
        self.points = self._positions.points()
        self._is_sector = np.frombuffer(is_sector, bool)

    def site_numbers(self, rows: np.ndarray) -> np.ndarray:
        """Numbers the sites of these rows in the file's order. Sectors in one place are one site."""
        first_row = rows.copy()
        sectors = rows[self._is_sector[rows]]
        x, y = self.points.xy[:, sectors]
        _, first, place = np.unique(x + 1j * y, return_index=True, return_inverse=True)
        first_row[self._is_sector[rows]] = sectors[first[place]]
        return np.unique(first_row, return_inverse=True)[1]

    def describe(self, rows: np.ndarray) -> Sites:
        """Reads all but the positions of these rows, which are places in `points`, in rising order."""
        columns = self._columns
        block = self._read_rows(rows)
        names = columns.cells(block, "name") if "name" in columns else [""] * len(rows)
        self._text.warn_if_encoding_guessed(list(names))
        kinds = self._read_kinds(block)
        if "azimuth" in columns:
            cells = columns.cells(block, "azimuth")
            block.columns[columns.places["azimuth"]] = [
                "" if normalize_cell(cell) in _ALL_ROUND else cell for cell in cells
            ]
            self._source.notes.append("azimuths are compass bearings: clockwise from north")
        height_m = self._read_numbers(block, "height", -1e3, 1e4, self._find_height_unit(block))
        if (n_low := int((height_m <= 1).sum())) and height_m[height_m <= 1].any():
            self._source.warn(f"{n_low} of its heights are 1 m or less, so the scenario's are used for them.")
        self._warn_of_backhaul_unit(block)
        columns.note_roles()
        sites = Sites(
            names=unique_names(names, "site"),
            kinds=kinds,
            backhaul_mbps=self._read_numbers(block, "backhaul", 0, 1e9),
            height_m=np.where(height_m > 1, height_m, np.nan),
            azimuth_deg=(90 - self._read_numbers(block, "azimuth", -360, 360)) % 360,
            site=self.site_numbers(rows),
        )
        self._warn_of_shared_places(rows, sites)
        return sites

    def _find_height_unit(self, block: Block) -> str:
        """Returns the unit of heights whose cell and heading name none."""
        columns = self._columns
        if "height" not in columns:
            if self._height_unit:
                self._source.warn('has no heights for sites_height_unit. Set sites_columns = "height=...".')
            return ""
        if named := columns.unit("height"):
            if self._height_unit and METRES[self._height_unit] != METRES[named]:
                raise self._source.error("names its own unit of height. Remove sites_height_unit.")
            return named
        position_unit = self._position_unit or (columns.unit("x") if "x" in columns else "")
        are_feet = abs(METRES.get(position_unit, 1.0) - METRES["ft"]) < 1e-3
        has_bare_numbers = any(cell.strip()[-1:].isdigit() for cell in columns.cells(block, "height"))
        if are_feet and has_bare_numbers and not self._height_unit:
            self._source.warn(
                "its positions are in feet, but its heights were taken as metres. "
                'Set sites_height_unit to "ft" or "m".'
            )
        return self._height_unit or ""

    def _warn_of_backhaul_unit(self, block: Block) -> None:
        if "backhaul" not in self._columns:
            return
        heading = self._columns.heading("backhaul")
        cells = self._columns.cells(block, "backhaul")
        fix = "Write the unit as Mbit/s or Mbyte/s, or the like."
        if found := re.search("[KMGT]B/S", " ".join([heading, *cells])):
            self._source.warn(f"its {found[0]} was taken for bits, not bytes. {fix}")
        elif re.search(r"[(\[]", heading) and not self._columns.unit("backhaul"):
            self._source.warn(f"its {heading[:60]!r} names no known unit, and was taken as Mbps. {fix}")

    def _warn_of_shared_places(self, rows: np.ndarray, sites: Sites) -> None:
        """Warns if at least half the stations repeat another's place, direction and kind."""
        directions = np.nan_to_num(sites.azimuth_deg, nan=-1)
        n_distinct = len(set(zip(*self.points.xy[:, rows], directions, sites.kinds, strict=True)))
        n_places = np.unique(self.points.xy[:, rows], axis=1).shape[1]
        all_in_one_place = n_places == 1 and sites.site.max() > 0
        if 2 * n_distinct <= len(rows) or all_in_one_place:
            places = "one point" if n_places == 1 else f"only {n_places:,} points"
            self._source.warn(
                f"its {len(rows):,} stations stand on {places}. Check that their positions have all their "
                "digits, and remove repeated rows or give each sector an azimuth."
            )

    def _read_rows(self, rows: np.ndarray) -> Block:
        lines: list[int] = []
        cells: list[Sequence[str]] = []
        start = 0
        for block, _ in self._positions.blocks():
            end = start + len(block.lines)
            picked = block.pick(rows[rows.searchsorted(start) : rows.searchsorted(end)] - start)
            lines += picked.lines
            cells += zip(*picked.columns, strict=True)
            if end > rows[-1]:
                break
            start = end
        return Block(lines, list(zip(*cells, strict=True)))

    def _read_kinds(self, block: Block) -> list[str]:
        columns = self._columns
        if "kind" not in columns:
            return [""] * len(block.lines)
        cells = [normalize_cell(cell) for cell in columns.cells(block, "kind")]
        kinds = [_kind_named(cell) for cell in cells]
        unknown = [row for row, cell in enumerate(cells) if not kinds[row] and cell not in MISSING]
        # A register's "type" may be anything: a radio standard, or a kind of mast.
        if (
            not any(kinds)
            and normalize_cell(columns.heading("kind")) != "kind"
            and not columns.was_given("kind")
        ):
            columns.drop("kind")
        elif unknown:
            raise self._source.error(
                f"the kind {cells[unknown[0]][:40]!r} is not macro, pico or relay. Correct it, or leave the "
                'column out with sites_columns = "kind=".',
                block.lines[unknown[0]],
            )
        return kinds

    def _read_numbers(self, block: Block, role: str, low: float, high: float, unit: str = "") -> np.ndarray:
        """Reads a column whose values must lie from `low` to `high`, or gives NaN if there is none."""
        if role not in self._columns:
            return np.full(len(block.lines), np.nan)
        try:
            values = self._columns.numbers(block, role, unit=unit)
        except ValueError as error:
            raise type(error)(f'{error} To ignore the column, set sites_columns = "{role}=".') from None
        if (wrong := (values < low) | (values > high)).any():
            why = f"a {role} of {values[wrong][0]:g} is not from {low:g} to {high:g}. Correct or empty it."
            raise self._source.error(why, block.lines[int(wrong.argmax())])
        return values


def _kind_named(cell: str) -> str:
    return next((kind for kind, pattern in _KIND_PATTERNS.items() if re.match(pattern, cell)), "")
