"""Bit errors in the stations' backhaul reports."""

from ...kernels import streams
from ...kernels.jit import kernel
from ..state import Conditions, Episode


@kernel
def draw_bit_errors(
    first: int, last: int, step: int, error_rate: float, episode: Episode, conditions: Conditions
) -> None:
    """Draw which bits arrive flipped in this step, each independently."""
    for net in range(first, last):
        key = streams.child(streams.child(episode.key[net], streams.BIT_ERRORS), step)
        flipped = conditions.flipped[net].reshape(-1)
        for bit in range(len(flipped)):
            flipped[bit] = streams.uniform(key, bit) < error_rate
