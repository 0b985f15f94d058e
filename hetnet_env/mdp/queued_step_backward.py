"""The backward pass of a step with queues that was given watts. It goes through the stages in reverse."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import copy_into
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..physics.fixed_targets import aim_at_targets_backward
from ..physics.queues import QueueLevels, Queues, QueueScratch, move_data, move_data_backward
from ..physics.radio import transmit, transmit_backward
from ..physics.state import Flow, FlowGrads, Softness, network_at
from ..physics.utility import compute_costs_backward
from .actions import apply_actions_backward
from .observations_backward import BitDerivatives, observe_backward, observe_queue_backward
from .queued_step import QueueParameters, utility_per_mbit
from .state import Parameters, UeState
from .step_backward import ResultGrads, SavedStep, sent_backward, start_grads


class SavedQueues(NamedTuple):
    """What the backward pass needs of a step's queues. Every array has the network as its first axis."""

    before: QueueLevels
    ue_mbit_after: np.ndarray  # [UE], with the arrivals
    buffer_mbit: np.ndarray  # [station]
    offered_mbps: np.ndarray


class QueueResultGrads(NamedTuple):
    """The gradients of the results that only a step with queues gives, or gives in another way."""

    backlog: np.ndarray  # [network]
    network_rate: np.ndarray  # [network]
    queue: np.ndarray  # [network, agent]


class _Scratch(NamedTuple):
    flow: Flow
    queues: Queues
    grads: FlowGrads
    queue_grads: QueueScratch
    bits: BitDerivatives


@kernel
def queued_step_backward(
    first: int,
    last: int,
    scratch: _Scratch,
    parameters: Parameters,
    queue_parameters: QueueParameters,
    softness: float,
    saved: SavedStep,
    saved_queues: SavedQueues,
    result_grads: ResultGrads,
    queue_result_grads: QueueResultGrads,
    state_grads: UeState,
    all_level_grads: QueueLevels,
    action_grad: np.ndarray,
) -> None:
    """Fill in `action_grad`. The state's and the levels' gradients go from after the step to before it."""
    modes = parameters.modes
    rules = parameters.rules
    topology = parameters.topology
    step_s = queue_parameters.traffic.step_s
    flow, queues, grads, queue_grads, bits = scratch
    for net in range(first, last):
        network = network_at(saved.networks, net)
        inputs = row_of(saved.observation_inputs, net)
        given = row_of(result_grads, net)
        ue_grads = row_of(state_grads, net)
        level_grads = row_of(all_level_grads, net)
        utility_grad = result_grads.utility[net]
        per_mbit = utility_per_mbit(queue_parameters, saved_queues.offered_mbps[net])
        backlog_grad = queue_result_grads.backlog[net] - utility_grad * per_mbit
        rate_grad = queue_result_grads.network_rate[net]
        _restore_queues(row_of(saved_queues, net), queues)
        transmit(rules, topology, network, saved.power_w[net], flow, flow.schedule)
        move_data(step_s, topology, network, flow, queues)

        start_grads(given, grads)
        observe_queue_backward(saved_queues.ue_mbit_after[net], given.observation, level_grads.ue_mbit)
        observe_backward(
            modes,
            topology,
            network,
            inputs,
            flow,
            saved.number,
            softness,
            given.observation,
            ue_grads,
            bits,
            grads,
        )
        _backlog_backward(backlog_grad, queue_result_grads.queue[net], level_grads)
        compute_costs_backward(rules, topology, -utility_grad, grads)
        move_data_backward(
            step_s, topology, network, flow, queues, rate_grad, level_grads, queue_grads, grads
        )
        aim_at_targets_backward(topology, flow, ue_grads.target_w, grads)
        transmit_backward(rules, network, flow, Softness(0.0, softness > 0.0), grads)
        sent_backward(topology, network, grads, ue_grads)
        apply_actions_backward(topology, network, saved.wanted_w[net], ue_grads, action_grad[net])


@inline
def _restore_queues(saved: SavedQueues, queues: Queues) -> None:
    copy_into(queues.ue_mbit, saved.before.ue_mbit)
    copy_into(queues.station_mbit, saved.before.station_mbit)
    copy_into(queues.buffer_mbit, saved.buffer_mbit)


@inline
def _backlog_backward(backlog_grad: float, agents_queue_grad: np.ndarray, level_grads: QueueLevels) -> None:
    """Arrivals only add a constant, so a queue has one gradient before and after them."""
    for agent in range(len(agents_queue_grad)):
        level_grads.ue_mbit[agent] += agents_queue_grad[agent]
    for ue in range(len(level_grads.ue_mbit)):
        level_grads.ue_mbit[ue] += backlog_grad
    for station in range(len(level_grads.station_mbit)):
        level_grads.station_mbit[station] += backlog_grad
