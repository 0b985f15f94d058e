"""Named tuples of arrays that declare their own shapes, so that one function allocates them all."""

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints

import numpy as np

from .jit import inline, inline_sum

Arrays = TypeVar("Arrays")
Allocator = Callable[[tuple[int, ...], Any], Any]
INDEX = np.uint32  # unsigned, so that numba skips its check for negative indices


@inline
def unsigned(index: int) -> int:
    """The same index, without that check."""
    return np.uint64(index)  # type: ignore[return-value]


class Shape(NamedTuple):
    axes: tuple[str | int, ...]
    dtype: Any


def shape(*axes: str | int, dtype: Any = np.float64) -> Shape:
    """For `Annotated[np.ndarray, shape(...)]`. An axis is a length, or the name of one."""
    return Shape(axes, dtype)


class OnlyIf(NamedTuple):
    """For `Annotated[Arrays | None, OnlyIf(...)]`: a tuple of arrays that is None unless a size is true.

    Numba compiles a function apart for an argument that is None, and leaves out the code that needs it.
    """

    size: str


def allocate(kind: type[Arrays], sizes: Any, *leading: int, zeros: Allocator = np.zeros) -> Arrays:
    """Zeros for each field of `kind`, and of the tuples inside it. `sizes` has the named axes' lengths."""
    fields = []
    for hint in _hints(kind):  # type: ignore[arg-type]
        if isinstance(getattr(hint, "__metadata__", [None])[0], OnlyIf):
            is_needed = getattr(sizes, hint.__metadata__[0].size)
            inner_kind = get_args(hint.__origin__)[0]
            fields.append(allocate(inner_kind, sizes, *leading, zeros=zeros) if is_needed else None)
        elif hasattr(hint, "__metadata__"):
            axes, dtype = hint.__metadata__[0]
            lengths = (getattr(sizes, axis) if isinstance(axis, str) else axis for axis in axes)
            fields.append(zeros((*leading, *lengths), dtype))
        else:
            fields.append(allocate(hint, sizes, *leading, zeros=zeros))
    return kind(*fields)


def bytes_needed(kind: type, sizes: Any) -> int:
    """What `allocate` would take."""
    counts: list[int] = []
    allocate(kind, sizes, zeros=lambda axes, dtype: counts.append(prod(axes) * np.dtype(dtype).itemsize))
    return sum(counts)


def copy_arrays(target: tuple[Any, ...], source: tuple[Any, ...]) -> None:
    """Copy every array in some nested tuples into those of the same form."""
    for into, part in zip(target, source, strict=True):
        if isinstance(part, tuple):
            copy_arrays(into, part)
        elif part is not None:
            into[...] = part


@cache
def _hints(kind: Any) -> tuple[Any, ...]:
    return tuple(get_type_hints(kind, include_extras=True).values())


@inline
def fill(values: np.ndarray, value: float) -> None:
    """`values[:] = value`, in a form that compiles quickly."""
    for index in range(len(values)):
        values[index] = value


@inline
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source[: len(target)]`. Numba's own form would allocate, in case they overlap."""
    for index in range(len(target)):
        target[index] = source[index]


@inline
def total(values: np.ndarray) -> float:
    """`values.sum()`, in a form that compiles quickly."""
    result = 0.0
    for index in range(len(values)):
        result += values[index]
    return result


@inline_sum
def dot(one: np.ndarray, other: np.ndarray) -> float:
    """The sum of the products, over the length of `one`."""
    result = 0.0
    for index in range(len(one)):
        result += one[index] * other[index]
    return result
