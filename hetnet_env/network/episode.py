"""Starts episodes: draws their random keys and ranged settings, and sets their undisturbed conditions."""

import numpy as np

from ..kernels import streams
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import exp2, log2
from .state import BACKHAUL_SCALE, Conditions, Episode


@kernel
def begin_episodes(
    first: int,
    last: int,
    seeds: np.ndarray,
    number: int,
    replay_key: np.ndarray,
    ranges: np.ndarray,
    backhaul_mbps: np.ndarray,
    episode: Episode,
    conditions: Conditions,
) -> None:
    """Begin episode `number` of each seed, or the exported episode `replay_key[0]` if there is one.

    `ranges` [setting, 2] holds the lowest and the highest value of each ranged setting.
    """
    for net in range(first, last):
        key = replay_key[0] if len(replay_key) else streams.child(streams.child(seeds[net], 0), number)
        episode.key[net] = key
        _draw_settings(streams.child(key, streams.RANGES), ranges, episode.settings[net])
        scale = episode.settings[net, BACKHAUL_SCALE]
        for station in range(len(backhaul_mbps)):
            conditions.capacity_mbps[net, station] = backhaul_mbps[station] * scale
        for ue in range(conditions.active.shape[1]):
            conditions.active[net, ue] = True
            conditions.was_active[net, ue] = True


@inline
def _draw_settings(key: streams.Key, ranges: np.ndarray, settings: np.ndarray) -> None:
    """Each is uniform in its range. The backhaul's scale is log-uniform, unless its range starts at 0."""
    for setting in range(len(ranges)):
        low = ranges[setting, 0]
        high = ranges[setting, 1]
        draw = streams.uniform(key, setting)
        if setting == BACKHAUL_SCALE and 1e-100 < low < high:
            settings[setting] = min(low * exp2(draw * log2(high / low)), high)
        else:
            settings[setting] = low + draw * (high - low)
