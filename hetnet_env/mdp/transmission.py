"""The stage that sends the powers, and its backward pass. `physics/radio.py` has the equations."""

import numpy as np

from ..kernels.jit import kernel
from ..kernels.rows import row_of
from ..physics import radio
from ..physics.fixed_targets import aim_at_targets, aim_at_targets_backward
from ..physics.state import Flow, FlowGrads, Networks, Softness, network_at
from .parameters import Parameters, topology_of
from .state import State, UeState


def transmit(state: State) -> None:
    """Fill in the flow's links. The fixed-target UEs then know the powers that they will use next."""
    state.run[_transmit](state.parameters, state.networks, state.ues, state.flow)


def transmit_backward(state: State, ignore_min_sinr: bool, grads: FlowGrads, ue_grads: UeState) -> None:
    """Add to `ue_grads.power_w` all that follows from the flow's gradients and from `ue_grads.target_w`."""
    softness = Softness(0.0, ignore_min_sinr)
    state.run[_transmit_backward](state.parameters, softness, state.networks, state.flow, grads, ue_grads)


@kernel
def _transmit(
    first: int, last: int, parameters: Parameters, networks: Networks, ues: UeState, flows: Flow
) -> None:
    topology = topology_of(parameters)
    for net in range(first, last):
        flow = row_of(flows, net)
        radio.transmit(
            parameters.rules, topology, network_at(networks, net), ues.power_w[net], flow, flow.schedule
        )
        aim_at_targets(topology, flow, ues.target_w[net])


@kernel
def _transmit_backward(
    first: int,
    last: int,
    parameters: Parameters,
    softness: Softness,
    networks: Networks,
    flows: Flow,
    all_grads: FlowGrads,
    ue_grads: UeState,
) -> None:
    topology = parameters.topology
    for net in range(first, last):
        network = network_at(networks, net)
        flow = row_of(flows, net)
        grads = row_of(all_grads, net)
        aim_at_targets_backward(topology, flow, ue_grads.target_w[net], grads)
        radio.transmit_backward(parameters.rules, network, flow, softness, grads)
        setting_grad: np.ndarray = ue_grads.power_w[net]
        for link in range(len(setting_grad)):  # A UE sends its power setting only if it has traffic.
            setting_grad[link] += network.active[topology.link_ue[link]] * grads.sent[link]
