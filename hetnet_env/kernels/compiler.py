"""Numba's compiler without the work that our kernels do not need, which halves the first wait.

Numba optimises every small function and turns it into machine code, and does so again inside each caller.
Here only whole kernels are optimised.

This file, `lowering.py` and `indexing.py` change no result. They build on numba's private classes, so
`jit.py` uses them only with the version of numba that they were tested on.
"""

import copy
from functools import partial
from typing import Any

from llvmlite import binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import InlineOverloads, IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, InlineInlinables

from .lowering import LeanLower, type_of_builtin

# Kernels have no closures, no array expressions and no references to release, and LLVM does their inlining.
_UNUSED_PASSES = (InlineClosureLikes, NopythonRewrites, IRLegalization, InlineInlinables, InlineOverloads)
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
    if signature := type_of_builtin(typing, getattr(function, "typing_key", None), arguments):
        return signature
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
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        options.slp_vectorization = False
        options.loop_interleaving = False  # Most of our loops are too short to gain from further copies.
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _InlineLibrary(_KernelLibrary):
    """An inline function's LLVM code. It is only ever copied into kernels."""

    def _optimize_final_module(self) -> None:
        """Leave that to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(NativeLowering):
    _name = "hetnet_env_lowering"
    lowering_class = LeanLower
