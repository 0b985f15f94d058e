"""Keeps finished chunks on disk, so that work which was killed carries on where it stopped."""

import hashlib
import inspect
import io
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from hetnet_env import Scenario
from hetnet_env.internal import PARTIAL_SUFFIX, warn, write_file

from ..policies.policy import Policy
from ..support.storage import describe_failure, versions
from .metrics import Measurements

FORMAT_VERSION = 2


class ChunkCache:
    """The measurements of finished chunks, hidden in the results' folder, which still counts as empty."""

    def __init__(self, out: Path) -> None:
        self._folder = out / f".progress{PARTIAL_SUFFIX}"
        self._can_write = True

    def read(self, name: str) -> Measurements | None:
        """Return a chunk's measurements, or None if its file is missing or damaged."""
        try:
            with (self._folder / name).open("rb") as file, np.load(file) as arrays:
                return Measurements.from_arrays(arrays)
        except (OSError, ValueError, EOFError, BadZipFile):
            return None

    def write(self, name: str, measurements: Measurements) -> None:
        """Keep a chunk. The first failure is a warning, and nothing more is written after it."""
        if not self._can_write:
            return
        data = io.BytesIO()
        arrays: dict[str, Any] = measurements.to_arrays()
        np.savez(data, **arrays)
        try:
            write_file(self._folder / name, data.getvalue(), replace=True)
        except OSError as error:
            self._can_write = False
            warn(f"progress is not being kept, so a kill would lose it. {describe_failure(error)}")

    def delete_trial(self, trial_folder: str) -> None:
        shutil.rmtree(self._folder / trial_folder, ignore_errors=True)

    def delete(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def fingerprint(policy: Policy | None, scenario: Scenario, identity: Any) -> str:
    """Return a hash of the settings, the libraries' versions, `identity`, and the source of users' code."""
    description = [FORMAT_VERSION, versions(), scenario.to_dict(), identity]
    digest = hashlib.sha256(json.dumps(description, default=str).encode())
    code: list[Any] = []
    if policy is not None:
        code.append(type(policy))
        code += [value for value in vars(policy).values() if inspect.isroutine(value)]
    code += [value for _, value in scenario if callable(value)]
    for class_or_function in code:
        with suppress(OSError, TypeError):  # Code that is compiled, or typed at a prompt, has no file.
            digest.update(Path(inspect.getfile(class_or_function)).read_bytes())
    return digest.hexdigest()[:32]
