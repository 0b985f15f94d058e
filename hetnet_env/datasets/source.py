"""Keeps the account of a file that is being read: what was understood, and what is in doubt."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError


@dataclass
class Source:
    """A user's file, whose errors and warnings name it and its setting."""

    stem: str  # of its settings: "sites", "ues", "gains" or "traffic"
    path: Path
    notes: list[str] = field(default_factory=list)  # for `hetnet inspect`
    warnings: list[str] = field(default_factory=list)  # to be warned of
    step_ms: float | None = None  # the interval of the file's times that became one step

    def __str__(self) -> str:
        return f"{self.stem}_file {self.path}"

    def error(self, why: str, line: int | None = None) -> InputError:
        """Returns the error to raise. `why` gives the cause and the fix."""
        where = f"line {line:,}: " if line else ""
        return InputError(f"{self}: {where}{why}")

    def warn(self, why: str) -> None:
        """Records a warning, which is given when the scenario has loaded."""
        self.warnings.append(f"{self}: {why}")

    def check_size(self, most_bytes: int) -> None:
        """Raises InputError unless this is a readable file of 1 to `most_bytes` bytes."""
        if not os.path.isfile(self.path):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            raise self.error(
                "is not a plain file. Name one file."
                if os.path.exists(self.path)  # noqa: PTH110
                else "no such file. Restore it, or correct the path, which starts at the scenario file."
            )
        if not os.access(self.path, os.R_OK):
            raise self.error("cannot be read. Check its permissions.")
        if not (size := self.path.stat().st_size):
            raise self.error("is empty. Restore it from a copy.")
        if size > most_bytes:
            raise self.error(f"is over the limit of {most_bytes / 2**30:g} GiB. Save the part that you need.")


def checksum(source: Source) -> str:
    """Returns the file's SHA-256."""
    with source.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
