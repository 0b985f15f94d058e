"""Reads TOML as people save it."""

import os
import re
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any

from ..datasets.text import decode
from ..errors import InputError
from ..limits import MAX_FILE_BYTES, MAX_UES

_HINTS = (
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, not a comma, and no thousands separator."),
    ("[\u201c\u201d\u2018\u2019]", 'Use straight quotes (").'),
    ("[\u2212\u2013]", "Use a plain minus sign (-)."),
    (r'"[^"]*\\', "Write a path with forward slashes or in single quotes."),
    (r"=\s*[^\W\d]", 'Put text in quotes, as in kind = "pico".'),
)


def find_path(path: Path) -> Path:
    """Returns `path` in whichever spelling of its accents exists on this disk."""
    spellings = (path, *(Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD")))
    return next((spelling for spelling in spellings if os.path.exists(spelling)), path)  # noqa: PTH110


def read_toml(path: Path) -> dict[str, Any]:
    """Returns the file's contents, or raises an InputError that names the file, the line and the fix."""
    try:
        with path.open("rb") as file:
            data = file.read(2**16)  # read() allocates all that it is asked for
            data += file.read(MAX_FILE_BYTES) if len(data) == 2**16 else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_FILE_BYTES >> 20} MiB. Use a gains_file.")
    try:
        text, guessed = decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not a text file, or is cut short. Save it as UTF-8 TOML.") from None
    text = re.sub("\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: is empty. Add settings to it, or restore it from a copy.")
    # Parsing a file this long takes many seconds, so its UEs are counted first.
    if max(len(re.findall(mark, text)) for mark in (r"\n\[\[ue\]\]", r"links *= *\[")) > MAX_UES:
        raise InputError(f"{path}: holds more than the limit of {MAX_UES:,} UEs. Use fewer.")
    try:
        contents = _parse(text)
    except tomllib.TOMLDecodeError as error:
        encoding = " The file is not UTF-8, which may be the cause: save it so." if guessed else ""
        raise InputError(f"{path}: {_explain(str(error), text)}{encoding}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: holds a value too long or too deeply nested to be a setting.") from None
    if guessed and not str(contents).isascii():
        warnings.warn(
            f"{path} was read as Windows-1252. If names look wrong, save it as UTF-8.", stacklevel=2
        )
    return contents


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a page or a mail brings no-break spaces.
        return tomllib.loads(text.replace("\u00a0", " "))


def _is_toml(text: str) -> bool:
    try:
        _parse(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _explain(reason: str, text: str) -> str:
    """Adds the faulty line and a fix to tomllib's message, which alone holds the line's number."""
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", reason)
    number = int(found[1]) if found else len(lines)
    line = lines[number - 1].strip()
    fix = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Correct it to valid TOML.")
    # A line that is valid alone, after lines that are valid too, can only clash with one of them.
    if _is_toml(line) and _is_toml("\n".join(lines[: number - 1])):
        fix = "Give each key once, and start each table with double brackets, as in [[ue]]."
    return f"line {number}, {line[:80]!r}: {reason.split(' (at ')[0]}. {fix}"
