"""A two-state Markov chain, as used for the UEs' activity and for outages."""

from typing import NamedTuple

from ...kernels.jit import inline


class OnOffChain(NamedTuple):
    """The chain's stationary share of time on, and its probabilities of switching in one step."""

    share_on: float
    start_probability: float
    stop_probability: float


def build_chain(share_on: float, mean_steps_on: float) -> OnOffChain:
    """The chain that is on for this share of the time, which is under 1, in spells of this mean length."""
    return OnOffChain(
        share_on=share_on,
        start_probability=share_on / (1 - share_on) / mean_steps_on,
        stop_probability=1 / mean_steps_on,
    )


@inline
def is_on(chain: OnOffChain, step: int, was_on: bool, draw: float) -> bool:
    """The next state, from a uniform draw. Step 0 takes the stationary distribution."""
    if step == 0:
        return draw < chain.share_on
    if was_on:
        return draw >= chain.stop_probability
    return draw < chain.start_probability
