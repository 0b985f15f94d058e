"""Carriers, masts, antennas, buildings and wrap-around, which drawn and written-out networks share."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ..values import Count, Decibels, Height, Model, Number, setting


def _whole_rings(n_sites: int) -> int:
    if n_sites not in (1, 7, 19):
        raise ValueError(f"must be 1, 7 or 19, a centre with whole rings round it, not {n_sites}.")
    return n_sites


def _fewest_first(floors: tuple[int, int]) -> tuple[int, int]:
    if floors[0] > floors[1]:
        raise ValueError(f"is [fewest, most], not {list(floors)}.")
    return floors


_Floors = Annotated[Count, Field(ge=1, le=200)]


class SurroundingsSettings(Model):
    macro_carrier_ghz: Number = setting(
        2.0, "Macrocells' carrier, for `tr38901` and `jakes`.", ge=0.1, le=100
    )
    small_cell_carrier_ghz: Number = setting(2.0, "The same for picocells and relays.", ge=0.1, le=100)
    macro_height_m: Height = setting(25.0, "Of a macrocell, for `tr38901` and sector antennas.")
    small_cell_height_m: Height = setting(10.0, "The same for picocells and relays.")
    ue_height_m: Height = setting(1.5, "The same for a UE outdoors or on the ground floor.")
    macro_antenna_dbi: Decibels = setting(0.0, "Peak gain of a macrocell's antenna.")
    small_cell_antenna_dbi: Decibels = setting(0.0, "The same for picocells and relays.")
    beamwidth_deg: Number = setting(
        65.0, "A sector antenna's 3 dB width, in azimuth and elevation.", ge=1, le=360
    )
    front_to_back_db: Number = setting(
        30.0, "The most that a sector antenna falls under its peak.", ge=0, le=100
    )
    indoor_share: Number = setting(0.0, "Chance that a UE is indoors.", ge=0, le=1)
    wall_loss_db: Number = setting(20.0, "An indoor UE's loss through the outer wall.", ge=0, le=200)
    indoor_loss_db_per_m: Number = setting(0.5, "Its further loss for each metre indoors.", ge=0, le=5)
    indoor_depth_m: Number = setting(25.0, "Its depth indoors is uniform up to this.", ge=0, le=200)
    building_floors: Annotated[tuple[_Floors, _Floors], AfterValidator(_fewest_first)] = setting(
        (4, 8), "Fewest and most floors of its building, of which it is on any."
    )
    floor_height_m: Number = setting(3.0, "Height of a floor.", ge=0, le=20)
    tr38901_per_link_draws: bool = setting(
        False, "Draws the depth indoors and UMa's environment height for each site and UE, as TR 38.901 does."
    )
    n_sites: Annotated[Count, AfterValidator(_whole_rings)] = setting(
        7, "Sites of the `hexagonal` placement, and of the cluster that wraps: 1, 7 or 19."
    )
    site_distance_m: Number = setting(500.0, "Between neighbouring sites.", ge=1, le=1e6)
    wrap_around: bool = setting(False, "Repeats that cluster without end, so that no cell lies at an edge.")
