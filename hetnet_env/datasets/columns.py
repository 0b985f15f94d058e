"""Reads the columns of a table by their roles, such as "lat" or "height"."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .cells import PAIR
from .header import MAX_COLUMNS, POSITIONS, HeaderFinder, NeededRoles
from .headings import Role, unit_in, words_of
from .table import Block, Table
from .units import Units

__all__ = ["Columns", "words_of"]


class Columns:
    """A table whose columns have roles. `role in columns` tells whether one was found."""

    def __init__(
        self, table: Table, roles: Mapping[str, Role], given: Sequence[str], needed: NeededRoles = POSITIONS
    ) -> None:
        """`given` holds the entries of a setting such as `sites_columns`."""
        finder = HeaderFinder(table, roles, given, needed)
        header = finder.find()
        self.table = table
        self.places = header.places
        self._roles = roles
        self._given = finder.given
        self._headings = header.headings
        self._header_line = header.last_line
        self._first_rows = [row.cells for row in table.first_rows if row.line > header.last_line]
        self._width = len(header.headings or next(iter(self._first_rows), []))
        numeric_columns = [column for role, column in self.places.items() if roles[role].units]
        table.settle_decimal_mark(header.last_line, numeric_columns)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    @property
    def headings(self) -> list[str]:
        """All columns' headings. There are none in a table without a header."""
        return self._headings or []

    def blocks(self) -> Iterator[Block]:
        """Yields all rows under the header."""
        return self.table.blocks(self._header_line, self._width, self._headings, every_row=True)

    def cells(self, block: Block, role: str) -> Sequence[str]:
        """Returns a column's text."""
        return block.columns[self.places[role]]

    def numbers(self, block: Block, role: str, units: Units | None = None, unit: str = "") -> np.ndarray:
        """Reads a column in our unit. `unit` is for numbers whose cell and heading name none.

        Two roles that share a column take the two numbers of its cells in turn.
        """
        units = self._roles[role].units if units is None else units
        cells = self.cells(block, role)
        sharing = [other for other, column in self.places.items() if column == self.places[role]]
        if len(sharing) == 2:
            cells = [_one_of_pair(cell, sharing.index(role)) for cell in cells]
        return self.table.numbers(cells, block.lines, units, units.get(self.unit(role) or unit, 1.0))

    def heading(self, role: str) -> str:
        """Returns a column's heading, or its number if the table has no header."""
        column = self.places[role]
        return self._headings[column].strip() if self._headings else f"column {column + 1}"

    def unit(self, role: str) -> str:
        """Returns the unit that a column's heading names, or "" if it names none."""
        return unit_in(self.heading(role), self._roles[role])

    def unread_cells(self) -> dict[int, list[str]]:
        """Returns the first cells of each column that has no role."""
        return {
            column: [cells[column] for cells in self._first_rows if column < len(cells)]
            for column in range(min(self._width, MAX_COLUMNS))
            if column not in self.places.values()
        }

    def was_given(self, role: str) -> bool:
        """Tells whether the user named this role's column, or left it out."""
        return role in self._given

    def drop(self, *roles: str) -> None:
        """Treats these roles' columns as ignored."""
        self.places = {role: column for role, column in self.places.items() if role not in roles}

    def note_roles(self) -> None:
        """Records which columns were read and which were ignored, for `hetnet inspect`."""
        notes = self.table.source.notes
        notes.append("columns: " + ", ".join(f"{role} from {self.heading(role)!r}" for role in self.places))
        ignored = [
            heading.strip()
            for column, heading in enumerate(self._headings or ())
            if heading.strip() and column not in self.places.values()
        ]
        if ignored:
            notes.append(f"ignored: {', '.join(ignored)[:300]}")


def _one_of_pair(cell: str, place: int) -> str:
    """Returns a cell's first or second number. Any other cell gets brackets, so that it is refused."""
    if pair := PAIR.fullmatch(cell):
        return pair[1 + place]
    return f"({cell})" if cell else ""
