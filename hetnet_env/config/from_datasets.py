"""The settings that follow from a user's files, and those that the files overrule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..datasets.dataset import Dataset
from ..datasets.table import is_total
from ..limits import MAX_UES
from .setting import info_of
from .settings.combined import CombinedSettings
from .settings.files import CHECKSUMS, FILES, RANDOM
from .site_counts import COUNT_SETTINGS, count_kinds, kinds_of_sites

_MIN_AREA_SIDE_M = 100.0


def _replaced_by(file: str) -> list[str]:
    return [
        name for name in CombinedSettings.model_fields if file in info_of(CombinedSettings, name).replaced_by
    ]


def lay_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merges two layers of settings. A new file takes the place of what `base` says about the same things."""
    overruled: set[str] = set()
    for file, checksum in zip(FILES, CHECKSUMS, strict=True):
        if file not in changes:
            continue
        overruled.add(checksum)
        if changes[file] is not None and not base.get(file) and not base.get("station"):
            overruled.update(_replaced_by(file))
    if "action" in changes:
        overruled.add("chosen_defaults")  # It spoke of the action that is now replaced.
    if base.get("ues_file") or base.get("gains_file"):
        overruled.discard("n_ues")  # It already meant a sample of a file's UEs.
    if _asks_for_queues(base) != _asks_for_queues({**base, **changes}):
        # An objective or a default reward for full buffers means nothing with queues, and the reverse.
        overruled.add("objective")
        if base.get("reward") in ("difference", "backlog"):
            overruled.add("reward")
    return {**{name: value for name, value in base.items() if name not in overruled}, **changes}


def _asks_for_queues(settings: Mapping[str, Any]) -> bool:
    traffic = str(settings.get("traffic")).strip().casefold()
    return traffic in ("files", "frames") or settings.get("traffic_file") is not None


def station_kinds(scenario: CombinedSettings) -> list[str]:
    """Returns the kind of each station that the scenario's files give."""
    assert scenario.dataset and scenario.dataset.sites
    return kinds_of_sites(scenario.dataset.sites, scenario.given_station_counts)


def settings_from(dataset: Dataset, scenario: CombinedSettings) -> dict[str, Any]:
    """Returns the settings that the files determine, or raises ValueError for a contradiction."""
    found: dict[str, Any] = {}
    if scenario.sites_file:
        found["sites_sample_by"] = scenario.sites_sample_by or "site"
    if scenario.is_explicit and scenario.sites_file:
        raise ValueError("sites_file replaces the [[station]] tables. Lay it over a drawn scenario instead.")
    if scenario.is_explicit and scenario.crop_radius_m and scenario.ues_file:
        raise ValueError("crop_radius_m cannot cut UEs out of tables. Remove it.")
    if not scenario.is_explicit:
        found |= _station_counts(dataset, scenario) | _ue_count(dataset, scenario)
        if "area_m" not in scenario.model_fields_set:
            found["area_m"] = _area_m(dataset, scenario)
    if dataset.n_gain_steps > 1 and "episode_steps" not in scenario.model_fields_set:
        found["episode_steps"] = min(scenario.episode_steps, dataset.n_gain_steps - 1)
    if dataset.tracks and dataset.has_trace and scenario.doppler_hz is None and not scenario.speed_m_per_s:
        found["speed_m_per_s"] = min(dataset.tracks.mean_speed_m_per_s(), 1e3)
    if (_varies_in_time(dataset) or scenario.has_named_traffic) and scenario.trace_start_s not in (
        None,
        RANDOM,
    ):
        latest_s = np.asarray(scenario.trace_start_s).max()
        duration_s = _timeline_s(dataset, scenario)
        if latest_s > duration_s:
            raise ValueError(
                f"trace_start_s counts from the file's first time, and it lasts {duration_s:g} s. Lower it."
            )
    return found


def traffic_ue_names(scenario: CombinedSettings) -> list[str]:
    """Returns the scenario's name for each UE that its traffic file names, or raises InputError."""
    dataset = scenario.dataset
    if dataset is None or dataset.traffic is None:
        return []
    names = dataset.traffic.ue_names
    known = dict.fromkeys(scenario.ue_names)
    unknown = [name for name in names if name not in known]
    if not unknown:
        return names
    # Drawn UEs are all alike, so it does not matter which of them gets which of a log's own ids.
    are_drawn = not scenario.is_explicit and len(dataset.ue_names) != scenario.n_all_ues
    takes_any_names = are_drawn and len(unknown) == len(names) and not any(map(is_total, names))
    if takes_any_names and dataset.traffic.has_chosen_names and len(names) <= scenario.n_ues:
        return list(known)[: len(names)]
    others = f" and {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
    shown = ", ".join(map(repr, list(known)[:3])) + (", ..." if len(known) > 3 else "")
    fix = "Rename them or add UEs"
    if takes_any_names:
        fix = (
            f"To give each name a drawn UE, set n_ues to at least {len(names):,} and name the column, as in "
            'traffic_columns = "ue=HEADING". Or rename them'
        )
    raise dataset.sources["traffic"].error(
        f"names {unknown[0]!r}{others}, but the scenario's {len(known):,} UEs are {shown}. {fix}, "
        'or set traffic_columns = "ue=" to have every UE replay all rows.'
    )


def _varies_in_time(dataset: Dataset) -> bool:
    return dataset.has_trace or dataset.n_gain_steps > 1


def _timeline_s(dataset: Dataset, scenario: CombinedSettings) -> float:
    """Returns the length of what `trace_start_s` chooses a part of: moving UEs or gains, or else traffic."""
    if _varies_in_time(dataset) or dataset.traffic is None:
        return dataset.duration_s(scenario.step_ms)
    return dataset.traffic.duration_s


def traffic_follows_start(scenario: CombinedSettings) -> bool:
    """Tells whether `trace_start_s` chooses the part of a traffic file.

    Traffic that ends before an episode may start is not on a movement trace's clock, and plays from its own
    start.
    """
    dataset = scenario.dataset
    if dataset is None or dataset.traffic is None or scenario.trace_start_s is None:
        return False
    return scenario.has_named_traffic and start_range_s(scenario)[1] <= dataset.traffic.duration_s


def _station_counts(dataset: Dataset, scenario: CombinedSettings) -> dict[str, int]:
    if dataset.sites is None:
        return {}
    file = "sites_file" if scenario.sites_file else "gains_file"
    for name in _replaced_by("sites_file"):
        is_changed = getattr(scenario, name) != CombinedSettings.model_fields[name].default
        if is_changed and name not in COUNT_SETTINGS.values():
            raise ValueError(f"{name} applies to drawn stations, and {file} gives them. Remove it.")
    counts = count_kinds(dataset.sites, scenario.given_station_counts)
    for kind, name in COUNT_SETTINGS.items():
        if name in scenario.model_fields_set and getattr(scenario, name) != counts[kind]:
            raise ValueError(
                f"{name} = {getattr(scenario, name)}, but {file} leaves {counts[kind]}. Remove it. "
                "Sectors in one place count as one site, and sites_sample and crop_radius_m keep fewer sites."
            )
    if counts["relay"] and not counts["macro"]:
        raise ValueError(f"{file} leaves a relay with no macrocell to forward through. Add or keep one.")
    return {name: counts[kind] for kind, name in COUNT_SETTINGS.items()}


def _ue_count(dataset: Dataset, scenario: CombinedSettings) -> dict[str, int]:
    count = len(dataset.ue_names)
    if not count:
        return {}
    file = "ues_file" if scenario.ues_file else "gains_file"
    n_ues = scenario.n_ues if "n_ues" in scenario.model_fields_set else max(count - scenario.n_fixed_ues, 1)
    if n_ues + scenario.n_fixed_ues > count:
        raise ValueError(f"{file} has {count:,} UEs, too few for n_ues + n_fixed_ues. Lower or remove those.")
    if n_ues + scenario.n_fixed_ues > MAX_UES:
        raise ValueError(
            f"{file} has {count:,} UEs, over the limit of {MAX_UES:,}. Set n_ues to draw that many for each "
            "episode, or cut an area out with crop_radius_m."
        )
    return {"n_ues": n_ues}


def area_centre_m(scenario: CombinedSettings) -> np.ndarray:
    """Returns the macrocells' mean position, or the middle of the UEs if a file gives only those."""
    dataset = scenario.dataset
    if dataset is not None and dataset.station_m is not None:
        macros = np.array(station_kinds(scenario)) == "macro"
        return dataset.station_m[:, macros if macros.any() else ~macros].mean(axis=1)
    if dataset is not None and dataset.tracks is not None:
        ue_m = dataset.tracks.sample_points()
        return (ue_m.min(axis=1) + ue_m.max(axis=1)) / 2
    return np.zeros(2)


def _area_m(dataset: Dataset, scenario: CombinedSettings) -> tuple[float, float]:
    """Returns the rectangle round that centre which holds the sites and their discs, or else the UEs."""
    if dataset.station_m is not None:
        xy = dataset.station_m
        margin_m = float(np.max(scenario.cell_radius_m))
    elif dataset.tracks is not None:
        xy = dataset.tracks.sample_points()
        margin_m = 0.0
    else:
        return scenario.area_m
    reach_m = np.abs(xy - area_centre_m(scenario)[:, None]).max(axis=1) + margin_m
    width_m, height_m = np.clip(np.ceil(2 * reach_m), _MIN_AREA_SIDE_M, 1e7).tolist()
    return width_m, height_m


def start_range_s(scenario: CombinedSettings) -> tuple[float, float]:
    """Returns the earliest and the latest time at which an episode starts."""
    assert scenario.dataset is not None
    tracks = scenario.dataset.tracks
    first_s = tracks.start_s if tracks is not None and scenario.dataset.n_gain_steps == 1 else 0.0
    if scenario.trace_start_s is None:
        return first_s, first_s
    if scenario.trace_start_s == RANDOM:
        episode_s = scenario.episode_steps * scenario.step_ms / 1000
        return first_s, max(_timeline_s(scenario.dataset, scenario) - episode_s, first_s)
    earliest_s, latest_s = np.broadcast_to(scenario.trace_start_s, 2).tolist()
    return earliest_s, latest_s
