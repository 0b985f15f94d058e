"""Writes the files that follow from the settings' fields: `python -m hetnet_env.config.generate`."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from .alternative_units import SPELLINGS
from .model import Model
from .scenario import Scenario
from .values import Accepts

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


def keywords_source() -> str:
    """Returns the text of `keywords.py`."""
    entries = [
        _keyword(name, _accepted_type(field.rebuild_annotation()), str(field.description))
        for name, field in Scenario.model_fields.items()
    ]
    for name, spelling in SPELLINGS.items():
        accepted = "Number | Numbers | None" if spelling.takes_range else "Number | None"
        entries.append(_keyword(name, accepted, f"`{spelling.setting}` in another unit."))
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


if __name__ == "__main__":
    Path(__file__).with_name("keywords.py").write_text(keywords_source(), encoding="utf-8")
