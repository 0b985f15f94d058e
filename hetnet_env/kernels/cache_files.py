"""Compiled code on disk, checked before it is run."""

import hashlib
import pickle
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

_CHECKSUM_BYTES = 32


class CheckedFiles:
    """Stands in for numba's index and data files, which raise or crash at every start once damaged.

    Each signature of a kernel has one file, which starts with its checksum. A bad file counts as missing,
    so the kernel is compiled again and the file replaced.
    """

    def __init__(self, folder: Path, kernel_name: str) -> None:
        self._folder, self._kernel_name = folder, kernel_name

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(content).digest():
            return None
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        content, path = dumps((key, code)), self._path(key)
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
        digest = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).hexdigest()
        return self._folder / f"{self._kernel_name}-{digest[:16]}.nbc"
