"""Writes a function's LLVM code for `compiler.py`, in a fraction of numba's own instructions.

Numba passes every value through memory, and takes a named tuple apart at every call. LLVM removes all that
again, but writing and removing it is much of the time that compiling takes.
"""

from collections import Counter
from functools import partial
from typing import Any

from numba.core import analysis, cgutils, ir, ir_utils, types
from numba.core.datamodel import models
from numba.core.lowering import Lower
from numba.extending import register_model


class LeanLower(Lower):
    """It writes variables, loops and array elements itself, and leaves all else to numba."""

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

    def delvar(self, name: str) -> None:
        """Kernels count no references, so there is nothing to release."""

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

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        address = self._address_of_element(array, index)
        if address is None:
            return super().lower_getitem(result_type, expression, array, index, signature)
        dtype = self.typeof(array.name).dtype
        element = self.context.unpack_value(self.builder, dtype, address)
        return self.context.cast(self.builder, element, dtype, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        address = self._address_of_element(array, index)
        if address is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        element = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), dtype)
        return self.context.pack_value(self.builder, dtype, element, address)

    def _address_of_element(self, array: Any, index: Any) -> Any:
        """Return None unless `array[index]` is one element of a contiguous array."""
        array_type = self.typeof(array.name)
        index_type = self.typeof(index.name)
        is_tuple = isinstance(index_type, types.BaseTuple)
        index_types = list(index_type) if is_tuple else [index_type]
        if not isinstance(array_type, types.Array) or self.context.enable_boundscheck:
            return None
        if array_type.layout != "C" or not array_type.aligned or len(index_types) != array_type.ndim:
            return None
        if not all(isinstance(each, types.Integer) for each in index_types):
            return None

        builder = self.builder
        field = partial(self.context.data_model_manager[array_type].get, builder, self.loadvar(array.name))
        lengths = cgutils.unpack_tuple(builder, field("shape"))
        places = self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, places) if is_tuple else [places]
        offset = None
        for place, kind, length in zip(places, index_types, lengths, strict=True):
            place = self.context.cast(builder, place, kind, types.intp if kind.signed else types.uintp)
            if kind.signed:  # A negative index counts from the end.
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(field("data"), [offset])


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
