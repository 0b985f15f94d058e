"""Watches a run between updates: validates, keeps the best policy, and writes checkpoints and curves."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario
from hetnet_env.internal import warn, write_file

from ..policies.baselines.bdt import BDT
from ..policies.neural.files import read_tensors, write_tensors
from ..policies.neural.loading import POLICY_FILE, build_policy
from ..support.run_layout import RUN_FILE, read_curve
from ..support.storage import describe_failure
from .algorithms import ALGORITHMS
from .checkpoint import load_checkpoint, save_checkpoint
from .config import RunConfig
from .curve import Validation, curve_files
from .event_log import EventLog
from .run_folder import CHECKPOINT_FILE
from .trainer import Trainer
from .validation import Scores, Validator

_CHECKPOINT_EVERY_S = 10.0
_NETWORK_TABLES = ("channel", "station", "ue", "fade")


class Monitor:
    """Looks after one run's folder. If that holds a checkpoint, the trainer is restored from it.

    Attributes:
        steps_done: The number of steps that the run has taken.
    """

    def __init__(self, folder: Path, config: RunConfig, scenario: Scenario, trainer: Trainer) -> None:
        self._folder = folder
        self._config = config
        self._scenario = scenario
        self._trainer = trainer
        self._validator = Validator(scenario, config.validation_episodes)
        self._bdt = self._validator.score(BDT())
        self._unwritable_files: set[str] = set()

        self.steps_done = 0
        self._validations: list[Validation] = []
        seconds_so_far = 0.0
        if (folder / CHECKPOINT_FILE).exists():
            self.steps_done, seconds_so_far, points = self._restore(folder / CHECKPOINT_FILE)
            self._validations = [Validation(*point) for point in points]
        self._best_merit = self._merit_of_kept_policy()
        self._saved_at_s = time.monotonic()
        self._began_at_s = self._saved_at_s - seconds_so_far

    def train(self, show_progress: Callable[[float, str], None]) -> None:
        """Train to the run's total of steps."""
        logs = self._folder / "tensorboard"
        self._show_progress = show_progress
        self._log = EventLog(logs, "validation")
        self._trainer.learn(self.steps_done, self._after_update, logs)

    def finish(self) -> None:
        """Write whatever a stop, a full disk or a file held open kept from being written."""
        if not (self._folder / POLICY_FILE).exists():
            warn(f"{self._folder / POLICY_FILE} was missing, so it now holds the run's last policy.")
            self._validate_and_keep_best()
        if self._unwritable_files or not self._is_curve_complete():
            self._write_curve()
        self._warn_if_untrained()

    def _after_update(self, steps_done: int) -> None:
        self.steps_done = steps_done
        if self._is_validation_due():
            seconds = time.monotonic() - self._began_at_s
            scores = self._validate_and_keep_best()
            self._validations.append(Validation(steps_done, seconds, *scores))
            self._save_checkpoint()
            scalars = _named("validation/", scores) | _named("validation/bdt_", self._bdt)
            self._log.add(scalars, steps_done)
            self._write_curve()
        elif time.monotonic() - self._saved_at_s > _CHECKPOINT_EVERY_S:
            self._save_checkpoint()
        measure = self._validator.measure
        latest = getattr(self._validations[-1], measure)
        note = "" if latest is None else f"{measure} {latest:.3f}, BDT {self._bdt.merit:.3f}"
        self._show_progress(steps_done, note)

    def _is_validation_due(self) -> bool:
        """One is due at the start, and then at the end of each of `validations` equal stages of the run."""
        config = self._config

        def stages_done(steps: int) -> int:
            return min(steps, config.steps) * config.validations // config.steps

        return not self._validations or stages_done(self.steps_done) > stages_done(
            self._validations[-1].steps
        )

    def _validate_and_keep_best(self) -> Scores:
        """Score the present policy, and save it if it is the one to keep."""
        config = self._config
        tensors, details = self._trainer.export()
        scores = self._validator.score(build_policy(tensors, details))
        keeps_last_policy = ALGORITHMS[config.algorithm].keeps_last_policy(config.hyperparameters)
        if scores.merit > self._best_merit or keeps_last_policy:
            self._best_merit = scores.merit
            seconds = round(time.monotonic() - self._began_at_s, 1)
            record = _named("validation_", scores) | {"steps": self.steps_done, "seconds": seconds}
            write_tensors(self._folder / POLICY_FILE, tensors, details | record | self._identity())
        return scores

    def _merit_of_kept_policy(self) -> float:
        if not (self._folder / POLICY_FILE).exists():
            return -math.inf
        tensors, details = read_tensors(self._folder / POLICY_FILE)
        if self._validator.measure == "utility":
            return details["validation_utility"]
        # Earlier releases stored no reward, and the function that is given again may have changed.
        return self._validator.score(build_policy(tensors, details)).merit

    def _warn_if_untrained(self) -> None:
        _, details = read_tensors(self._folder / POLICY_FILE)
        if details.get("steps") == 0:
            warn(
                f"{self._folder} keeps the untrained policy of step 0, since no later one had a higher "
                f"{self._validator.measure} in validation. See curve.png, and train for more steps or with "
                "other hyperparameters."
            )

    def _is_curve_complete(self) -> bool:
        try:
            return len(read_curve(self._folder).steps) >= len(self._validations)
        except InputError:
            return False

    def _write_curve(self) -> None:
        """The checkpoint holds the curve too, so a file that a spreadsheet has open can wait."""
        for name, data in curve_files(self._config, self._validations, self._bdt).items():
            try:
                write_file(self._folder / name, data, replace=True)
                self._unwritable_files.discard(name)
            except OSError as error:
                if name not in self._unwritable_files:
                    warn(f"{describe_failure(error)} The next validation, or --resume, brings it up to date.")
                self._unwritable_files.add(name)

    def _save_checkpoint(self) -> None:
        self._saved_at_s = time.monotonic()
        state = {
            "run": self._identity(),
            "definition": self._definition(),
            "bdt_utility": self._bdt.utility,
            "progress": [self.steps_done, self._saved_at_s - self._began_at_s, self._validations],
            "trainer": self._trainer.state(),
        }
        save_checkpoint(self._folder / CHECKPOINT_FILE, state)

    def _identity(self) -> dict[str, Any]:
        """Return what a checkpoint of any release must share with the run that resumes it."""
        options = self._config.model_dump(include={"algorithm", "sharing", "seed", "hyperparameters"})
        return options | self._scenario.model_dump(include={"feedback", "action"})

    def _definition(self) -> dict[str, Any]:
        """Return the options and settings that a checkpoint records.

        An explicit network's tables are left out, since they can be far larger than the weights. A file goes
        by its checksum and not by its path, so that it may move.
        """
        everything = self._config.model_dump(exclude={"steps"}) | self._scenario.to_dict()
        return {
            name: value
            for name, value in everything.items()
            if name not in (*_NETWORK_TABLES, "chosen_defaults") and not name.endswith("_file")
        }

    def _restore(self, path: Path) -> tuple[int, float, list[Any]]:
        """Restore the trainer, and return the steps, the seconds and the validations so far."""
        state = load_checkpoint(path)
        mismatch = InputError(
            f"{path}: belongs to another run than its folder's. Restore the right one, or start a new run."
        )
        if state["run"] != self._identity():
            raise mismatch
        # The first release's checkpoints have neither a definition nor BDT's utility.
        definition = self._definition()
        for name, value in state.get("definition", {}).items():
            if definition.get(name, value) != value:
                raise InputError(
                    f"{path}: was trained with {name} = {value!r}, and {RUN_FILE} says {definition[name]!r}. "
                    "Restore the file that changed, or start a new run."
                )
        stored_bdt_utility = state.get("bdt_utility", self._bdt.utility)
        if not math.isclose(stored_bdt_utility, self._bdt.utility, abs_tol=1e-6):
            warn(
                f"BDT scored {stored_bdt_utility:.6f} on this run's validation networks, and now scores "
                f"{self._bdt.utility:.6f}. Its tables, its gains file or a function of yours has changed: "
                "restore it, or start anew."
            )
        try:
            self._trainer.restore(state["trainer"])
        except (KeyError, RuntimeError, ValueError):
            raise mismatch from None
        return state["progress"]


def _named(prefix: str, scores: Scores) -> dict[str, float]:
    return {prefix + name: value for name, value in scores._asdict().items() if value is not None}
