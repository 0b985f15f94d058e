"""The first stage of a step, in which the networks take their course. It ignores the powers."""

import numpy as np

from ..kernels.arrays import allocate
from ..network.state import NetworkState
from ..physics.ceiling import update_ceiling
from ..physics.channel_tables import ChannelTables, update_tables
from ..physics.state import networks_in
from .state import State


def draw_network(state: State, seeds: np.ndarray, episode: int, split: str | None) -> None:
    """Draw episode `episode` of each seed."""
    state.step_number = 0
    state.network_model.draw(state.run, state.course, seeds, episode, split)
    state.traffic.start(state.course)
    follow_course(state)


def advance_network(state: State) -> None:
    """Move the networks on by a step. What an extension changed in the last one is undone."""
    state.step_number += 1
    if state.network_model.changes:
        state.network_model.advance(state.run, state.course, state.step_number)
        follow_course(state)
    elif state.network is not state.course:
        play_on(state, state.course)
    state.traffic.choose_senders()


def follow_course(state: State) -> None:
    """Work out again what the physics keeps of the course, which has just changed."""
    play_on(state, state.course)
    # Under queues, the ceiling also counts the UEs that have nothing to send.
    networks = state.networks._replace(active=state.course.conditions.active)
    parameters = state.parameters
    state.run[update_ceiling](parameters.link_slots, parameters.rules, state.topology, networks)


def play_on(state: State, network: NetworkState) -> None:
    """Make this the network of the step. The ceiling stays that of the course."""
    if network is not state.network:
        networks = networks_in(network)._replace(ceiling_mbps=state.networks.ceiling_mbps)
        state.networks = state.traffic.with_senders(networks)
        state.network = network
        _make_room(state, n_paths=network.paths.coupling.shape[1])
    if state.tables is not None:
        state.run[update_tables](state.networks, state.tables)


def _make_room(state: State, n_paths: int) -> None:
    """Links on other channels may form more pairs than the working arrays were made for."""
    if n_paths > state.sizes.paths:
        state.run.resize(state.sizes._replace(paths=n_paths))
        if state.tables is not None:
            state.tables = allocate(ChannelTables, state.sizes, state.n_networks)
