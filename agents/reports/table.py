"""What all tables and figures of results share: titles, names, order and footnotes, and plain grids."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from statistics import fmean
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hetnet_env.internal import literal, own_name

WIDTH = 80
BOUND_NAME = "upper bound"
_HEADER_RULE = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_MARKS = {
    "*": "privileged: sees the whole network. `centralized` is a best-known reference, not a proven optimum.",
    "^": "needs more than the 2 bits: the exact rate differential (`full` feedback) or the path loss.",
    "+": "joint: one controller sees every UE's feedback.",
}


def marks(details: dict[str, Any]) -> str:
    if details["privileged"]:
        return "*"
    return "^" * (details["feedback"] != "two_bit") + "+" * details["joint"]


def scenario_title(summary: dict[str, Any]) -> str:
    """Of a benchmark, or of a sweep by one of its points."""
    names = (name for name in summary["changed_settings"] if name not in map(own_name, summary.get("at", ())))
    values = {name: str(summary["settings"].get(name)) for name in names}
    changed = (
        f"{name}={PurePath(value).name if name.endswith('_file') else value[:20]}"
        for name, value in values.items()
    )
    return ", ".join([summary["scenario"], *changed])


def sample_title(summary: dict[str, Any]) -> str:
    episodes, networks = summary["episodes"], summary["networks"]
    if networks > 1:
        return f"{networks:,} networks"
    return "1 network" + f" played {episodes:,} times" * (episodes > 1)


def sweep_lines(summary: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The points along the first swept setting, under a label for each value of the second, or under ""."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for point in summary["points"]:
        fixed = {name: point["at"][name] for name in summary["swept"][1:]}
        lines.setdefault(values_text(fixed), []).append(point)
    return lines


def along_axis(points: list[dict[str, Any]], swept: str) -> tuple[list[dict[str, Any]], list[Any]]:
    """A line's points in the order of a figure's axis, and their places on it."""
    if all(type(point["at"][swept]) in (int, float) for point in points):
        points = sorted(points, key=lambda point: point["at"][swept])
        return points, [point["at"][swept] for point in points]
    return points, told_apart([literal(str(point["at"][swept]), 20) for point in points])


def told_apart(shortened: list[str]) -> list[str]:
    """With numbers, if shortening has made some alike."""
    if len(set(shortened)) == len(shortened):
        return shortened
    return [f"{number}: {name}" for number, name in enumerate(shortened, start=1)]


def lead_rule(summary: dict[str, Any]) -> str | None:
    """The best rule, if a lead over it says more than the lead over BDT."""
    has_lead = summary["difference_from_best_rule"] and summary["best_rule"] != "bdt"
    return summary["best_rule"] if has_lead else None


def values_text(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def ranked(summaries: Sequence[dict[str, Any]]) -> dict[str, str]:
    """Each policy's name with its marks, by mean lead over BDT, best first."""
    leads: dict[str, list[float]] = {}
    names = {}
    for summary in summaries:
        for policy, details in summary["policy_details"].items():
            leads.setdefault(policy, []).append(summary["difference_from_bdt"][policy]["utility"]["mean"])
            names[policy] = policy + marks(details)
    return {policy: names[policy] for policy in sorted(names, key=lambda policy: -fmean(leads[policy]))}


def footnotes(summaries: Sequence[dict[str, Any]], further: Iterable[str]) -> str:
    details = {policy: each for summary in summaries for policy, each in summary["policy_details"].items()}
    used = "".join(map(marks, details.values()))
    notes = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in used]
    if any("upper_bound" in summary for summary in summaries):
        notes.append(f"The {BOUND_NAME} is proven: on each network, no powers score more.")
    notes += [
        f"`{policy}` is {len(each['runs'])} runs, and its intervals cover training seeds too."
        for policy, each in details.items()
        if "runs" in each
    ]
    return "\n".join(textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in (*notes, *further))


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]], justify: Any = "right") -> str:
    """The first column folds where space is short. Cells are never read as markup."""
    table = Table(box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_column(Text(headings[0]), overflow="fold")
    for heading in headings[1:]:
        table.add_column(Text(heading), justify=justify, overflow="fold", no_wrap=justify == "right")
    for row in rows:
        table.add_row(*map(Text, row))
    output = io.StringIO()
    Console(file=output, width=WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
