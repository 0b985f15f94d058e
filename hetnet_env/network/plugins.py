"""Calls a user's NumPy functions for placement and path loss, and checks what they return."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..config import Scenario
from ..config.explicit_tables import STATION_KINDS
from ..config.warnings import warn_of_path_loss, warn_of_placement
from ..errors import InputError, finite_array
from ..kernels.streams import PLUGINS
from .geometry import Wrap, nearest_gaps_m
from .state import Layout

_MIN_LOSS_DB = -120.0
_MAX_LOSS_DB = 900.0  # A greater loss counts as this one, so that no gain is 0.
_MAX_COORDINATE_M = 1e7


def place_by_function(scenario: Scenario, keys: np.ndarray, site: np.ndarray, layout: Layout) -> None:
    """Fill in each network's positions from the user's `placement(rng, scenario)`.

    That returns one network's positions in metres: the stations' [station, 2] and the UEs' [UE, 2].
    """
    assert callable(scenario.placement)
    for net, key in enumerate(keys.tolist()):
        positions = scenario.placement(np.random.default_rng([key, PLUGINS]), scenario)
        if not isinstance(positions, tuple | list) or len(positions) != 2:
            raise InputError(
                "placement must return two arrays: (station positions, UE positions), in metres."
            )
        station_m, ue_m = positions
        _store_positions("station positions (macrocells, relays, picos)", station_m, layout.station_m[net])
        _store_positions("UE positions", ue_m, layout.ue_m[net])
    if not np.array_equal(layout.station_m, layout.station_m[..., site]):
        raise InputError(
            "placement must give the sectors of a site one position. Repeat it for each of them."
        )
    warn_of_placement(scenario.placement, layout.station_m[0].T, layout.ue_m[0].T)


def _store_positions(label: str, given_m: Any, target_m: np.ndarray) -> None:
    position_m = finite_array(f"placement's {label}", given_m, target_m.T.shape)
    if np.abs(position_m).max() > _MAX_COORDINATE_M:
        raise InputError(f"placement's {label} must lie within {_MAX_COORDINATE_M:g} m of the origin.")
    target_m[:] = position_m.T


def apply_path_loss_function(
    path_loss: Callable[..., Any], wrap: Wrap, kinds: np.ndarray, layout: Layout
) -> None:
    """Multiply the mean gains by what the user's `path_loss(distance_m, kind)` gives, as a loss in dB.

    It is called once for each kind of station, with the distances [network, station, UE].
    """
    losses_db = []
    for kind in np.unique(kinds):
        is_of_kind = kinds == kind
        gap_m = layout.station_m[:, :, is_of_kind, None] - layout.ue_m[:, :, None, :]
        gap_m = nearest_gaps_m(wrap, np.moveaxis(gap_m, 1, -1))
        distance_m = np.maximum(np.hypot(gap_m[..., 0], gap_m[..., 1]), 1.0)
        returned = path_loss(distance_m, STATION_KINDS[kind])
        loss_db = finite_array("path_loss's result", returned, distance_m.shape)
        if loss_db.min() < _MIN_LOSS_DB:
            raise InputError(f"path_loss returned {loss_db.min():g} dB. Return a loss, which is positive.")
        losses_db.append(loss_db)
        layout.mean_gain[:, is_of_kind] *= 10 ** (-np.minimum(loss_db, _MAX_LOSS_DB) / 10)
    warn_of_path_loss(path_loss, losses_db)
