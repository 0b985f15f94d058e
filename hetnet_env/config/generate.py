"""Writes the files that follow from the settings' fields: `python -m hetnet_env.config.generate`."""

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from .model import Model
from .scenario import Scenario
from .setting import info_of, spellings_of
from .settings.combined import CombinedSettings
from .values import Accepts, NumberOrRange

_KEYWORDS_HEAD = '''\
"""The settings as typed keywords. Do not edit: `python -m hetnet_env.config.generate` writes this file."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
from pydantic import BaseModel

Integer: TypeAlias = int | np.integer
Number: TypeAlias = float | np.floating | np.integer
Numbers: TypeAlias = Sequence[Number] | np.ndarray
Words: TypeAlias = str | Sequence[str] | Mapping[str, str | int]
Tables: TypeAlias = Sequence[Mapping[str, Any] | BaseModel]


class Settings(TypedDict, total=False):
    """Every setting of a scenario, for `**settings: Unpack[Settings]`.

    An editor completes these keywords, and a type checker reports a misspelt one.
    """
'''
_PLAIN_TYPES = {int: "Integer", float: "Number", bool: "bool", str: "str", NoneType: "None"}

_MANUAL_HEAD = """\
# Settings

<!-- Do not edit: `python -m hetnet_env.config.generate` writes this page. -->

A setting has the same name as a Python keyword, a TOML key and a `--set` key. The defaults make up the
[scenario](scenarios.md) `paper`, and [the model](model.md) has the equations that they enter.

## The paper's dozen

These are the paper's main parameters, and enough for a first study.
"""
_MANUAL_RULES = """\
A range is `[low, high]`, from which a value is drawn uniformly for each episode.

Some settings have a second spelling in another unit. Either spelling overrides the other in a preset or a
file, and both at once are refused. A scenario holds and stores the first. `max_power_dbm` also works in a
`[[ue]]` table.

An editor completes the keywords. Their type is `hetnet_env.Settings`, for `**settings: Unpack[Settings]` in
your code.
"""
_PAPERS_DOZEN = (
    "n_ues",
    "n_picos",
    "n_relays",
    "backhaul_scale",
    "macro_backhaul_mbps",
    "pico_backhaul_mbps",
    "relay_backhaul_mbps",
    "max_power_w",
    "cell_radius_m",
    "path_loss_exponent",
    "tau_mbps",
    "backoff_factor",
)
_TABLE_HEAD = "| Setting | Default | Unit | Values | Meaning |\n|---|---|---|---|---|"


def generated_files() -> dict[Path, str]:
    """Returns the text that each generated file should have, by its path in a checkout of the project."""
    folder = Path(__file__).resolve().parent
    return {
        folder / "keywords.py": _keywords_source(),
        folder.parents[1] / "docs/settings.md": _manual_page(),
    }


def _keywords_source() -> str:
    entries = []
    for name, field in Scenario.model_fields.items():
        unit = info_of(Scenario, name).unit
        choices = ", ".join(Scenario.choices_of(name))
        help_text = str(field.description)
        if unit:
            help_text += f" Unit: {unit}."
        if choices:
            help_text += f" Choices: {choices}."
        entries.append(_keyword(name, _accepted_type(field.rebuild_annotation()), help_text))
    for name, spelling in spellings_of(Scenario).items():
        accepted = "Number | Numbers | None" if spelling.takes_range else "Number | None"
        entries.append(_keyword(spelling.name, accepted, f"`{name}` in {spelling.unit}."))
    return "\n".join([_KEYWORDS_HEAD, *entries])


def _keyword(name: str, accepted_type: str, help_text: str) -> str:
    lines = textwrap.wrap(help_text, width=100)
    closing = '"""' if len(lines) == 1 else '\n    """'
    docstring = "\n    ".join(lines)
    return f'    {name}: {accepted_type}\n    """{docstring}{closing}\n'


def _accepted_type(annotation: Any) -> str:
    """Returns the source of the type that a caller may pass, which is wider than the one that is stored."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        marked = [mark.source for mark in arguments[1:] if isinstance(mark, Accepts)]
        return marked[0] if marked else _accepted_type(arguments[0])
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(map(_accepted_type, arguments)))
    if origin is Literal:
        return "str"  # A loop over modes gives a `str`, and any letter case is read.
    if origin is Callable:
        return "Callable[..., Any]"
    if origin is tuple:
        is_table = isinstance(arguments[0], type) and issubclass(arguments[0], Model)
        return "Tables" if is_table else "Numbers"
    return _PLAIN_TYPES[annotation]


def _manual_page() -> str:
    sections = [_MANUAL_HEAD, _manual_table(_PAPERS_DOZEN), _MANUAL_RULES]
    for topic in reversed(CombinedSettings.__bases__):
        assert issubclass(topic, Model)
        heading, _, introduction = inspect.cleandoc(str(topic.__doc__)).partition("\n\n")
        sections.append(f"## {heading.removesuffix('.')}\n")
        if introduction:
            sections.append(f"{introduction}\n")
        sections.append(_manual_table([name for name in topic.model_fields if name not in _PAPERS_DOZEN]))
        listed_first = ", ".join(f"`{name}`" for name in _PAPERS_DOZEN if name in topic.model_fields)
        if listed_first:
            sections.append(
                f"Of [the paper's dozen](#the-papers-dozen), these belong here: {listed_first}.\n"
            )
    return "\n".join(sections)


def _manual_table(names: Sequence[str]) -> str:
    return "\n".join([_TABLE_HEAD, *map(_manual_row, names), ""])


def _manual_row(name: str) -> str:
    field = Scenario.model_fields[name]
    info = info_of(Scenario, name)
    default = "unset" if field.default in (None, ()) else f"`{json.dumps(field.default)}`"
    values = ", ".join(dict.fromkeys(_allowed_values(field.rebuild_annotation())))
    meaning = str(field.description)
    anchors = f'<a id="{name}"></a>'
    if info.spelling is not None:
        anchors += f'<a id="{info.spelling.name}"></a>'
        meaning += f" `{info.spelling.name}` gives it in {info.spelling.unit}."
    return f"| {anchors}`{name}` | {default} | {info.unit} | {values} | {meaning} |"


def _allowed_values(annotation: Any) -> list[str]:
    """Returns a phrase for each choice and each pair of bounds in a type."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if annotation is bool:
        return ["`true`", "`false`"]
    if origin is Literal:
        return [f"`{word}`" for word in arguments]
    if origin is Callable:
        return ["a function"]
    if origin is Annotated:
        return _bounds(arguments[1:]) or _allowed_values(arguments[0])
    return [phrase for argument in arguments for phrase in _allowed_values(argument)]


def _bounds(marks: Sequence[Any]) -> list[str]:
    """Returns the bounds among an annotation's marks as a phrase such as "above 0 to 1", if there are any."""
    # A `Field` holds its bounds as further marks.
    marks = [inner for mark in marks for inner in getattr(mark, "metadata", [mark])]
    words = [
        wording.format(_short_number(getattr(mark, bound)))
        for bound, wording in (("ge", "{}"), ("gt", "above {}"), ("le", "to {}"), ("lt", "to under {}"))
        for mark in marks
        if hasattr(mark, bound)
    ]
    phrases = [" ".join(words)] if words else []
    if any(isinstance(mark, NumberOrRange) for mark in marks):
        phrases.append("a range")
    return phrases


def _short_number(number: float) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:g}")


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
