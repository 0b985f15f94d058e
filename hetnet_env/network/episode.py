"""Starts episodes: their random keys, their ranged settings and their undisturbed conditions."""

import numpy as np

from ..kernels import streams
from ..kernels.jit import kernel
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
    """Begin episode `number` of each seed, or of `replay_key[0]` if there is one."""
    for net in range(first, last):
        key = replay_key[0] if len(replay_key) else streams.child(streams.child(seeds[net], 0), number)
        episode.key[net] = key
        for setting in range(len(ranges)):
            low, high = ranges[setting, 0], ranges[setting, 1]
            draw = streams.uniform(streams.child(key, streams.RANGES), setting)
            if setting == BACKHAUL_SCALE and 1e-100 < low < high:
                episode.settings[net, setting] = min(low * exp2(draw * log2(high / low)), high)
            else:
                episode.settings[net, setting] = low + draw * (high - low)
        scale = episode.settings[net, BACKHAUL_SCALE]
        for station in range(len(backhaul_mbps)):
            conditions.capacity_mbps[net, station] = backhaul_mbps[station] * scale
        for ue in range(conditions.active.shape[1]):
            conditions.active[net, ue] = conditions.was_active[net, ue] = True
