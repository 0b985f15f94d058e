"""Compiled code on disk: where it is kept, and the check before it is run.

It uses numba's private names. Numba offers no public way to replace its cache files, and a damaged one of
its own would crash every later start.
"""

import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from ..storage import can_write_in, user_path

_CHECKSUM_BYTES = 32
# Kernels, and every constant that is compiled into them, come from these parts of the package.
# So no kernel may take a constant from `config`.
_COMPILED_PARTS = ("analysis", "kernels", "mdp", "network", "optimization", "physics")


def cache_on_disk(dispatcher: Any) -> None:
    """Keep a kernel's machine code between runs, if any folder can be written to."""
    folder = _cache_folder()
    if folder is None:
        return
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder
    name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"
    dispatcher._cache._cache_file = CheckedFiles(folder, name)


@cache
def _cache_folder() -> Path | None:
    """It is named after the kernels' source, since numba alone misses edits to the functions they call."""
    package = Path(__file__).parent.parent
    sources = sorted(path for part in _COMPILED_PARTS for path in (package / part).rglob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    user = os.getuid() if hasattr(os, "getuid") else None
    for root in _cache_roots(user):
        folder = root / digest.hexdigest()[:16]
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so it must not be another user's.
            if user is None or root.stat().st_uid == user:
                folder.mkdir(exist_ok=True)
                if can_write_in(folder):
                    return folder
    return None


def _cache_roots(user: int | None) -> Iterator[Path]:
    """Yield the places to try, best first."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute() / "hetnet-env"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or user_path("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "hetnet-env"
    with suppress(FileNotFoundError):  # A read-only container may have no temporary folder.
        yield Path(tempfile.gettempdir()) / f"hetnet-env-{user}"


class CheckedFiles:
    """Stands in for numba's index and data files, which raise or crash at every start once damaged.

    Each signature of a kernel has one file, which starts with its checksum. A bad file counts as missing,
    so the kernel is compiled again and the file replaced.
    """

    def __init__(self, folder: Path, kernel_name: str) -> None:
        self._folder = folder
        self._kernel_name = kernel_name

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum = stored[:_CHECKSUM_BYTES]
        content = stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(content).digest():
            return None
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        path = self._path(key)
        draft = path.with_suffix(f".{secrets.token_hex(4)}")
        with suppress(OSError):  # on a full disk, the next start compiles again
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel_name}-*"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        """The key holds the argument types, the processor and a digest of the kernel's own code."""
        compiler = (numba.__version__, sys.version, numba.config.BOUNDSCHECK)
        digest = hashlib.sha256(repr((key, compiler)).encode()).hexdigest()
        return self._folder / f"{self._kernel_name}-{digest[:16]}.nbc"
