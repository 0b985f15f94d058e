"""Reads back the definition of a stored run or set, and refuses whatever would redefine it."""

from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario, ScenarioSource, load_scenario
from hetnet_env.internal import warn

from ..policies.neural.files import read_tensors
from ..policies.neural.loading import POLICY_FILE
from ..support.run_layout import CURVE_FILE, RUN_FILE, read_curve, runs_in_set
from .config import RunConfig, read_hyperparameters, read_options, training_scenario
from .run_folder import CHECKPOINT_FILE, read_definition, record_files


def resume_run(
    folder: Path, scenario: ScenarioSource | None, settings: dict[str, Any], options: dict[str, Any]
) -> tuple[RunConfig, Scenario]:
    """Return a stored run's definition. Whatever is given again must agree with it, except for `steps`.

    Stored hyperparameters are not checked again, since a run goes on as it began.
    """
    stored_options, stored_settings = read_definition(folder)
    stored = RunConfig.from_settings(stored_options, str(folder / RUN_FILE))
    given = read_options(options).model_dump(exclude_unset=True)
    steps = given.pop("steps", stored.steps)
    given_hyperparameters = given.pop("hyperparameters", {})
    _check_unchanged(folder, stored.model_dump(include=set(given)), given)
    hyperparameters = stored.hyperparameters | read_hyperparameters(stored.algorithm, given_hyperparameters)
    _check_unchanged(folder, stored.hyperparameters, hyperparameters)

    if scenario is None:
        loaded = load_scenario(**{**stored_settings, "extensions": (), **settings})
    else:
        loaded = training_scenario(scenario, settings, stored.algorithm)
    # No file holds a user's function, so the one that is given again stands in for it.
    functions = {
        name: value for name, value in loaded if callable(value) and stored_settings.get(name) == "custom"
    }
    _check_extensions(folder, stored_settings, loaded)
    moved_files = _find_moved_files(folder, stored_settings, loaded)
    # Loading fills in the settings that were added since the run was stored.
    stand_ins: dict[str, Any] = functions | moved_files | {"extensions": loaded.extensions}
    stored_scenario = load_scenario(**stored_settings | stand_ins)
    _check_unchanged(folder, stored_scenario.to_dict(), loaded.to_dict())
    if moved_files:
        record_files(folder, moved_files)
    return stored.model_copy(update={"steps": steps}), loaded


def resume_set(
    folder: Path,
    n_seeds: int,
    scenario: ScenarioSource | None,
    settings: dict[str, Any],
    options: dict[str, Any],
) -> tuple[dict[Path, RunConfig], Scenario]:
    """Return each stored run's options, with the total of steps that all go on to, and their scenario."""
    runs = list(runs_in_set(folder).values())
    if not runs:
        raise InputError(f"{folder} holds no set of runs. Check the path, or for one run leave --seeds out.")
    if n_seeds < len(runs):
        raise InputError(
            f"{folder} has {len(runs)} runs, and seeds = {n_seeds} is the total, not the number to add. "
            "Give more, or leave seeds out."
        )
    options_but_steps = {name: value for name, value in options.items() if name != "steps"}
    first_config, loaded = resume_run(runs[0], scenario, settings, options_but_steps)
    shared_options = first_config.model_dump(exclude={"seed", "steps"})
    configs = {runs[0]: first_config}
    for run in runs[1:]:
        configs[run], _ = resume_run(run, loaded, {}, shared_options)

    planned_steps = max(config.steps for config in configs.values())
    steps = read_options({"steps": planned_steps} | options).steps
    if steps < planned_steps:
        raise InputError(
            f"the runs of {folder} go to {planned_steps:,} steps, and steps = {steps:,} is the total, not "
            "the number to add. Give more, or leave steps out."
        )
    return {run: config.model_copy(update={"steps": steps}) for run, config in configs.items()}, loaded


def _check_extensions(folder: Path, stored_settings: dict[str, Any], loaded: Scenario) -> None:
    """A run records its extensions by their `repr`, which is all that those given again can be held to."""
    stored = ", ".join(stored_settings.get("extensions", []))
    given = ", ".join(map(repr, loaded.extensions))
    if stored != given:
        raise InputError(
            f"{folder} was started with the extensions [{stored}], not [{given}]. Give the same again, as "
            "extensions=[...] or with --extension module:object, or start a new run."
        )


def _find_moved_files(folder: Path, stored_settings: dict[str, Any], loaded: Scenario) -> dict[str, str]:
    """Return the new paths of the scenario's files that have moved, and refuse any that has changed."""
    if not loaded.dataset:
        return {}
    moved = {}
    for name, checksum in loaded.dataset.checksums.items():
        setting = name.replace("_sha256", "_file")
        path = getattr(loaded, setting)
        if stored_settings.get(name, checksum) != checksum:
            raise InputError(
                f"{setting} {path} has changed since {folder} was started. Restore it, or start a new run."
            )
        if name in stored_settings and stored_settings.get(setting) != path:
            moved[setting] = path
    return moved


def _check_unchanged(folder: Path, before: dict[str, Any], now: dict[str, Any]) -> None:
    for name in now | before:
        # That key tells only whether a default was typed out, which changes nothing in a run.
        if before.get(name) != now.get(name) and name != "chosen_defaults":
            raise InputError(
                f"{folder} was started with {name} = {_describe(before, name)}, not {_describe(now, name)}. "
                "Resume it as it was, or start a new run."
            )


def _describe(values: dict[str, Any], name: str) -> str:
    return repr(values[name])[:200] if name in values else "unset"


def check_checkpoint(folder: Path) -> None:
    """Refuse to start a run again that has lost its checkpoint but has learnt something."""
    if not (folder / CHECKPOINT_FILE).exists() and _has_learnt(folder):
        raise InputError(
            f"{folder / CHECKPOINT_FILE}: is missing, and starting again would overwrite the run's work. "
            "Restore it from a copy, or start a new run."
        )


def warn_if_not_started(folder: Path) -> None:
    if not (folder / CHECKPOINT_FILE).exists() and not _has_learnt(folder):
        warn(f"{folder} has no checkpoint and no trained policy, so it starts from step 0.")


def _has_learnt(folder: Path) -> bool:
    """Return whether the policy or the curve is from after step 0. An unreadable curve might be."""
    if (folder / POLICY_FILE).exists():
        _, details = read_tensors(folder / POLICY_FILE)
        if details.get("steps") != 0:
            return True
    try:
        return (folder / CURVE_FILE).exists() and len(read_curve(folder).steps) > 1
    except InputError:
        return True


def check_steps(folder: Path, steps: int, steps_done: int) -> None:
    """Catch a user who takes `steps` for the number to add."""
    planned_steps = read_definition(folder).options["steps"]
    if steps >= planned_steps:
        return
    if steps <= steps_done:
        raise InputError(
            f"{folder} has already taken {steps_done:,} steps, and steps = {steps:,} is the total, not the "
            f"number to add. Give more, or leave steps out to go on to {planned_steps:,}."
        )
    warn(f"steps is the total, so {folder} now ends at {steps:,} steps instead of {planned_steps:,}.")
