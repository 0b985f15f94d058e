"""Finds a table's header, and which of its columns holds what."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ...errors import suggest
from .angles import find_angle_columns, parts_beside
from .cells import DEGREES, MBPS, METRES, PAIR, SECONDS, Units, are_units, is_number, tidy
from .table import Block, Table


class Role(NamedTuple):
    spellings: str  # without spaces or accents, the surest first
    units: Units = {}  # noqa: RUF012
    qualifiers: str = ""  # words that may stand beside a spelling


_OWNERS = "site station bs cell tower antenna ant tx ue user vehicle person node"
_PLACE = f"{_OWNERS} rx gps pos position loc location coord coords coordinate point center centre geo utm"
_PLACE += " wgs84 wgs 84 dec decimal local global"
POSITION_ROLES = {
    "lat": Role("latitude lat breitengrad breite latitud latitudine", DEGREES, _PLACE),
    "lon": Role("longitude lon lng long langengrad lange longitud longitudine", DEGREES, _PLACE),
    "x": Role("x easting eastings east rechtswert", METRES, _PLACE),
    "y": Role("y northing northings north hochwert", METRES, _PLACE),
}
# Licence registers give an angle in four columns. These roles are found beside the degrees, or given.
_ANGLE_PART_ROLES = {
    f"{axis}_{part}": Role(" ".join(name + end for name in names.split() for end in ends.split()), units)
    for axis, names in (("lat", "lat latitude"), ("lon", "lon long longitude"))
    for part, ends, units in (
        ("minutes", "minutes min", {"'": 1.0}),
        ("seconds", "seconds sec", {'"': 1.0, "''": 1.0}),
        ("side", "direction dir hemisphere", {}),
    )
}
POSITION_ROLES |= _ANGLE_PART_ROLES
SITE_ROLES = {
    **POSITION_ROLES,
    "name": Role("name site station label id cell bs opref", {}, _OWNERS),
    "kind": Role("kind tier type class", {}, "site station bs cell"),
    "backhaul": Role("backhaul backhaulcapacity backhaulrate", MBPS, _OWNERS),
    "height": Role("height ht hgt heightagl agl hohe hauteur z", METRES, f"{_PLACE} mast"),
    "azimuth": Role("azimuth azimut bearing azim azi az", DEGREES, _OWNERS),
}
_MOVERS = "ue user vehicle veh taxi cab car driver node device person pedestrian agent track trip bus"
UE_ROLES = {
    **POSITION_ROLES,
    "id": Role(f"id uid name mmsi {_MOVERS}", {}, f"{_MOVERS} no number"),
    "time": Role(
        "time timestamp datetime t ts timestep seconds epoch zeit", SECONDS, "gps utc unix sim timestep"
    ),
    "date": Role("date datum"),
    "present": Role("present"),
}
_GEOMETRY = ("geometry", "geom", "the_geom", "wkt")  # GIS programs write POINT (x y) under these
_CELL_DATABASE = ("gsm", "umts", "lte", "nr", "cdma")  # OpenCelliD's exports by country have no header


def words_of(heading: str) -> list[str]:
    heading = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]+$)(?!Hz)", " ", heading)
    plain = "".join(c for c in unicodedata.normalize("NFKD", tidy(heading)) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=[a-z])(?: ?/ ?|[ _]per[ _])s(?:ec(?:ond)?)?(?![a-z])", "/s", plain)
    plain = re.sub(r"(bits?|bytes?)_s(?![a-z])", r"\1/s", plain)
    return re.findall(r"(?:[kmgt]i?)?(?:b|bits?|bytes?|o)/s|[^\W_]+|°", plain)


def _match(heading: str, role: Role) -> tuple[tuple[int, bool], str] | None:
    """How well a heading names a role, where less is better, and the unit that it gives."""
    words = words_of(heading[:100])
    unit = next((word for word in words[1:] if word in role.units), "")
    bare = words[:1] + [word for word in words[1:] if word not in (unit, "in")] if unit else words
    unbracketed = words_of(re.sub(r"[(\[].*", "", heading[:100]))
    beside = f"(?:{role.qualifiers.replace(' ', '|')})"
    for rank, spelling in enumerate(role.spellings.split()):
        for name in ("".join(bare), "".join(unbracketed)):
            if spelling in name and re.fullmatch(f"{beside}{{0,2}}{spelling}{beside}{{0,3}}", name):
                return (rank, name != spelling), unit
    return None


class Columns:
    """The columns of a table of positions, by their roles."""

    def __init__(self, table: Table, roles: Mapping[str, Role], given: Sequence[str]) -> None:
        """`given` holds "role=heading", "role=number", or a role for each column in turn."""
        self.table, self._roles, self._setting = table, roles, f"{table.source.stem}_columns"
        self._given = self._read_given(given)
        self.header: list[str] | None = None
        self._header_line, self.places = self._find()
        first = next((cells for line, cells in table.first_rows if line > self._header_line), [])
        self._width = len(self.header or first)
        table.settle_decimal_mark(
            self._header_line, (at for role, at in self.places.items() if roles[role].units)
        )

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def blocks(self) -> Iterator[Block]:
        return self.table.blocks(self._header_line, self._width, self.header, every_row=True)

    def cells(self, block: Block, role: str) -> Sequence[str]:
        return block.columns[self.places[role]]

    def numbers(self, block: Block, role: str, units: Units | None = None, unit: str = "") -> np.ndarray:
        """Reads a column in our unit. `unit` is for numbers whose cell and heading name none.

        Roles that share a column take the two numbers of its cells in turn.
        """
        units, cells = self._roles[role].units if units is None else units, self.cells(block, role)
        sharing = [other for other, place in self.places.items() if place == self.places[role]]
        if len(sharing) == 2:
            pairs = ((cell, PAIR.fullmatch(cell)) for cell in cells)
            cells = [pair[1 + sharing.index(role)] if pair else cell and f"({cell})" for cell, pair in pairs]
        return self.table.numbers(cells, block.lines, units, units.get(self.unit(role) or unit, 1.0))

    def heading(self, role: str) -> str:
        place = self.places[role]
        return self.header[place].strip() if self.header else f"column {place + 1}"

    def unit(self, role: str) -> str:
        return next(
            (word for word in words_of(self.heading(role))[1:] if word in self._roles[role].units), ""
        )

    def unread_cells(self) -> dict[int, list[str]]:
        """Returns the first cells of each column that has no role."""
        rows = [cells for line, cells in self.table.first_rows if line > self._header_line]
        unread = [column for column in range(min(self._width, 1000)) if column not in self.places.values()]
        return {column: [cells[column] for cells in rows if column < len(cells)] for column in unread}

    def was_given(self, role: str) -> bool:
        return role in self._given

    def drop(self, *roles: str) -> None:
        self.places = {role: place for role, place in self.places.items() if role not in roles}

    def note(self) -> None:
        taken = ", ".join(f"{role} from {self.heading(role)!r}" for role in self.places)
        self.table.source.notes.append(f"columns: {taken}")
        left = [name.strip() for at, name in enumerate(self.header or ()) if at not in self.places.values()]
        if any(left):
            self.table.source.notes.append(f"ignored: {', '.join(filter(None, left))[:300]}")

    def _read_given(self, given: Sequence[str]) -> dict[str, str]:
        columns = {}
        for number, entry in enumerate(given, start=1):
            name, equals, column = (part.strip() for part in entry.partition("="))
            if name in ("", "_", "-"):
                continue
            role = next(
                (role for role, each in self._roles.items() if role == name or _match(name, each)), None
            )
            if role is None:
                why = f"{self._setting} has no role {name!r}. {suggest(name, self._roles)}"
                raise self.table.source.refusal(why)
            columns[role] = column if equals else str(number)
        return columns

    def _find(self) -> tuple[int, dict[str, int]]:
        rows = self.table.first_rows[:100]
        for number, (line, cells) in enumerate(rows):
            places = self._places(cells[:1000])
            axes = next((pair for pair in (("lat", "lon"), ("x", "y")) if places.keys() >= set(pair)), None)
            if axes is None:
                continue
            if all(is_number(cells[places[axis]]) or PAIR.fullmatch(cells[places[axis]]) for axis in axes):
                return line - 1, {role: at for role, at in places.items() if role in self._given}
            below = [row for _, row in rows[number + 1 : number + 2]]
            if not (below and self._places(below[0][:1000]).keys() >= set(axes) and _no_numbers(below[0])):
                self.header = cells
                if below and are_units(below[0]):
                    pairs = zip_longest(cells, below[0][: len(cells)], fillvalue="")
                    self.header = [f"{name} {unit.strip('- ')}" for name, unit in pairs]
                    return rows[number + 1][0], places
                return line, places
        line, cells = rows[0]
        if (
            not self._given
            and "name" in self._roles
            and len(cells) == 14
            and tidy(cells[0]) in _CELL_DATABASE
        ):
            return line - 1, {"name": 4, "lon": 6, "lat": 7}
        shown = max((", ".join(cells) for _, cells in rows[:5]), key=len)[:200]
        wanted = "as given" if self._given else "x and y, or latitude and longitude,"
        raise self.table.source.refusal(
            f"found no columns {wanted} in {shown!r}. Name them by heading or number, as in "
            f'{self._setting} = "lat=Breite, lon=3", or all in turn, as in "id,_,x,y".'
        )

    def _places(self, cells: list[str]) -> dict[str, int]:
        places, headings = {}, [tidy(cell) for cell in cells]
        for role, column in self._given.items():
            if column.isdecimal() and 0 < int(column[:9]) <= len(cells):
                places[role] = int(column) - 1
            elif tidy(column) in headings:
                places[role] = headings.index(tidy(column))
            elif column:  # "role=" leaves the role out
                return {}
        angles = find_angle_columns([" ".join(words_of(cell[:100])) for cell in cells])
        angle_parts = {column for angle in angles if angle.degrees for column in angle.parts.values()}
        worded = [
            (at, cell) for at, cell in enumerate(cells) if not is_number(cell) and at not in angle_parts
        ]
        for role in self._roles:
            if role in self._given or role in _ANGLE_PART_ROLES:
                continue
            free = ((at, cell) for at, cell in worded if at not in places.values())
            ranked = sorted((found[0], at) for at, cell in free if (found := _match(cell, self._roles[role])))
            best = [column for rank, column in ranked if rank == ranked[0][0]]
            in_parts = [each.degrees for each in angles if each.axis == role and "minutes" in each.parts]
            if len(best) == 2 and any(set(best) == set(degrees) for degrees in in_parts):
                best = []  # They are one angle in two forms, as lat and lat_deg are beside lat_min.
            best = best or [degrees[-1] for degrees in in_parts if degrees]
            if len(best) > 1 and role in POSITION_ROLES:
                fix = f'{self._setting} = "{role}={best[0] + 1}"'
                both = f"both {cells[best[0]].strip()!r} and {cells[best[1]].strip()!r}"
                raise self.table.source.refusal(f"{both} could be {role}. Choose one, as in {fix}.")
            if best:
                places[role] = best[0]
        for axis in ("lat", "lon"):
            if axis in places:
                for part, column in parts_beside(angles, axis, places[axis]).items():
                    if f"{axis}_{part}" not in self._given and column not in places.values():
                        places[f"{axis}_{part}"] = column
        shape = next((at for at, heading in enumerate(headings) if heading in _GEOMETRY), None)
        if shape is not None and places.keys().isdisjoint(("x", "y", "lat", "lon")):
            places |= {"x": shape, "y": shape}
        return places


def _no_numbers(cells: list[str]) -> bool:
    return not any(re.search(r"\d", cell) for cell in cells)
