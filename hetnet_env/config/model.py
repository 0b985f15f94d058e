"""The base of every validated set of options: a scenario, its tables, and a training run's options."""

import os
from collections.abc import Callable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from ..errors import suggest
from ..storage import user_path
from .messages import validate
from .toml_files import read_toml

CUSTOM = "custom"  # This word stands for a user's function in the files that we write.


class Model(BaseModel):
    """An immutable set of options, which refuses unknown keys, NaN and infinity.

    An `int` or `float` field takes NumPy's numbers too, and refuses True and False. A `Literal` field takes
    its words in any letter case. The same holds for such a type within `... | None` or `tuple[..., ...]`.
    A field of the type `Literal[...] | Callable` takes one of the words or a function.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], source: str) -> Self:
        """Builds the model, or raises an InputError that starts with `source` and names the key and fix.

        Args:
            settings: The values, by the names of their fields.
            source: Where they came from, in words for the user.
        """
        return validate(cls, settings, source)

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> Self:
        """Builds the model from a TOML file, or raises an InputError that names the file and the fix.

        Args:
            path: The file. A leading `~` is the home folder.
        """
        return cls.from_settings(read_toml(user_path(path)), os.fspath(path))

    @classmethod
    def choices_of(cls, name: str) -> tuple[str, ...]:
        """Returns the words that a field takes, in the order of its `Literal`.

        Args:
            name: The field's name.
        """
        annotation = cls.model_fields[name].annotation
        literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
        return get_args(literals[0]) if literals else ()

    @field_validator("*", mode="before")
    @classmethod
    def _read_plain_types(cls, value: Any, info: ValidationInfo) -> Any:
        return _read_as(cls.model_fields[str(info.field_name)].annotation, value)


def _read_as(annotation: Any, value: Any) -> Any:
    """Prepares a value for a field of a plain type. Values of other types are left to pydantic."""
    if annotation in (int, float):
        return read_number(value)
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Literal and all(isinstance(word, str) for word in arguments):
        return read_choice(value, arguments)
    if origin in (Union, UnionType) and len(arguments) == 2:
        if arguments[1] is NoneType and value is not None:
            return _read_as(arguments[0], value)
        if get_origin(arguments[1]) is Callable and not callable(value):
            if str(value).strip().casefold() == CUSTOM:
                raise ValueError("was a Python function, which no file holds. Pass it again by this keyword.")
            return _read_as(arguments[0], value)
    if arguments in ((int, ...), (float, ...)) and isinstance(value, list | tuple):
        return [read_number(item) for item in value]
    return value


def read_number(value: Any) -> Any:
    """Turns NumPy's numbers and arrays into Python's, and refuses a bool, which would pass as 0 or 1."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}.")
    return value


def read_choice(value: Any, choices: Sequence[str]) -> str:
    """Returns the choice that `value` names, in any letter case and with spaces or hyphens for `_`."""
    word = str(value).strip().casefold().replace("-", "_").replace(" ", "_")
    if word not in choices:
        raise ValueError(f"{value!r} is not one of {', '.join(choices)}. {suggest(word, choices)}")
    return word
