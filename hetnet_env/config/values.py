"""The kinds of value that settings take, and how each is read."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, PlainValidator, TypeAdapter

from ..limits import MAX_COORDINATE_M
from .model import read_number


@dataclass(frozen=True)
class Accepts:
    """Marks a type that is read from more than it holds. `source` is its annotation in `Settings`."""

    source: str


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


# Within another type, these two do what `Model` does for a plain `float` or `int` field.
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
Function = Callable[..., Any]


@dataclass(frozen=True)
class NumberOrRange:
    """Marks a setting that takes a number within these bounds, or `[low, high]` to draw from each episode."""

    ge: float
    le: float

    def read(self, value: Any) -> Ranged:
        """Returns the number or the range's two ends, or raises ValueError."""
        number = _bounded_number(self.ge, self.le)
        value = read_number(value)
        if not isinstance(value, list | tuple):
            return number.validate_python(value)
        ends = [number.validate_python(end) for end in value]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"a range is [low, high], with points for decimals, not {list(value)}.")
        return ends[0], ends[1]

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return PlainValidator(self.read).__get_pydantic_core_schema__(source, handler)


@cache
def _bounded_number(ge: float, le: float) -> TypeAdapter[float]:
    return TypeAdapter(Annotated[Number, Field(ge=ge, le=le, allow_inf_nan=False)])
