"""Warns of what a user wrote that runs, but is probably not what they meant.

Only what one call gives is reviewed. What it inherits from a preset or a `Scenario` is not, so a copy
never repeats a warning, and switching a preset's feature off raises none.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import warn
from .alternative_units import own_name
from .file_warnings import file_warnings
from .records import is_record
from .scenario import Scenario
from .setting import info_of
from .settings.files import CHECKSUMS
from .unit_checks import loss_problem, position_problem, unusual_values

_PresetLoader = Callable[[], list[dict[str, Any]]]  # It is a function because few calls need the presets.
_checked_function_ids: set[int] = set()  # Not every callable can be hashed.


class _GivenSettings(NamedTuple):
    """The settings of a file or a call that nothing has overridden, as the user spelt them."""

    settings: Mapping[str, Any]
    is_record: bool  # They come from `to_dict()` or an export, which list every setting.
    has_fade_tables: bool


def warn_of_settings(
    scenario: Scenario, in_file: Mapping[str, Any], keywords: Mapping[str, Any], presets: _PresetLoader
) -> None:
    """Warns of what a user's file and the keywords over it have put into `scenario`."""
    _checked_function_ids.difference_update(id(value) for value in keywords.values() if callable(value))
    replaced = set(map(own_name, keywords))
    kept_from_file = {key: value for key, value in in_file.items() if own_name(key) not in replaced}
    messages: list[str] = []
    for settings, all_written in ((kept_from_file, in_file), (keywords, keywords)):
        given = _GivenSettings(
            settings, is_record=is_record(all_written), has_fade_tables="fade" in all_written
        )
        messages += unusual_values(Scenario, settings)
        messages += _position_warnings(scenario, given)
        messages += _unused_setting_warnings(scenario, given, presets)
        messages += _fade_table_warnings(scenario, given)
    for message in dict.fromkeys(messages):
        warn(message)


def _position_warnings(scenario: Scenario, given: _GivenSettings) -> Iterator[str]:
    # Beside a gains file, positions only serve the picture, and an export's positions are our own.
    if (scenario.dataset and scenario.dataset.has_network) or given.is_record:
        return
    if given.settings.keys() & {"station", "ue"} and scenario.ue:
        station_m = np.array([station.position_m for station in scenario.station])
        if problem := position_problem(station_m, np.array([ue.position_m for ue in scenario.ue])):
            yield f"the tables' position_m {problem}"


def _unused_setting_warnings(
    scenario: Scenario, given: _GivenSettings, presets: _PresetLoader
) -> Iterator[str]:
    keys = {own_name(key): key for key, value in given.settings.items() if value is not None}
    for name in keys:
        if name not in Scenario.model_fields:  # A file also has `preset` and `format_version`.
            continue
        value = getattr(scenario, name)
        if value == Scenario.model_fields[name].default:
            continue
        conditions = info_of(Scenario, name).no_effect
        why = next((condition.why for condition in conditions if condition.when(scenario)), None)
        if why is None:
            continue
        # A record also holds what nobody chose: a preset's values, and the area that it was drawn in.
        if given.is_record and (name == "area_m" or any(value == preset.get(name) for preset in presets())):
            continue
        if name == "area_m" and given.settings.keys() & CHECKSUMS:  # Both were recorded on reading a file.
            continue
        yield f"{keys[name]} has no effect {why}"


class _FixedFades(NamedTuple):
    """How the `[[fade]]` tables cover the paths that an explicit network starts with."""

    n_paths: int
    n_fixed: int
    unused: list[int]  # the tables, counted from 1, that fix no such path


def _fixed_fades(scenario: Scenario) -> _FixedFades:
    """A path runs from each UE that sends on a channel to each station that listens on it."""
    senders: dict[str, set[str]] = {channel.name: set() for channel in scenario.channel}
    listeners: dict[str, set[str]] = {channel.name: set() for channel in scenario.channel}
    for ue in scenario.ue:
        for link in ue.links:
            senders[link.channel].add(ue.name)
            listeners[link.channel].add(link.station)
    unused = [
        number
        for number, fade in enumerate(scenario.fade, start=1)
        if fade.ue not in senders[fade.channel] or fade.station not in listeners[fade.channel]
    ]
    n_paths = sum(len(senders[channel]) * len(listeners[channel]) for channel in senders)
    return _FixedFades(n_paths, len(scenario.fade) - len(unused), unused)


def _fade_table_warnings(scenario: Scenario, given: _GivenSettings) -> Iterator[str]:
    if not scenario.fade or not given.settings.keys() & {"fade", "fading", "doppler_hz"}:
        return
    n_paths, n_fixed, unused_fades = _fixed_fades(scenario)
    if "fade" in given.settings and unused_fades and n_fixed < n_paths and not scenario.moves:
        fade = scenario.fade[unused_fades[0] - 1]
        yield (
            f"fade {unused_fades[0]} has no effect: no signal goes from ue {fade.ue!r} to station "
            f"{fade.station!r} on channel {fade.channel!r}. Correct its names, or remove it."
        )
    # Whoever writes fades and `fading` together means both. An export of drawn fades says "rayleigh".
    asks_fading = not given.has_fade_tables or (given.is_record and scenario.fading == "none")
    for name, asked in (("doppler_hz", scenario.doppler_hz), ("fading", asks_fading)):
        if name in given.settings and asked and n_fixed > n_paths / 2:
            yield (
                f"{name} has no effect on {n_fixed:,} of {n_paths:,} paths, whose fades the [[fade]] tables "
                "fix, as an exported network's do. Remove the tables, or set fade=[]."
            )
            return


def warn_of_files(scenario: Scenario, given: Mapping[str, Any], before: Scenario | None) -> None:
    """Warns of problems in the scenario's files, but for those of `before`, which it was copied from."""
    dataset = scenario.dataset
    if dataset is None:
        return
    for stem, source in dataset.sources.items():
        name = f"{stem}_sha256"
        if given.get(name) not in (None, dataset.checksums[name]):
            warn(
                f"{source} has changed since its checksum was recorded, so results will differ. "
                f"Restore it, or remove {name}."
            )
    known = {*file_warnings(before)} if before else ()
    for message in file_warnings(scenario):
        if message not in known:
            warn(message)


def warn_of_placement(placement: object, station_m: np.ndarray, ue_m: np.ndarray) -> None:
    """Checks the first network that a user's function places. Positions are [count, 2]."""
    if _is_first_call(placement) and (problem := position_problem(station_m, ue_m)):
        warn(f"placement's positions {problem}")


def warn_of_path_loss(path_loss: object, losses_db: list[np.ndarray]) -> None:
    """Checks the first losses that a user's function gives, which are an array for each kind of station."""
    if _is_first_call(path_loss) and (problem := next(filter(None, map(loss_problem, losses_db)), "")):
        warn(f"path_loss's results {problem}")


def _is_first_call(function: object) -> bool:
    """Returns True once each time that a user passes `function`, however many episodes and copies call it."""
    is_first = id(function) not in _checked_function_ids
    _checked_function_ids.add(id(function))
    return is_first
