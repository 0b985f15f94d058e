"""The backward pass of a step that was given watts. It goes through the step's stages in reverse."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import copy_into
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.topology import Topology
from ..physics.evaluation import evaluate, evaluate_backward
from ..physics.fixed_targets import aim_at_targets_backward
from ..physics.state import Flow, FlowGrads, Network, Networks, Softness, clear_grads, network_at
from .actions import apply_actions_backward
from .observations_backward import BitDerivatives, observe_backward
from .state import ObservationInputs, Parameters, UeState


class SavedStep(NamedTuple):
    """What the backward pass needs of a step. It works the flow out again, which saves much memory."""

    number: int
    wanted_w: np.ndarray  # [network, agent's link]: the action
    power_w: np.ndarray  # [network, link]: the setting that it led to
    networks: Networks
    observation_inputs: ObservationInputs


class ResultGrads(NamedTuple):
    """The gradients of a step's results."""

    observation: np.ndarray  # [network, agent, feature]
    utility: np.ndarray  # [network]
    sent: np.ndarray  # [network, link]
    delivered: np.ndarray  # [network, UE]


class BackwardScratch(NamedTuple):
    flow: Flow
    grads: FlowGrads
    bits: BitDerivatives


@kernel
def step_backward(
    first: int,
    last: int,
    scratch: BackwardScratch,
    parameters: Parameters,
    softness: float,
    saved: SavedStep,
    result_grads: ResultGrads,
    state_grads: UeState,
    action_grad: np.ndarray,
) -> None:
    """Fill in `action_grad`. `state_grads` go in as those after the step, and come out as those before it.

    A `softness` above 0 lets the bits and the min SINR pass a gradient.
    """
    modes = parameters.modes
    rules = parameters.rules
    topology = parameters.topology
    flow = scratch.flow
    grads = scratch.grads
    exact_corners = Softness(0.0, softness > 0.0)
    for net in range(first, last):
        network = network_at(saved.networks, net)
        inputs = row_of(saved.observation_inputs, net)
        given = row_of(result_grads, net)
        ue_grads = row_of(state_grads, net)
        evaluate(rules, topology, network, saved.power_w[net], flow)

        start_grads(given, grads)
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
            scratch.bits,
            grads,
        )
        aim_at_targets_backward(topology, flow, ue_grads.target_w, grads)
        evaluate_backward(rules, topology, network, flow, exact_corners, result_grads.utility[net], grads)
        sent_backward(topology, network, grads, ue_grads)
        apply_actions_backward(topology, network, saved.wanted_w[net], ue_grads, action_grad[net])


@inline
def start_grads(given: ResultGrads, grads: FlowGrads) -> None:
    clear_grads(grads)
    copy_into(grads.sent, given.sent)
    copy_into(grads.delivered, given.delivered)


@inline
def sent_backward(topology: Topology, network: Network, grads: FlowGrads, ue_grads: UeState) -> None:
    """A UE sends its power setting only if it has traffic."""
    for link in range(len(grads.sent)):
        ue_grads.power_w[link] += network.active[topology.link_ue[link]] * grads.sent[link]
