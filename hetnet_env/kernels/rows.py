"""Takes one network's part out of a named tuple of batched arrays.

Numba cannot loop over the fields of a named tuple, so the compiled form is written for LLVM. Without
it, every such tuple would need a hand-written function that lists its fields again.
"""

import operator
from typing import Any, TypeVar

from numba import types
from numba.extending import lower_builtin, type_callable

Arrays = TypeVar("Arrays")


def row_of(batch: Arrays, net: int) -> Arrays:
    """Return the same kind of tuple, with `array[net]` in place of each array."""
    if isinstance(batch, tuple):
        return type(batch)(*(row_of(field, net) for field in batch))
    return None if batch is None else batch[net]  # type: ignore[index, return-value]


def _row_type(batch: Any) -> Any:
    if isinstance(batch, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_row_type(field) for field in batch], batch.instance_class)
    if batch is types.none:
        return batch
    return batch.dtype if batch.ndim == 1 else batch.copy(ndim=batch.ndim - 1)


@type_callable(row_of)
def _type_row_of(typing_context: Any) -> Any:
    return lambda batch, net: _row_type(batch)


@lower_builtin(row_of, types.BaseNamedTuple, types.Integer)
def _compiled_row_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.uintp)

    def take(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseNamedTuple):
            rows = [take(field, builder.extract_value(value, place)) for place, field in enumerate(kind)]
            return context.make_tuple(builder, _row_type(kind), rows)
        if kind is types.none:
            return value
        get_item = context.get_function(operator.getitem, _row_type(kind)(kind, types.uintp))
        return get_item(builder, (value, index))

    return take(signature.args[0], arguments[0])
