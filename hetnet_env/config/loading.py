"""Builds a Scenario from a preset, a file or another scenario, with overrides."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

from ..errors import InputError, suggest
from ..storage import user_path
from .alternative_units import SPELLINGS, in_own_units, own_name
from .from_datasets import lay_over
from .keywords import Settings
from .messages import validate
from .scenario import FORMAT_VERSION, RANDOM_NETWORK_SETTINGS, Scenario
from .settings.files import FILES
from .toml_files import find_path, read_toml
from .warnings import is_full_dump, warn_of_files, warn_of_settings

ScenarioSource = str | os.PathLike[str] | Scenario

PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.toml"))}
_NAMED_TABLES = ("channel", "station", "ue")


def load_scenario(scenario: ScenarioSource = "paper", **settings: Unpack[Settings]) -> Scenario:
    """A preset's name, a TOML file's path or a Scenario, with `settings` laid over it.

    Raises InputError, naming the file, the key and the fix, for anything that cannot be simulated.
    Warns of a value that is probably in the wrong unit, and of a setting that has no effect.
    """
    return _load(scenario, dict(settings))


def _load(scenario: ScenarioSource, settings: dict[str, Any]) -> Scenario:
    in_file: dict[str, Any] = {}
    if isinstance(scenario, Scenario):
        if not settings:
            return scenario
        source, base = "scenario", {name: getattr(scenario, name) for name in scenario.model_fields_set}
    elif isinstance(scenario, str | os.PathLike):
        source, path = f"scenario {os.fspath(scenario)}", _locate(scenario)
        contents = read_toml(path)
        base, in_file = _resolve(contents, path), {} if path in PRESETS.values() else contents
    else:
        raise InputError(
            f"scenario must be a preset's name, a TOML path or a Scenario, not a {type(scenario).__name__}. "
            "Pass single settings as keywords."
        )
    if is_full_dump(
        settings
    ):  # as in {**stored, "max_power_dbm": 23}, where the other spelling is the change
        replaced = {own_name(key) for key in SPELLINGS if settings.get(key) is not None}
        settings = {key: value for key, value in settings.items() if key not in replaced}
    merged = lay_over(base, _anchor_files(in_own_units(settings, source), Path.cwd))
    # A copy keeps what was read. Naming a file again reads it again.
    inherited = (
        scenario.dataset if isinstance(scenario, Scenario) and settings.keys().isdisjoint(FILES) else None
    )
    loaded = validate(Scenario, merged, source, settings, inherited)
    warn_of_files(loaded, merged, scenario if isinstance(scenario, Scenario) else None)
    warn_of_settings(loaded, in_file, settings, _preset_settings)
    return loaded


def _preset_settings() -> list[dict[str, Any]]:
    return [_resolve(read_toml(path), path) for path in PRESETS.values()]


def _preset(name: object) -> Path | None:
    return PRESETS.get(str(name).strip().casefold().replace("_", "-"))


def _locate(scenario: str | os.PathLike[str]) -> Path:
    if isinstance(scenario, str) and (preset := _preset(scenario)):
        return preset
    path = find_path(user_path(scenario))
    if not path.exists():
        hint = "Check the path." if path.suffix else suggest(str(scenario), PRESETS)
        raise InputError(f"scenario {os.fspath(scenario)!r} is neither a preset nor a file. {hint}")
    return path


def _resolve(contents: dict[str, Any], path: Path) -> dict[str, Any]:
    """A file's settings, laid over those of the preset that it names."""
    settings = _anchor_files(in_own_units(contents, str(path)), lambda: path.absolute().parent)
    version = settings.pop("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{path}: has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade hetnet-env."
        )
    if "preset" not in settings:
        for key in settings.keys() - Scenario.model_fields.keys():
            hint = suggest(key, [*Scenario.model_fields, "preset", "format_version"])
            if hint == "Did you mean 'preset'?":
                raise InputError(f"{path}: unknown key {key!r}. {hint}")
        return settings
    name = settings.pop("preset")
    if (preset := _preset(name)) is None:
        raise InputError(f"{path}: preset: there is no preset {name!r}. {suggest(str(name), PRESETS)}")
    base = _resolve(read_toml(preset), preset)
    if "station" in settings:
        base = {key: value for key, value in base.items() if key not in RANDOM_NETWORK_SETTINGS}
    for table in (*_NAMED_TABLES, "fade"):
        if table in base and table in settings:
            settings[table] = _merge_tables(table, base[table], settings[table])
    return lay_over(base, settings)


def _merge_tables(table: str, base: list[dict[str, Any]], changes: Any) -> Any:
    """An entry that names one of the preset's changes it; any other is added. An empty list clears all."""
    if not changes or not isinstance(changes, list) or not all(isinstance(item, dict) for item in changes):
        return changes
    keys = ("name",) if table in _NAMED_TABLES else _NAMED_TABLES
    unchanged = {tuple(entry[key] for key in keys): index for index, entry in enumerate(base)}
    merged = list(base)
    for entry in changes:
        index = unchanged.pop(tuple(str(entry.get(key)).strip() for key in keys), None)
        if index is None:
            merged.append(entry)
        else:
            merged[index] = {**base[index], **entry}
    return merged


def _anchor_files(settings: dict[str, Any], folder: Callable[[], Path]) -> dict[str, Any]:
    """Make the paths of files absolute under `folder()`, so that they survive a change of directory."""
    anchored = dict(settings)
    for name in FILES:
        if isinstance(given := settings.get(name), str | os.PathLike):
            anchored[name] = str(find_path(folder() / user_path(os.fspath(given).replace("\\", "/"))))
    return anchored
