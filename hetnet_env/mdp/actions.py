"""Actions to powers, and back. An agent gives a number for each link, or under `discrete` one in all."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import unsigned
from ..kernels.jit import inline, kernel
from ..kernels.vector_math import LOG2_10, exp2
from ..network.topology import Topology
from ..physics.network import Flow
from ..physics.radio import target_power_w
from .task import DB, SPLIT, WATTS

DB_RANGE = 40.0
STEPS_DB = (-3.0, -1.0, 0.0, 1.0, 3.0)
_LEAST_SHARE = 10 ** (-DB_RANGE / 10)
_STEP_FACTORS = np.array([10 ** (step_db / 10) for step_db in STEPS_DB])


class Actions(NamedTuple):
    """A batch's actions, flat over networks, agents and links. One of the arrays is empty.

    Kernels read the caller's own array, since a copy would keep the other threads waiting.
    """

    single: np.ndarray
    double: np.ndarray


NO_ACTIONS = Actions(np.zeros(0, np.float32), np.zeros(0))


def flat_actions(numbers: np.ndarray) -> Actions:
    if not numbers.flags.aligned:
        numbers = numbers.copy()
    if numbers.dtype == NO_ACTIONS.single.dtype:
        return Actions(numbers.ravel(), NO_ACTIONS.double)
    return Actions(NO_ACTIONS.single, numbers.astype(np.float64, copy=False).ravel())


@kernel
def all_finite(single: np.ndarray, double: np.ndarray) -> bool:
    finite = True
    for index in range(len(single)):
        finite &= abs(single[index]) < np.float32(math.inf)
    for index in range(len(double)):
        finite &= abs(double[index]) < math.inf
    return finite


@inline
def act(
    mode: int,
    topology: Topology,
    actions: Actions,
    net: int,
    was_active: np.ndarray,
    target_w: np.ndarray,
    share: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Set one network's powers. A UE that saw itself silent keeps its own. `share` is a spare row."""
    n_links, n_own = topology.n_links, topology.n_links * topology.n_agents
    single, double = (
        actions.single[net * n_own : (net + 1) * n_own],
        actions.double[net * n_own : (net + 1) * n_own],
    )
    for link in range(len(single)):
        share[link] = single[link]
    for link in range(len(double)):
        share[link] = double[link]
    _turn_into_shares(mode, topology, power_w, share)
    for agent in range(topology.n_agents):
        if was_active[agent]:
            asked = 0.0
            for side in range(n_links):
                asked += share[unsigned(n_links * agent + side)]
            left_w = topology.max_power_w[agent]
            scale_w = left_w / max(asked, 1.0)
            for side in range(n_links):
                link = unsigned(n_links * agent + side)
                power_w[link] = spent_w = min(share[link] * scale_w, left_w)
                left_w -= spent_w
    for link in range(n_own, len(power_w)):
        if was_active[topology.link_ue[link]]:
            power_w[link] = target_w[link]


@inline
def aim_at_targets(topology: Topology, flow: Flow, target_w: np.ndarray) -> None:
    for link in range(topology.n_links * topology.n_agents, len(target_w)):
        target_w[link] = target_power_w(topology, flow, link)


@inline
def _turn_into_shares(mode: int, topology: Topology, power_w: np.ndarray, numbers: np.ndarray) -> None:
    """From the agents' actions [link] to the shares of the budget that they ask for."""
    n_links = topology.n_links
    if mode == SPLIT:
        for agent in range(topology.n_agents):
            left = 0.5 + 0.5 * min(max(numbers[unsigned(n_links * agent)], -1.0), 1.0)
            for side in range(1, n_links):
                taken = 0.5 + 0.5 * min(max(numbers[unsigned(n_links * agent + side)], -1.0), 1.0)
                numbers[unsigned(n_links * agent + side - 1)], left = left * taken, left * (1.0 - taken)
            numbers[unsigned(n_links * agent + n_links - 1)] = left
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
            stepped = factor * power_w[link] / topology.max_power_w[link // n_links]
            if stepped < _LEAST_SHARE and factor != 1.0:
                stepped = _LEAST_SHARE if factor > 1.0 else 0.0
            numbers[link] = stepped


def within_budget(share: np.ndarray) -> np.ndarray:
    """Shares [..., link], scaled back where they sum to more than 1."""
    return share / np.maximum(share.sum(axis=-1, keepdims=True), 1)


def split_action(share: np.ndarray) -> np.ndarray:
    """The `split` action that gives these shares [..., link] of the budget."""
    action, left = np.empty(share.shape, np.float32), share[..., -1]
    for side in range(share.shape[-1] - 1, 0, -1):
        taken = share[..., side - 1]
        left = left + taken
        action[..., side] = 2 * np.divide(taken, left, out=np.full(left.shape, 0.5), where=left > 0) - 1
    action[..., 0] = 2 * np.minimum(left, 1) - 1
    return action


def split_shares(action: np.ndarray) -> np.ndarray:
    """The shares that a `split` action asks for."""
    left, *parts = np.moveaxis(0.5 + 0.5 * np.clip(action, -1, 1), -1, 0)
    shares = []
    for taken in parts:
        shares.append(left * taken)
        left = left * (1 - taken)
    return np.stack([*shares, left], axis=-1)


def db_action(share: np.ndarray) -> np.ndarray:
    """The `db` action that gives these shares. One under the lowest level turns its link off."""
    return (1 + np.log10(np.maximum(within_budget(share), _LEAST_SHARE)) * 20 / DB_RANGE).astype(np.float32)


def db_shares(action: np.ndarray) -> np.ndarray:
    """The shares that a `db` action asks for, before they are scaled back onto the budget."""
    return np.where(action > -1, 10 ** ((np.minimum(action, 1) - 1) * DB_RANGE / 20), 0.0)


def steps_action(share: np.ndarray, current_share: np.ndarray) -> np.ndarray:
    """The `steps` action that comes nearest to these shares from the current ones."""
    off = _LEAST_SHARE / 2
    wanted_db = 10 * np.log10(np.maximum(share, off) / np.maximum(current_share, off))
    return np.abs(wanted_db[..., None] - np.array(STEPS_DB)).argmin(axis=-1)


def discrete_action(commands: np.ndarray) -> np.ndarray:
    """The `discrete` number [..., 1] of `steps` commands [..., link]. Link 1 is its leading digit."""
    digits = (np.clip(commands, 0, len(STEPS_DB) - 1) + 0.5).astype(np.int64)
    return (digits * _place_values(commands.shape[-1])).sum(axis=-1, keepdims=True)


def discrete_commands(action: np.ndarray, n_links: int) -> np.ndarray:
    """The `steps` commands [..., link] of `discrete` numbers [..., 1]."""
    number = (np.clip(action.astype(float), 0, len(STEPS_DB) ** n_links - 1) + 0.5).astype(np.int64)
    return number // _place_values(n_links) % len(STEPS_DB)


def _place_values(n_links: int) -> np.ndarray:
    return len(STEPS_DB) ** np.arange(n_links)[::-1]
