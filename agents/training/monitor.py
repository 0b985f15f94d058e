"""Watches a run between updates: validates, keeps the best policy, and writes checkpoints and curves."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Simulator, first_seed, warn, write_file

from ..policies.baselines.bdt import BDT
from ..policies.binding import mean_utility
from ..policies.neural.files import read_tensors, write_tensors
from ..policies.neural.loading import POLICY_FILE, build_policy
from ..support.run_layout import CURVE_FILE, RUN_FILE, keeps_last_policy
from ..support.storage import describe_failure
from .checkpoint import load_checkpoint, save_checkpoint
from .config import RunConfig
from .curve import curve_files
from .event_log import EventLog
from .run_folder import CHECKPOINT_FILE
from .trainer import Trainer

_CHECKPOINT_EVERY_S = 10.0
_VALIDATION_SEED = first_seed("validation", 0)
_TABLES = ("channel", "station", "ue", "fade")
_VALIDATION_BYTES = 2**27  # of networks simulated at once


class Monitor:
    def __init__(self, folder: Path, config: RunConfig, scenario: Scenario, trainer: Trainer) -> None:
        self._folder, self._config, self._scenario, self._trainer = folder, config, scenario, trainer
        self.done, earlier_s = 0, 0.0
        self._curve: list[list[float]] = []  # steps, seconds, validation utility
        self._unwritable: set[str] = set()
        self._bdt = self._validate(BDT())
        if (folder / CHECKPOINT_FILE).exists():
            self.done, earlier_s, self._curve = self._restore(folder / CHECKPOINT_FILE)
        self._best = -float("inf")
        if (folder / POLICY_FILE).exists():
            self._best = read_tensors(folder / POLICY_FILE)[1]["validation_utility"]
        self._saved_at = time.monotonic()
        self._began_at = self._saved_at - earlier_s

    def train(self, show: Callable[..., None]) -> None:
        logs = self._folder / "tensorboard"
        self._show, self._log = show, EventLog(logs, "validation")
        self._trainer.learn(self.done, self._after_update, logs)

    def finish(self) -> None:
        """Write what a stop, a full disk or a file held open kept from being written."""
        if not (self._folder / POLICY_FILE).exists():
            warn(f"{self._folder / POLICY_FILE} was missing, so it now holds the run's last policy.")
            self._keep_if_best()
        curve = self._folder / CURVE_FILE
        if self._unwritable or not curve.exists() or len(curve.read_bytes().splitlines()) <= len(self._curve):
            self._write_curve()

    def _after_update(self, done: int) -> None:
        self.done, config = done, self._config

        def stage(steps: float) -> float:
            return min(steps, config.steps) * config.validations // config.steps

        due = not self._curve or stage(done) > stage(self._curve[-1][0])
        if due:
            self._curve.append([done, time.monotonic() - self._began_at, self._keep_if_best()])
        if due or time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            self._save_checkpoint()
        utility = self._curve[-1][2]
        if due:
            self._log.add({"validation/utility": utility, "validation/bdt_utility": self._bdt}, done)
            self._write_curve()
        self._show(done, f"utility {utility:.3f}, BDT {self._bdt:.3f}")

    def _keep_if_best(self) -> float:
        """Returns the present policy's utility."""
        tensors, details = self._trainer.export()
        utility, seconds = self._validate(build_policy(tensors, details)), time.monotonic() - self._began_at
        if utility > self._best or keeps_last_policy(self._config.algorithm, self._config.hyperparameters):
            self._best = utility
            record = {"validation_utility": utility, "steps": self.done, "seconds": round(seconds, 1)}
            write_tensors(self._folder / POLICY_FILE, tensors, details | record | self._identity())
        return utility

    def _validate(self, policy: Any) -> float:
        episodes = self._config.validation_episodes
        size = max(1, _VALIDATION_BYTES // Simulator.memory_bytes(self._scenario))
        counts = {first: min(size, episodes - first) for first in range(0, episodes, size)}
        return sum(
            count / episodes * mean_utility(policy, self._scenario, _VALIDATION_SEED + first, count)
            for first, count in counts.items()
        )

    def _write_curve(self) -> None:
        """The checkpoint holds the curve too, so a file that a spreadsheet has open can wait."""
        for name, data in curve_files(self._config, self._curve, self._bdt).items():
            try:
                write_file(self._folder / name, data, replace=True)
                self._unwritable.discard(name)
            except OSError as error:
                if name not in self._unwritable:
                    warn(f"{describe_failure(error)} The next validation, or --resume, brings it up to date.")
                self._unwritable.add(name)

    def _save_checkpoint(self) -> None:
        self._saved_at = time.monotonic()
        state = {
            "run": self._identity(),
            "definition": self._definition(),
            "bdt_utility": self._bdt,
            "progress": [self.done, self._saved_at - self._began_at, self._curve],
            "trainer": self._trainer.state(),
        }
        save_checkpoint(self._folder / CHECKPOINT_FILE, state)

    def _definition(self) -> dict[str, Any]:
        """Without a written-out network's tables, which can be far larger than the weights.

        A file goes by its checksum, so that it may move.
        """
        everything = self._config.model_dump(exclude={"steps"}) | self._scenario.to_dict()
        return {
            name: value
            for name, value in everything.items()
            if name not in _TABLES and not name.endswith("_file")
        }

    def _identity(self) -> dict[str, Any]:
        """What a checkpoint must share with the run that resumes it."""
        names = {"algorithm", "sharing", "seed", "hyperparameters"}
        return self._config.model_dump(include=names) | self._scenario.model_dump(
            include={"feedback", "action"}
        )

    def _restore(self, path: Path) -> Any:
        state = load_checkpoint(path)
        mismatch = (
            f"{path}: belongs to another run than its folder's. Restore the right one, or start a new run."
        )
        if state["run"] != self._identity():
            raise InputError(mismatch)
        # The first release's checkpoints have neither a definition nor BDT's utility.
        now = self._definition()
        for name, value in state.get("definition", {}).items():
            if now.get(name, value) != value:
                raise InputError(
                    f"{path}: was trained with {name} = {value!r}, and {RUN_FILE} says {now[name]!r}. "
                    "Restore the file that changed, or start a new run."
                )
        if not math.isclose(before := state.get("bdt_utility", self._bdt), self._bdt, abs_tol=1e-6):
            warn(
                f"BDT scored {before:.6f} on this run's validation networks, and now scores {self._bdt:.6f}. "
                "Its tables, its gains file or a function of yours has changed: restore it, or start anew."
            )
        try:
            self._trainer.restore(state["trainer"])
        except (KeyError, RuntimeError, ValueError):
            raise InputError(mismatch) from None
        return state["progress"]
