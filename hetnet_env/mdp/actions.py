"""The stage of a step that turns actions into powers. An agent gives a number for each of its links."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import LOG2_10, exp2
from ..network.topology import Topology
from ..physics.fixed_targets import fixed_target_links
from ..physics.state import Network
from .action_formats import DB_RANGE, MIN_SHARE, STEPS_DB
from .state import DB, SPLIT, WATTS, UeState

_STEP_FACTORS = np.array([10 ** (step_db / 10) for step_db in STEPS_DB])


class Actions(NamedTuple):
    """A batch's actions [network, agent's link]. One of the two arrays has no columns.

    The step reads the caller's own array in either precision, since a copy would keep its threads waiting.
    """

    float32: np.ndarray
    float64: np.ndarray


def no_actions(n_networks: int) -> Actions:
    return Actions(np.zeros((n_networks, 0), np.float32), np.zeros((n_networks, 0)))


@kernel
def all_finite(float32: np.ndarray, float64: np.ndarray) -> bool:
    """`np.isfinite(...).all()` for the two arrays of `Actions`, at a fraction of its cost on a single env."""
    finite = True
    for net in range(len(float32)):
        for link in range(float32.shape[1]):
            finite &= abs(float32[net, link]) < np.float32(math.inf)
        for link in range(float64.shape[1]):
            finite &= abs(float64[net, link]) < math.inf
    return finite


@inline
def read_actions(actions: Actions, net: int, action: np.ndarray) -> None:
    """Copy one network's actions into `action` [link]."""
    for link in range(actions.float32.shape[1]):
        action[link] = actions.float32[net, link]
    for link in range(actions.float64.shape[1]):
        action[link] = actions.float64[net, link]


@inline
def apply_actions(mode: int, topology: Topology, network: Network, action: np.ndarray, ues: UeState) -> None:
    """Set the powers, within each budget. A UE that saw itself silent keeps its own. It spoils `action`."""
    n_links = topology.n_links
    _turn_into_shares(mode, topology, ues.power_w, action)
    share = action
    for agent in range(topology.n_agents):
        if network.was_active[agent]:
            total_share = 0.0
            for slot in range(n_links):
                total_share += share[unsigned(n_links * agent + slot)]
            left_w = topology.max_power_w[agent]
            scale_w = left_w / max(total_share, 1.0)
            for slot in range(n_links):
                link = unsigned(n_links * agent + slot)
                spent_w = min(share[link] * scale_w, left_w)  # Rounding must not break the budget.
                ues.power_w[link] = spent_w
                left_w -= spent_w
    for link in fixed_target_links(topology):
        if network.was_active[topology.link_ue[link]]:
            ues.power_w[link] = ues.target_w[link]


@inline
def apply_actions_backward(
    topology: Topology, network: Network, wanted_w: np.ndarray, ue_grads: UeState, wanted_grad: np.ndarray
) -> None:
    """For actions in watts: fill in their gradient, and leave in `ue_grads` those of the step before."""
    power_grad = ue_grads.power_w
    for agent in range(topology.n_agents):
        own_links = range(topology.n_links * agent, topology.n_links * (agent + 1))
        budget_w = topology.max_power_w[agent]
        total_w = 0.0
        weighted_grad = 0.0
        for link in own_links:
            total_w += max(wanted_w[link], 0.0)
            weighted_grad += max(wanted_w[link], 0.0) * power_grad[link]
        for link in own_links:
            grad = power_grad[link]
            if total_w > budget_w:
                grad = (grad - weighted_grad / total_w) * budget_w / total_w
            wanted_grad[link] = grad if network.was_active[agent] and wanted_w[link] >= 0.0 else 0.0
            # A silent UE's gradient stays with the power that it kept.
            power_grad[link] *= not network.was_active[agent]
    for link in fixed_target_links(topology):
        has_acted = network.was_active[topology.link_ue[link]]
        ue_grads.target_w[link] = has_acted * power_grad[link]
        power_grad[link] *= not has_acted


@inline
def _turn_into_shares(mode: int, topology: Topology, power_w: np.ndarray, numbers: np.ndarray) -> None:
    """Replace the agents' actions [link] with the shares of the budget that they ask for."""
    n_links = topology.n_links
    if mode == SPLIT:
        for agent in range(topology.n_agents):
            first_link = n_links * agent
            left = 0.5 + 0.5 * min(max(numbers[unsigned(first_link)], -1.0), 1.0)
            for slot in range(1, n_links):
                taken = 0.5 + 0.5 * min(max(numbers[unsigned(first_link + slot)], -1.0), 1.0)
                numbers[unsigned(first_link + slot - 1)] = left * taken
                left *= 1.0 - taken
            numbers[unsigned(first_link + n_links - 1)] = left
    elif mode == WATTS:
        for link in range(n_links * topology.n_agents):
            numbers[link] = max(numbers[link], 0.0) / topology.max_power_w[link // n_links]
    elif mode == DB:
        for link in range(n_links * topology.n_agents):
            level = min(max(numbers[link], -1.0), 1.0)
            numbers[link] = exp2((level - 1.0) * (DB_RANGE / 20 * LOG2_10)) if level > -1.0 else 0.0
    else:
        for link in range(n_links * topology.n_agents):
            factor = _STEP_FACTORS[int(min(max(numbers[link], 0.0), len(STEPS_DB) - 1.0) + 0.5)]
            share = factor * power_w[link] / topology.max_power_w[link // n_links]
            if share < MIN_SHARE and factor != 1.0:
                share = MIN_SHARE if factor > 1.0 else 0.0
            numbers[link] = share
