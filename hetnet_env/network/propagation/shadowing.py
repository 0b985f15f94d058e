"""Log-normal shadowing, with one draw for each site and UE, which can decorrelate as the UE moves.

The state holds standard normal values. Each path loss multiplies them by its own deviation in dB.
"""

import math
from typing import NamedTuple

import numpy as np

from ...config import Scenario
from ...kernels import streams
from ...kernels.jit import inline, kernel
from ..state import Episode, PerUe


class _Scratch(NamedTuple):
    correlation: PerUe


def shadow_correlation(scenario: Scenario, default_decorrelation_m: float = math.inf) -> float:
    """Return the shadowing's correlation over one step, or over one metre if the UEs follow a trace.

    `default_decorrelation_m` is the path loss's own distance. It applies unless the scenario gives one.
    """
    given_m = scenario.shadowing_decorrelation_m
    decorrelation_m = given_m if isinstance(given_m, float) else default_decorrelation_m
    distance_m = 1.0 if scenario.has_trace else scenario.stride_m
    return math.exp(-distance_m / decorrelation_m)


@kernel
def update_shadows(
    first: int,
    last: int,
    scratch: _Scratch,
    step: int,
    correlation: float,
    moved_m: np.ndarray,
    site: np.ndarray,
    episode: Episode,
    shadow: np.ndarray,
) -> None:
    """Draw `shadow` [network, station, UE] at step 0, and advance it by one step at a later one.

    Only the row of each site's first sector, which `site` [station] names, is filled.
    `moved_m` [network, UE] is how far each UE has moved along its trace, and is empty without a trace.
    """
    for net in range(first, last):
        for station in range(len(site)):
            if site[station] != station:
                continue
            key = shadow_key(episode.key[net], step, station)
            row = shadow[net, station]
            if step == 0:
                for ue in range(len(row)):
                    row[ue] = streams.normal(key, ue)
            else:
                for ue in range(len(row)):
                    scratch.correlation[ue] = correlation
                advance_shadows(key, scratch.correlation, moved_m[net], row)


@inline
def shadow_key(episode_key: streams.Key, step: int, station: int) -> streams.Key:
    """Return the key of the draws that a station's shadowing takes at this step."""
    if step == 0:
        return streams.child(streams.child(episode_key, streams.SHADOWING), station)
    return streams.child(streams.child(streams.child(episode_key, streams.SHADOW_DRIFT), step), station)


@inline
def advance_shadows(
    key: streams.Key, correlation: np.ndarray, moved_m: np.ndarray, shadow: np.ndarray
) -> None:
    """Advance one station's `shadow` by a step, with Gudmundson's first-order autoregression.

    Each array is [UE], but `moved_m` is empty without a trace. `correlation` holds values from
    `shadow_correlation`, and is overwritten.
    """
    for ue in range(len(moved_m)):
        correlation[ue] **= moved_m[ue]
    for ue in range(len(shadow)):
        rho = correlation[ue]
        shadow[ue] = rho * shadow[ue] + math.sqrt(1.0 - rho * rho) * streams.normal(key, ue)
