"""The settings that follow from a user's files, and those that the files overrule."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..datasets.dataset import Dataset
from ..datasets.sites import Sites
from ..limits import MAX_UES
from .settings.files import RANDOM, STEMS

if TYPE_CHECKING:
    from .scenario import Scenario

_COUNTS = {"macro": "n_macros", "relay": "n_relays", "pico": "n_picos"}
_PLACING = ("placement", "sector_azimuths_deg", "min_separation_m", "wrap_around")
_STATIONS = (*_COUNTS.values(), *_PLACING)
_PROPAGATION = (
    "path_loss",
    "speed_m_per_s",
    "doppler_hz",
    "shadowing_decorrelation_m",
    "indoor_share",
    "tr38901_per_link_draws",
)
_ANTENNAS = ("macro_antenna_dbi", "small_cell_antenna_dbi")
_OVERRULED = {
    "sites": _STATIONS,
    "ues": ("n_ues",),
    "gains": (*_STATIONS, "n_ues", *_PROPAGATION, *_ANTENNAS),
}
_LEAST_AREA_M = 100.0


def lay_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A new file takes the place of what `base` says about the same things."""
    overruled: set[str] = set()
    for stem in (stem for stem in STEMS if f"{stem}_file" in changes):
        overruled.add(f"{stem}_sha256")
        if changes[f"{stem}_file"] is not None and not any(map(base.get, (f"{stem}_file", "station"))):
            overruled.update(_OVERRULED[stem])
    if base.get("ues_file") or base.get("gains_file"):
        overruled.discard("n_ues")  # it already meant a sample
    return {**{name: value for name, value in base.items() if name not in overruled}, **changes}


def station_kinds(scenario: "Scenario") -> list[str]:
    """Returns each station's kind. Where the file gives none, the first sites are macrocells, then relays."""
    assert scenario.dataset and scenario.dataset.sites
    sites = scenario.dataset.sites
    if any(sites.kinds):
        return [kind or "pico" for kind in sites.kinds]
    numbers = np.arange(len(sites.site)) if _counts_rows(scenario, sites) else sites.site
    return _kinds_in_order(numbers, _given_counts(scenario))


def _given_counts(scenario: "Scenario") -> dict[str, int]:
    return {
        kind: getattr(scenario, name) for kind, name in _COUNTS.items() if name in scenario.model_fields_set
    }


def _kinds_in_order(numbers: np.ndarray, counts: Mapping[str, int]) -> list[str]:
    n_macros = counts.get("macro", 0)
    n_relays = counts.get("relay", 0)
    return np.select([numbers < n_macros, numbers < n_macros + n_relays], ["macro", "relay"], "pico").tolist()


def _count_sites(kinds: list[str], site: np.ndarray) -> Counter[str]:
    return Counter(kind for kind, _ in set(zip(kinds, site.tolist(), strict=True)))


def _counts_rows(scenario: "Scenario", sites: Sites) -> bool:
    """Tells whether the given counts fit the file only as counts of its rows, not of its sites.

    Earlier releases counted each sector, and their programs and stored runs must still load.
    """
    given = _given_counts(scenario)
    rows = np.arange(len(sites.site))
    kinds_by_site = [kind or "pico" for kind in sites.kinds]
    kinds_by_row = kinds_by_site
    if not any(sites.kinds):
        kinds_by_site = _kinds_in_order(sites.site, given)
        kinds_by_row = _kinds_in_order(rows, given)
        splits_a_site = _count_sites(kinds_by_row, sites.site).total() > sites.site.max() + 1
        if splits_a_site and "pico" not in given:
            return False
    n_sites = _count_sites(kinds_by_site, sites.site)
    n_rows = Counter(kinds_by_row)
    fits_sites = all(n_sites[kind] == count for kind, count in given.items())
    fits_rows = all(n_rows[kind] == count for kind, count in given.items())
    return fits_rows and not fits_sites


def settings_from(dataset: Dataset, scenario: "Scenario") -> dict[str, Any]:
    """Raises ValueError where the scenario contradicts its files."""
    found: dict[str, Any] = {}
    if scenario.is_explicit and scenario.sites_file:
        raise ValueError("sites_file replaces the [[station]] tables. Lay it over a drawn scenario instead.")
    if scenario.is_explicit and scenario.crop_radius_m and scenario.ues_file:
        raise ValueError("crop_radius_m cannot cut UEs out of tables. Remove it.")
    if not scenario.is_explicit:
        found |= _station_counts(dataset, scenario) | _ue_count(dataset, scenario)
        if "area_m" not in scenario.model_fields_set and (area_m := _area_m(dataset, scenario)):
            found["area_m"] = area_m
    if dataset.n_gain_steps > 1 and "episode_steps" not in scenario.model_fields_set:
        found["episode_steps"] = min(scenario.episode_steps, dataset.n_gain_steps - 1)
    if dataset.tracks and dataset.has_trace and scenario.doppler_hz is None and not scenario.speed_m_per_s:
        found["speed_m_per_s"] = min(dataset.tracks.mean_speed_m_per_s(), 1e3)
    if _changes(dataset) and scenario.trace_start_s not in (None, RANDOM):
        latest_s, duration_s = np.max(scenario.trace_start_s), dataset.duration_s(scenario.step_ms)  # type: ignore[arg-type]
        if latest_s > duration_s:
            raise ValueError(
                f"trace_start_s counts from the file's first time, and it lasts {duration_s:g} s. Lower it."
            )
    return found


def _changes(dataset: Dataset) -> bool:
    return dataset.has_trace or dataset.n_gain_steps > 1


def _station_counts(dataset: Dataset, scenario: "Scenario") -> dict[str, int]:
    if dataset.sites is None:
        return {}
    file = "sites_file" if scenario.sites_file else "gains_file"
    for name in _PLACING:
        if getattr(scenario, name) != type(scenario).model_fields[name].default:
            raise ValueError(f"{name} applies to drawn stations, and {file} gives them. Remove it.")
    kinds = station_kinds(scenario)
    counts = (
        Counter(kinds) if _counts_rows(scenario, dataset.sites) else _count_sites(kinds, dataset.sites.site)
    )
    for kind, name in _COUNTS.items():
        if name in scenario.model_fields_set and getattr(scenario, name) != counts[kind]:
            raise ValueError(
                f"{name} = {getattr(scenario, name)}, but {file} leaves {counts[kind]}. Remove it. "
                "Sectors in one place count as one site, and sites_sample and crop_radius_m keep fewer sites."
            )
    if counts["relay"] and not counts["macro"]:
        raise ValueError(f"{file} leaves a relay with no macrocell to forward through. Add or keep one.")
    return {name: counts[kind] for kind, name in _COUNTS.items()}


def _ue_count(dataset: Dataset, scenario: "Scenario") -> dict[str, int]:
    if not (count := len(dataset.ue_names)):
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


def area_centre_m(scenario: "Scenario") -> np.ndarray:
    """As in any network, the macrocells' mean position. Drawn stations are moved to where the UEs are."""
    dataset = scenario.dataset
    if dataset is not None and dataset.station_m is not None:
        macros = np.array(station_kinds(scenario)) == "macro"
        return dataset.station_m[:, macros if macros.any() else ~macros].mean(axis=1)
    if dataset is not None and dataset.tracks is not None:
        ue_m = dataset.tracks.sample_points()
        return (ue_m.min(axis=1) + ue_m.max(axis=1)) / 2
    return np.zeros(2)


def _area_m(dataset: Dataset, scenario: "Scenario") -> tuple[float, float] | None:
    """The rectangle round that centre which holds the sites and their discs, or else the UEs."""
    if dataset.station_m is not None:
        xy, margin_m = dataset.station_m, float(np.max(scenario.cell_radius_m))
    elif dataset.tracks is not None:
        xy, margin_m = dataset.tracks.sample_points(), 0.0
    else:
        return None
    reach_m = np.abs(xy - area_centre_m(scenario)[:, None]).max(axis=1) + margin_m
    width_m, height_m = np.clip(np.ceil(2 * reach_m), _LEAST_AREA_M, 1e7).tolist()
    return width_m, height_m


def start_range_s(scenario: "Scenario") -> tuple[float, float]:
    """The earliest and the latest time at which an episode starts."""
    assert scenario.dataset is not None
    tracks = scenario.dataset.tracks
    first_s = tracks.start_s if tracks is not None and scenario.dataset.n_gain_steps == 1 else 0.0
    if scenario.trace_start_s is None:
        return first_s, first_s
    if scenario.trace_start_s == RANDOM:
        episode_s = scenario.episode_steps * scenario.step_ms / 1000
        return first_s, max(scenario.dataset.duration_s(scenario.step_ms) - episode_s, first_s)
    earliest_s, latest_s = np.broadcast_to(scenario.trace_start_s, 2).tolist()
    return earliest_s, latest_s


def file_warnings(scenario: "Scenario") -> Iterator[str]:
    """Where episodes fit the files badly."""
    dataset = scenario.dataset
    if dataset is None:
        return
    sites = dataset.sites
    counts_name_kinds = sites is not None and not any(sites.kinds) and not scenario.is_explicit
    if sites and counts_name_kinds and scenario.n_macros and _counts_rows(scenario, sites):
        yield (
            f"n_macros, n_relays and n_picos were taken to count rows, since sites_file has only "
            f"{sites.site.max() + 1:,} sites. Count the sectors in one place as one site."
        )
    if not _changes(dataset):
        return
    (earliest_s, latest_s), step_s = start_range_s(scenario), scenario.step_ms / 1000
    end_s, duration_s = latest_s + scenario.episode_steps * step_s, dataset.duration_s(scenario.step_ms)
    goes_on = dataset.n_gain_steps == 1 and dataset.tracks and dataset.tracks.stays[-1]
    if end_s > duration_s + 1.001 * step_s and not goes_on:
        file, then = (
            ("gains_file", "its last gains hold")
            if dataset.n_gain_steps > 1
            else ("ues_file", "UEs are silent")
        )
        yield (
            f"episodes run to {end_s:g} s, but {file} ends at {duration_s:g} s, and then {then}. "
            "Lower episode_steps, step_ms or trace_start_s."
        )
    if dataset.tracks is not None and dataset.tracks.first_move_s > (earliest_s + end_s) / 2:
        first_move_s = dataset.tracks.first_move_s
        yield (
            f"nothing in ues_file moves before {first_move_s:g} s, so UEs stand still for most of the time. "
            f"Set trace_start_s = {first_move_s:.10g} to start there."
        )
    if dataset.tracks is not None and dataset.has_trace and not scenario.is_explicit:
        starts_s = np.linspace(earliest_s, latest_s, 9)
        spans, wanted = dataset.tracks.spans(), scenario.n_ues + scenario.n_fixed_ues
        present = np.median([len(spans.present(at_s, at_s + end_s - latest_s)) for at_s in starts_s])
        if present < wanted / 4:
            yield (
                f"only about {present:,.0f} of {wanted:,} UEs appear in an episode. The rest are silent. "
                "Set n_ues to draw fewer from those present, and trace_start_s to a busier time."
            )
