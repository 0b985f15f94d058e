"""Bursty activity: each UE switches between having data to send and having none, independently."""

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import Conditions, Episode
from .on_off import OnOffChain, is_on


@kernel
def advance_activity(
    first: int, last: int, step: int, bursts: OnOffChain, episode: Episode, conditions: Conditions
) -> None:
    """Draw which UEs are active in this step, and remember which were in the step before."""
    for net in range(first, last):
        key = streams.child(streams.child(episode.key[net], streams.TRAFFIC), step)
        active = conditions.active[net]
        was_active = conditions.was_active[net]
        for ue in range(len(active)):
            was_active[ue] = active[ue]
            active[ue] = is_on(bursts, step, was_active[ue], streams.uniform(key, ue))
