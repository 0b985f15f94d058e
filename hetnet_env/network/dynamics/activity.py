"""Bursty traffic: each UE switches on and off by itself."""

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import Conditions, Episode
from .on_off import Chain, is_on


@kernel
def advance_activity(
    first: int,
    last: int,
    step: int,
    bursts: Chain,
    episode: Episode,
    conditions: Conditions,
) -> None:
    for net in range(first, last):
        key = streams.child(streams.child(episode.key[net], streams.TRAFFIC), step)
        active, was_active = conditions.active[net], conditions.was_active[net]
        for ue in range(len(active)):
            was_active[ue] = active[ue]
            active[ue] = is_on(bursts, step, was_active[ue], streams.uniform(key, ue))
