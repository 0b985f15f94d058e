"""What a run resumes as: its stored definition, which whatever is given again must agree with."""

from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario, ScenarioSource, load_scenario
from hetnet_env.internal import validate, warn

from ..policies.neural.files import read_tensors
from ..policies.neural.loading import POLICY_FILE
from ..support.run_layout import CURVE_FILE, RUN_FILE
from .config import RunConfig, read_hyperparameters, read_options, training_scenario
from .run_folder import CHECKPOINT_FILE, read_definition, record_files


def resumed(
    folder: Path, scenario: ScenarioSource | None, settings: dict[str, Any], options: dict[str, Any]
) -> tuple[RunConfig, Scenario]:
    """Stored hyperparameters are not checked again: a run goes on as it began."""
    stored_options, stored_settings = read_definition(folder)
    stored = validate(RunConfig, stored_options, str(folder / RUN_FILE))
    given = read_options(options).model_dump(exclude_unset=True)
    steps, hyperparameters = given.pop("steps", stored.steps), given.pop("hyperparameters", {})
    _check_unchanged(folder, stored.model_dump(include=set(given)), given)
    hyperparameters = stored.hyperparameters | read_hyperparameters(stored.algorithm, hyperparameters)
    _check_unchanged(folder, stored.hyperparameters, hyperparameters)

    if scenario is None:
        loaded = load_scenario(**{**stored_settings, **settings})
    else:
        loaded = training_scenario(scenario, settings, stored.algorithm)
    functions = {name: value for name, value in loaded if callable(value)}
    functions = {name: value for name, value in functions.items() if stored_settings.get(name) == "custom"}
    moved = _check_files(folder, stored_settings, loaded)
    # Loading fills in the settings that were added since the run was stored.
    _check_unchanged(folder, load_scenario(**stored_settings | functions | moved).to_dict(), loaded.to_dict())
    if moved:
        record_files(folder, moved)
    return stored.model_copy(update={"steps": steps}), loaded


def _check_files(folder: Path, stored_settings: dict[str, Any], loaded: Scenario) -> dict[str, str]:
    """A file may have moved, but not changed. Returns the new paths."""
    moved = {}
    for name, checksum in loaded.dataset.checksums.items() if loaded.dataset else ():
        path = getattr(loaded, setting := name.replace("_sha256", "_file"))
        if stored_settings.get(name, checksum) != checksum:
            raise InputError(
                f"{setting} {path} has changed since {folder} was started. Restore it, or start a new run."
            )
        if name in stored_settings and stored_settings.get(setting) != path:
            moved[setting] = path
    return moved


def _check_unchanged(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    for name in now | before:
        if before.get(name) != now.get(name):
            was, given = (repr(each[name])[:200] if name in each else "unset" for each in (before, now))
            raise InputError(
                f"{folder} was started with {name} = {was}, not {given}. "
                "Resume it as it was, or start a new run."
            )


def check_checkpoint(folder: Path) -> None:
    """Without a checkpoint, only a run that has learnt nothing may start again."""
    if (folder / CHECKPOINT_FILE).exists():
        return
    policy, curve = folder / POLICY_FILE, folder / CURVE_FILE
    has_learnt = policy.exists() and read_tensors(policy)[1].get("steps") != 0
    if has_learnt or (curve.exists() and len(curve.read_bytes().splitlines()) > 2):
        raise InputError(
            f"{folder / CHECKPOINT_FILE}: is missing, and starting again would overwrite the run's work. "
            "Restore it from a copy, or start a new run."
        )
    warn(f"{folder} has no checkpoint and no trained policy, so it starts from step 0.")


def check_steps(folder: Path, steps: int, done: int) -> None:
    planned = read_definition(folder)[0]["steps"]
    if steps < planned and steps <= done:
        raise InputError(
            f"{folder} has already taken {done:,} steps, and steps = {steps:,} is the total, not the number "
            f"to add. Give more, or leave steps out to go on to {planned:,}."
        )
    if steps < planned:
        warn(f"steps is the total, so {folder} now ends at {steps:,} steps instead of {planned:,}.")
