"""Writes a function's LLVM code for `compiler.py`, in a fraction of numba's own instructions.

Numba passes every value through memory, and takes a named tuple apart at every call. LLVM removes all that
again, but writing and removing it is much of the time that compiling takes.
"""

import operator
from collections import Counter
from typing import Any

from numba.core import analysis, cgutils, ir, ir_utils, types
from numba.core.datamodel import models
from numba.core.lowering import Lower
from numba.cpython.builtins import do_minmax
from numba.extending import register_model

from .indexing import ContiguousArray

_POWERS = (operator.pow, operator.ipow)


class LeanLower(Lower):
    """It writes variables, loops, arithmetic and indexing itself, and leaves all else to numba."""

    def init(self) -> None:
        """Keep a variable out of memory if it is set once, on the way to every block that reads it."""
        super().init()
        blocks = self.func_ir.blocks
        assignments = [
            (assignment.target.name, label)
            for label, block in blocks.items()
            for assignment in block.find_insts(ir.Assign)
        ]
        counts = Counter(name for name, _ in assignments)
        set_in = {name: label for name, label in assignments if counts[name] == 1}
        on_the_way_to = analysis.compute_cfg_from_blocks(blocks).dominators()
        for label, names in analysis.compute_use_defs(blocks).usemap.items():
            for name in names & set_in.keys():
                if set_in[name] >= label or set_in[name] not in on_the_way_to[label]:
                    del set_in[name]
        self._singly_assigned_vars = set_in.keys() - analysis.must_use_alloca(blocks)

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        if expression.op == "getiter" and self._counts_up_by_one(expression.value):
            return self._start_range(self.loadvar(expression.value.name))
        if expression.op == "iternext" and isinstance(
            self.typeof(expression.value.name), types.RangeIteratorType
        ):
            return self._next_in_range(self.loadvar(expression.value.name))
        return super().lower_expr(result_type, expression)

    def _counts_up_by_one(self, iterable: Any) -> bool:
        """Whether it is `range(stop)` or `range(start, stop)`."""
        source = ir_utils.guard(ir_utils.get_definition, self.func_ir, iterable)
        if getattr(source, "op", None) != "call" or source.vararg or len(source.args) > 2:
            return False
        return getattr(self.typeof(source.func.name), "typing_key", None) is range

    def _start_range(self, bounds: Any) -> Any:
        """Return numba's own iterator. It keeps the next value and a countdown in memory."""
        builder = self.builder
        start, stop, step = cgutils.unpack_tuple(builder, bounds)
        next_value = cgutils.alloca_once_value(builder, start)
        countdown = cgutils.alloca_once_value(builder, builder.sub(stop, start))
        return cgutils.make_anonymous_struct(builder, [next_value, stop, step, countdown])

    def _next_in_range(self, iterator: Any) -> Any:
        """Return the next value, and whether there was one."""
        builder = self.builder
        next_value, _, step, countdown = cgutils.unpack_tuple(builder, iterator)
        value = builder.load(next_value)
        left = builder.load(countdown)
        builder.store(builder.add(value, step), next_value)
        builder.store(builder.sub(left, left.type(1), flags=["nsw"]), countdown)
        return cgutils.make_anonymous_struct(builder, [value, builder.icmp_signed(">", left, left.type(0))])

    def lower_binop(self, result_type: Any, expression: Any, function: Any) -> Any:
        """Numba would first look for a special form for constant operands, which only powers have."""
        signature = self.fndesc.calltypes[expression]
        are_numbers = all(isinstance(kind, types.Number) for kind in signature.args)
        if function in _POWERS or not are_numbers:
            return super().lower_binop(result_type, expression, function)
        operands = [
            self._cast_var(expression.lhs, signature.args[0]),
            self._cast_var(expression.rhs, signature.args[1]),
        ]
        result = self.context.get_function(function, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, result_type)

    def lower_call(self, result_type: Any, expression: Any) -> Any:
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        signature = self.fndesc.calltypes[expression]
        if expression.vararg or not type_of_builtin(self.context.typing_context, function, signature.args):
            return super().lower_call(result_type, expression)
        kind = signature.return_type
        values = [self._cast_var(argument, kind) for argument in expression.args]
        if function is int:
            result = values[0]
        else:
            is_preferred = operator.lt if function is min else operator.gt
            result = do_minmax(self.context, self.builder, [kind] * len(values), values, is_preferred)
        return self.context.cast(self.builder, result, kind, result_type)

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        contiguous = self._contiguous(array)
        places, kinds = self._places(index)
        kind = signature.return_type
        if contiguous and kinds == [types.slice2_type]:
            result = contiguous.part(kind, places[0])
        elif not contiguous or not _are_integers(kinds):
            return super().lower_getitem(result_type, expression, array, index, signature)
        elif isinstance(kind, types.Array):
            result = contiguous.row(kind, places, kinds)
        else:
            result = self.context.unpack_value(self.builder, kind, contiguous.address(places, kinds))
        return self.context.cast(self.builder, result, kind, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        contiguous = self._contiguous(array)
        places, kinds = self._places(index)
        kind = self.typeof(array.name)
        if not contiguous or not _are_integers(kinds) or len(kinds) != kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        element = self._cast_var(value, kind.dtype)
        return self.context.pack_value(self.builder, kind.dtype, element, contiguous.address(places, kinds))

    def _contiguous(self, array: Any) -> ContiguousArray | None:
        """Return None for all other things that can be indexed, and where bounds are to be checked."""
        kind = self.typeof(array.name)
        if not isinstance(kind, types.Array) or self.context.enable_boundscheck:
            return None
        if kind.layout != "C" or not kind.aligned or not kind.ndim:
            return None
        return ContiguousArray(self.context, self.builder, kind, self.loadvar(array.name))

    def _places(self, index: Any) -> tuple[list[Any], list[Any]]:
        """Return the index along each axis, and its type."""
        kind = self.typeof(index.name)
        value = self.loadvar(index.name)
        if isinstance(kind, types.BaseTuple):
            return cgutils.unpack_tuple(self.builder, value), list(kind)
        return [value], [kind]


def _are_integers(kinds: list[Any]) -> bool:
    return all(isinstance(kind, types.Integer) for kind in kinds)


def type_of_builtin(typing: Any, function: Any, arguments: Any) -> Any:
    """Return the signature of `min`, `max` or `int` for these numbers, and None for any other call.

    `LeanLower` writes these in place. Numba would compile a function for each mix of types.
    """
    kinds = tuple(map(types.unliteral, arguments))
    if not all(isinstance(kind, types.Integer | types.Float) for kind in kinds):
        return None
    if function in (min, max) and len(kinds) > 1:
        return typing.unify_types(*kinds)(*kinds)
    if function is int and len(kinds) == 1:
        return (kinds[0] if isinstance(kinds[0], types.Integer) else types.intp)(*kinds)
    return None


def _pass_whole(tuple_type: Any, usual_model: Any) -> None:
    """Make this package's named tuples one argument each. All other tuples keep numba's usual model."""

    class WholeModel(usual_model):
        def get_argument_type(self) -> Any:
            return self.get_value_type()

        def as_argument(self, builder: Any, value: Any) -> Any:
            return value

        from_argument = as_argument

    @register_model(tuple_type)
    def choose_model(manager: Any, kind: Any) -> Any:
        is_ours = kind.instance_class.__module__.startswith("hetnet_env.")
        return (WholeModel if is_ours else usual_model)(manager, kind)


_pass_whole(types.NamedTuple, models.TupleModel)
_pass_whole(types.NamedUniTuple, models.UniTupleModel)
