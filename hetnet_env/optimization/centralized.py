"""The search behind the `centralized` policy: where it starts, and how long it goes on."""

import numpy as np

from ..mdp.view import NetworkView
from .gradient_ascent import best_powers
from .tabu_search import best_patterns

_EVEN_STARTS = (1.0, 0.2, 0.02, 0.002)  # These shares of the budget are split evenly over the links.
_RANDOM_STARTS = 6
_ITERATIONS_WHEN_STILL = 500
_ITERATIONS_WHEN_CHANGING = 100


def centralized_powers(
    now: NetworkView, ahead: NetworkView, given_starts_w: list[np.ndarray], seeds: np.ndarray
) -> np.ndarray:
    """Return the best powers [network, link] found for the networks `ahead`.

    They score no less than any of the given starts. The agents that have traffic `now` are free to act.
    A changing network is solved at every step, so it gets a shorter search.
    """
    if now.scenario.is_still:
        starts_w = given_starts_w + _many_starts(now, seeds)
        return best_powers(ahead, starts_w, now.active, _ITERATIONS_WHEN_STILL)
    even_w = [_spend(now, share / now.n_links) for share in _EVEN_STARTS[::2]]
    return best_powers(ahead, given_starts_w + even_w, now.active, _ITERATIONS_WHEN_CHANGING)


def _many_starts(view: NetworkView, seeds: np.ndarray) -> list[np.ndarray]:
    n_links = view.n_links
    full, *lower = (np.full(n_links, share / n_links) for share in _EVEN_STARTS)
    mostly_one_link = np.where(np.eye(n_links), 0.9, 0.05 / max(n_links - 1, 1))
    shape = (_RANDOM_STARTS, view.n_agents, n_links)
    draws = np.stack([np.random.default_rng(seed).random(shape) for seed in seeds], axis=1)
    log_uniform = 1e-4**draws / n_links
    spread_w = [_spend(view, shares) for shares in (full, *mostly_one_link, *lower, *log_uniform)]
    return spread_w + best_patterns(view, _spend(view, 0.0))


def _spend(view: NetworkView, shares: np.ndarray | float) -> np.ndarray:
    """Return the present powers [network, link], with these shares for each agent that has traffic."""
    n_agents = view.n_agents
    n_agent_links = n_agents * view.n_links
    power_w = view.power_w.copy()
    present_w = power_w[:, :n_agent_links].reshape(-1, n_agents, view.n_links)
    wanted_w = shares * view.max_power_w[:n_agents, None]
    chosen_w = np.where(view.active[:, :n_agents, None], wanted_w, present_w)
    power_w[:, :n_agent_links] = chosen_w.reshape(len(power_w), -1)
    return power_w
