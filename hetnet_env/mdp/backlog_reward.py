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
from ..physics.state import (
    Flow,
    FlowGrads,
    Network,
    Networks,
    Rules,
    Schedule,
    Softness,
    clear_grads,
    network_at,
)
from .parameters import Parameters
from .state import State, StepResult
from .traffic import QueuedTraffic

_HORIZON_S = 0.1  # A queue that would last longer counts as lasting this long.


class _Scratch(NamedTuple):
    grads: FlowGrads
    wait_s: PerStation
    harm_mbit: PerLink


def pay_backlog_rewards(state: State, result: StepResult) -> None:
    traffic = state.traffic
    assert isinstance(traffic, QueuedTraffic)
    moved = (state.networks, state.flow, traffic.queues)
    state.run[_backlog_rewards](state.parameters, traffic.step_s, traffic.buffer_s, *moved, result.reward)


@kernel
def _backlog_rewards(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    step_s: float,
    buffer_s: float,
    networks: Networks,
    flows: Flow,
    all_queues: Queues,
    reward: np.ndarray,
) -> None:
    topology = parameters.topology
    for net in range(first, last):
        flow = row_of(flows, net)
        queues = row_of(all_queues, net)
        network = network_at(networks, net)
        _backhaul_waits(buffer_s, topology, network, queues, scratch.wait_s)
        _radio_harm(parameters.rules, topology, network, flow, queues, scratch)
        per_mbit = topology.n_agents * queues.cost_per_mbit[0]
        for agent in range(topology.n_agents):
            charged_mbit = queues.left_mbit[agent]
            for link in range(topology.n_links * agent, topology.n_links * (agent + 1)):
                wait_steps = scratch.wait_s[network.station[link]] / step_s
                charged_mbit += queues.accepted_mbit[link] * wait_steps
                charged_mbit += scratch.harm_mbit[link]
            reward[net, agent] = 0.0 - per_mbit * charged_mbit - flow.cost[agent]


@inline
def _backhaul_waits(
    buffer_s: float, topology: Topology, network: Network, queues: Queues, wait_s: np.ndarray
) -> None:
    """Fill in how long new data would wait at each station and its donor, at their nominal capacities."""
    for station in range(len(wait_s)):
        buffer_mbit = queues.buffer_mbit[station]
        wait_s[station] = buffer_s * queues.station_mbit[station] / buffer_mbit if buffer_mbit else 0.0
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
