"""A tabu search over which agents are on.

Under heavy interference the best powers are mostly all or nothing, and a gradient cannot cross from one such
pattern to another.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import allocate, copy_into, shape
from ..kernels.jit import inline, kernel
from ..mdp.view import NetworkView, physics_of
from ..network.state import PerLink
from ..network.topology import Topology
from ..physics.evaluation import evaluate
from ..physics.state import Flow, Network, Networks, Rules, network_at

_MAX_AGENTS = 64  # With more, a few switches from silence reach nothing useful.
_MAX_WALKS = 24
_STEPS_PER_WALK = 12
_TABU_STEPS = 3  # An agent that was switched stays so for this long.
_PATTERNS_KEPT = 4


class _Walk(NamedTuple):
    power_w: PerLink
    flow: Flow
    best_link: Annotated[np.ndarray, shape("agents", dtype=np.int64)]
    free_from_step: Annotated[np.ndarray, shape("agents", dtype=np.int64)]


def best_patterns(view: NetworkView, silent_w: np.ndarray) -> list[np.ndarray]:
    """Return the best few powers [network, link] met by switching agents on from `silent_w`, and off again.

    An agent that is on spends its whole budget on the link that would serve it best alone.
    """
    if view.n_agents > _MAX_AGENTS:
        return []
    physics = physics_of(view)
    kept_w = np.repeat(silent_w[:, None], _PATTERNS_KEPT, axis=1)
    kept_utility = np.full(kept_w.shape[:2], -math.inf)
    walk = allocate(_Walk, physics.sizes)
    _search(physics.rules, physics.topology, physics.networks, silent_w, walk, kept_w, kept_utility)
    return list(kept_w.swapaxes(0, 1))


@kernel
def _search(
    rules: Rules,
    topology: Topology,
    networks: Networks,
    silent_w: np.ndarray,
    walk: _Walk,
    kept_w: np.ndarray,
    kept_utility: np.ndarray,
) -> None:
    n_agents = topology.n_agents
    for net in range(len(silent_w)):
        network = network_at(networks, net)
        copy_into(walk.power_w, silent_w[net])
        for agent in range(n_agents):
            best_utility = -math.inf
            for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
                utility = _utility_if_switched(rules, topology, network, walk, link)
                if utility > best_utility:
                    best_utility = utility
                    walk.best_link[agent] = link

        for first_agent in range(min(n_agents, _MAX_WALKS)):
            copy_into(walk.power_w, silent_w[net])
            for agent in range(n_agents):
                walk.free_from_step[agent] = 0 if agent == first_agent else 1
            for step in range(_STEPS_PER_WALK):
                best_utility = -math.inf
                chosen = -1
                for agent in range(n_agents):
                    if walk.free_from_step[agent] <= step and network.active[agent]:
                        utility = _utility_if_switched(rules, topology, network, walk, walk.best_link[agent])
                        if utility > best_utility:
                            best_utility = utility
                            chosen = agent
                if chosen >= 0:
                    link = walk.best_link[chosen]
                    walk.power_w[link] = topology.max_power_w[chosen] - walk.power_w[link]
                    walk.free_from_step[chosen] = step + 1 + _TABU_STEPS
                    _keep_if_better(best_utility, walk.power_w, kept_utility[net], kept_w[net])


@kernel  # It is not inline, since one copy of the physics compiles faster than two.
def _utility_if_switched(rules: Rules, topology: Topology, network: Network, walk: _Walk, link: int) -> float:
    before_w = walk.power_w[link]
    walk.power_w[link] = topology.max_power_w[topology.link_ue[link]] - before_w
    utility = evaluate(rules, topology, network, walk.power_w, walk.flow)
    walk.power_w[link] = before_w
    return utility


@inline
def _keep_if_better(
    utility: float, power_w: np.ndarray, kept_utility: np.ndarray, kept_w: np.ndarray
) -> None:
    """Replace the worst of the patterns kept, if this one is better and new."""
    worst = 0
    for place in range(len(kept_utility)):
        if kept_utility[place] == utility:
            return
        if kept_utility[place] < kept_utility[worst]:
            worst = place
    if utility > kept_utility[worst]:
        kept_utility[worst] = utility
        copy_into(kept_w[worst], power_w)
