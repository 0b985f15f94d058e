"""Writing results so that nothing is overwritten, half-written or run as a formula."""

import csv
import errno
import io
import json
import os
import platform
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import hetnet_env
from hetnet_env import InputError
from hetnet_env.internal import PARTIAL_SUFFIX, PathTakenError, user_path, warn, write_file

LOCK_FILE = ".lock"
DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_DRAFT = ".draft-{}" + PARTIAL_SUFFIX


def check_folder(folder: str | os.PathLike[str], fix: str = "Choose another --out.") -> Path:
    """`folder`, if it is new or empty. Call this before the work, so that a refusal costs nothing."""
    path = user_path(folder)
    _check_empty(path, fix)
    check_writable(path)
    return path


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written to, without making it."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from None


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Fill a new or empty folder."""
    with filling(folder, next(iter(files))) as draft:
        for name, data in files.items():
            write_file(draft / name, data)


@contextmanager
def filling(folder: Path, main_file: str) -> Iterator[Path]:
    """Yields a draft, whose contents move into the new or empty `folder` once they are whole.

    So a kill or a full disk leaves the folder free. Of several writers, the first to finish gets it.
    """
    _check_empty(folder, "Choose another folder.")
    draft = folder / _DRAFT.format(secrets.token_hex(4))
    try:
        draft.mkdir(parents=True)
        yield draft
        _check_empty(folder, "Choose another folder.")
        write_file(folder / main_file, b"")
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError) and error.filename:
            _check_empty(folder, "Choose another folder.")  # whoever got it has removed this draft
            meant = str(error.filename).replace(str(draft), str(folder))
            raise OSError(error.errno, error.strerror, meant) from None
        raise
    for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == main_file):
        shutil.move(entry, folder / entry.name)
    for ours_or_left_by_a_kill in folder.glob(_DRAFT.format("*")):
        shutil.rmtree(ours_or_left_by_a_kill, ignore_errors=True)


def _check_empty(folder: Path, fix: str) -> None:
    if os.path.isfile(folder):  # noqa: PTH113 (pathlib's raises on a name that is too long)
        raise PathTakenError(f"{folder}: is a file, and cannot be used as a folder. Choose another --out.")
    names = (path.name for path in folder.glob("*")) if os.path.isdir(folder) else ()  # noqa: PTH112
    if any(name != LOCK_FILE and not name.endswith(PARTIAL_SUFFIX) for name in names):
        raise PathTakenError(f"{folder} already holds files, which are never overwritten. {fix}")


def save_numbered(wanted: Path, save: Callable[[Path], Any], suffix: str = "") -> Path:
    """Save at the first of `wanted`, `wanted-2`, `wanted-3`, ... that is not taken. `suffix` stays last."""
    path, number = wanted, 1
    while True:
        try:
            save(path)
            return path
        except PathTakenError:
            named, number = wanted if wanted.name else wanted.absolute(), number + 1
            path = named.with_name(f"{named.name.removesuffix(suffix)}-{number}{suffix}")


def save_at(chosen: Path, save: Callable[[Path], Any], suffix: str = "") -> Path:
    """Save where the user chose, or beside it if something else came there during the work."""
    path = save_numbered(chosen, save, suffix)
    if path != chosen:
        warn(f"something else wrote {chosen} in the meantime, so this went to {path}.")
    return path


def describe_failure(error: OSError) -> str:
    """The file, the cause and the fix."""
    fix = "Check the path and its permissions, and close any program that has it open."
    if error.errno in DISK_FULL:
        fix = "Free some space, or write to another disk."
    return f"{error.filename or 'the output'}: {error.strerror}. {fix}"


def json_bytes(data: Any) -> bytes:
    return json.dumps(data, indent=2, allow_nan=False, ensure_ascii=False).encode() + b"\n"


def csv_bytes(version: int, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8, with the format version as the last column."""
    text = io.TextIOWrapper(data := io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow([*header, "format_version"])
    writer.writerows([*map(_as_text, row), version] for row in rows)
    text.flush()
    return data.getvalue()


def _as_text(cell: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe leads."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def versions(*extra: str) -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("gymnasium", "numba", "numpy", *extra)}
    return {"hetnet-env": hetnet_env.__version__, "python": platform.python_version(), **libraries}
