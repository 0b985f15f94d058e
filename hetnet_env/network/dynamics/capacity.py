"""Backhaul capacity under background load and outages."""

from typing import NamedTuple

import numpy as np

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import BACKHAUL_SCALE, Conditions, Episode
from .on_off import OnOffChain, is_on


class Disturbance(NamedTuple):
    """What takes capacity away from the backhauls."""

    mean_load: float  # the share of a backhaul that other traffic uses
    redraw_probability: float  # that a station's background load changes in a step
    outages: OnOffChain  # "on" means that the backhaul is down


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
    """Draw this step's background loads and outages, and fill in the capacity that they leave.

    A load holds for a geometric time. It is then redrawn from the widest uniform law in [0, 1] with its mean.
    """
    half_width = min(disturbance.mean_load, 1.0 - disturbance.mean_load)
    for net in range(first, last):
        load_key = streams.child(streams.child(episode.key[net], streams.BACKGROUND), step)
        outage_key = streams.child(streams.child(episode.key[net], streams.OUTAGES), step)
        background = conditions.background[net]
        down = conditions.down[net]
        capacity_mbps = conditions.capacity_mbps[net]
        for station in range(len(backhaul_mbps)):
            if step == 0 or streams.uniform(load_key, 2 * station) < disturbance.redraw_probability:
                offset = 2.0 * streams.uniform(load_key, 2 * station + 1) - 1.0
                background[station] = disturbance.mean_load + half_width * offset
            outage_draw = streams.uniform(outage_key, station)
            down[station] = is_on(disturbance.outages, step, down[station], outage_draw)
            nominal_mbps = backhaul_mbps[station] * episode.settings[net, BACKHAUL_SCALE]
            capacity_mbps[station] = 0.0 if down[station] else nominal_mbps * (1.0 - background[station])
