"""Which UEs are indoors, how deep and how high, after 3GPP TR 36.873."""

from typing import NamedTuple

from ...compiled import streams
from ...compiled.jit import inline, kernel
from ...scenario import Scenario
from ..state import Episode, Surroundings


class Buildings(NamedTuple):
    """The settings of these names."""

    indoor_share: float
    wall_loss_db: float
    indoor_loss_db_per_m: float
    indoor_depth_m: float
    building_floors: tuple[int, int]
    floor_height_m: float
    ue_height_m: float


def build_buildings(scenario: Scenario) -> Buildings:
    return Buildings(*(getattr(scenario, name) for name in Buildings._fields))


@kernel
def house_ues(first: int, last: int, plan: Buildings, episode: Episode, surroundings: Surroundings) -> None:
    fewest, most = plan.building_floors
    for net in range(first, last):
        key = streams.child(episode.key[net], streams.BUILDINGS)
        for ue in range(surroundings.ue_height_m.shape[1]):
            indoors = streams.uniform(key, 4 * ue) < plan.indoor_share
            depth_m = plan.indoor_depth_m * streams.uniform(key, 4 * ue + 1)
            floor = streams.below(key, 4 * ue + 2, fewest + streams.below(key, 4 * ue + 3, most - fewest + 1))
            surroundings.ue_height_m[net, ue] = plan.ue_height_m + indoors * floor * plan.floor_height_m
            surroundings.indoor_depth_m[net, ue] = indoors * max(depth_m, 1e-9)
            surroundings.indoor_loss_db[net, ue] = indoors * penetration_loss_db(plan, depth_m)


@inline
def penetration_loss_db(buildings: Buildings, depth_m: float) -> float:
    """Return the loss through the outer wall and over `depth_m` metres inside the building."""
    return buildings.wall_loss_db + buildings.indoor_loss_db_per_m * depth_m
