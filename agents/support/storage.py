"""Writing results so that nothing is overwritten, half-written or run as a formula."""

import csv
import errno
import io
import json
import os
import platform
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import hetnet_env
from hetnet_env import InputError
from hetnet_env.internal import PARTIAL_SUFFIX, can_write_in, user_path, warn, write_file

LOCK_FILE = ".lock"
DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_DRAFT = ".draft-{}" + PARTIAL_SUFFIX


class _FolderTakenError(InputError, FileExistsError):
    """A folder cannot be filled, because something is there. `write_file` refuses a file in the same way."""


def check_folder(folder: str | os.PathLike[str], fix: str = "Choose another --out.") -> Path:
    """Return the folder if it is new or empty. Call this before the work, so a refusal costs nothing."""
    path = user_path(folder)
    _check_empty(path, fix)
    check_writable(path)
    return path


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to, without making it."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    except OSError as error:
        cause = error.strerror
    else:
        if can_write_in(nearest):
            return
        cause = f"nothing can be written in {nearest}"
    raise InputError(f"{folder}: cannot be used as a folder ({cause}). Choose another --out.")


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Fill a new or empty folder."""
    with draft_folder(folder, next(iter(files))) as draft:
        for name, data in files.items():
            write_file(draft / name, data)


@contextmanager
def draft_folder(folder: Path, main_file: str) -> Iterator[Path]:
    """Yield a draft folder, whose contents move into the new or empty `folder` once they are whole.

    So a kill or a full disk leaves the folder free. Of several writers, the first to finish gets it.
    """
    _check_empty(folder, "Choose another folder.")
    draft = folder / _DRAFT.format(secrets.token_hex(4))
    try:
        draft.mkdir(parents=True)
        yield draft
        _check_empty(folder, "Choose another folder.")
        write_file(folder / main_file, b"")  # Only one writer can create it, so this claims the folder.
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError) and error.filename:
            # If another writer got the folder, it removed this draft, and that is the error to report.
            _check_empty(folder, "Choose another folder.")
            final_path = str(error.filename).replace(str(draft), str(folder))
            raise OSError(error.errno, error.strerror, final_path) from None
        raise
    # The main file goes last, so that a reader who finds it finds the rest too.
    for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == main_file):
        shutil.move(entry, folder / entry.name)
    # This removes our own draft, and any that a killed writer left.
    for leftover in folder.glob(_DRAFT.format("*")):
        shutil.rmtree(leftover, ignore_errors=True)


def _check_empty(folder: Path, fix: str) -> None:
    if os.path.isfile(folder):  # noqa: PTH113 (pathlib's raises on a name that is too long)
        raise _FolderTakenError(f"{folder}: is a file, and cannot be used as a folder. Choose another --out.")
    names = (path.name for path in folder.glob("*")) if os.path.isdir(folder) else ()  # noqa: PTH112
    if any(name != LOCK_FILE and not name.endswith(PARTIAL_SUFFIX) for name in names):
        raise _FolderTakenError(f"{folder} already holds files, which are never overwritten. {fix}")


def save_numbered(wanted: Path, save: Callable[[Path], Any], suffix: str = "") -> Path:
    """Save at the first of `wanted`, `wanted-2`, `wanted-3`, ... that is not taken. `suffix` stays last."""
    path = wanted
    number = 1
    while True:
        try:
            save(path)
            return path
        except FileExistsError as error:
            if not isinstance(error, InputError):
                raise  # The system's own error, as for a broken link on the way, would recur for every name.
        number += 1
        named = wanted if wanted.name else wanted.absolute()  # The path "." has no name of its own.
        path = named.with_name(f"{named.name.removesuffix(suffix)}-{number}{suffix}")


def save_at(chosen: Path, save: Callable[[Path], Any], suffix: str = "") -> Path:
    """Save where the user chose, or beside it if something else came there during the work."""
    path = save_numbered(chosen, save, suffix)
    if path != chosen:
        warn(f"something else wrote {chosen} in the meantime, so this went to {path}.")
    return path


def describe_failure(error: OSError) -> str:
    """Return a sentence that names the file, the cause and the fix."""
    fix = "Check the path and its permissions, and close any program that has it open."
    if error.errno in DISK_FULL:
        fix = "Free some space, or write to another disk."
    return f"{error.filename or 'the output'}: {error.strerror}. {fix}"


def json_bytes(data: Any) -> bytes:
    return json.dumps(data, indent=2, allow_nan=False, ensure_ascii=False).encode() + b"\n"


def csv_bytes(version: int, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return a table in UTF-8, with the format version as its last column."""
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow([*map(spreadsheet_text, header), "format_version"])
    writer.writerows([*map(spreadsheet_text, row), version] for row in rows)
    return text.getvalue().encode()


def spreadsheet_text(cell: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe leads."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def versions(*extra: str) -> dict[str, str]:
    """Return the versions of this package, of Python, and of the libraries that results depend on."""
    libraries = {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy", *extra)}
    return {"hetnet-env": hetnet_env.__version__, "python": platform.python_version(), **libraries}
