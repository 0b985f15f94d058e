"""The stage of a step that turns actions into powers. An agent gives a number for each of its links."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..kernels.vector_math import LOG2_10, exp2
from ..network.state import PerLink
from ..network.topology import Topology
from ..physics.fixed_targets import fixed_target_links
from .action_formats import DB_RANGE, MIN_SHARE, STEPS_DB
from .parameters import Parameters, topology_of
from .state import State, UeState

# The modes that the kernel knows. WATTS is no setting: the differentiable env acts in it.
SPLIT, DB, STEPS, WATTS = range(4)
_STEP_FACTORS = np.array([10 ** (step_db / 10) for step_db in STEPS_DB])


class Actions(NamedTuple):
    """A batch's actions [network, agent's link]. One of the two arrays has no columns.

    The kernel reads the caller's own array in either precision, since a copy would keep its threads waiting.
    """

    mode: int
    float32: np.ndarray
    float64: np.ndarray


class _Scratch(NamedTuple):
    action: PerLink


def set_first_powers(state: State) -> None:
    """An agent starts with its budget split evenly, and a fixed-target UE with half of its own."""
    topology = state.topology
    parts = np.where(topology.link_ue < topology.n_agents, topology.n_links, 2)
    state.ues.power_w[:] = topology.max_power_w[topology.link_ue] / parts


def apply_actions(state: State, actions: Actions, may_act: np.ndarray) -> None:
    """Set the powers, within each budget. A UE that is false in `may_act` [network, UE] keeps its own."""
    state.run[_apply_actions](state.parameters, actions, may_act, state.ues)


def apply_actions_backward(state: State, wanted_w: np.ndarray, ue_grads: UeState) -> np.ndarray:
    """For actions in watts: return their gradient, and leave in `ue_grads` those of the step before."""
    wanted_grad = np.empty(wanted_w.shape)
    state.run[_apply_actions_backward](
        state.topology, state.networks.was_active, wanted_w, ue_grads, wanted_grad
    )
    return wanted_grad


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


@kernel
def _apply_actions(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    actions: Actions,
    may_act: np.ndarray,
    ues: UeState,
) -> None:
    topology = topology_of(parameters)
    for net in range(first, last):
        for link in range(actions.float32.shape[1]):
            scratch.action[link] = actions.float32[net, link]
        for link in range(actions.float64.shape[1]):
            scratch.action[link] = actions.float64[net, link]
        _set_powers(actions.mode, topology, may_act[net], scratch.action, row_of(ues, net))


@inline
def _set_powers(mode: int, topology: Topology, may_act: np.ndarray, action: np.ndarray, ues: UeState) -> None:
    """It spoils `action`."""
    n_links = topology.n_links
    _turn_into_shares(mode, topology, ues.power_w, action)
    share = action
    for agent in range(topology.n_agents):
        if may_act[agent]:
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
        if may_act[topology.link_ue[link]]:
            ues.power_w[link] = ues.target_w[link]


@kernel
def _apply_actions_backward(
    first: int,
    last: int,
    topology: Topology,
    may_act: np.ndarray,
    wanted_w: np.ndarray,
    ue_grads: UeState,
    wanted_grad: np.ndarray,
) -> None:
    for net in range(first, last):
        _set_powers_backward(topology, may_act[net], wanted_w[net], row_of(ue_grads, net), wanted_grad[net])


@inline
def _set_powers_backward(
    topology: Topology, may_act: np.ndarray, wanted_w: np.ndarray, ue_grads: UeState, wanted_grad: np.ndarray
) -> None:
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
            wanted_grad[link] = grad if may_act[agent] and wanted_w[link] >= 0.0 else 0.0
            # A silent UE's gradient stays with the power that it kept.
            power_grad[link] *= not may_act[agent]
    for link in fixed_target_links(topology):
        has_acted = may_act[topology.link_ue[link]]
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
