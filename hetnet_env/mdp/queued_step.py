"""One step of a batch of networks whose UEs have traffic and queues."""

from typing import NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import allocate, fill
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.arrivals import NAMED_TRACE, NextArrival, Traffic, build_traffic, start_arrivals, take_arrivals
from ..network.sizes import Sizes
from ..network.state import BACKHAUL_SCALE, NetworkState, PerLink
from ..network.topology import Stations, Topology
from ..physics.fixed_targets import aim_at_targets
from ..physics.queues import Queues, backlog_mbit, move_data
from ..physics.radio import transmit
from ..physics.state import Flow, Network, Rules, network_at
from ..physics.utility import Utility, compute_costs
from .actions import Actions, apply_actions, read_actions
from .observations import ObservationScratch, observe, observe_queue
from .rewards import team_or_own_rewards, write_scores
from .state import BACKLOG_MBIT, Parameters, State, StepResult


class QueueParameters(NamedTuple):
    traffic: Traffic
    delay_scale_s: float
    buffer_s: float
    backhaul_mbps: np.ndarray  # [station]: the nominal capacity, before `backhaul_scale`


class QueueState(NamedTuple):
    """What a batch with queues holds beside its `State`. Every array has the network as its first axis."""

    queues: Queues
    upcoming: NextArrival
    episode_key: np.ndarray
    is_present: np.ndarray  # [UE]: false while a movement trace has no place for the UE


class _Scratch(NamedTuple):
    action: PerLink
    observation: ObservationScratch


def build_queue_parameters(scenario: Scenario, stations: Stations, ue_names: list[str]) -> QueueParameters:
    traffic = build_traffic(scenario, ue_names)
    return QueueParameters(
        traffic, scenario.delay_scale_ms / 1000, scenario.buffer_ms / 1000, stations.backhaul_mbps
    )


def build_queue_state(networks: NetworkState, sizes: Sizes) -> QueueState:
    n_networks = len(networks.episode.key)
    queues = allocate(Queues, sizes, n_networks)
    upcoming = allocate(NextArrival, sizes, n_networks)
    return QueueState(queues, upcoming, networks.episode.key, networks.conditions.active)


@kernel
def queued_step(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    queue_parameters: QueueParameters,
    state: State,
    queue_state: QueueState,
    actions: Actions,
    step_number: int,
    results: StepResult,
) -> None:
    """Step networks `first` to `last - 1`, and fill in their results. Step 0 starts with empty queues."""
    modes = parameters.modes
    rules = parameters.rules
    topology = parameters.topology
    traffic = queue_parameters.traffic
    for net in range(first, last):
        network = network_at(state.networks, net)
        inputs = row_of(state.observation_inputs, net)
        ues = row_of(state.ues, net)
        flow = row_of(state.flow, net)
        own = row_of(queue_state, net)
        result = row_of(results, net)

        if step_number > 0:
            read_actions(actions, net, scratch.action)
            apply_actions(modes.action, topology, network, scratch.action, ues)
        else:
            _start_queues(queue_parameters, inputs.settings[BACKHAUL_SCALE], network, own)
        transmit(rules, topology, network, ues.power_w, flow, flow.schedule)
        aim_at_targets(topology, flow, ues.target_w)
        move_data(traffic.step_s, topology, network, flow, own.queues)
        utility = _compute_delay_utility(queue_parameters, rules, topology, flow, own)
        write_scores(topology, network, flow, utility, result)
        result.scores[BACKLOG_MBIT] = backlog_mbit(own.queues)
        team_or_own_rewards(modes.reward, flow, utility, result)
        _join_arrivals(traffic, step_number, network, own)
        observe(modes, topology, network, inputs, ues, flow, step_number, scratch.observation, result)
        observe_queue(own.queues.ue_mbit, result.observation)


@inline
def utility_per_mbit(parameters: QueueParameters, offered_mbps: float) -> float:
    """The cost of a Mbit of backlog. By Little's law, backlog over offered rate is a bit's mean wait."""
    return 1.0 / (offered_mbps * parameters.delay_scale_s) if offered_mbps > 0.0 else 0.0


@inline
def _start_queues(
    parameters: QueueParameters, backhaul_scale: float, network: Network, own: QueueState
) -> None:
    queues = own.queues
    fill(queues.ue_mbit, 0.0)
    fill(queues.station_mbit, 0.0)
    for ue in range(len(network.active)):
        network.active[ue] = False
    for station in range(len(queues.buffer_mbit)):
        queues.buffer_mbit[station] = parameters.buffer_s * parameters.backhaul_mbps[station] * backhaul_scale
    start_arrivals(parameters.traffic, own.episode_key, own.upcoming)


@inline
def _compute_delay_utility(
    parameters: QueueParameters, rules: Rules, topology: Topology, flow: Flow, own: QueueState
) -> Utility:
    """The first term is minus the backlog, scaled. It also fills in each agent's own term and cost."""
    queues = own.queues
    n_sources = 0
    for ue in range(len(own.is_present)):
        n_sources += _gets_traffic(parameters.traffic, own, ue)
    queues.offered_mbps[0] = parameters.traffic.ue_mbps * max(n_sources, 1)
    per_mbit = utility_per_mbit(parameters, queues.offered_mbps[0])
    for agent in range(topology.n_agents):
        flow.rate_term[agent] = -topology.n_agents * per_mbit * queues.left_mbit[agent]
    return Utility(0.0 - per_mbit * backlog_mbit(queues), compute_costs(rules, topology, flow))


@inline
def _join_arrivals(traffic: Traffic, step_number: int, network: Network, own: QueueState) -> None:
    """Add the step's arrivals to the queues. A UE is active in the next step if it then has data."""
    queues = own.queues
    for ue in range(len(queues.ue_mbit)):
        arrived_mbit = take_arrivals(traffic, own.episode_key, step_number, ue, own.upcoming)
        queues.ue_mbit[ue] = queues.left_mbit[ue] + _gets_traffic(traffic, own, ue) * arrived_mbit
        network.active[ue] = queues.ue_mbit[ue] > 0.0


@inline
def _gets_traffic(traffic: Traffic, own: QueueState, ue: int) -> bool:
    """An absent UE gets no new data, unless a trace of traffic names it. It still sends what it has."""
    return own.is_present[ue] or traffic.kind == NAMED_TRACE
