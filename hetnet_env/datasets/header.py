"""Finds a table's header, and which of its columns holds what."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ..errors import suggest
from .angles import AngleColumns, find_angle_columns, parts_beside
from .cells import PAIR, are_units, is_number, normalize_cell
from .headings import ANGLE_PART_ROLES, POSITION_ROLES, Role, rank_heading, words_of
from .table import Row, Table

_MAX_TITLE_ROWS = 100
MAX_COLUMNS = 1000  # that are searched for roles
_GEOMETRY_HEADINGS = ("geometry", "geom", "the_geom", "wkt")  # GIS programs write POINT (x y) under these

# OpenCelliD's exports by country have no header, and each row starts with a radio standard.
_OPENCELLID_RADIOS = ("gsm", "umts", "lte", "nr", "cdma")
_OPENCELLID_WIDTH = 14
_OPENCELLID_PLACES = {"name": 4, "lon": 6, "lat": 7}


class Header(NamedTuple):
    """Where a table's data start, and what its columns hold."""

    last_line: int  # the data are under it
    headings: list[str] | None  # None in a table without a header
    places: dict[str, int]  # the column of each role, from 0


class NeededRoles(NamedTuple):
    """The columns that a kind of table cannot do without, and the words that ask for them."""

    alternatives: tuple[tuple[str, ...], ...]  # any one of these sets of roles is enough
    numeric: tuple[str, ...]  # numbers under these roles show that a row is data, and no header
    description: str
    examples: tuple[str, str]  # of naming some columns, and of naming all in turn

    def met_by(self, places: Mapping[str, int]) -> tuple[str, ...] | None:
        """Returns the first set of roles that all have a column, or None."""
        return next((roles for roles in self.alternatives if places.keys() >= set(roles)), None)


POSITIONS = NeededRoles(
    alternatives=(("lat", "lon"), ("x", "y")),
    numeric=("lat", "lon", "x", "y"),
    description="x and y, or latitude and longitude,",
    examples=("lat=Breite, lon=3", "id,_,x,y"),
)


class HeaderFinder:
    """Searches a table's first rows for the one that names the columns that are needed."""

    def __init__(
        self, table: Table, roles: Mapping[str, Role], given: Sequence[str], needed: NeededRoles
    ) -> None:
        """`given` holds "role=heading", "role=number", or a role for each column in turn."""
        self._table = table
        self._roles = roles
        self._needed = needed
        self._setting = f"{table.source.stem}_columns"
        self.given = self._parse_given(given)

    def find(self) -> Header:
        """Returns the header, or raises InputError if no row names or holds what is needed."""
        rows = self._table.first_rows[:_MAX_TITLE_ROWS]
        for row, next_row in zip_longest(rows, rows[1:]):
            places = self._assign_roles(row.cells)
            roles = self._needed.met_by(places)
            if roles is None:
                continue
            cells = [row.cells[places[role]] for role in roles if role in self._needed.numeric]
            if all(is_number(cell) or PAIR.fullmatch(cell) for cell in cells):
                given_places = {role: column for role, column in places.items() if role in self.given}
                return Header(row.line - 1, None, given_places)
            if next_row and self._is_also_header(next_row, roles):
                continue
            if next_row and are_units(next_row.cells):
                return Header(next_row.line, _with_units(row.cells, next_row.cells), places)
            return Header(row.line, row.cells, places)
        if self._is_opencellid(rows[0]):
            return Header(rows[0].line - 1, None, dict(_OPENCELLID_PLACES))
        shown = max((", ".join(row.cells) for row in rows[:5]), key=len)[:200]
        wanted = "as given" if self.given else self._needed.description
        by_name, in_turn = self._needed.examples
        raise self._table.source.error(
            f"found no columns {wanted} in {shown!r}. Name them by heading or number, as in "
            f'{self._setting} = "{by_name}", or all in turn, as in "{in_turn}".'
        )

    def _parse_given(self, given: Sequence[str]) -> dict[str, str]:
        """Returns each given role's heading or column number, which is empty for a role to leave out."""
        columns = {}
        for number, entry in enumerate(given, start=1):
            name, equals, column = (part.strip() for part in entry.partition("="))
            if name not in ("", "_", "-"):
                columns[self._role_named(name)] = column if equals else str(number)
        return columns

    def _role_named(self, name: str) -> str:
        for role, description in self._roles.items():
            if role == name or rank_heading(name, description):
                return role
        why = f"{self._setting} has no role {name!r}. {suggest(name, self._roles)}"
        raise self._table.source.error(why)

    def _is_also_header(self, row: Row, roles: tuple[str, ...]) -> bool:
        names_roles = self._assign_roles(row.cells).keys() >= set(roles)
        return names_roles and not re.search(r"\d", "".join(row.cells))

    def _is_opencellid(self, row: Row) -> bool:
        is_site_list = "name" in self._roles and not self.given
        return (
            is_site_list
            and len(row.cells) == _OPENCELLID_WIDTH
            and normalize_cell(row.cells[0]) in _OPENCELLID_RADIOS
        )

    def _assign_roles(self, cells: list[str]) -> dict[str, int]:
        """Returns the column of each role, if these cells were the headings."""
        cells = cells[:MAX_COLUMNS]
        headings = [normalize_cell(cell) for cell in cells]
        places = self._find_given(headings)
        if places is None:
            return {}

        angles = find_angle_columns([" ".join(words_of(cell[:100])) for cell in cells])
        angle_parts = {column for angle in angles if angle.degrees for column in angle.parts.values()}
        free = [column for column, cell in enumerate(cells) if not is_number(cell)]
        free = [column for column in free if column not in angle_parts and column not in places.values()]
        for role in self._roles:
            if role in self.given or role in ANGLE_PART_ROLES:
                continue
            if (best := self._best_column(role, cells, free, angles)) is not None:
                places[role] = best
                free = [column for column in free if column != best]

        for axis in [axis for axis in ("lat", "lon") if axis in places]:
            for part, column in parts_beside(angles, axis, places[axis]).items():
                if f"{axis}_{part}" not in self.given and column not in places.values():
                    places[f"{axis}_{part}"] = column

        geometry = [column for column, heading in enumerate(headings) if heading in _GEOMETRY_HEADINGS]
        if geometry and "x" in self._roles and places.keys().isdisjoint(("x", "y", "lat", "lon")):
            places |= {"x": geometry[0], "y": geometry[0]}
        return places

    def _find_given(self, headings: list[str]) -> dict[str, int] | None:
        """Returns the columns of the given roles, or None if one of them is not among these headings."""
        places = {}
        for role, column in self.given.items():
            if column.isdecimal() and 0 < int(column[:9]) <= len(headings):
                places[role] = int(column) - 1
            elif normalize_cell(column) in headings:
                places[role] = headings.index(normalize_cell(column))
            elif column:  # An empty one, as in "kind=", leaves the role out.
                return None
        return places

    def _best_column(
        self, role: str, cells: list[str], free: list[int], angles: list[AngleColumns]
    ) -> int | None:
        """Returns the free column whose heading names a role best. A tie for a needed role is refused."""
        ranks = {column: rank for column in free if (rank := rank_heading(cells[column], self._roles[role]))}
        best_rank = min(ranks.values(), default=None)
        best = [column for column, rank in ranks.items() if rank == best_rank]
        beside_minutes = [
            angle.degrees for angle in angles if angle.axis == role and "minutes" in angle.parts
        ]
        if len(best) == 2 and any(set(best) == set(degrees) for degrees in beside_minutes):
            best = []  # They are one angle in two forms, as lat and lat_deg are beside lat_min.
        best = best or [degrees[-1] for degrees in beside_minutes if degrees]
        is_needed = role in POSITION_ROLES or any(role in roles for roles in self._needed.alternatives)
        if len(best) > 1 and is_needed:
            both = f"both {cells[best[0]].strip()!r} and {cells[best[1]].strip()!r}"
            fix = f'{self._setting} = "{role}={best[0] + 1}"'
            raise self._table.source.error(f"{both} could be {role}. Choose one, as in {fix}.")
        return best[0] if best else None


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    """Joins each heading to its cell in the row of units under it."""
    pairs = zip_longest(headings, units[: len(headings)], fillvalue="")
    return [f"{heading} {unit.strip('- ')}" for heading, unit in pairs]
