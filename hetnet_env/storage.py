"""Writes a file whole or not at all, and over another only when asked."""

import errno
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from .errors import InputError

PARTIAL_SUFFIX = ".partial"
_PAUSES_S = (0.02, 0.1, 0.4)


class PathTakenError(InputError, FileExistsError):
    """The path to be written already holds a file. Callers may catch it as `FileExistsError`."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        # Code that handles any OSError reads these.
        self.errno = errno.EEXIST
        self.strerror = message

    def __str__(self) -> str:
        return str(self.strerror)


def user_path(path: str | os.PathLike[str]) -> Path:
    """With a leading `~` as the home folder, which shells leave alone in `--out=~/x`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on a name such as `~draft`)


def can_write_in(folder: Path) -> bool:
    """Try it once. On Windows, `tempfile` would go on trying for hours where access is denied."""
    probe = folder / f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def write_file(path: Path, data: bytes, *, replace: bool = False) -> None:
    """Of several writers of one new path, all but one get PathTakenError. An OSError names `path`."""
    partial = path.parent / f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
    unfinished = [partial]
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            _reserve(path)
            unfinished.append(path)
        _move(partial, path)
    except BaseException as error:
        with suppress(OSError):
            if partial.exists():
                for leftover in unfinished:
                    leftover.unlink()
        if isinstance(error, OSError) and not isinstance(error, PathTakenError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def _reserve(path: Path) -> None:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise PathTakenError(f"{path} exists, and is never overwritten. Choose a new file name.") from None


def _move(partial: Path, path: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner does for a moment."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause_s)
    partial.replace(path)
