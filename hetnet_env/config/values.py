"""The kinds of value that settings take, and how each is read."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, TypeAdapter

from ..limits import MAX_COORDINATE_M
from .model import Model as Model
from .model import read_choice, read_number


@dataclass(frozen=True)
class Accepts:
    """Marks a type that is read from more than it holds. `source` is its annotation in `Settings`."""

    source: str


def setting(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


def _name(value: Any) -> Any:
    # macOS and Windows spell the same accented letter with different code points.
    if isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else value


def _pair(value: Any) -> Any:
    value = read_number(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be two numbers, [x, y], with points for decimals, not {value!r}.")
    return value


Number = Annotated[float, BeforeValidator(read_number)]
Count = Annotated[int, BeforeValidator(read_number)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1, max_length=200)]
Mbps = Annotated[Number, Field(ge=0, le=1e9)]
Megahertz = Annotated[Number, Field(ge=1e-3, le=1e4)]
Watts = Annotated[Number, Field(ge=1e-9, le=1e6)]
Decibels = Annotated[Number, Field(ge=-100, le=100)]
Height = Annotated[Number, Field(gt=1, le=1e4)]  # TR 38.901 counts from 1 m above the ground
Degrees = Annotated[Number, Field(ge=-360, le=360)]
_Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
_Length = Annotated[Number, Field(ge=1, le=1e7)]
Position = Annotated[tuple[_Coordinate, _Coordinate], BeforeValidator(_pair)]
Area = Annotated[tuple[_Length, _Length], BeforeValidator(_pair)]
Ranged = float | tuple[float, float]
ChoiceOrFunction = str | Callable[..., Any]

CUSTOM = "custom"  # stands for a user's function in what we write


def choice(*names: str, or_function: bool = False) -> PlainValidator:
    """One of `names` in any letter case, or where allowed a Python function."""

    def read(value: Any) -> Any:
        if or_function and callable(value):
            return value
        if or_function and str(value).strip().casefold() == CUSTOM:
            raise ValueError("was a Python function, which no file holds. Pass it again by this keyword.")
        return read_choice(value, names)

    return PlainValidator(read)


def number_or_range(low: float, high: float) -> PlainValidator:
    """A number, or `[low, high]` to draw one for each episode."""
    number: TypeAdapter[float] = TypeAdapter(
        Annotated[Number, Field(ge=low, le=high, allow_inf_nan=False)], config=ConfigDict(defer_build=True)
    )

    def read(value: Any) -> Ranged:
        value = read_number(value)
        if not isinstance(value, list | tuple):
            return number.validate_python(value)
        ends = [number.validate_python(end) for end in value]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"a range is [low, high], with points for decimals, not {list(value)}.")
        return ends[0], ends[1]

    return PlainValidator(read)
