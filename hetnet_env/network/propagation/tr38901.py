"""Mean gains under 3GPP TR 38.901: urban macro (UMa) towards macrocells, urban micro (UMi) to small cells.

LOS and NLOS mean with and without line of sight. `docs/model.md` gives the formulas.

A site and a UE keep the same uniform draws for a whole episode. The chances that they are compared with
follow the distance, so a moving UE changes its state only where a chance passes its draw.
"""

import math
from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import LOG2_10, exp2, log2
from ..geometry import Wrap, build_wrap, nearest_gap
from ..state import Episode, Layout, PerUe, Surroundings
from ..topology import MACRO, Stations, Topology
from .buildings import Buildings, build_buildings, draw_penetration
from .one_slope import LOG2_PER_DB
from .shadowing import advance_shadows, shadow_correlation, shadow_key

_LOG2_E = math.log2(math.e)
_LIGHT_M_PER_NS = 0.3
_CERTAIN_LOS_M = 18.0
_MAX_DECAY_DISTANCE_M = 2e4  # further off, the exponential decays would leave the range of `exp2`
_TALL_UE_M = 13.0
_USUAL_ENVIRONMENT_HEIGHT_M = 1.0


class _ByState(NamedTuple):
    """A value for each state that a link can be in."""

    los: float
    nlos: float
    indoors: float


class _Model(NamedTuple):
    """The constants of UMa or UMi. A slope is in dB for each decade of what it names, in m or GHz."""

    min_distance_m: float
    los_decay_m: float  # over which the chance of LOS falls
    tall_ue_factor: float  # multiplies `_tall_ue_term`
    los_intercept_db: float
    los_distance_slope: float
    los_breakpoint_slope: float
    nlos_intercept_db: float
    nlos_distance_slope: float
    nlos_carrier_slope: float
    nlos_height_gain_db_per_m: float
    shadowing_db: _ByState
    decorrelation_m: _ByState


_UMA = _Model(
    min_distance_m=35.0,
    los_decay_m=63.0,
    tall_ue_factor=1.25,
    los_intercept_db=28.0,
    los_distance_slope=22.0,
    los_breakpoint_slope=9.0,
    nlos_intercept_db=13.54,
    nlos_distance_slope=39.08,
    nlos_carrier_slope=20.0,
    nlos_height_gain_db_per_m=0.6,
    shadowing_db=_ByState(los=4.0, nlos=6.0, indoors=7.0),
    decorrelation_m=_ByState(los=37.0, nlos=50.0, indoors=7.0),
)
_UMI = _Model(
    min_distance_m=10.0,
    los_decay_m=36.0,
    tall_ue_factor=0.0,
    los_intercept_db=32.4,
    los_distance_slope=21.0,
    los_breakpoint_slope=9.5,
    nlos_intercept_db=22.4,
    nlos_distance_slope=35.3,
    nlos_carrier_slope=21.3,
    nlos_height_gain_db_per_m=0.3,
    shadowing_db=_ByState(los=4.0, nlos=7.82, indoors=7.0),
    decorrelation_m=_ByState(los=10.0, nlos=13.0, indoors=7.0),
)


class _Tier(NamedTuple):
    """The model of the macrocells or of the small cells, with the scenario's settings for them."""

    model: _Model
    carrier_ghz: float
    shadow_correlation: _ByState


class Tr38901(NamedTuple):
    """The law's settings, in the form that a kernel takes."""

    wrap: Wrap
    macro: _Tier
    small_cell: _Tier
    shadows_decorrelate: bool
    per_link_draws: bool
    buildings: Buildings
    station_kind: np.ndarray  # [station]
    stations: Stations


class _Links(NamedTuple):
    """Working rows for the links from every UE to one station."""

    distance_m: PerUe  # over the ground
    ue_height_m: PerUe
    environment_height_m: PerUe
    breakpoint_m: PerUe
    breakpoint_db: PerUe  # its term in the path loss beyond it
    indoor_depth_m: PerUe  # 0 outdoors
    indoor_loss_db: PerUe
    is_los: PerUe  # 1 or 0
    shadow_correlation: PerUe


def build_tr38901(scenario: Scenario, topology: Topology, stations: Stations) -> Tr38901:
    return Tr38901(
        wrap=build_wrap(scenario),
        macro=_build_tier(scenario, _UMA, scenario.macro_carrier_ghz, scenario.macro_shadowing_db),
        small_cell=_build_tier(
            scenario, _UMI, scenario.small_cell_carrier_ghz, scenario.small_cell_shadowing_db
        ),
        shadows_decorrelate=scenario.shadowing_decorrelation_m is not None,
        per_link_draws=scenario.tr38901_per_link_draws,
        buildings=build_buildings(scenario),
        station_kind=topology.kind,
        stations=stations,
    )


def _build_tier(scenario: Scenario, model: _Model, carrier_ghz: float, shadowing_db: float | None) -> _Tier:
    if shadowing_db is not None:
        model = model._replace(shadowing_db=_ByState(shadowing_db, shadowing_db, shadowing_db))
    correlations = [shadow_correlation(scenario, distance_m) for distance_m in model.decorrelation_m]
    return _Tier(model, carrier_ghz, _ByState(*correlations))


@kernel
def apply_tr38901(
    first: int,
    last: int,
    scratch: _Links,
    step: int,
    law: Tr38901,
    moved_m: np.ndarray,
    episode: Episode,
    surroundings: Surroundings,
    layout: Layout,
) -> None:
    """Fill `layout.mean_gain` [network, station, UE] from the path loss, shadowing and indoor loss.

    After step 0 it also advances the shadowing, if that decorrelates. `moved_m` [network, UE] is how far
    each UE has moved along its trace, and is empty without a trace.
    """
    links = scratch
    for net in range(first, last):
        episode_key = episode.key[net]
        _copy_ue_surroundings(surroundings, net, links)
        last_mast = (False, math.nan)
        for station in range(len(law.station_kind)):
            gain = layout.mean_gain[net, station]
            site = law.stations.site[station]  # the site's first sector, whose draws the others share
            mast_height_m = law.stations.height_m[station]
            if site != station and law.stations.height_m[site] == mast_height_m:
                for ue in range(len(gain)):
                    gain[ue] = layout.mean_gain[net, site, ue]
                continue

            tier = law.macro if law.station_kind[station] == MACRO else law.small_cell
            shadow = surroundings.shadow[net, site]
            _measure_distances(law.wrap, tier.model, layout, net, station, links)
            if law.per_link_draws:
                _draw_indoor_depths(episode_key, site, law.buildings, links)
                _draw_environment_heights(episode_key, site, tier.model, mast_height_m, links)
            mast = (law.station_kind[station] == MACRO, mast_height_m)
            if law.per_link_draws or mast != last_mast:  # Like masts have the same breakpoints.
                _find_breakpoints(tier, mast_height_m, links)
                last_mast = mast
            _draw_line_of_sight(episode_key, site, tier.model, links)
            if step > 0 and law.shadows_decorrelate and site == station:
                _look_up_shadow_correlations(tier, links)
                key = shadow_key(episode_key, step, site)
                advance_shadows(key, links.shadow_correlation, moved_m[net], shadow)
            _compute_gains(tier, mast_height_m, links, shadow, gain)


@inline
def _copy_ue_surroundings(surroundings: Surroundings, net: int, links: _Links) -> None:
    """Start from the values that all of a UE's links share, unless they are drawn for each link."""
    for ue in range(len(links.distance_m)):
        links.ue_height_m[ue] = surroundings.ue_height_m[net, ue]
        links.indoor_depth_m[ue] = surroundings.indoor_depth_m[net, ue]
        links.indoor_loss_db[ue] = surroundings.indoor_loss_db[net, ue]
        links.environment_height_m[ue] = _USUAL_ENVIRONMENT_HEIGHT_M


@inline
def _measure_distances(
    wrap: Wrap, model: _Model, layout: Layout, net: int, station: int, links: _Links
) -> None:
    ue_x_m = layout.ue_m[net, 0]
    ue_y_m = layout.ue_m[net, 1]
    x_m = layout.station_m[net, 0, station]
    y_m = layout.station_m[net, 1, station]
    for ue in range(len(links.distance_m)):
        gap_x, gap_y = nearest_gap(wrap, ue_x_m[ue] - x_m, ue_y_m[ue] - y_m)
        links.distance_m[ue] = max(math.sqrt(gap_x * gap_x + gap_y * gap_y), model.min_distance_m)


@inline
def _draw_indoor_depths(episode_key: streams.Key, site: int, buildings: Buildings, links: _Links) -> None:
    """Give each indoor UE a depth of its own towards this site (Table 7.4.3-3)."""
    key = streams.child(streams.child(episode_key, streams.INDOOR_DEPTH), site)
    for ue in range(len(links.distance_m)):
        is_indoors = links.indoor_depth_m[ue] > 0.0
        penetration = draw_penetration(key, ue, buildings, is_indoors)
        links.indoor_depth_m[ue] = penetration.depth_m
        links.indoor_loss_db[ue] = penetration.loss_db


@inline
def _draw_environment_heights(
    episode_key: streams.Key, site: int, model: _Model, mast_height_m: float, links: _Links
) -> None:
    """Draw the effective environment height of each link to this site (Table 7.4.1-1, note 1).

    It is 1 m with the chance 1 / (1 + C), and otherwise one of 12, 15, ... m, up to 1.5 m under the UE.
    The report's masts stand above every UE. A lower mast limits the height as the UE does, because the
    breakpoint distance would otherwise be negative.
    """
    if model.tall_ue_factor == 0.0:  # UMi never raises it, and skipping the draws saves time.
        for ue in range(len(links.distance_m)):
            links.environment_height_m[ue] = _USUAL_ENVIRONMENT_HEIGHT_M
        return
    key = streams.child(streams.child(episode_key, streams.ENVIRONMENT_HEIGHT), site)
    for ue in range(len(links.distance_m)):
        lower_end_m = min(links.ue_height_m[ue], mast_height_m)
        n_heights = max(np.floor((lower_end_m - 1.5 - 12.0) / 3.0) + 1.0, 1.0)
        raised_m = 12.0 + 3.0 * np.floor(n_heights * streams.uniform(key, 2 * ue))
        odds = model.tall_ue_factor * _tall_ue_term(links.distance_m[ue], links.ue_height_m[ue])
        is_raised = (streams.uniform(key, 2 * ue + 1) * (1.0 + odds) > 1.0) & (lower_end_m > _TALL_UE_M)
        links.environment_height_m[ue] = raised_m if is_raised else _USUAL_ENVIRONMENT_HEIGHT_M


@inline
def _find_breakpoints(tier: _Tier, mast_height_m: float, links: _Links) -> None:
    """Beyond its breakpoint distance, a link with line of sight loses 40 dB a decade (Table 7.4.1-1)."""
    for ue in range(len(links.breakpoint_m)):
        effective_mast_m = mast_height_m - links.environment_height_m[ue]
        effective_ue_m = links.ue_height_m[ue] - links.environment_height_m[ue]
        breakpoint_m = (4.0 / _LIGHT_M_PER_NS) * effective_mast_m * effective_ue_m * tier.carrier_ghz
        height_gap_m = mast_height_m - links.ue_height_m[ue]
        log_square = _log10(breakpoint_m * breakpoint_m + height_gap_m * height_gap_m)
        links.breakpoint_m[ue] = breakpoint_m
        links.breakpoint_db[ue] = tier.model.los_breakpoint_slope * log_square


@inline
def _draw_line_of_sight(episode_key: streams.Key, site: int, model: _Model, links: _Links) -> None:
    key = streams.child(streams.child(episode_key, streams.LINE_OF_SIGHT), site)
    for ue in range(len(links.distance_m)):
        outdoor_distance_m = links.distance_m[ue] - links.indoor_depth_m[ue]
        probability = _los_probability(model, outdoor_distance_m, links.ue_height_m[ue])
        links.is_los[ue] = streams.uniform(key, ue) < probability


@inline
def _look_up_shadow_correlations(tier: _Tier, links: _Links) -> None:
    for ue in range(len(links.distance_m)):
        correlation = _value_in_state(tier.shadow_correlation, links.is_los[ue], links.indoor_depth_m[ue])
        links.shadow_correlation[ue] = correlation


@inline
def _compute_gains(
    tier: _Tier, mast_height_m: float, links: _Links, shadow: np.ndarray, gain: np.ndarray
) -> None:
    """Fill `gain` [UE] with linear gains. `shadow` [UE] is standard normal."""
    path_loss_db = gain  # The row is used twice, because two short loops run faster than one long one.
    for ue in range(len(gain)):
        path_loss_db[ue] = _path_loss_db(tier, mast_height_m, links, ue)
    for ue in range(len(gain)):
        deviation_db = _value_in_state(tier.model.shadowing_db, links.is_los[ue], links.indoor_depth_m[ue])
        gain_db = shadow[ue] * deviation_db - path_loss_db[ue] - links.indoor_loss_db[ue]
        gain[ue] = exp2(LOG2_PER_DB * gain_db)


@inline
def _value_in_state(values: _ByState, is_los: float, indoor_depth_m: float) -> float:
    outdoors = values.los if is_los > 0.0 else values.nlos
    return values.indoors if indoor_depth_m > 0.0 else outdoors


@inline
def _los_probability(model: _Model, outdoor_distance_m: float, ue_height_m: float) -> float:
    """Return the chance of line of sight (Table 7.4.2-1)."""
    distance_m = max(outdoor_distance_m, _CERTAIN_LOS_M)
    near_term = _CERTAIN_LOS_M / distance_m
    probability = near_term + _decay(distance_m, model.los_decay_m) * (1.0 - near_term)
    if model.tall_ue_factor > 0.0:
        probability *= 1.0 + model.tall_ue_factor * _tall_ue_term(distance_m, ue_height_m)
    return probability


@inline
def _tall_ue_term(distance_m: float, ue_height_m: float) -> float:
    """Return ((h - 13) / 10)^1.5 (d / 100)^3 exp(-d / 150), which is 0 for a UE up to 13 m."""
    height = max(ue_height_m - _TALL_UE_M, 0.0) * 0.1
    distance = distance_m * 0.01
    return height * math.sqrt(height) * distance * distance * distance * _decay(distance_m, 150.0)


@inline
def _path_loss_db(tier: _Tier, mast_height_m: float, links: _Links, ue: int) -> float:
    """Return the outdoor path loss of this UE's link (Table 7.4.1-1)."""
    model = tier.model
    distance_m = links.distance_m[ue]
    ue_height_m = links.ue_height_m[ue]
    height_gap_m2 = (mast_height_m - ue_height_m) * (mast_height_m - ue_height_m)
    log_distance = _log10(distance_m * distance_m + height_gap_m2) * 0.5  # of the 3-D distance
    log_carrier = _log10(tier.carrier_ghz)

    far_db = 40.0 * log_distance - links.breakpoint_db[ue]
    distance_db = far_db if distance_m > links.breakpoint_m[ue] else model.los_distance_slope * log_distance
    los_db = model.los_intercept_db + 20.0 * log_carrier + distance_db

    nlos_db = (
        model.nlos_intercept_db
        + model.nlos_distance_slope * log_distance
        + model.nlos_carrier_slope * log_carrier
        - model.nlos_height_gain_db_per_m * (ue_height_m - 1.5)
    )
    return los_db if links.is_los[ue] > 0.0 else max(los_db, nlos_db)


@inline
def _decay(distance_m: float, scale_m: float) -> float:
    """Return exp(-distance / scale)."""
    return exp2(-_LOG2_E / scale_m * min(distance_m, _MAX_DECAY_DISTANCE_M))


@inline
def _log10(value: float) -> float:
    return log2(value) * (1.0 / LOG2_10)
