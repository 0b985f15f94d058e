"""Reads gains from CSV, and decides whether the table is a matrix or has a row for each path."""

from collections.abc import Sequence

from ...errors import suggest
from ..cells import normalize_cell
from ..source import Source
from ..table import Table
from .cells import GainTable
from .headings import axis_of_heading, names_gains, time_unit_s
from .layout import PLAIN_MATRIX, Layout, find_layout
from .matrix import read_matrix
from .paths import ROLES, read_paths


def read_gain_table(table: Table, gains_columns: Sequence[str]) -> GainTable:
    """`gains_columns` holds "role=heading", "role=number", a role for each column in turn, or "matrix"."""
    is_plain_matrix = [normalize_cell(entry) for entry in gains_columns] == [PLAIN_MATRIX]
    layout = find_layout(table, has_named_columns=bool(gains_columns), is_plain_matrix=is_plain_matrix)
    table.settle_decimal_mark(layout.after_line, range(layout.width))
    if is_plain_matrix:
        return read_matrix(table, layout, is_plain=True)
    given, left_out = _parse_gains_columns(table.source, layout, gains_columns)
    roles = _roles_from_headings(layout, given, left_out) | given
    single_roles = [role for role in roles.values() if role != "antenna"]
    if {"ue", "station"} <= set(single_roles) and len(set(single_roles)) == len(single_roles):
        return read_paths(table, layout, dict(sorted(roles.items())), named_columns=set(given))
    if list(given.values()) in (["ue"], ["station"]):
        return read_matrix(table, layout, row_axis=given)
    if given:
        unclear = next(role for role in ("ue", "station", *single_roles) if single_roles.count(role) != 1)
        raise table.source.error(f"gains_columns does not say which column is the {unclear}. Add {unclear}=.")
    return read_matrix(table, layout)


def _parse_gains_columns(
    source: Source, layout: Layout, entries: Sequence[str]
) -> tuple[dict[int, str], set[str]]:
    """Returns the role of each column that is named, and the roles that "role=" leaves out."""
    roles: dict[int, str] = {}
    left_out = set()
    for number, entry in enumerate(entries, start=1):
        name, equals, written = (part.strip() for part in entry.partition("="))
        if name in ("", "_", "-"):
            continue
        role = _find_role(source, name)
        if equals and not written:
            left_out.add(role)
            continue
        column = _find_column(source, layout, written if equals else str(number))
        if column in roles or (role in roles.values() and role != "antenna"):
            raise source.error(f"gains_columns repeats a role or a column in {entry!r}. Name each once.")
        roles[column] = role
    return roles, left_out


def _find_role(source: Source, name: str) -> str:
    if normalize_cell(name) in ROLES:
        return normalize_cell(name)
    if role := "gain" if names_gains(name) else axis_of_heading(name):
        return role
    raise source.error(f"gains_columns has no role {name!r}. {suggest(name, ROLES)}")


def _find_column(source: Source, layout: Layout, written: str) -> int:
    if written.isdecimal() and 0 < int(written[:9]) <= layout.width:
        return int(written[:9]) - 1
    headings = [normalize_cell(heading) for heading in layout.header]
    if headings.count(normalize_cell(written)) == 1:
        return headings.index(normalize_cell(written))
    listed = f" Its headings are {', '.join(layout.header)[:200]}." if layout.header else ""
    raise source.error(
        f"gains_columns names {written!r}, which is not one column.{listed} "
        f"Give a heading, or a number from 1 to {layout.width}."
    )


def _roles_from_headings(layout: Layout, given: dict[int, str], left_out: set[str]) -> dict[int, str]:
    taken = {*given.values(), *left_out}
    if taken & {"step", "time"}:
        taken |= {"step", "time"}
    roles = {}
    for column, heading in enumerate(layout.header):
        role = axis_of_heading(heading) or ("time" if time_unit_s(heading) else None)
        if role and role not in taken and column not in given:
            roles[column] = role
    # A column that numbers the steps makes their times needless.
    return {column: role for column, role in roles.items() if role != "time" or "step" not in roles.values()}
