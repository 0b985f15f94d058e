"""Numba's compiler without the work that our kernels do not need, which halves the wait at the first start.

Numba optimises every small function and turns it into machine code, and does so again inside each caller.
It also takes a named tuple apart at every call and every use. Here only whole kernels are optimised, and
tuples stay whole until then.

No result depends on this file. It builds on numba's private classes, so `jit.py` uses it only with the
versions of numba that it was tested on.
"""

import copy
from collections import Counter
from functools import partial
from typing import Any

from numba.core import analysis, cgutils, ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import models
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import register_model

_UNUSED_PASSES = (InlineClosureLikes, NopythonRewrites)  # Kernels have no closures or array expressions.
_known_calls: dict[Any, Any] = {}


class LeanCompiler(CompilerBase):
    """It compiles a kernel, or an inline function, which is one that Python cannot call."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        is_inline = state.flags.no_cpython_wrapper
        library = _InlineLibrary if is_inline else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        if is_inline:
            # There is no machine code to call, but numba wants some built-in function to file it under.
            state.targetctx.get_executable = lambda *_: {}.update
        else:
            _known_calls.clear()  # Since the last kernel, other code may have changed numba's answers.
        typing = state.typingctx
        state.typingctx = copy.copy(typing)
        state.typingctx.resolve_function_type = partial(_type_of_call, typing)

        pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [
            (_LeanLowering if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
            if stage not in _UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def _type_of_call(typing: Any, function: Any, arguments: Any, keywords: Any) -> Any:
    """Numba would work out the type of `a + b` anew each time that it met it."""
    if isinstance(function, str):  # An index that is written out may be a slice, which cannot be a key.
        return typing.resolve_function_type(function, arguments, keywords)
    if isinstance(function, types.Dispatcher):  # It would be compiled once for each constant that it gets.
        arguments = tuple(map(types.unliteral, arguments))
    call = (function, tuple(arguments), tuple(dict(keywords).items()))
    if call not in _known_calls:
        _known_calls[call] = typing.resolve_function_type(function, arguments, keywords)
    return _known_calls[call]


class _KernelLibrary(JITCodeLibrary):
    """A kernel's LLVM code. It is optimised once, together with all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(slp_vectorize=True)
        passes.run(self._final_module, builder)


class _InlineLibrary(_KernelLibrary):
    """An inline function's LLVM code. It is only ever copied into kernels."""

    def _optimize_final_module(self) -> None:
        """Leave that to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LeanLower(Lower):
    """Writes a function's LLVM code, in less than half of numba's instructions."""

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


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(NativeLowering):
    _name = "hetnet_env_lowering"
    lowering_class = _LeanLower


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
