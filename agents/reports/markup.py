"""A table as LaTeX, Markdown and CSV."""

import math
from collections.abc import Iterable, Sequence
from statistics import median_high
from typing import Any

from ..support.storage import csv_bytes
from .escaping import latex_text, markdown_text
from .table import Cell, Column, Table, Value

CSV_VERSION = 1
_MAX_UNWRAPPED_NAME = 24  # The column of names wraps if one has more letters than this.
_MAX_DECIMALS = 5


def as_latex(table: Table, label: str) -> str:
    """Write a float that spans both columns of a page. It needs the booktabs package."""
    names_fit = max(map(len, table.row_names)) <= _MAX_UNWRAPPED_NAME
    alignment = ("l" if names_fit else "p{9em}") + "r" * len(table.columns)
    heading_lines = [_latex_row([table.row_heading, *(column.heading for column in table.columns)])]
    if any(column.unit for column in table.columns):
        units = [f"({column.unit})" if column.unit else "" for column in table.columns]
        heading_lines.append(_latex_row(["", *units]))
    lines = [
        r"\begin{table*}",
        rf"\caption{{{latex_text(table.caption)}}}",
        rf"\label{{tab:{label}}}",
        r"\centering\footnotesize\smallskip",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *heading_lines,
        r"\midrule",
        *_latex_rows(table),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def as_markdown(table: Table) -> str:
    headings = [markdown_text(heading) for heading in table.headings]
    rows = [[markdown_text(text) for text in row] for row in _printed_rows(table)]
    for first_row, group in reversed(table.group_starts.items()):
        rows.insert(first_row, [f"*{markdown_text(group)}*", *[""] * len(table.columns)])
    return f"{markdown_text(table.caption)}\n\n{markdown_table(headings, rows)}\n"


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Lay out cells that are already Markdown."""
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def as_csv(table: Table) -> bytes:
    """Write each value unrounded, in three columns: its mean, and the low and high ends of its interval."""
    header = [table.row_heading]
    for heading in table.headings[1:]:
        header += [heading, f"{heading} low", f"{heading} high"]
    rows = []
    for index, name in enumerate(table.row_names):
        row: list[Any] = [name]
        for cell in table.row(index):
            row += cell if isinstance(cell, Value) else [cell, None, None]
        rows.append(row)
    return csv_bytes(CSV_VERSION, header, rows)


def _latex_rows(table: Table) -> list[str]:
    rows = [_latex_row(row) for row in _printed_rows(table)]
    for first_row, group in reversed(table.group_starts.items()):
        heading = rf"\multicolumn{{{len(table.headings)}}}{{l}}{{\emph{{{latex_text(group)}}}}} \\"
        rows[first_row:first_row] = [r"\addlinespace", heading] if first_row else [heading]
    return rows


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(map(latex_text, cells)) + r" \\"


def _printed_rows(table: Table) -> Iterable[Sequence[str]]:
    """Return each row as text, beginning with its name."""
    columns = []
    for column in table.columns:
        style = _number_style(column)
        columns.append([_printed_cell(cell, style) for cell in table.shown_cells(column)])
    return zip(table.row_names, *columns, strict=True)


def _number_style(column: Column) -> str:
    """Give a column's typical margin two digits. Without margins, give its largest mean four."""
    values = [cell for cell in column.cells if isinstance(cell, Value)]
    largest = max((abs(value.mean) for value in values if value.mean), default=1.0)
    margins = [(high - low) / 2 for _, low, high in values if low is not None and high is not None]
    margins = [margin for margin in margins if margin > largest / 1e6]  # A smaller one is rounding error.
    last_digit = median_high(margins) / 10 if margins else largest / 1000
    decimals = max(-math.floor(math.log10(last_digit)), 0)
    if decimals > _MAX_DECIMALS or largest >= 1e6:
        return "z.2e"
    return f"z.{decimals}f"


def _printed_cell(cell: Cell, style: str) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or cell.mean is None:
        return "\u2013"
    text = f"{cell.mean:{style}}"
    if cell.margin is not None:
        text += f" \u00b1 {cell.margin:{style}}"
    elif cell.low is not None and cell.high is not None:
        text += f" ({cell.low:{style}}, {cell.high:{style}})"
    return text.replace("-", "\u2212")
