"""The default reward under queues: a UE's own backlog, and a charge for the backlog that it causes.

    reward = -agents * (own queue + backhaul charge + radio charge) / (offered rate * delay scale) - cost

- Data that a station accepts is not yet delivered. The backhaul charge is that data times the steps that it
  will wait in backhauls.
- A UE that interferes, or takes a share of a channel, slows the others. The radio charge is the data that
  they lose in this step, to first order, times the steps until their queues would be empty.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.arrays import fill
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.state import PerLink, PerStation
from ..network.topology import RELAY, Topology
from ..physics.queues import Queues, ue_access_mbps
from ..physics.radio import interference_backward, rates_backward
from ..physics.state import Flow, FlowGrads, Network, Rules, Schedule, Softness, clear_grads, network_at
from .queued_step import QueueParameters, QueueState, utility_per_mbit
from .state import Parameters, State, StepResult

_HORIZON_S = 0.1  # A queue that would last longer counts as lasting this long.


class _Scratch(NamedTuple):
    grads: FlowGrads
    wait_s: PerStation
    harm_mbit: PerLink


@kernel
def backlog_rewards(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    queue_parameters: QueueParameters,
    state: State,
    queue_state: QueueState,
    results: StepResult,
) -> None:
    """It runs after the step, and stands apart so that only those who use it wait for it to compile."""
    topology = parameters.topology
    step_s = queue_parameters.traffic.step_s
    for net in range(first, last):
        flow = row_of(state.flow, net)
        queues = row_of(queue_state.queues, net)
        network = network_at(state.networks, net)
        _backhaul_waits(queue_parameters, topology, network, queues, scratch.wait_s)
        _radio_harm(parameters.rules, topology, network, flow, queues, scratch)
        per_mbit = topology.n_agents * utility_per_mbit(queue_parameters, queues.offered_mbps[0])
        for agent in range(topology.n_agents):
            charged_mbit = queues.left_mbit[agent]
            for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
                wait_steps = scratch.wait_s[network.station[link]] / step_s
                charged_mbit += queues.accepted_mbit[link] * wait_steps
                charged_mbit += scratch.harm_mbit[link]
            results.reward[net, agent] = 0.0 - per_mbit * charged_mbit - flow.cost[agent]


@inline
def _backhaul_waits(
    parameters: QueueParameters, topology: Topology, network: Network, queues: Queues, wait_s: np.ndarray
) -> None:
    """Fill in how long new data would wait at each station and its donor, at their nominal capacities."""
    for station in range(len(wait_s)):
        buffer_mbit = queues.buffer_mbit[station]
        wait_s[station] = (
            parameters.buffer_s * queues.station_mbit[station] / buffer_mbit if buffer_mbit else 0.0
        )
    for station in range(len(wait_s)):
        if topology.kind[station] == RELAY:
            wait_s[station] += wait_s[network.donor[station]]


@inline
def _radio_harm(
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    queues: Queues,
    scratch: _Scratch,
) -> None:
    """Fill in `scratch.harm_mbit`, from the gradient of all rates, each weighted by its time to empty."""
    grads = scratch.grads
    clear_grads(grads)
    for link in range(len(grads.access)):
        ue = topology.link_ue[link]
        rate_mbps = ue_access_mbps(topology, flow, int(ue))
        grads.access[link] = min(queues.left_mbit[ue] / rate_mbps, _HORIZON_S) if rate_mbps else 0.0
    rates_backward(rules, network, flow, flow.schedule, Softness(0.0, False), grads)
    fill(grads.sent, 0.0)  # What a link does for its own rate is no harm.
    interference_backward(network, grads, grads.schedule)
    for link in range(len(grads.access)):
        scratch.harm_mbit[link] = -grads.sent[link] * flow.sent_w[link]
    _add_harm_of_sharing(network, flow.schedule, grads, scratch.harm_mbit)


@inline
def _add_harm_of_sharing(
    network: Network, schedule: Schedule | None, grads: FlowGrads, harm: np.ndarray
) -> None:
    """Add what each link's ask costs the other links on its station's channel."""
    if schedule is not None:
        schedule_grads: Any = grads.schedule
        for link in range(len(harm)):
            total_grad = schedule_grads.total_ask[network.channel[link], network.station[link]]
            harm[link] -= schedule.ask[link] * (total_grad - schedule_grads.asked_with[link])
