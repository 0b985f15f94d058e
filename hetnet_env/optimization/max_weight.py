"""The search behind `max-weight`: back-pressure on all queues, by gradient ascent at every step.

A Mbit that a link sends now is worth the time until its UE's queue would be empty, discounted by the time
that it will wait in the backhaul. The search raises the sum of the rates so weighted, less the cost of power.
It looks one step ahead and finds a local maximum, so it is a strong reference and no optimum.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.arrays import copy_into
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..mdp.parameters import Parameters
from ..mdp.state import UeState
from ..network.state import PerStation
from ..network.topology import RELAY, Topology
from ..physics.fixed_targets import fixed_target_links
from ..physics.queues import Queues, move_data, ue_access_mbps
from ..physics.radio import transmit, transmit_backward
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
from ..physics.utility import compute_costs_backward
from .gradient_ascent import Adam, adam_step, powers_at_point, start_adam

# These were tuned on training networks of `urban-traffic`. Twice the iterations gain about 3 %.
_ITERATIONS = 25
_LEARNING_RATE = 1.75  # in doublings of power
_RESTART_SHARE = 0.06  # Every link starts with at least this share of the budget, so that it can come back.
_HORIZON_STEPS = 100.0  # A queue or a wait that would last longer counts as lasting this long.
_BACKHAUL_DISCOUNT = 12.0  # A link's worth is divided by 1 and this, for each step of its backhaul's wait.
_BACKHAUL_PRICE = 0.3  # It then loses this for each such step.
_SHARING_SINR = 3.0  # Under about this SINR, a link is asked whether its share of the channel is worth it.
_CAP_SOFTNESS = 0.1


class _Scratch(NamedTuple):
    adam: Adam
    flow: Flow
    queues: Queues
    grads: FlowGrads
    wait_steps: PerStation


@kernel
def max_weight_powers(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    step_s: float,
    networks: Networks,
    all_ues: UeState,
    all_queues: Queues,
    best_w: np.ndarray,
) -> None:
    """Fill in `best_w` [network, link], for the `networks` that the next step will meet."""
    rules = parameters.rules
    topology = parameters.topology
    flow = scratch.flow
    grads = scratch.grads
    for net in range(first, last):
        network = network_at(networks, net)
        queues = row_of(all_queues, net)
        power_w = best_w[net]
        mbit_per_utility = 1.0 / max(queues.cost_per_mbit[0], 1e-30)
        _start(topology, row_of(all_ues, net), power_w)
        start_adam(topology, power_w, scratch.adam)
        for _ in range(_ITERATIONS):
            powers_at_point(topology, network.active, scratch.adam, power_w)
            transmit(rules, topology, network, power_w, flow, flow.schedule)
            _predict_waits(step_s, topology, network, queues, scratch)

            clear_grads(grads)
            _weigh_links(step_s, topology, network, queues, scratch)
            compute_costs_backward(rules, topology, -mbit_per_utility, grads)
            transmit_backward(rules, network, flow, Softness(_CAP_SOFTNESS, True), grads)
            _soften_asks(rules, network, flow, flow.schedule, grads)
            adam_step(topology, _LEARNING_RATE, flow.sent_w, grads.sent, scratch.adam)
        powers_at_point(topology, network.active, scratch.adam, power_w)


@inline
def _start(topology: Topology, ues: UeState, power_w: np.ndarray) -> None:
    """Start from the present powers, raised to the restart share."""
    for link in range(len(power_w)):
        power_w[link] = max(ues.power_w[link], _RESTART_SHARE * topology.max_power_w[topology.link_ue[link]])
    for link in fixed_target_links(topology):
        power_w[link] = ues.target_w[link]


@inline
def _predict_waits(
    step_s: float, topology: Topology, network: Network, queues: Queues, scratch: _Scratch
) -> None:
    """Fill in the steps that data would wait in each station's backhaul and its donor's, after this step."""
    trial = scratch.queues
    copy_into(trial.ue_mbit, queues.ue_mbit)
    copy_into(trial.station_mbit, queues.station_mbit)
    copy_into(trial.buffer_mbit, queues.buffer_mbit)
    move_data(step_s, topology, network, scratch.flow, trial)
    wait_steps = scratch.wait_steps
    for station in range(len(wait_steps)):
        wait_steps[station] = trial.station_mbit[station] / max(network.capacity_mbps[station] * step_s, 1e-6)
    for station in range(len(wait_steps)):
        if topology.kind[station] == RELAY:
            wait_steps[station] += wait_steps[network.donor[station]]


@inline
def _weigh_links(
    step_s: float, topology: Topology, network: Network, queues: Queues, scratch: _Scratch
) -> None:
    """Fill in the worth of each link's Mbps, as the backlog in Mbit that it spares later steps."""
    for link in range(len(scratch.grads.access)):
        ue = topology.link_ue[link]
        worth_steps = 0.0
        if network.active[ue]:
            sent_mbit = ue_access_mbps(topology, scratch.flow, int(ue)) * step_s
            steps_to_empty = min(queues.ue_mbit[ue] / max(sent_mbit, 1e-30), _HORIZON_STEPS)
            wait_steps = min(scratch.wait_steps[network.station[link]], _HORIZON_STEPS)
            if steps_to_empty > 1.0:  # Otherwise more rate sends nothing more.
                worth_steps = steps_to_empty / (1.0 + _BACKHAUL_DISCOUNT * wait_steps)
            worth_steps -= _BACKHAUL_PRICE * wait_steps
        scratch.grads.access[link] = worth_steps * step_s


@inline
def _soften_asks(
    rules: Rules, network: Network, flow: Flow, schedule: Schedule | None, grads: FlowGrads
) -> None:
    """Above the min SINR a link's ask is 1, so the true gradient never shows what its share costs others."""
    if schedule is not None:
        ask_grads: Any = grads.schedule
        for link in range(len(grads.sent)):
            sinr = flow.sent_w[link] / schedule.whole_channel_w[link]
            if sinr > rules.min_sinr:
                net_worth = (
                    ask_grads.ask[link] + ask_grads.total_ask[network.channel[link], network.station[link]]
                )
                grads.sent[link] += net_worth / (
                    flow.sent_w[link] * (1.0 + sinr / (_SHARING_SINR * rules.sinr_gap))
                )
