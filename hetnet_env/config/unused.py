"""Settings that the rest of a scenario leaves without effect. A new setting needs one row."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from .from_datasets import station_kinds
from .scenario import Scenario


class Unused(NamedTuple):
    settings: tuple[str, ...]
    when: Callable[[Scenario], object]
    why: str  # follows "<setting> has no effect", and ends with the fix


def _n_small_cells(scenario: Scenario) -> int:
    if scenario.is_explicit:
        return sum(station.kind != "macro" for station in scenario.station)
    return scenario.n_relays + scenario.n_picos


def _n_macros(scenario: Scenario) -> int:
    if scenario.is_explicit:
        return len(scenario.station) - _n_small_cells(scenario)
    return scenario.n_macro_sites * (len(scenario.sector_azimuths_deg) or 1)


def _has_relays(scenario: Scenario) -> bool:
    return (
        any(each.kind == "relay" for each in scenario.station) if scenario.station else scenario.n_relays > 0
    )


def _has_sectors(scenario: Scenario) -> bool:
    sites = scenario.dataset.sites if scenario.dataset else None
    if scenario.gains_file:
        return False
    if sites is not None:
        return not np.isnan(sites.azimuth_deg).all()
    return bool(scenario.sector_azimuths_deg) or any(
        each.azimuth_deg is not None for each in scenario.station
    )


def _has_shadowing(scenario: Scenario) -> bool:
    deviations = (scenario.macro_shadowing_db, scenario.small_cell_shadowing_db)
    return any(deviations) or (scenario.path_loss in ("3gpp", "tr38901") and None in deviations)


def _has_something_to_draw_per_link(scenario: Scenario) -> bool:
    """Whether a UE can be some way indoors, or high enough for UMa to draw its environment height."""
    highest_ue_m = scenario.ue_height_m
    if scenario.indoor_share:
        if scenario.indoor_depth_m:
            return True
        highest_ue_m += (scenario.building_floors[1] - 1) * scenario.floor_height_m
    return highest_ue_m > 13 and _n_macros(scenario) > 0


def _file_gives(scenario: Scenario, column: str, *kinds: str) -> bool:
    """Whether the site list has a value in this column for every station of these kinds."""
    if not (scenario.sites_file and scenario.dataset and scenario.dataset.sites):
        return False
    values = getattr(scenario.dataset.sites, column)[np.isin(station_kinds(scenario), kinds)]
    return bool(len(values)) and not np.isnan(values).any()


def _overruled_by_sites(setting: str, column: str, *kinds: str) -> Unused:
    why = "when sites_file gives each such station its own. Edit the file, or remove it."
    return Unused((setting,), lambda s: _file_gives(s, column, *kinds), why)


def _unless(condition: Callable[[Scenario], object], needed: str, *settings: str) -> Unused:
    return Unused(settings, lambda s: not condition(s), f"unless {needed}. Set that, or remove it.")


_OF_A_TIER = ("shadowing_db", "antenna_dbi", "height_m", "carrier_ghz", "bandwidth_mhz", "channels")
_SMALL_CELLS = tuple(f"small_cell_{name}" for name in (*_OF_A_TIER, "bias_db", "clearance_m"))
_MACROS = ("sector_azimuths_deg", *(f"macro_{name}" for name in (*_OF_A_TIER, "backhaul_mbps")))
_CANCELS = {("split", "cooperative"), ("carriers", "cooperative")}  # beside the `shared` plan

# The first row that applies to a setting speaks. A placement function is handed the scenario and may
# read any of it, so no row counts `area_m` or `cell_radius_m` as unused beside one.
UNUSED = (
    _unless(
        lambda s: s.sites_file,
        "there is a sites_file",
        "sites_columns",
        "sites_unit",
        "sites_height_unit",
        "sites_sample",
    ),
    _unless(lambda s: s.sites_sample, "there is a sites_sample", "sites_sample_seed"),
    _unless(lambda s: s.ues_file, "there is a ues_file", "ues_columns", "ues_unit"),
    _unless(
        lambda s: s.gains_file,
        "there is a gains_file",
        *("gains_unit", "gains_axes", "gains_variable", "gains_columns"),
    ),
    _unless(
        lambda s: s.sites_file or s.ues_file,
        "there is a sites_file or a ues_file",
        "origin_deg",
        "crop_radius_m",
    ),
    _unless(lambda s: s.crop_radius_m, "there is a crop_radius_m", "crop_centre_m"),
    _unless(lambda s: s.has_trace, "ues_file is a trace", "trace_gap_s"),
    _unless(
        lambda s: s.has_trace or (s.gains_file and s.moves),
        "ues_file is a trace, or gains_axes has a step",
        "trace_start_s",
    ),
    Unused(
        ("speed_m_per_s",),
        lambda s: s.has_trace and s.doppler_hz is not None,
        "beside a trace, which moves the UEs. Remove it.",
    ),
    Unused(
        ("cell_radius_m", "hotspot_share"),
        lambda s: s.ues_file or s.gains_file,
        "when a file gives the UEs. Remove it.",
    ),
    Unused(
        ("area_m",),
        lambda s: (
            (s.sites_file or s.gains_file)
            and (s.has_trace or not s.speed_m_per_s)
            and (s.hotspot_share == 1 or s.ues_file or s.gains_file)
        ),
        "when a file gives the stations. Use crop_radius_m to keep a part of it.",
    ),
    *(
        _overruled_by_sites(f"{kind}_backhaul_mbps", "backhaul_mbps", kind)
        for kind in ("macro", "pico", "relay")
    ),
    _overruled_by_sites("macro_height_m", "height_m", "macro"),
    _overruled_by_sites("small_cell_height_m", "height_m", "pico", "relay"),
    Unused(
        ("path_loss_exponent",),
        lambda s: s.gains_file,
        "beside a gains_file, which replaces path loss. Remove it.",
    ),
    Unused(
        ("path_loss_exponent",),
        lambda s: s.path_loss != "power_law",
        'unless path_loss = "power_law". Set that, or remove it.',
    ),
    Unused(
        ("max_power_w",),
        lambda s: s.ue and all(ue.max_power_w for ue in s.ue),
        "when every [[ue]] has a budget of its own. Change those, or remove it.",
    ),
    Unused(
        ("area_m",),
        lambda s: s.is_explicit and not s.speed_m_per_s,
        "on a written-out network whose UEs stand still. Edit the positions, or remove it.",
    ),
    Unused(
        ("area_m",),
        lambda s: (
            not (
                _n_small_cells(s)
                or s.speed_m_per_s
                or callable(s.placement)
                or s.n_macros > 1
                or s.hotspot_share < 1
            )
        ),
        "without small cells or movement. Set cell_radius_m to spread the UEs.",
    ),
    Unused(_SMALL_CELLS, lambda s: not _n_small_cells(s), "without small cells. Add some, or remove it."),
    Unused(_MACROS, lambda s: not _n_macros(s), "without macrocells. Add some, or remove it."),
    Unused(
        ("channel_plan",),
        lambda s: _n_small_cells(s) + _n_macros(s) == 1 and s.channel_plan != "carriers",
        "without small cells. Add some, or remove it.",
    ),
    Unused(
        ("handover_hysteresis_db",),
        lambda s: max(_n_small_cells(s), _n_macros(s)) < 2 and s.n_links > 1,
        "with fewer than two small cells. Add some, or remove it.",
    ),
    Unused(
        ("min_separation_m",),
        lambda s: _n_small_cells(s) < 2,
        "with fewer than two small cells. Add some, or remove it.",
    ),
    Unused(
        ("target_sinr_db",), lambda s: not s.n_fixed_ues, "while n_fixed_ues = 0. Raise that, or remove it."
    ),
    Unused(
        ("relay_backhaul_mbps",), lambda s: not s.n_relays, "while n_relays = 0. Raise that, or remove it."
    ),
    Unused(("pico_backhaul_mbps",), lambda s: not s.n_picos, "while n_picos = 0. Raise that, or remove it."),
    Unused(
        ("step_ms",),
        lambda s: not (s.doppler_hz or s.moves),
        "while doppler_hz and speed_m_per_s are 0. Raise one, or remove it.",
    ),
    Unused(
        ("handover_hysteresis_db",),
        lambda s: not s.moves,
        "while speed_m_per_s = 0. Raise that, or remove it.",
    ),
    Unused(("mean_burst_steps",), lambda s: s.activity == 1, "while activity = 1. Lower that, or remove it."),
    Unused(
        ("mean_background_steps",),
        lambda s: s.background_load in (0, 1),
        "while background_load is 0 or 1. Change that, or remove it.",
    ),
    Unused(
        ("mean_outage_steps",),
        lambda s: not s.outage_share,
        "while outage_share = 0. Raise that, or remove it.",
    ),
    _unless(lambda s: s.n_links == 1, "n_links = 1", "small_cell_bias_db"),
    _unless(lambda s: s.cancellation != "none", "a cancellation is chosen", "cancellation_db"),
    _unless(lambda s: s.cancellation != "relayed" or _has_relays(s), "there are relays", "cancellation"),
    _unless(
        lambda s: s.is_explicit or s.channel_plan == "shared" or (s.channel_plan, s.cancellation) in _CANCELS,
        'links that it covers interfere, as under channel_plan = "shared"',
        "cancellation",
    ),
    _unless(lambda s: s.is_explicit or s.moves, "UEs move or links are written out", "share_channels"),
    _unless(lambda s: s.channel_plan != "carriers", "channel_plan draws its bandwidths", "bandwidths_mhz"),
    _unless(
        lambda s: s.channel_plan == "carriers",
        'channel_plan = "carriers"',
        *("macro_bandwidth_mhz", "macro_channels", "small_cell_bandwidth_mhz", "small_cell_channels"),
    ),
    Unused(
        ("n_macros", "area_m"),
        lambda s: s.placement == "hexagonal",
        "on a hexagonal layout. Set n_sites and site_distance_m.",
    ),
    _unless(
        lambda s: s.placement == "hexagonal",
        'placement = "hexagonal"',
        "small_cell_clearance_m",
        "ue_clearance_m",
    ),
    _unless(
        lambda s: s.placement == "hexagonal" or s.wrap_around,
        'placement = "hexagonal" or wrap_around = true',
        *("n_sites", "site_distance_m"),
    ),
    _unless(
        lambda s: s.placement != "hexagonal" or _n_small_cells(s),
        "there are small cells",
        "hotspot_share",
        "cell_radius_m",
    ),
    _unless(lambda s: s.hotspot_share, "hotspot_share is above 0", "cell_radius_m"),
    _unless(
        lambda s: (
            s.path_loss == "tr38901" or (s.fading == "jakes" and s.doppler_hz is None and s.speed_m_per_s)
        ),
        'path_loss = "tr38901", or "jakes" fading follows the speed',
        *("macro_carrier_ghz", "small_cell_carrier_ghz"),
    ),
    _unless(
        lambda s: s.path_loss == "tr38901" or _has_sectors(s),
        'path_loss = "tr38901" or there are sectors',
        *("macro_height_m", "small_cell_height_m", "ue_height_m", "building_floors", "floor_height_m"),
    ),
    _unless(lambda s: s.path_loss == "tr38901", 'path_loss = "tr38901"', "tr38901_per_link_draws"),
    _unless(
        _has_something_to_draw_per_link,
        "UEs have a depth indoors, or are above 13 m in a network with macrocells",
        "tr38901_per_link_draws",
    ),
    _unless(_has_sectors, "there are sectors", "beamwidth_deg", "front_to_back_db"),
    _unless(
        lambda s: s.indoor_share,
        "indoor_share is above 0",
        *("wall_loss_db", "indoor_loss_db_per_m", "indoor_depth_m", "building_floors", "floor_height_m"),
    ),
    _unless(
        lambda s: (s.speed_m_per_s or s.has_trace) and _has_shadowing(s),
        "UEs move through shadowing",
        "shadowing_decorrelation_m",
    ),
)


def unused_settings(scenario: Scenario, names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each of `names` that has no effect, and why."""
    for name in names:
        for row in UNUSED:
            if name in row.settings and row.when(scenario):
                yield name, row.why
                break


class FixedFades(NamedTuple):
    """How the `[[fade]]` tables meet the paths that a written-out network starts with."""

    n_paths: int
    n_fixed: int
    strays: list[int]  # the tables, counted from 1, that fix no such path


def fixed_fades(scenario: Scenario) -> FixedFades:
    """A path runs from each UE that sends on a channel to each station that listens on it."""
    senders: dict[str, set[str]] = {channel.name: set() for channel in scenario.channel}
    listeners: dict[str, set[str]] = {channel.name: set() for channel in scenario.channel}
    for ue in scenario.ue:
        for link in ue.links:
            senders[link.channel].add(ue.name)
            listeners[link.channel].add(link.station)
    strays = [
        number
        for number, fade in enumerate(scenario.fade, start=1)
        if fade.ue not in senders[fade.channel] or fade.station not in listeners[fade.channel]
    ]
    n_paths = sum(len(senders[channel]) * len(listeners[channel]) for channel in senders)
    return FixedFades(n_paths, len(scenario.fade) - len(strays), strays)
