"""The `centralized` policy. It is a best-known reference, not a proven optimum."""

import numpy as np

from hetnet_env import NetworkView, Observation
from hetnet_env.optimization.gradient_ascent import best_powers
from hetnet_env.optimization.tabu_search import best_patterns

from ..baselines.bdt import BDT
from ..baselines.greedy import Greedy
from ..baselines.waterfilling import Waterfilling
from ..policy import Context, Policy

_EVEN_STARTS = (1.0, 0.2, 0.02, 0.002)  # shares of the budget, split evenly
_RANDOM_STARTS = 6
_ITERATIONS = 500
_ITERATIONS_WHEN_MOVING = 100


class Centralized(Policy):
    """Maximises utility over all UEs' powers at once, knowing every gain and capacity.

    On a still network it solves once. On a changing one it solves each step anew, knowing that step's
    conditions before they arrive.
    """

    privileged = True

    def reset(self, context: Context) -> None:
        self._context = context
        self._still_w: np.ndarray | None = None

    def power_w(self, observation: Observation) -> np.ndarray:
        best_w = self._still_w
        if best_w is None:
            now = self._context.network()
            if now.scenario.is_still:
                best_w = self._still_w = best_powers(now, self._still_starts(now), now.active, _ITERATIONS)
            else:
                starts_w = [now.power_w, *(_spend(now, share / now.n_links) for share in _EVEN_STARTS[::2])]
                best_w = best_powers(
                    self._context.network(ahead=True), starts_w, now.active, _ITERATIONS_WHEN_MOVING
                )
        shape = (*observation.active.shape, observation.n_links)
        return best_w[:, : shape[1] * shape[2]].reshape(shape)

    def _still_starts(self, view: NetworkView) -> list[np.ndarray]:
        """Among them the paper's three policies' final powers, so that none of those can score higher."""
        n_links, shape = view.n_links, (_RANDOM_STARTS, view.n_agents, view.n_links)
        played_w = [self._context.rehearse(policy) for policy in (BDT(), Greedy(), Waterfilling())]
        full, *lower = (np.full(n_links, share / n_links) for share in _EVEN_STARTS)
        one_link = np.where(np.eye(n_links), 0.9, 0.05 / max(n_links - 1, 1))
        draws = np.stack([np.random.default_rng(seed).random(shape) for seed in self._context.seeds], axis=1)
        spread_w = [_spend(view, shares) for shares in (full, *one_link, *lower, *(1e-4**draws / n_links))]
        return played_w + spread_w + best_patterns(view, _spend(view, 0.0))


def _spend(view: NetworkView, shares: np.ndarray | float) -> np.ndarray:
    """The present powers [network, link], with these shares for each agent that has traffic."""
    power_w, n_agents, n_own = view.power_w.copy(), view.n_agents, view.n_agents * view.n_links
    own_w = power_w[:, :n_own].reshape(-1, n_agents, view.n_links)
    own_w = np.where(view.active[:, :n_agents, None], shares * view.max_power_w[:n_agents, None], own_w)
    power_w[:, :n_own] = own_w.reshape(len(power_w), -1)
    return power_w
