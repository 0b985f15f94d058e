"""The bound itself, by Lagrangian duality.

With a price on each backhaul and each budget, the network falls apart by channel. Utility is then at most the
limits' value at those prices, plus each channel's best value after paying them.
"""

import numpy as np

from ...config import Scenario
from ...errors import InputError
from ...mdp.view import NetworkView
from ...network.topology import build_topology
from .branch_and_bound import Answer
from .channels import Channel, channels_of, limits_of
from .prices import Cuts

_CLOSE_ENOUGH = 1e-4  # to the lowest bound that any prices give
_SEARCH_SHARE = 0.3  # of the distance still to go, which a round's searches may leave open
_MOST_ROUNDS = 25
_WORK_PER_ROUND = 2e7  # counted in interfering pairs, not in seconds, so that results repeat
_WORK_PER_LINK = 30
_ROUNDING = 1e-9


def check_boundable(scenario: Scenario) -> None:
    """Refuse a scenario for which the bound is not proven."""
    if not scenario.is_still:
        why = "this one changes within an episode"
    elif scenario.objective != "sum_rate":
        why = f"this one's objective is {scenario.objective}"
    elif build_topology(scenario).target_sinr.any():
        why = "this one has fixed-target UEs"
    else:
        return
    raise InputError(
        f"the upper bound needs a still network under sum_rate without fixed-target UEs, and {why}. "
        "Leave the bound out, and compare with centralized."
    )


def upper_bound(view: NetworkView) -> np.ndarray:
    """For each network, a utility that no powers exceed."""
    check_boundable(view.scenario)
    bounds = [
        _lowest_bound(channels_of(view, net), limits_of(view, net)) if ceiling_mbps > 1e-100 else 0.0
        for net, ceiling_mbps in enumerate(view.ceiling_mbps)
    ]
    return np.array(bounds) + _ROUNDING


def _lowest_bound(channels: list[Channel], limits: np.ndarray) -> float:
    cuts, prices = Cuts(limits, len(channels)), np.zeros(len(limits))
    bound, floor = 1.0, 0.0  # the ceiling at no cost, and silence
    for _ in range(_MOST_ROUNDS):
        answers = _answers(channels, prices, _SEARCH_SHARE * (bound - floor))
        bound = min(bound, prices @ limits + sum(answer.bound for answer in answers))
        for number, answer in enumerate(answers):
            cuts.add(number, channels[number], answer)
        if (lowest := cuts.lowest()) is None:
            break
        prices, floor = lowest
        if bound - floor < _CLOSE_ENOUGH:
            break
    return bound


def _answers(channels: list[Channel], prices: np.ndarray, tolerance: float) -> list[Answer]:
    """The work that a channel leaves unused passes to the fuller ones after it."""
    answers, work_left = [], _WORK_PER_ROUND
    for number, channel in enumerate(channels):
        n_links = len(channel.problem.noise)
        work_per_split = n_links * (n_links + _WORK_PER_LINK)
        most_splits = int(work_left / (len(channels) - number) / work_per_split)
        answers.append(channel.answer(prices, tolerance / len(channels), most_splits))
        work_left -= answers[-1].splits * work_per_split
    return answers
