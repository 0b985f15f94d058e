"""The two decorators that compile this project's numeric code."""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .cache_files import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they run without numba's reference counting (`_nrt`), whose atomic
# operations would otherwise cost more than the physics and make threads contend.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INLINE_OPTIONS = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
_kernels: list[Any] = []
_entry_points: dict[Any, Callable[..., Any]] = {}


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return cast(Function, numba.njit(function, **_INLINE_OPTIONS))


def inline_sum(function: Function) -> Function:
    """Like `inline`, but the compiler may add in any order, so that it can vectorise a long sum."""
    options = _INLINE_OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return cast(Function, numba.njit(function, **options))


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, cache it on disk, and release the GIL while it runs."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    if not numba.config.DISABLE_JIT:
        cache_on_disk(dispatcher)
    _kernels.append(dispatcher)
    return cast(Function, dispatcher)


def entry_point(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """The machine code of a kernel for these argument types, without numba's per-call type lookup.

    Nothing checks later calls: their arguments must have the same types, dtypes and layouts.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    # Numba takes longer to work out the types than a small simulator takes to reset.
    key = (compiled, _outline(arguments))
    if key not in _entry_points:
        _entry_points[key] = compiled.compile(tuple(numba.typeof(argument) for argument in arguments))
    return _entry_points[key]


def _outline(value: Any) -> Any:
    """All that decides the type which numba gives an argument."""
    if isinstance(value, tuple):
        return (type(value), *map(_outline, value))
    if isinstance(value, np.ndarray):
        return (value.dtype, value.ndim, value.flags.num)
    return numba.typeof(value) if isinstance(value, int) and value >= 2**63 else type(value)


class _WhileCompiling(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache. It also holds the garbage collector off.

    The compiler makes so many objects that collecting them would take a tenth of its time.
    """

    shown = False
    paused_for = None

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] not in _kernels:
            return
        if not self.shown:
            self.shown = True
            print("hetnet-env: compiling for first use; later starts load the result.", file=sys.stderr)
        if gc.isenabled():
            gc.disable()
            self.paused_for = started.data["dispatcher"]

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
