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
from .metrics import Measured

FORMAT_VERSION = 1


class ChunkCache:
    """It lies in the folder that the results will go to, which still counts as empty."""

    def __init__(self, out: Path) -> None:
        self._folder = out / f".progress{PARTIAL_SUFFIX}"
        self._can_write = True

    def read(self, name: str) -> Measured | None:
        """None if the chunk is missing or damaged."""
        measured = Measured({}, {})
        try:
            with (self._folder / name).open("rb") as file, np.load(file) as arrays:
                for key in arrays:
                    part, metric = key.split(".")
                    getattr(measured, part)[metric] = arrays[key]
        except (OSError, ValueError, EOFError, BadZipFile):
            return None
        return measured

    def write(self, name: str, measured: Measured) -> None:
        if not self._can_write:
            return
        arrays = {
            f"{part}.{key}": x for part, found in measured._asdict().items() for key, x in found.items()
        }
        np.savez(data := io.BytesIO(), **arrays)
        try:
            write_file(self._folder / name, data.getvalue(), replace=True)
        except OSError as error:
            self._can_write = False
            warn(f"progress is not being kept, so a kill would lose it. {describe_failure(error)}")

    def forget(self, trial_folder: str) -> None:
        shutil.rmtree(self._folder / trial_folder, ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def fingerprint(policy: Policy | None, scenario: Scenario, identity: Any) -> str:
    """Changes with the settings and their files, the libraries, `identity`, and the policy's source."""
    described = [FORMAT_VERSION, versions(), scenario.to_dict(), identity]
    digest = hashlib.sha256(json.dumps(described, default=str).encode())
    functions = [value for _, value in scenario if callable(value)]
    own = () if policy is None else (type(policy), *filter(inspect.isroutine, vars(policy).values()))
    for code in (*own, *functions):
        with suppress(OSError, TypeError):  # typed at a prompt, or compiled
            digest.update(Path(inspect.getfile(code)).read_bytes())
    return digest.hexdigest()[:32]
