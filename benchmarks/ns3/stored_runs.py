"""Keeps the outcome of each episode that docs/ns3.md reports, so that ns-3 plays it only once."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from both_simulators import Outcome
from safetensors.numpy import load_file, save_file

FOLDER = Path(__file__).parent / "stored"


class StoredRuns:
    """The episodes in one file. Delete the file to play them all again."""

    def __init__(self, name: str) -> None:
        self._path = FOLDER / f"{name}.safetensors"
        self._rows = load_file(self._path) if self._path.exists() else {}

    def outcome(self, name: str, play: Callable[[], Outcome]) -> Outcome:
        """Return the episode of this name. If it is missing, `play` it and store it first."""
        if name not in self._rows:
            delay_ms, energy_j = play()
            self._rows[name] = np.array([energy_j, *delay_ms], np.float16)  # It keeps three digits.
            self._save()
        row = self._rows[name].astype(np.float64)
        return Outcome(delay_ms=row[1:], energy_j=row[0])

    def _save(self) -> None:
        FOLDER.mkdir(exist_ok=True)
        unfinished = self._path.with_suffix(".partial")
        save_file(self._rows, unfinished, metadata={"format_version": "1"})
        unfinished.replace(self._path)
