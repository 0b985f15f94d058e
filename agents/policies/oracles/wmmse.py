"""WMMSE, the standard centralised power control (Shi, Razaviyayn, Luo and He, 2011), on the public view."""

import numpy as np
from scipy.sparse import csr_array

from hetnet_env import NetworkView, Observation, Scenario
from hetnet_env.internal import FAIRNESS_FLOOR

from ..baselines.rate_law import RateLaw
from ..policy import Context, Policy, why_no_reference

_ITERATIONS = 100  # This is usual in the literature.
_NEWTON_STEPS = 5
_DISCOUNT_STEP = 0.1  # Whole steps would make the links at the SINR cap swing.
_TINY = 1e-100


class WMMSE(Policy):
    """Maximises the sum of the UEs' access rates, or of their logarithms, blind to backhaul and power's cost.

    It solves once on a still network, and at every step if the network or a fixed-target UE's power moves.
    """

    privileged = True

    def why_unsuited(self, scenario: Scenario) -> str:
        if scenario.has_queues:
            return "solves one step, which is no reference under queues, where 'max-weight' takes its place"
        if reason := why_no_reference(scenario):
            return reason
        if scenario.has_scheduler:
            return "assumes that every link has its whole channel, which the scheduler divides"
        return ""

    def reset(self, context: Context) -> None:
        self._context = context
        self._still_w: np.ndarray | None = None

    def power_w(self, observation: Observation) -> np.ndarray:
        if self._still_w is not None:
            return self._still_w
        view = self._context.network(ahead=True)
        power_w = wmmse_powers(view, RateLaw.from_context(self._context), observation.active)
        if view.scenario.is_still and not view.target_sinr.any():
            self._still_w = power_w
        return power_w


def wmmse_powers(
    view: NetworkView, law: RateLaw, can_act: np.ndarray, iterations: int = _ITERATIONS
) -> np.ndarray:
    """Return powers [network, agent, link], starting from full power.

    An agent keeps its setting unless it `can_act`. The best point met is returned, since under the rate
    law's limits an iteration need not improve.
    """
    links = _Links(view, can_act)
    power_w = np.where(links.is_free, links.budget_w / view.n_links, links.held_w)
    cap_discount = np.ones(())
    budget_price = np.zeros(())
    best_value = np.full(len(view.gain), -np.inf)
    best_w = power_w
    for _ in range(iterations + 1):
        interference_w = links.interference_w(power_w)
        sinr = power_w / interference_w
        rate_mbps = law._replace(min_sinr=0).rate_mbps(links.bandwidth_mhz, sinr)
        carries_data = sinr >= law.min_sinr
        value = _objective(view, rate_mbps * carries_data)
        best_w = np.where((value >= best_value)[:, None], power_w * carries_data, best_w)
        best_value = np.maximum(value, best_value)

        # With the MMSE receivers and weights put in, the best amplitude of a link is
        # numerator / (own_term + cross_term + budget_price).
        weight = links.bandwidth_mhz * _rate_weights(view, rate_mbps)
        floor_w = law.gap * interference_w
        numerator = weight * np.sqrt(power_w) / floor_w
        own_term = weight * (power_w / floor_w) / (floor_w + power_w)
        cross_term = law.gap * links.cost_to_others(cap_discount * own_term)
        if np.isfinite(law.max_sinr):
            # A link at the cap counts only with the share of its weight that keeps it there.
            max_amplitude = np.sqrt(law.max_sinr * interference_w)
            excess = numerator - max_amplitude * own_term
            cost = max_amplitude * (cross_term + budget_price)
            wanted_discount = np.divide(cost, excess, out=np.ones(cost.shape), where=excess > cost)
            cap_discount = cap_discount + _DISCOUNT_STEP * (wanted_discount - cap_discount)
            numerator = np.minimum(numerator, max_amplitude * own_term + cost)
        denominator = own_term + cross_term + _TINY
        chosen_w, budget_price = _within_budget(numerator * links.is_free, denominator, links.budget_w)
        power_w = np.where(links.is_free, chosen_w, links.held_w)
    return np.moveaxis(np.where(links.is_free, best_w, links.setting_w), 0, -1)


def _objective(view: NetworkView, rate_mbps: np.ndarray) -> np.ndarray:
    """Return what is maximised, [network]."""
    if view.scenario.objective == "proportional_fair":
        return np.log(_fair_shares(view, rate_mbps)).sum(axis=1)
    return rate_mbps.sum(axis=0).sum(axis=1)


def _rate_weights(view: NetworkView, rate_mbps: np.ndarray) -> np.ndarray | float:
    """Return the objective's derivative in each agent's rate, up to a common factor."""
    return 1 / _fair_shares(view, rate_mbps) if view.scenario.objective == "proportional_fair" else 1.0


def _fair_shares(view: NetworkView, rate_mbps: np.ndarray) -> np.ndarray:
    """Return each agent's rate in equal shares of the ceiling, above the floor: [network, agent]."""
    share_mbps = view.ceiling_mbps / np.maximum(view.active[:, : view.n_agents].sum(axis=1), 1)
    return FAIRNESS_FLOOR + rate_mbps.sum(axis=0) / np.maximum(share_mbps, _TINY)[:, None]


def _within_budget(
    numerator: np.ndarray, denominator: np.ndarray, budget_w: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return powers (numerator / (denominator + price)) ** 2, and the lowest price at which they fit."""
    price = np.maximum((numerator / np.sqrt(budget_w) - denominator).max(axis=0), 0)
    # Newton's method works on 1 / sqrt(spending), which is nearly linear in the price.
    for _ in range(_NEWTON_STEPS):
        inverse = 1 / (denominator + price)
        power_w = (numerator * inverse) ** 2
        spent_w = power_w.sum(axis=0)
        derivative = (power_w * inverse).sum(axis=0)
        price += np.maximum(np.sqrt(spent_w / budget_w) - 1, 0) * spent_w / (derivative + _TINY)
    return power_w * (budget_w / np.maximum(spent_w, budget_w)), price


class _Links:
    """The agents' links. Arrays are [link, network, agent], so that sums over a UE's links are quick."""

    def __init__(self, view: NetworkView, can_act: np.ndarray) -> None:
        n_agents = view.n_agents
        # Each link of each network has one index in the view's flattened arrays.
        index = np.arange(view.gain.size).reshape(view.gain.shape)
        by_agent = index[:, : n_agents * view.n_links].reshape(-1, n_agents, view.n_links)
        agent_links = np.moveaxis(by_agent, -1, 0).copy()
        is_active = view.active[:, :n_agents]
        self.bandwidth_mhz = view.bandwidth_mhz.take(agent_links)
        self.setting_w = view.power_w.take(agent_links)
        self.budget_w = view.max_power_w[:n_agents]
        self.is_free = is_active & can_act
        self.held_w = self.setting_w * is_active

        victim = index[view.pair_network, view.pair_victim]
        source = index[view.pair_network, view.pair_source]
        relative_gain = view.pair_gain / view.gain.take(victim)
        coupling = csr_array((relative_gain, (victim, source)), (index.size, index.size))[agent_links.ravel()]
        # What the fixed-target UEs send counts as noise.
        fixed_w = view.score(np.zeros(by_agent.shape)).power_w
        from_fixed_w = (coupling @ fixed_w.ravel()).reshape(agent_links.shape)
        self._noise_w = (view.noise_w / view.gain).take(agent_links) + from_fixed_w
        self._coupling = coupling[:, agent_links.ravel()]

    def interference_w(self, power_w: np.ndarray) -> np.ndarray:
        """Return each link's effective interference."""
        return self._noise_w + (self._coupling @ power_w.ravel()).reshape(power_w.shape)

    def cost_to_others(self, loss_per_w: np.ndarray) -> np.ndarray:
        """Return what a watt on each link costs the others, given what a watt of interference costs each."""
        return (self._coupling.T @ loss_per_w.ravel()).reshape(loss_per_w.shape)
