"""WMMSE, the standard centralised power control (Shi, Razaviyayn, Luo and He, 2011), on the public view."""

import numpy as np
from scipy.sparse import csr_array

from hetnet_env import NetworkView, Observation
from hetnet_env.internal import FAIRNESS_FLOOR

from ..baselines.rate_law import RateLaw
from ..policy import Context, Policy

_ITERATIONS = 100  # as is usual in the literature
_NEWTON_STEPS = 5
_WORTH_STEP = 0.1  # whole steps make links at the SINR cap swing
_TINY = 1e-100


class WMMSE(Policy):
    """Maximises the sum of the UEs' access rates, or of their logarithms, blind to backhaul and power's cost.

    It solves once on a still network, and at every step if the network or a fixed-target UE's power moves.
    """

    privileged = True

    def reset(self, context: Context) -> None:
        self._context = context
        self._still_w: np.ndarray | None = None

    def power_w(self, observation: Observation) -> np.ndarray:
        if self._still_w is not None:
            return self._still_w
        view = self._context.network(ahead=True)
        power_w = wmmse_powers(view, RateLaw.told(self._context), observation.active)
        if view.scenario.is_still and not view.target_sinr.any():
            self._still_w = power_w
        return power_w


def wmmse_powers(
    view: NetworkView, law: RateLaw, can_act: np.ndarray, iterations: int = _ITERATIONS
) -> np.ndarray:
    """Powers [network, agent, link], from full power. An agent that cannot act keeps its setting.

    The best point met is kept, since under the rate law's limits an iteration need not improve.
    """
    links = _Links(view, can_act)
    power_w = np.where(links.free, links.budget_w / view.n_links, links.held_w)
    worth, price = np.ones(()), np.zeros(())
    best, best_w = np.full(len(view.gain), -np.inf), power_w
    for _ in range(iterations + 1):
        floor_w = links.interference_w(power_w)
        sinr = power_w / floor_w
        rate_mbps = law._replace(least_sinr=0).rate_mbps(links.width_mhz, sinr)
        carries = sinr >= law.least_sinr
        value = _objective(view, rate_mbps * carries)[0]
        best, best_w = np.maximum(value, best), np.where((value >= best)[:, None], power_w * carries, best_w)
        weight = links.width_mhz * _objective(view, rate_mbps)[1]
        # With the MMSE receivers and weights put in, the best amplitude is pull / (own + harm + price).
        pull, own = weight * np.sqrt(power_w) / floor_w, weight * sinr / (floor_w + power_w)
        harm = links.harm(worth * own)
        if np.isfinite(law.most_sinr):
            # A link at the cap is worth only the share of its weight that keeps it there.
            top = np.sqrt(law.most_sinr * floor_w)
            excess, cost = pull - top * own, top * (harm + price)
            due = np.divide(cost, excess, out=np.ones(cost.shape), where=excess > cost)
            worth = worth + _WORTH_STEP * (due - worth)
            pull = np.minimum(pull, top * own + cost)
        chosen_w, price = _within_budget(pull * links.free, own + harm + _TINY, links.budget_w)
        power_w = np.where(links.free, chosen_w, links.held_w)
    return np.moveaxis(np.where(links.free, best_w, links.setting_w), 0, -1)


def _objective(view: NetworkView, rate_mbps: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
    """Its value [network], and its slope in each agent's rate, up to a common factor."""
    own_mbps = rate_mbps.sum(axis=0)
    if view.scenario.objective != "proportional_fair":
        return own_mbps.sum(axis=1), 1.0
    share_mbps = view.ceiling_mbps / np.maximum(view.active[:, : view.n_agents].sum(axis=1), 1)
    shares = FAIRNESS_FLOOR + own_mbps / np.maximum(share_mbps, _TINY)[:, None]
    return np.log(shares).sum(axis=1), 1 / shares


def _within_budget(pull: np.ndarray, drag: np.ndarray, budget_w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powers (pull / (drag + price)) ** 2, and each agent's least price at which they fit its budget."""
    price = np.maximum((pull / np.sqrt(budget_w) - drag).max(axis=0), 0)
    for _ in range(_NEWTON_STEPS):  # on 1 / sqrt(spending), which is nearly linear in the price
        per_drag = 1 / (drag + price)
        power_w = (pull * per_drag) ** 2
        spent_w, slope = power_w.sum(axis=0), (power_w * per_drag).sum(axis=0)
        price += np.maximum(np.sqrt(spent_w / budget_w) - 1, 0) * spent_w / (slope + _TINY)
    return power_w * (budget_w / np.maximum(spent_w, budget_w)), price


class _Links:
    """The agents' links, each array [link, network, agent] so that sums over a UE's links are quick."""

    def __init__(self, view: NetworkView, can_act: np.ndarray) -> None:
        n_agents, n_own = view.n_agents, view.n_agents * view.n_links
        place = np.arange(view.gain.size).reshape(view.gain.shape)
        own = np.moveaxis(place[:, :n_own].reshape(-1, n_agents, view.n_links), -1, 0).copy()
        sends = view.active[:, :n_agents]
        self.width_mhz, self.setting_w = view.bandwidth_mhz.take(own), view.power_w.take(own)
        self.budget_w = view.max_power_w[:n_agents]
        self.free, self.held_w = sends & can_act, self.setting_w * sends

        victim = place[view.pair_network, view.pair_victim]
        source = place[view.pair_network, view.pair_source]
        heard = csr_array((view.pair_gain / view.gain.take(victim), (victim, source)), (place.size,) * 2)
        heard = heard[own.ravel()]
        fixed_w = view.score(np.zeros((len(place), n_agents, view.n_links))).power_w
        self._noise_w = (view.noise_w / view.gain).take(own) + (heard @ fixed_w.ravel()).reshape(own.shape)
        self._cross = heard[:, own.ravel()]

    def interference_w(self, power_w: np.ndarray) -> np.ndarray:
        return self._noise_w + (self._cross @ power_w.ravel()).reshape(power_w.shape)

    def harm(self, loss_per_w: np.ndarray) -> np.ndarray:
        """What a watt on each link costs the others, given what a watt of interference costs each."""
        return (self._cross.T @ loss_per_w.ravel()).reshape(loss_per_w.shape)
