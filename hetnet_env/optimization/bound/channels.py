"""Splits one network into a subproblem for each channel. Only the constraints tie those together.

The constraints are each station's backhaul, then each UE's power budget. Rates are shares of the ceiling,
and powers are shares of the budget.
"""

from typing import NamedTuple

import numpy as np

from ...mdp.view import NetworkView
from ...physics.backhaul import backhauls_on_route
from ...physics.state import NO_CAP_BITS
from .branch_and_bound import Problem, Solution, maximise


class Subproblem(NamedTuple):
    """One channel's links, and what they use of the constraints."""

    problem: Problem  # as it is while no constraint has a price
    constraints: np.ndarray  # the numbers of those that the links count against
    use_per_bit: np.ndarray  # [those constraints, link]
    use_per_power: np.ndarray  # [those constraints, link]

    def solve(self, prices: np.ndarray, tolerance: float, max_splits: int) -> Solution:
        """Maximise the channel's utility, less what it pays at these prices [constraint]."""
        own_prices = prices[self.constraints]
        priced = self.problem._replace(
            # A bit that costs more than it is worth can be dropped, so its value is never negative.
            bit_value=np.maximum(self.problem.bit_value - own_prices @ self.use_per_bit, 0.0),
            power_price=self.problem.power_price + own_prices @ self.use_per_power,
        )
        return maximise(priced, tolerance, max_splits)

    def utility(self, solution: Solution) -> float:
        """What the solution adds to the network's utility, before it pays any prices."""
        return float(self.problem.bit_value @ solution.bits - self.problem.power_price @ solution.power)

    def use(self, solution: Solution) -> np.ndarray:
        """How much the solution uses of each of the channel's constraints."""
        return self.use_per_bit @ solution.bits + self.use_per_power @ solution.power


def constraint_limits(view: NetworkView, net: int) -> np.ndarray:
    """How much of each constraint there is to use. No backhaul needs to deliver more than the ceiling."""
    backhauls = np.minimum(view.capacity_mbps[net] / view.ceiling_mbps[net], 1.0)
    budgets = np.ones(view.n_agents)
    return np.append(backhauls, budgets)


def split_by_channel(view: NetworkView, net: int) -> list[Subproblem]:
    """A subproblem for each channel in use, the one with the fewest links first."""
    scenario = view.scenario
    link_channel = view.link_channel[net]
    budget_w = view.max_power_w[view.link_ue[net]]
    # The rate law's gap counts as a weaker signal, so every SINR here is the true one over the gap.
    signal_w = view.gain[net] * budget_w / scenario.sinr_gap
    bit_value = scenario.rate_efficiency * view.bandwidth_mhz[net] / view.ceiling_mbps[net]
    max_sinr = _max_useful_sinr(view, net)
    min_sinr = 0.0
    if scenario.min_sinr_db is not None:
        # The step's comparison has rounding too.
        min_sinr = 10 ** (scenario.min_sinr_db / 10) / scenario.sinr_gap * (1 - 1e-9)
    pairs = np.flatnonzero(view.pair_network == net)
    pair_channel = link_channel[view.pair_victim[pairs]]

    subproblems = []
    for channel in np.unique(link_channel):
        links = np.flatnonzero(link_channel == channel)
        own_pairs = pairs[pair_channel == channel]
        source = view.pair_source[own_pairs]
        victim = view.pair_victim[own_pairs]
        cross_gain = np.zeros((len(links), len(links)))
        cross_gain[links.searchsorted(source), links.searchsorted(victim)] = (
            view.pair_gain[own_pairs] * budget_w[source] / signal_w[victim]
        )
        problem = Problem(
            noise=view.noise_w[net, links] / signal_w[links],
            cross_gain=cross_gain,
            min_sinr=min_sinr,
            max_sinr=max_sinr[links],
            bit_value=bit_value[links],
            power_price=np.full(len(links), scenario.power_weight / view.n_agents),
        )
        subproblems.append(_with_constraints(problem, view, net, links))
    return sorted(subproblems, key=lambda subproblem: len(subproblem.problem.noise))


def _max_useful_sinr(view: NetworkView, net: int) -> np.ndarray:
    """The SINR [link] at which a link meets the scenario's cap, or fills a backhaul alone.

    Prices see only a backhaul's mean use, so they alone would let a link overfill it part of the time.
    """
    scenario = view.scenario
    on_route = backhauls_on_route(view.donor[net], view.link_station[net])
    max_mbps = np.where(on_route, view.capacity_mbps[net][:, None], np.inf).min(axis=0)
    max_bits = np.minimum(max_mbps / (scenario.rate_efficiency * view.bandwidth_mhz[net]), NO_CAP_BITS)
    cap_sinr = np.inf if scenario.max_sinr_db is None else 10 ** (scenario.max_sinr_db / 10)
    return np.minimum(np.expm1(np.log(2.0) * max_bits), cap_sinr / scenario.sinr_gap)


def _with_constraints(problem: Problem, view: NetworkView, net: int, links: np.ndarray) -> Subproblem:
    """Add the backhauls that these links' bits pass through, and the budgets that their powers come from."""
    on_route = backhauls_on_route(view.donor[net], view.link_station[net, links])
    n_stations = len(on_route)
    backhauls = np.flatnonzero(on_route.any(axis=1))
    link_ue = view.link_ue[net, links]
    ues = np.unique(link_ue)
    constraints = np.concatenate([backhauls, n_stations + ues])
    use_per_bit = np.zeros((len(constraints), len(links)))
    use_per_bit[: len(backhauls)] = on_route[backhauls] * problem.bit_value
    use_per_power = np.zeros(use_per_bit.shape)
    use_per_power[len(backhauls) :] = ues[:, None] == link_ue
    return Subproblem(problem, constraints, use_per_bit, use_per_power)
