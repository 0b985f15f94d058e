"""The two decorators that compile this project's numeric code, and where the result is cached."""

import gc
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .cache_files import CheckedFiles

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they run without numba's reference counting (`_nrt`), whose atomic
# operations would otherwise cost more than the physics and make threads contend.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_NEVER_COMPILED = ("envs", "render", "readers")
_kernels: list[Any] = []


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, cache it on disk, and release the GIL while it runs."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is not None and not numba.config.DISABLE_JIT:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
        stored = dispatcher._cache
        stored._cache_file = CheckedFiles(
            Path(stored.cache_path), f"{function.__module__}.{function.__name__}"
        )
    _kernels.append(dispatcher)
    return cast(Function, dispatcher)


def entry_point(compiled: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """The machine code of a kernel for these argument types, without numba's per-call type lookup.

    Nothing checks later calls: their arguments must have the same types, dtypes and layouts.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes so many objects that collecting takes a tenth of its time
    try:
        return compiled.compile(tuple(numba.typeof(argument) for argument in arguments))
    finally:
        if collecting:
            gc.enable()


@cache
def _cache_folder(own_sources: Path) -> Path | None:
    """A writable folder named after the kernels' source: numba alone misses edits to inlined files."""
    package = Path(__file__).parent.parent
    sources = [path for path in package.rglob("*.py") if path.parent.name not in _NEVER_COMPILED]
    if not own_sources.is_relative_to(package):
        sources += own_sources.rglob("*.py")
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources)))
    user = os.getuid() if hasattr(os, "getuid") else None
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    roots = [user_cache / "hetnet-env", Path(tempfile.gettempdir()) / f"hetnet-env-{user}"]
    if numba.config.CACHE_DIR:
        roots.insert(0, Path(numba.config.CACHE_DIR).absolute() / "hetnet-env")
    for root in filter(Path.is_absolute, roots):
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so it must not be another user's.
            if user is None or root.stat().st_uid == user:
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    shown = False

    def on_start(self, started: Any) -> None:
        if not self.shown and started.data["dispatcher"] in _kernels:
            self.shown = True
            print("hetnet-env: compiling for first use; later starts load the result.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Required by numba; there is nothing to add."""


event.register("numba:compile", _CompileNotice())
