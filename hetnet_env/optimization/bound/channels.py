"""One network, cut into channels that only the backhaul and the UEs' budgets tie together.

Rates are shares of the ceiling, and powers are shares of the budget. The limits are each station's backhaul,
then each UE's budget.
"""

from typing import NamedTuple

import numpy as np

from ...mdp.view import NetworkView
from ...physics.backhaul import backhauls_on_route
from ...physics.state import NO_CAP_BITS
from .branch_and_bound import Answer, Problem, maximise


class Channel(NamedTuple):
    problem: Problem  # while no limit has a price
    limits: np.ndarray  # the numbers of those that its links count against
    bit_use: np.ndarray  # [those limits, link]
    share_use: np.ndarray  # [those limits, link]

    def answer(self, prices: np.ndarray, tolerance: float, most_splits: int) -> Answer:
        """Its best use at these prices [limit]. A bit that costs more than it is worth can be dropped."""
        free, own = self.problem, prices[self.limits]
        worth, price = np.maximum(free.worth - own @ self.bit_use, 0.0), free.price + own @ self.share_use
        return maximise(free._replace(worth=worth, price=price), tolerance, most_splits)

    def utility(self, answer: Answer) -> float:
        return float(self.problem.worth @ answer.bits - self.problem.price @ answer.shares)

    def use(self, answer: Answer) -> np.ndarray:
        return self.bit_use @ answer.bits + self.share_use @ answer.shares


def limits_of(view: NetworkView, net: int) -> np.ndarray:
    # No backhaul can be asked to deliver more than the ceiling.
    return np.append(
        np.minimum(view.capacity_mbps[net] / view.ceiling_mbps[net], 1.0), np.ones(view.n_agents)
    )


def channels_of(view: NetworkView, net: int) -> list[Channel]:
    """Those in use, the emptiest first."""
    scenario, link_channel = view.scenario, view.link_channel[net]
    budget_w = view.max_power_w[view.link_ue[net]]
    signal_w = view.gain[net] * budget_w
    worth = scenario.rate_efficiency * view.bandwidth_mhz[net] / view.ceiling_mbps[net]
    least_db, most_sinr = scenario.min_sinr_db, _most_useful_sinr(view, net)
    least_sinr = 0.0 if least_db is None else 10 ** (least_db / 10) * (1 - 1e-9)  # the physics rounds too
    pairs = np.flatnonzero(view.pair_network == net)
    pair_channel = link_channel[view.pair_victim[pairs]]

    channels = []
    for number in np.unique(link_channel):
        links, own = np.flatnonzero(link_channel == number), pairs[pair_channel == number]
        source, victim = view.pair_source[own], view.pair_victim[own]
        cross_gain = np.zeros((len(links), len(links)))
        cross_gain[links.searchsorted(source), links.searchsorted(victim)] = (
            view.pair_gain[own] * budget_w[source] / signal_w[victim]
        )
        noise = view.noise_w[net, links] / signal_w[links]
        price = np.full(len(links), scenario.power_weight / view.n_agents)
        problem = Problem(noise, cross_gain, least_sinr, most_sinr[links], worth[links], price)
        channels.append(Channel(problem, *_use_of_limits(view, net, links, worth[links])))
    return sorted(channels, key=lambda channel: len(channel.problem.noise))


def _most_useful_sinr(view: NetworkView, net: int) -> np.ndarray:
    """Past it, a link meets the rate law's cap or fills a backhaul alone.

    Prices see only a backhaul's mean use, so they alone would let a link overfill it part of the time.
    """
    scenario = view.scenario
    on_route = backhauls_on_route(view.donor[net], view.link_station[net])
    most_mbps = np.where(on_route, view.capacity_mbps[net][:, None], np.inf).min(axis=0)
    most_bits = np.minimum(most_mbps / (scenario.rate_efficiency * view.bandwidth_mhz[net]), NO_CAP_BITS)
    cap_sinr = np.inf if scenario.max_sinr_db is None else 10 ** (scenario.max_sinr_db / 10)
    return np.minimum(np.expm1(np.log(2.0) * most_bits), cap_sinr)


def _use_of_limits(
    view: NetworkView, net: int, links: np.ndarray, worth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the limits that these links count against, and how much a bit and a budget use of each."""
    on_route = backhauls_on_route(view.donor[net], view.link_station[net, links])
    backhauls = np.flatnonzero(on_route.any(axis=1))
    link_ue = view.link_ue[net, links]
    ues = np.unique(link_ue)
    limits = np.concatenate([backhauls, len(on_route) + ues])
    bit_use = np.zeros((len(limits), len(links)))
    bit_use[: len(backhauls)] = on_route[backhauls] * worth
    share_use = np.zeros(bit_use.shape)
    share_use[len(backhauls) :] = ues[:, None] == link_ue
    return limits, bit_use, share_use
