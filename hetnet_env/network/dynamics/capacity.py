"""Backhaul capacity under background load and outages."""

from typing import NamedTuple

import numpy as np

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import BACKHAUL_SCALE, Conditions, Episode
from .on_off import Chain, is_on


class Disturbance(NamedTuple):
    mean_load: float
    chance_to_redraw: float
    outages: Chain


@kernel
def advance_capacity(
    first: int,
    last: int,
    step: int,
    disturbance: Disturbance,
    backhaul_mbps: np.ndarray,
    episode: Episode,
    conditions: Conditions,
) -> None:
    """Background load holds for a geometric time, then is redrawn from the widest uniform with its mean."""
    half_width = min(disturbance.mean_load, 1.0 - disturbance.mean_load)
    for net in range(first, last):
        load_key = streams.child(streams.child(episode.key[net], streams.BACKGROUND), step)
        outage_key = streams.child(streams.child(episode.key[net], streams.OUTAGES), step)
        background, down = conditions.background[net], conditions.down[net]
        for station in range(len(backhaul_mbps)):
            if step == 0 or streams.uniform(load_key, 2 * station) < disturbance.chance_to_redraw:
                offset = 2.0 * streams.uniform(load_key, 2 * station + 1) - 1.0
                background[station] = disturbance.mean_load + half_width * offset
            down[station] = is_on(
                disturbance.outages, step, down[station], streams.uniform(outage_key, station)
            )
            full_mbps = backhaul_mbps[station] * episode.settings[net, BACKHAUL_SCALE]
            conditions.capacity_mbps[net, station] = (
                0.0 if down[station] else full_mbps * (1.0 - background[station])
            )
