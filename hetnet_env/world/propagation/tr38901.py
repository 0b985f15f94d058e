"""Mean gains under 3GPP TR 38.901: urban macro (UMa) towards macrocells, urban micro (UMi) to small cells."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import streams
from ...compiled.jit import inline, kernel
from ...compiled.vector_math import LOG2_10, exp2, log2
from ...scenario import Scenario
from ..geometry import Wrap, build_wrap, nearest_gap
from ..roster import MACRO, Roster, Stations
from ..state import Episode, Layout, PerUe, Surroundings
from .buildings import Buildings, build_buildings, penetration_loss_db
from .laws import LOG2_PER_DB
from .shadowing import drift, kept_after

_LOG2_E = math.log2(math.e)
_CERTAIN_SIGHT_M = 18.0
_TALL_UE_M = 13.0
_USUAL_ENVIRONMENT_HEIGHT_M = 1.0


class _Model(NamedTuple):
    """Losses are in dB, with `lg` of the 3-D distance in metres and of the carrier in GHz."""

    min_distance_m: float
    sight_range_m: float
    tall_ue_factor: float  # of the rise in the chance of line of sight above 13 m
    los_db: float
    los_per_lg_m: float
    los_per_lg_breakpoint: float
    nlos_db: float
    nlos_per_lg_m: float
    nlos_per_lg_ghz: float
    nlos_per_ue_m: float
    shadowing_db: tuple[float, float, float]  # in line of sight, out of it, indoors
    decorrelation_m: tuple[float, float, float]


_UMA = _Model(35.0, 63.0, 1.25, 28.0, 22.0, 9.0, 13.54, 39.08, 20.0, 0.6, (4.0, 6.0, 7.0), (37.0, 50.0, 7.0))
_UMI = _Model(10.0, 36.0, 0.0, 32.4, 21.0, 9.5, 22.4, 35.3, 21.3, 0.3, (4.0, 7.82, 7.0), (10.0, 13.0, 7.0))


class _Tier(NamedTuple):
    model: _Model
    carrier_ghz: float
    shadow_kept: tuple[float, float, float]  # the correlation over one step, in each of the three states


class Tr38901(NamedTuple):
    wrap: Wrap
    macro: _Tier
    small_cell: _Tier
    shadows_drift: bool
    kind: np.ndarray  # [station]
    stations: Stations
    per_link_draws: bool
    buildings: Buildings


class _Rows(NamedTuple):
    distance_m: PerUe
    in_sight: PerUe  # 1 or 0
    indoor_depth_m: PerUe
    indoor_loss_db: PerUe
    environment_height_m: PerUe


def build_tr38901(scenario: Scenario, roster: Roster, stations: Stations) -> Tr38901:
    def tier(model: _Model, carrier_ghz: float, shadowing_db: float | None) -> _Tier:
        if shadowing_db is not None:
            model = model._replace(shadowing_db=(shadowing_db,) * 3)
        los, nlos, indoors = (kept_after(scenario, distance_m) for distance_m in model.decorrelation_m)
        return _Tier(model, carrier_ghz, (los, nlos, indoors))

    return Tr38901(
        build_wrap(scenario),
        tier(_UMA, scenario.macro_carrier_ghz, scenario.macro_shadowing_db),
        tier(_UMI, scenario.small_cell_carrier_ghz, scenario.small_cell_shadowing_db),
        scenario.shadowing_decorrelation_m is not None,
        roster.kind,
        stations,
        scenario.tr38901_per_link_draws,
        build_buildings(scenario),
    )


@kernel
def apply_tr38901(
    first: int,
    last: int,
    scratch: _Rows,
    step: int,
    law: Tr38901,
    moved_m: np.ndarray,
    episode: Episode,
    surroundings: Surroundings,
    layout: Layout,
) -> None:
    """A site and a UE have one draw for the episode, which the chance of line of sight is held against."""
    distance_m, in_sight, depth_m, indoor_db, environment_m = scratch
    site, height_m = law.stations.site, law.stations.height_m
    for net in range(first, last):
        ue_x_m, ue_y_m, ue_height_m = layout.ue_m[net, 0], layout.ue_m[net, 1], surroundings.ue_height_m[net]
        for ue in range(len(depth_m)):
            depth_m[ue] = surroundings.indoor_depth_m[net, ue]
            indoor_db[ue] = surroundings.indoor_loss_db[net, ue]
            environment_m[ue] = _USUAL_ENVIRONMENT_HEIGHT_M
        for station in range(len(site)):
            gain, first_sector = layout.mean_gain[net, station], site[station]
            if first_sector != station and height_m[first_sector] == height_m[station]:
                for ue in range(len(gain)):
                    gain[ue] = layout.mean_gain[net, first_sector, ue]
                continue
            model, carrier_ghz, kept = law.macro if law.kind[station] == MACRO else law.small_cell
            x_m, y_m = layout.station_m[net, 0, station], layout.station_m[net, 1, station]
            for ue in range(len(gain)):
                gap_x, gap_y = nearest_gap(law.wrap, ue_x_m[ue] - x_m, ue_y_m[ue] - y_m)
                distance_m[ue] = max(math.sqrt(gap_x * gap_x + gap_y * gap_y), model.min_distance_m)
            if law.per_link_draws:
                key = streams.child(streams.child(episode.key[net], streams.INDOOR_DEPTH), first_sector)
                _draw_indoor_depths(key, law.buildings, surroundings.indoor_depth_m[net], scratch)
                key = streams.child(streams.child(episode.key[net], streams.ENVIRONMENT_HEIGHT), first_sector)
                _draw_environment_heights(key, model, height_m[station], ue_height_m, scratch)
            key = streams.child(streams.child(episode.key[net], streams.LINE_OF_SIGHT), first_sector)
            for ue in range(len(gain)):
                chance = _chance_of_sight(model, distance_m[ue] - depth_m[ue], ue_height_m[ue])
                in_sight[ue] = streams.uniform(key, ue) < chance
            shadow = surroundings.shadow[net, first_sector]
            if step and law.shadows_drift and first_sector == station:
                key = streams.child(streams.child(episode.key[net], streams.SHADOW_DRIFT), step)
                for ue in range(moved_m.shape[1]):  # along a trace
                    rho = _by_state(kept, in_sight[ue], depth_m[ue]) ** moved_m[net, ue]
                    shadow[ue] = drift(streams.child(key, station), ue, rho, shadow[ue])
                for ue in range(len(gain) - moved_m.shape[1]):
                    rho = _by_state(kept, in_sight[ue], depth_m[ue])
                    shadow[ue] = drift(streams.child(key, station), ue, rho, shadow[ue])
            mast_m = height_m[station]
            for ue in range(len(gain)):
                gain[ue] = _loss_db(
                    model,
                    carrier_ghz,
                    distance_m[ue],
                    mast_m,
                    ue_height_m[ue],
                    environment_m[ue],
                    in_sight[ue],
                )
            for ue in range(len(gain)):
                shadow_db = shadow[ue] * _by_state(model.shadowing_db, in_sight[ue], depth_m[ue])
                gain[ue] = exp2(LOG2_PER_DB * (shadow_db - gain[ue] - indoor_db[ue]))


@inline
def _draw_indoor_depths(key: streams.Key, buildings: Buildings, ue_depth_m: np.ndarray, links: _Rows) -> None:
    """Give each indoor UE a depth of its own towards this site. `ue_depth_m` [UE] is 0 outdoors."""
    for ue in range(len(ue_depth_m)):
        is_indoors = ue_depth_m[ue] > 0.0
        depth_m = buildings.indoor_depth_m * streams.uniform(key, ue)
        links.indoor_depth_m[ue] = is_indoors * max(depth_m, 1e-9)
        links.indoor_loss_db[ue] = is_indoors * penetration_loss_db(buildings, depth_m)


@inline
def _draw_environment_heights(
    key: streams.Key, model: _Model, mast_m: float, ue_height_m: np.ndarray, links: _Rows
) -> None:
    """Draw the effective environment height of each link to this site (Table 7.4.1-1, note 1).

    It is 1 m with the chance 1 / (1 + C), and otherwise one of 12, 15, ... m, up to 1.5 m under the UE.
    The report's masts stand above every UE. A lower mast limits the height as the UE does, because the
    breakpoint distance would otherwise be negative.
    """
    for ue in range(len(ue_height_m)):
        lower_end_m = min(ue_height_m[ue], mast_m)
        n_heights = max(np.floor((lower_end_m - 1.5 - 12.0) / 3.0) + 1.0, 1.0)
        raised_m = 12.0 + 3.0 * np.floor(n_heights * streams.uniform(key, 2 * ue))
        odds = model.tall_ue_factor * _tall_ue_term(links.distance_m[ue], ue_height_m[ue])
        is_raised = (streams.uniform(key, 2 * ue + 1) * (1.0 + odds) > 1.0) & (lower_end_m > _TALL_UE_M)
        links.environment_height_m[ue] = raised_m if is_raised else _USUAL_ENVIRONMENT_HEIGHT_M


@inline
def _tall_ue_term(distance_m: float, ue_height_m: float) -> float:
    """Return ((h - 13) / 10)^1.5 (d / 100)^3 exp(-d / 150), which is 0 for a UE up to 13 m."""
    distance_m = min(distance_m, 2e4)  # further off, exp2 would leave its range
    above = max(ue_height_m - _TALL_UE_M, 0.0) * 0.1
    hundreds = distance_m * 0.01
    return above * math.sqrt(above) * hundreds * hundreds * hundreds * exp2(-_LOG2_E / 150.0 * distance_m)


@inline
def _by_state(values: tuple[float, float, float], in_sight: float, indoor_depth_m: float) -> float:
    los, nlos, indoors = values
    return indoors if indoor_depth_m > 0.0 else los if in_sight > 0.0 else nlos


@inline
def _chance_of_sight(model: _Model, outdoor_m: float, ue_height_m: float) -> float:
    reach_m = min(max(outdoor_m, _CERTAIN_SIGHT_M), 2e4)  # further off, exp2 would leave its range
    near = _CERTAIN_SIGHT_M / max(outdoor_m, _CERTAIN_SIGHT_M)
    chance = near + exp2(-_LOG2_E / model.sight_range_m * reach_m) * (1.0 - near)
    if model.tall_ue_factor > 0.0:
        chance *= 1.0 + model.tall_ue_factor * _tall_ue_term(reach_m, ue_height_m)
    return chance


@inline
def _loss_db(
    model: _Model,
    carrier_ghz: float,
    distance_m: float,
    height_m: float,
    ue_height_m: float,
    environment_m: float,
    in_sight: float,
) -> float:
    rise_m2 = (height_m - ue_height_m) * (height_m - ue_height_m)
    lg_m, lg_ghz = _lg(distance_m * distance_m + rise_m2) * 0.5, _lg(carrier_ghz)
    breakpoint_m = (4.0 / 0.3) * (height_m - environment_m) * (ue_height_m - environment_m) * carrier_ghz
    far_db = 40.0 * lg_m - model.los_per_lg_breakpoint * _lg(breakpoint_m * breakpoint_m + rise_m2)
    los_db = (
        model.los_db + 20.0 * lg_ghz + (far_db if distance_m > breakpoint_m else model.los_per_lg_m * lg_m)
    )
    nlos_db = model.nlos_db + model.nlos_per_lg_m * lg_m + model.nlos_per_lg_ghz * lg_ghz
    return los_db if in_sight > 0.0 else max(los_db, nlos_db - model.nlos_per_ue_m * (ue_height_m - 1.5))


@inline
def _lg(value: float) -> float:
    return log2(value) * (1.0 / LOG2_10)
