"""Builds a Scenario from a preset, a file or another scenario, with overrides."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

from ..errors import InputError, nearest_choice, suggest
from ..storage import user_path
from .alternative_units import OWN_NAMES, in_own_units
from .from_datasets import lay_over
from .keywords import Settings
from .messages import validate
from .records import is_record, mark_old_export, with_recorded_site_sample
from .scenario import FORMAT_VERSION, RANDOM_NETWORK_SETTINGS, Scenario
from .settings.files import FILES
from .toml_files import find_path, read_toml
from .warnings import warn_of_files, warn_of_settings

ScenarioSource = str | os.PathLike[str] | Scenario

PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.toml"))}
_NAMED_TABLES = ("channel", "station", "ue")


def load_scenario(scenario: ScenarioSource = "paper", **settings: Unpack[Settings]) -> Scenario:
    """Makes a scenario from a preset, a file or another scenario, with some settings changed.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`, which is not changed.
        **settings: Settings that override those of `scenario`. `docs/settings.md` lists them with their
            units. A relative path among them starts at the current folder.

    Returns:
        The validated scenario. It carries what its files hold, so they are not read again.

    Raises:
        InputError: A setting or a file cannot be simulated. The message names the file, the key and the fix.

    Warns:
        UserWarning: A value is probably in the wrong unit, or a setting has no effect.

    Example:
        >>> scenario = load_scenario("paper", n_ues=8, max_power_dbm=20)
        >>> scenario.n_ues, scenario.max_power_w
        (8, 0.1)
        >>> load_scenario(scenario, feedback="full").n_ues
        8
    """
    if isinstance(scenario, Scenario):
        return _change_scenario(scenario, dict(settings)) if settings else scenario
    if isinstance(scenario, str | os.PathLike):
        return _load_file(scenario, dict(settings))
    raise InputError(
        f"scenario must be a preset's name, a TOML path or a Scenario, not a {type(scenario).__name__}. "
        "Pass single settings as keywords."
    )


def _change_scenario(original: Scenario, keywords: dict[str, Any]) -> Scenario:
    base = {name: getattr(original, name) for name in original.model_fields_set}
    return _build(base, keywords, "scenario", in_file={}, original=original)


def _load_file(name_or_path: str | os.PathLike[str], keywords: dict[str, Any]) -> Scenario:
    path = _locate(name_or_path)
    contents = mark_old_export(read_toml(path))
    in_file = {} if path in PRESETS.values() else contents
    return _build(_resolve(contents, path), keywords, f"scenario {os.fspath(name_or_path)}", in_file, None)


def _build(
    base: dict[str, Any],
    keywords: dict[str, Any],
    source: str,
    in_file: dict[str, Any],
    original: Scenario | None,
) -> Scenario:
    """Validates `base` with the keywords over it, and warns of what the keywords and a user's file say."""
    if is_record(keywords):
        # In {**stored, "max_power_dbm": 23} both spellings appear, and the other one is the change.
        replaced = {name for spelling, name in OWN_NAMES.items() if keywords.get(spelling) is not None}
        keywords = {key: value for key, value in keywords.items() if key not in replaced}
    changes = _anchor_files(in_own_units(keywords, source), Path.cwd)
    merged = lay_over(base, with_recorded_site_sample(changes))
    # A copy keeps what was read. Naming a file again reads it again.
    dataset = original.dataset if original is not None and keywords.keys().isdisjoint(FILES) else None
    loaded = validate(Scenario, merged, source, keywords, dataset)
    warn_of_files(loaded, merged, original)
    warn_of_settings(loaded, in_file, keywords, _preset_settings)
    return loaded


def _preset_settings() -> list[dict[str, Any]]:
    return [_resolve(read_toml(path), path) for path in PRESETS.values()]


def _preset(name: object) -> Path | None:
    return PRESETS.get(str(name).strip().casefold().replace("_", "-"))


def _locate(scenario: str | os.PathLike[str]) -> Path:
    preset = _preset(scenario) if isinstance(scenario, str) else None
    if preset is not None:
        return preset
    path = find_path(user_path(scenario))
    if not path.exists():
        hint = "Check the path." if path.suffix else suggest(str(scenario), PRESETS)
        raise InputError(f"scenario {os.fspath(scenario)!r} is neither a preset nor a file. {hint}")
    if path.suffix.casefold() == ".json" or (path / "results.json").exists():
        raise InputError(
            f"{path}: is not a scenario, which is a TOML file. To play a stored result again, run "
            f"`hetnet rerun {path}`."
        )
    return path


def _resolve(contents: dict[str, Any], path: Path) -> dict[str, Any]:
    """Returns a file's settings, laid over those of the preset that it names."""
    settings = _anchor_files(in_own_units(contents, str(path)), lambda: path.absolute().parent)
    settings = with_recorded_site_sample(settings)
    version = settings.pop("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{path}: has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade hetnet-env."
        )
    if "preset" not in settings:
        for key in settings.keys() - Scenario.model_fields.keys():
            if nearest_choice(key, [*Scenario.model_fields, "preset", "format_version"]) == "preset":
                raise InputError(f"{path}: unknown key {key!r}. Did you mean 'preset'?")
        return settings
    name = settings.pop("preset")
    preset = _preset(name)
    if preset is None:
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
    """Makes the paths of files absolute under `folder()`, so that they survive a change of directory."""
    anchored = dict(settings)
    for name in FILES:
        given = settings.get(name)
        if isinstance(given, str | os.PathLike):
            anchored[name] = str(find_path(folder() / user_path(os.fspath(given).replace("\\", "/"))))
    return anchored
