"""Draws which UEs are indoors, how deep and on which floor, after 3GPP TR 36.873."""

from typing import NamedTuple

from ...config import Scenario
from ...kernels import streams
from ...kernels.jit import inline, kernel
from ..state import Episode, Surroundings

# A depth of 0 marks a UE as outdoors, so an indoor UE is at least this deep.
_MIN_INDOOR_DEPTH_M = 1e-9


class Buildings(NamedTuple):
    """The scenario's settings of the same names, in the form that a kernel takes."""

    indoor_share: float
    wall_loss_db: float
    indoor_loss_db_per_m: float
    indoor_depth_m: float
    building_floors: tuple[int, int]
    floor_height_m: float
    ue_height_m: float


class Penetration(NamedTuple):
    """How far a path runs inside a building, and what it loses there. Both are 0 outdoors."""

    depth_m: float
    loss_db: float


def build_buildings(scenario: Scenario) -> Buildings:
    return Buildings(**{name: getattr(scenario, name) for name in Buildings._fields})


@kernel
def draw_indoor_ues(
    first: int, last: int, buildings: Buildings, episode: Episode, surroundings: Surroundings
) -> None:
    """Fill in each UE's height, depth indoors and indoor loss, which are all [network, UE]."""
    min_floors, max_floors = buildings.building_floors
    for net in range(first, last):
        key = streams.child(episode.key[net], streams.BUILDINGS)
        for ue in range(surroundings.ue_height_m.shape[1]):
            is_indoors = streams.uniform(key, 4 * ue) < buildings.indoor_share
            penetration = draw_penetration(key, 4 * ue + 1, buildings, is_indoors)
            n_floors = min_floors + streams.below(key, 4 * ue + 3, max_floors - min_floors + 1)
            floor = is_indoors * streams.below(key, 4 * ue + 2, n_floors)
            surroundings.ue_height_m[net, ue] = buildings.ue_height_m + floor * buildings.floor_height_m
            surroundings.indoor_depth_m[net, ue] = penetration.depth_m
            surroundings.indoor_loss_db[net, ue] = penetration.loss_db


@inline
def draw_penetration(key: streams.Key, index: int, buildings: Buildings, is_indoors: bool) -> Penetration:
    """Draw a uniform depth indoors. The loss is the outer wall's, and more for each metre of that depth."""
    depth_m = buildings.indoor_depth_m * streams.uniform(key, index)
    loss_db = buildings.wall_loss_db + buildings.indoor_loss_db_per_m * depth_m
    return Penetration(is_indoors * max(depth_m, _MIN_INDOOR_DEPTH_M), is_indoors * loss_db)
