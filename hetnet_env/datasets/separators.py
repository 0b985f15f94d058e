"""Finds what separates a table's cells, and cuts lines by it."""

import csv
import re
from collections.abc import Iterable
from typing import Any

SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
COMMENT_MARKS = ("#", "%")


def csv_reader(lines: Iterable[str], separator: str) -> Any:
    """Returns a `csv.reader`. If spaces separate cells, so does any run of spaces and tabs."""
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(lines: list[str]) -> str:
    """Returns the separator that cuts the most lines. Spaces are the last resort."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    lines = [line for line in lines if not line.startswith(COMMENT_MARKS)]
    counts = {separator: _count_lines_cut(lines, separator) for separator in SEPARATOR_NAMES}
    best = max("\t;|,", key=counts.__getitem__)
    if counts[best]:
        return best
    return " " if counts[" "] else ","


def _count_lines_cut(lines: list[str], separator: str) -> int:
    """Returns 0 for a separator that cuts titles but not the data, which are the last lines with digits."""
    try:
        rows = list(csv_reader(lines, separator))
    except csv.Error:
        return 0
    data_is_cut = [len(cells) > 1 for cells in rows if re.search(r"\d", "".join(cells))][-9:]
    if 2 * sum(data_is_cut) < len(data_is_cut):
        return 0
    return sum(len(cells) > 1 for cells in rows)
