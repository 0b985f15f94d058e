"""A table as plain text, as wide as a terminal."""

import io
import textwrap
from collections.abc import Iterable, Sequence

import rich.box
import rich.cells
import rich.console
import rich.table
from rich.text import Text

from .table import Cell, Column, NumberFormat, Table, Value, with_unit

WIDTH = 80  # of the terminal, in characters
_UNFOLDED_NAME_LETTERS = 16  # This is enough for every built-in policy.
# Rich draws a rule of this letter under the headings and between groups. `_lay_out` then rewrites those.
_RULE = "\u2500"
_BOX = rich.box.Box(f"    \n    \n {_RULE}  \n    \n {_RULE}  \n    \n    \n    \n", ascii=True)

_TextColumn = list[str]  # The heading comes first, and then a text for each row.


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out rows that are already written out. Each row begins with its name."""
    rows = list(rows)
    columns = [
        Column(heading, [row[index] for row in rows]) for index, heading in enumerate(headings[1:], start=1)
    ]
    return as_text(Table(headings[0], [row[0] for row in rows], columns))


def as_text(table: Table) -> str:
    """Lay out a table. Long names of rows fold, and columns that do not fit go on in a block below."""
    names = [table.row_heading, *table.row_names]
    columns = [
        [
            column.short_heading or with_unit(column.heading, column.unit),
            *(cell_text(cell, column.number_format) for cell in table.shown_cells(column)),
        ]
        for column in table.columns
    ]
    room = WIDTH - min(_width_of(names), _UNFOLDED_NAME_LETTERS)
    blocks = [_lay_out(names, block, room, table.group_starts) for block in _in_blocks(columns, room)]
    return "\n".join([*textwrap.wrap(table.note, WIDTH, break_on_hyphens=False), "\n\n".join(blocks)])


def cell_text(cell: Cell, number_format: NumberFormat) -> str:
    if not isinstance(cell, Value):
        return cell or ""
    if cell.mean is None:
        return "n/a"
    style = "z.1e" if abs(cell.mean) >= 1e6 else f"z.{number_format.decimals}f"
    mean = f"{cell.mean:{'+' if number_format.signed else ''}{style}}"
    if cell.low is None or cell.high is None:
        return mean
    if cell.margin is None:
        between = " to " if number_format.signed or cell.low < 0 else "-"
        return f"{mean} ({cell.low:{style}}{between}{cell.high:{style}})"
    margin = f"{cell.margin:{style}}"
    if margin.startswith("0."):
        margin = margin[1:]  # Columns are narrow, so the leading zero goes.
    return f"{mean}\u00b1{margin}"


def _in_blocks(columns: list[_TextColumn], room: int) -> list[list[_TextColumn]]:
    """Halve the columns until each part fits."""
    if len(columns) < 2 or _width_with_gaps(columns, 1) <= room:
        return [columns]
    half = (len(columns) + 1) // 2
    return _in_blocks(columns[:half], room) + _in_blocks(columns[half:], room)


def _lay_out(names: _TextColumn, columns: list[_TextColumn], room: int, group_starts: dict[int, str]) -> str:
    gap = 2 if _width_with_gaps(columns, 2) <= room else 1
    # Rich would read a plain string as markup, so each one is wrapped in `Text`.
    grid = rich.table.Table(box=_BOX, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    (name_heading, *headings), *rows = (
        [Text(text.replace(_RULE, "-")) for text in row] for row in zip(names, *columns, strict=True)
    )
    grid.add_column(name_heading, overflow="fold")
    for heading in headings:
        grid.add_column(heading, justify="right", overflow="fold", no_wrap=True)
    for index, row in enumerate(rows):
        grid.add_row(*row, end_section=index + 1 in group_starts)

    width = WIDTH + max(_width_with_gaps(columns, gap) - room, 0)
    output = io.StringIO()
    rich.console.Console(file=output, width=width, color_system=None, force_jupyter=False).print(grid)
    groups = iter(group_starts.values())
    lines = []
    for line in map(str.rstrip, output.getvalue().splitlines()):
        if _RULE in line and group_starts:
            lines.append(f"-- {next(groups)} ".ljust(len(line), "-"))
        else:
            lines.append(line.replace(_RULE, "-"))
    return "\n".join(lines)


def _width_with_gaps(columns: Iterable[_TextColumn], gap: int) -> int:
    return sum(_width_of(column) + gap for column in columns)


def _width_of(column: _TextColumn) -> int:
    return max((rich.cells.cell_len(line) for text in column for line in text.splitlines()), default=0)
