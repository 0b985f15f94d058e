"""The stage that gives each agent its reward."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..config import Scenario
from ..errors import finite_array, warn
from ..kernels.arrays import allocate
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..physics.channel_tables import ChannelTables
from ..physics.counterfactual import (
    Counterfactual,
    FairCounterfactual,
    fair_term_without,
    sum_rate_term_without,
)
from ..physics.state import Flow, Network, Networks, network_at
from .backlog_reward import pay_backlog_rewards
from .measurement import LiveMeasurement
from .parameters import Parameters, topology_of
from .state import RATE_TERM, UTILITY, State, StepResult, UeState

Trial = Callable[[State], StepResult]


def pay_rewards(state: State, result: StepResult, try_powers: Trial) -> None:
    """Fill in `result.reward`. A user's function is handed the default reward to build on."""
    setting = state.scenario.reward
    if setting == "team":
        _pay_team(result)
    elif setting == "own":
        _pay_own(state, result)
    else:
        _pay_default(state, result, try_powers)
    if callable(setting):
        reward = setting(LiveMeasurement(state, result).copy())
        name = "the reward function's result, [network, agent],"
        result.reward[:] = finite_array(name, reward, result.reward.shape)


def warn_of_default_reward(scenario: Scenario) -> None:
    """Say so where an extension has displaced the default reward under queues."""
    changes = scenario.extensions.name_those_with("access_rates", "utility")
    if changes and scenario.has_queues and "reward" not in scenario.model_fields_set:
        warn(
            f'the reward "backlog" cannot follow {changes}, so each UE gets the reward "{scenario.reward}". '
            f'Set reward="{scenario.reward}" to accept that.'
        )


def _pay_team(result: StepResult) -> None:
    result.reward[:] = result.scores[:, UTILITY, None]


def _pay_own(state: State, result: StepResult) -> None:
    n_agents = state.topology.n_agents
    np.subtract(state.flow.rate_term[:, :n_agents], state.flow.cost[:, :n_agents], out=result.reward)


def _pay_default(state: State, result: StepResult, try_powers: Trial) -> None:
    """The kernels are short cuts that hold for the stock rate law and utility."""
    has_new_utility = bool(state.extensions["utility"])
    has_new_physics = has_new_utility or bool(state.extensions["access_rates"])
    if state.traffic.queues is not None:
        if has_new_utility:
            _pay_team(result)
        elif has_new_physics:
            _pay_own(state, result)
        else:
            pay_backlog_rewards(state, result)
    elif has_new_physics or state.flow.schedule is not None:
        _pay_differences_by_trial(state, result, try_powers)
    elif state.tables is not None:
        arguments = (state.networks, state.tables, state.flow, result.scores, result.reward)
        state.run[_fair_differences](state.parameters, *arguments)
    else:
        state.run[_sum_rate_differences](
            state.parameters, state.networks, state.flow, result.scores, result.reward
        )


def _pay_differences_by_trial(state: State, result: StepResult, try_powers: Trial) -> None:
    """Play the step again for each agent, with that agent silent."""
    ues = allocate(UeState, state.sizes, state.n_networks)
    trial = replace(state, ues=ues, flow=allocate(Flow, state.sizes, state.n_networks))
    n_agents = state.topology.n_agents
    n_links = state.topology.n_links
    for agent in range(n_agents):
        ues.power_w[:] = state.ues.power_w
        ues.power_w[:, n_links * agent : n_links * (agent + 1)] = 0.0
        utility_without = try_powers(trial).scores[:, UTILITY]
        result.reward[:, agent] = n_agents * (result.scores[:, UTILITY] - utility_without)
    result.reward[~state.networks.active[:, :n_agents]] = 0.0


@kernel
def _sum_rate_differences(
    first: int,
    last: int,
    scratch: Counterfactual,
    parameters: Parameters,
    networks: Networks,
    flows: Flow,
    scores: np.ndarray,
    reward: np.ndarray,
) -> None:
    topology = topology_of(parameters)
    for net in range(first, last):
        network = network_at(networks, net)
        flow = row_of(flows, net)
        sum_rate_term_without(parameters.rules, topology, network, flow, scratch)
        _pay_differences(network, flow, scores[net, RATE_TERM], scratch.rate_term, reward[net])


@kernel
def _fair_differences(
    first: int,
    last: int,
    scratch: FairCounterfactual,
    parameters: Parameters,
    networks: Networks,
    tables: ChannelTables,
    flows: Flow,
    scores: np.ndarray,
    reward: np.ndarray,
) -> None:
    for net in range(first, last):
        network = network_at(networks, net)
        flow = row_of(flows, net)
        fair_term_without(parameters.rules, parameters.topology, network, row_of(tables, net), flow, scratch)
        _pay_differences(network, flow, scores[net, RATE_TERM], scratch.rate_term, reward[net])


@inline
def _pay_differences(
    network: Network, flow: Flow, rate_term: float, rate_term_without: np.ndarray, reward: np.ndarray
) -> None:
    """Each agent gets what it adds to the rate term, times the number of agents, less its cost."""
    n_agents = len(reward)
    for agent in range(n_agents):
        added = rate_term - rate_term_without[agent]
        reward[agent] = network.active[agent] * n_agents * added - flow.cost[agent]
