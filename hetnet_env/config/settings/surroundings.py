"""Carriers, masts, antennas, buildings and wrap-around, which random and explicit networks share."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ..model import Model
from ..setting import AnyScenario, Usual, setting, unless
from ..usual import IN_DEGREES, IN_METRES, SHARE
from ..values import Count, Decibels, Height
from .conditions import WITHOUT_MACROS, WITHOUT_SMALL_CELLS, given_by_site_list


def _whole_rings(n_sites: int) -> int:
    if n_sites not in (1, 7, 19):
        raise ValueError(f"must be 1, 7 or 19, a centre with whole rings round it, not {n_sites}.")
    return n_sites


def _fewest_first(floors: tuple[int, int]) -> tuple[int, int]:
    if floors[0] > floors[1]:
        raise ValueError(f"is [fewest, most], not {list(floors)}.")
    return floors


def _has_sectors(scenario: AnyScenario) -> bool:
    if scenario.gains_file:
        return False
    if scenario.sites_file:
        return not np.isnan(scenario.dataset.sites.azimuth_deg).all()
    has_azimuths = any(station.azimuth_deg is not None for station in scenario.station)
    return has_azimuths or bool(scenario.sector_azimuths_deg)


def _uses_carriers(scenario: AnyScenario) -> bool:
    doppler_follows_speed = scenario.fading == "jakes" and scenario.doppler_hz is None
    return scenario.path_loss == "tr38901" or (doppler_follows_speed and scenario.speed_m_per_s > 0)


def _has_something_to_draw_per_link(scenario: AnyScenario) -> bool:
    """Tells whether a UE can be some way indoors, or high enough for UMa to draw its environment height."""
    highest_ue_m = scenario.ue_height_m
    if scenario.indoor_share:
        if scenario.indoor_depth_m:
            return True
        highest_ue_m += (scenario.building_floors[1] - 1) * scenario.floor_height_m
    return highest_ue_m > 13 and scenario.count_stations("macro") > 0


_Floors = Annotated[Count, Field(ge=1, le=200)]
_CARRIER = Usual(high=100, if_above="It is in GHz: divide Hz by 1e9, and MHz by 1000.")

_NEEDS_CARRIERS = unless(_uses_carriers, 'path_loss = "tr38901", or "jakes" fading follows the speed')
_NEEDS_HEIGHTS = unless(
    lambda scenario: scenario.path_loss == "tr38901" or _has_sectors(scenario),
    'path_loss = "tr38901" or there are sectors',
)
_NEEDS_SECTORS = unless(_has_sectors, "there are sectors")
_NEEDS_INDOOR_UES = unless(lambda scenario: scenario.indoor_share, "indoor_share is above 0")
_NEEDS_CLUSTER = unless(
    lambda scenario: scenario.placement == "hexagonal" or scenario.wrap_around,
    'placement = "hexagonal" or wrap_around = true',
)


class SurroundingsSettings(Model):
    """Masts, antennas and buildings."""

    macro_carrier_ghz: float = setting(
        2.0,
        "The macrocells' carrier frequency, for `tr38901` path loss and `jakes` fading.",
        unit="GHz",
        ge=0.1,
        le=100,
        usual=_CARRIER,
        no_effect=[WITHOUT_MACROS, _NEEDS_CARRIERS],
    )
    small_cell_carrier_ghz: float = setting(
        2.0,
        "The picocells' and relays' carrier frequency, for `tr38901` path loss and `jakes` fading.",
        unit="GHz",
        ge=0.1,
        le=100,
        usual=_CARRIER,
        no_effect=[WITHOUT_SMALL_CELLS, _NEEDS_CARRIERS],
    )
    macro_height_m: Height = setting(
        25.0,
        "A macrocell's height, for `tr38901` path loss and sector antennas.",
        unit="m",
        no_effect=[given_by_site_list("height_m", "macro"), WITHOUT_MACROS, _NEEDS_HEIGHTS],
    )
    small_cell_height_m: Height = setting(
        10.0,
        "A picocell's or relay's height, for `tr38901` path loss and sector antennas.",
        unit="m",
        no_effect=[given_by_site_list("height_m", "pico", "relay"), WITHOUT_SMALL_CELLS, _NEEDS_HEIGHTS],
    )
    ue_height_m: Height = setting(
        1.5,
        "A UE's height outdoors or on the ground floor, for `tr38901` path loss and sector antennas.",
        unit="m",
        no_effect=[_NEEDS_HEIGHTS],
    )
    macro_antenna_dbi: Decibels = setting(
        0.0,
        "The peak gain of a macrocell's antenna.",
        unit="dBi",
        no_effect=[WITHOUT_MACROS],
        replaced_by=["gains_file"],
    )
    small_cell_antenna_dbi: Decibels = setting(
        0.0,
        "The peak gain of a picocell's or relay's antenna.",
        unit="dBi",
        no_effect=[WITHOUT_SMALL_CELLS],
        replaced_by=["gains_file"],
    )
    beamwidth_deg: float = setting(
        65.0,
        "A sector antenna's 3 dB width, in azimuth and elevation.",
        unit="degrees",
        ge=1,
        le=360,
        usual=Usual(low=3.2, if_below=IN_DEGREES),
        no_effect=[_NEEDS_SECTORS],
    )
    front_to_back_db: float = setting(
        30.0,
        "The most that a sector antenna's gain falls under its peak.",
        unit="dB",
        ge=0,
        le=100,
        no_effect=[_NEEDS_SECTORS],
    )
    indoor_share: float = setting(
        0.0, "The chance that a UE is indoors.", ge=0, le=1, usual=SHARE, replaced_by=["gains_file"]
    )
    wall_loss_db: float = setting(
        20.0,
        "An indoor UE's loss through the outer wall.",
        unit="dB",
        ge=0,
        le=200,
        no_effect=[_NEEDS_INDOOR_UES],
    )
    indoor_loss_db_per_m: float = setting(
        0.5,
        "An indoor UE's further loss for each metre from the outer wall.",
        unit="dB/m",
        ge=0,
        le=5,
        no_effect=[_NEEDS_INDOOR_UES],
    )
    indoor_depth_m: float = setting(
        25.0,
        "An indoor UE's distance from the outer wall is uniform from 0 to this.",
        unit="m",
        ge=0,
        le=200,
        no_effect=[_NEEDS_INDOOR_UES],
    )
    building_floors: Annotated[tuple[_Floors, _Floors], AfterValidator(_fewest_first)] = setting(
        (4, 8),
        "The fewest and the most floors of an indoor UE's building. The UE is on any of its floors.",
        no_effect=[_NEEDS_HEIGHTS, _NEEDS_INDOOR_UES],
    )
    floor_height_m: float = setting(
        3.0,
        "The height of one floor of a building.",
        unit="m",
        ge=0,
        le=20,
        no_effect=[_NEEDS_HEIGHTS, _NEEDS_INDOOR_UES],
    )
    tr38901_per_link_draws: bool = setting(
        False,
        "Draws the depth indoors and UMa's environment height for each site and UE, as TR 38.901 does.",
        no_effect=[
            unless(lambda scenario: scenario.path_loss == "tr38901", 'path_loss = "tr38901"'),
            unless(
                _has_something_to_draw_per_link,
                "UEs have a depth indoors, or are above 13 m in a network with macrocells",
            ),
        ],
        replaced_by=["gains_file"],
    )
    n_sites: Annotated[int, AfterValidator(_whole_rings)] = setting(
        7,
        "The number of sites in the `hexagonal` placement and in the cluster that wraps round: 1, 7 or 19.",
        no_effect=[_NEEDS_CLUSTER],
    )
    site_distance_m: float = setting(
        500.0,
        "The distance between neighbouring sites of the hexagonal cluster.",
        unit="m",
        ge=1,
        le=1e6,
        usual=Usual(low=20, if_below=IN_METRES),
        no_effect=[_NEEDS_CLUSTER],
    )
    wrap_around: bool = setting(
        False,
        "Repeats the hexagonal cluster without end, so that no cell lies at an edge.",
        replaced_by=["sites_file", "gains_file"],
    )
