"""A two-state Markov chain, as used for traffic and for outages."""

from typing import NamedTuple

from ...kernels.jit import inline


class Chain(NamedTuple):
    share_on: float
    chance_to_start: float
    chance_to_stop: float


def build_chain(share_on: float, mean_steps_on: float) -> Chain:
    """For `share_on` under 1."""
    return Chain(share_on, share_on / (1 - share_on) / mean_steps_on, 1 / mean_steps_on)


@inline
def is_on(chain: Chain, step: int, was_on: bool, draw: float) -> bool:
    """The next state, from a uniform draw. Step 0 takes the stationary distribution."""
    if step == 0:
        return draw < chain.share_on
    return draw >= chain.chance_to_stop if was_on else draw < chain.chance_to_start
