"""Takes one network's part out of a named tuple of batched arrays.

Numba cannot loop over the fields of a named tuple, so the compiled form is written for LLVM. Without
it, every such tuple would need a hand-written function that lists its fields again.
"""

import operator
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

Arrays = TypeVar("Arrays")


def row_of(batch: Arrays, net: int | slice) -> Arrays:
    """Return the same kind of tuple, with `array[net]` in place of each array. Rows must be contiguous."""
    if isinstance(batch, tuple):
        return type(batch)(*(row_of(field, net) for field in batch))
    return None if batch is None else batch[net]  # type: ignore[index, return-value]


def side_by_side(batch: Arrays) -> Arrays:
    """Return a copy of a batch of float arrays in which all rows of one network lie together in memory.

    The processor then fetches one stream instead of a dozen, which speeds a large batch up by a tenth.
    Kernels must read the result through `row_of`.
    """
    arrays = list(_arrays_in(batch))
    widths = [array[0].size for array in arrays]
    columns = iter(np.split(np.empty((len(arrays[0]), sum(widths))), np.cumsum(widths)[:-1], axis=1))

    def move(part: Any) -> Any:
        if isinstance(part, tuple):
            return type(part)(*map(move, part))
        if part is None:
            return None
        moved = next(columns).reshape(part.shape)
        moved[:] = part
        return moved

    return move(batch)


def _arrays_in(part: Any) -> Iterator[np.ndarray]:
    if isinstance(part, tuple):
        for field in part:
            yield from _arrays_in(field)
    elif part is not None:
        yield part


def _row_type(batch: Any) -> Any:
    if isinstance(batch, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_row_type(field) for field in batch], batch.instance_class)
    if batch is types.none:
        return batch
    return batch.dtype if batch.ndim == 1 else batch.copy(ndim=batch.ndim - 1, layout="C")


def _hidden(builder: Any, index: Any) -> Any:
    """The same index, through an empty instruction that the optimiser cannot see into.

    A vectorised loop first checks that its arrays do not overlap. If LLVM could follow the index, it would
    check all rows at once. Those of `side_by_side` then seem to overlap, and the loop would run unvectorised.
    """
    return builder.asm(ir.FunctionType(index.type, [index.type]), "", "=r,0", [index], side_effect=False)


@type_callable(row_of)
def _type_row_of(typing_context: Any) -> Any:
    return lambda batch, net: _row_type(batch)


@lower_builtin(row_of, types.BaseNamedTuple, types.Integer)
def _compiled_row_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = _hidden(builder, context.cast(builder, arguments[1], signature.args[1], types.uintp))

    def take(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseNamedTuple):
            rows = [take(field, builder.extract_value(value, place)) for place, field in enumerate(kind)]
            return context.make_tuple(builder, _row_type(kind), rows)
        if kind is types.none:
            return value
        get_item = context.get_function(operator.getitem, _row_type(kind)(kind, types.uintp))
        return get_item(builder, (value, index))

    return take(signature.args[0], arguments[0])
