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

_LOSS_RANGE_DB = (-120.0, 900.0)
_MAX_COORDINATE_M = 1e7


def place_by_function(scenario: Scenario, keys: np.ndarray, site: np.ndarray, layout: Layout) -> None:
    """`placement(rng, scenario)` gives one network's station [S, 2] and UE [U, 2] positions in metres."""
    assert callable(scenario.placement)
    for net, key in enumerate(keys.tolist()):
        positions = scenario.placement(np.random.default_rng([key, PLUGINS]), scenario)
        if not isinstance(positions, tuple | list) or len(positions) != 2:
            raise InputError(
                "placement must return two arrays: (station positions, UE positions), in metres."
            )
        targets = {
            "station positions (macrocells, relays, picos)": layout.station_m,
            "UE positions": layout.ue_m,
        }
        for (what, target), given in zip(targets.items(), positions, strict=True):
            position_m = finite_array(f"placement's {what}", given, target[net].T.shape)
            if np.abs(position_m).max() > _MAX_COORDINATE_M:
                raise InputError(f"placement's {what} must lie within {_MAX_COORDINATE_M:g} m of the origin.")
            target[net] = position_m.T
    if not np.array_equal(layout.station_m, layout.station_m[..., site]):
        raise InputError(
            "placement must give the sectors of a site one position. Repeat it for each of them."
        )
    warn_of_placement(scenario.placement, layout.station_m[0].T, layout.ue_m[0].T)


def apply_path_loss_function(
    path_loss: Callable[..., Any], wrap: Wrap, kinds: np.ndarray, layout: Layout
) -> None:
    """`path_loss(distance_m, kind)` gives the loss in dB at each distance from a kind of station."""
    losses_db = []
    for kind in np.unique(kinds):
        stations = kinds == kind
        gap_m = layout.station_m[:, :, stations, None] - layout.ue_m[:, :, None, :]
        gap_m = nearest_gaps_m(wrap, np.moveaxis(gap_m, 1, -1))
        distance_m = np.maximum(np.hypot(gap_m[..., 0], gap_m[..., 1]), 1.0)
        loss_db = finite_array(
            "path_loss's result", path_loss(distance_m, STATION_KINDS[kind]), distance_m.shape
        )
        if loss_db.min() < _LOSS_RANGE_DB[0]:
            raise InputError(f"path_loss returned {loss_db.min():g} dB. Return a loss, which is positive.")
        losses_db.append(loss_db)
        loss_db = np.minimum(loss_db, _LOSS_RANGE_DB[1])
        layout.mean_gain[:, stations] *= 10 ** (-loss_db / 10)
    warn_of_path_loss(path_loss, losses_db)
