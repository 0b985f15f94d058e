"""Text and tables as LaTeX, Markdown and CSV. A user's text stays text in each."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from hetnet_env.internal import warn

from ..support.storage import csv_bytes
from .table import markdown_table

CSV_VERSION = 1
_LONG_NAME = 24  # letters, beyond which a table's column of names wraps

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in map(chr, range(0x3B1, 0x3CA))
    if letter not in "\u03bf\u03c2"  # omicron and the final sigma
}
_LATEX = {
    **{letter: "\\" + letter for letter in "&%#{}"},
    # Braces keep these from forming a ligature, or an argument of the line break before them.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    **{letter: rf"\texttt{{\char{ord(letter)}}}" for letter in '"`'},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    "$": r"$\$$",  # the text symbol comes from a font that a small installation has only as Type 3
    "\\": r"$\backslash$",
    "_": r"\_\allowbreak{}",
    "/": r"/\allowbreak{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "\u00b1": r"$\pm$",
    "\u2212": "$-$",
}
_LATEX_LETTERS = "\u00df\u00e6\u00c6\u00f8\u00d8\u0142\u0141\u0153\u0152\u2013\u2014"
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


class Cell(NamedTuple):
    text: str
    numbers: tuple[float | None, ...]  # mean, low and high, unrounded


class Table(NamedTuple):
    caption: str
    labels: Sequence[str]  # the headings of the columns that name a row
    headings: Sequence[tuple[str, str]]  # of the others, each with its unit
    rows: Sequence[tuple[Sequence[str], Sequence[Cell]]]


def latex_text(text: str) -> str:
    """It compiles under pdflatex with no package."""
    escaped = "".join(map(_latex_letter, unicodedata.normalize("NFC", _one_line(text))))
    return re.sub("-(?=-)", "-{}", escaped)


def _latex_letter(letter: str) -> str:
    if letter.isascii() or letter in _LATEX or letter in _LATEX_LETTERS:
        return _LATEX.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    if ord(letter) < 0x180 and parts[0].isascii() and parts[-1] in _LATEX_ACCENTS:
        return letter
    warn("pdflatex lacks some letters of a name, so the .tex files give their Unicode numbers. Edit those.")
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~^#])", r"\\\1", _one_line(text))


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def as_latex(table: Table, label: str) -> str:
    """A float across both columns of a page. It needs the booktabs package."""
    longest = [max(len(names[place]) for names, _ in table.rows) for place in range(len(table.labels))]
    columns = "".join("l" if letters <= _LONG_NAME else "p{9em}" for letters in longest)
    names, units = zip(*table.headings, strict=True)

    def line(*cells: str) -> str:
        return " & ".join(map(latex_text, cells)) + r" \\"

    lines = [
        r"\begin{table*}",
        rf"\caption{{{latex_text(table.caption)}}}",
        rf"\label{{tab:{label}}}",
        r"\centering\footnotesize\smallskip",
        rf"\begin{{tabular}}{{{columns}{'r' * len(names)}}}",
        r"\toprule",
        line(*table.labels, *names),
        *([line(*[""] * len(table.labels), *(unit and f"({unit})" for unit in units))] if any(units) else []),
        r"\midrule",
        *(line(*labels, *(cell.text for cell in cells)) for labels, cells in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def as_markdown(table: Table) -> str:
    headings = [*table.labels, *(with_unit(*heading) for heading in table.headings)]
    rows = ([*map(markdown_text, labels), *(cell.text for cell in cells)] for labels, cells in table.rows)
    return f"{markdown_text(table.caption)}\n\n{markdown_table([*map(markdown_text, headings)], rows)}\n"


def as_csv(table: Table) -> bytes:
    figures = (with_unit(*heading) + end for heading in table.headings for end in ("", " low", " high"))
    rows = ([*labels, *(number for cell in cells for number in cell.numbers)] for labels, cells in table.rows)
    return csv_bytes(CSV_VERSION, [*table.labels, *figures], rows)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
