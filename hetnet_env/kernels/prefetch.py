"""Asks the processor to fetch an array ahead of its use.

A large batch does not fit the nearer caches, and a network's rows are too short and too many for the
hardware to see them coming.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_LINE_BYTES = 64


def prefetch(row: np.ndarray) -> None:
    """For a contiguous array. It changes no result, and uncompiled it does nothing."""


@type_callable(prefetch)
def _type_prefetch(typing_context: Any) -> Any:
    return lambda row: types.none


@lower_builtin(prefetch, types.Array)
def _compiled_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    word = ir.IntType(32)
    start = builder.bitcast(array.data, cgutils.voidptr_t)
    size = builder.mul(array.nitems, array.itemsize)
    kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
    instruction = builder.module.declare_intrinsic("llvm.prefetch", [start.type], kind)
    with cgutils.for_range_slice(builder, size.type(0), size, size.type(_LINE_BYTES)) as (offset, _):
        # For reading, into the second-level cache, as data.
        builder.call(instruction, [builder.gep(start, [offset]), word(0), word(2), word(1)])
    return context.get_dummy_value()
