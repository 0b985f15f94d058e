"""One step of a batch, a network at a time: act, radio, backhaul, score, observe."""

from typing import NamedTuple

import numpy as np

from ..kernels.jit import kernel
from ..network.state import PerLink
from ..network.topology import Topology
from ..physics.backhaul import carry
from ..physics.counterfactual import Silence
from ..physics.network import Flow, Networks, Rules, network_at
from ..physics.radio import transmit
from ..physics.utility import weigh
from .actions import Actions, act, aim_at_targets
from .look_ahead import prefetch_inputs, prefetch_outputs
from .observations import ReportRows, Senses, observe
from .rewards import pay, record
from .task import CEILING_MBPS, Handsets, StepResult, Task


class StepRows(NamedTuple):
    share: PerLink
    flow: Flow
    silence: Silence
    report: ReportRows


@kernel
def respond(
    first: int,
    last: int,
    scratch: StepRows,
    step: int,
    actions: Actions,
    outcome: StepResult,
    task: Task,
    rules: Rules,
    topology: Topology,
    networks: Networks,
    was_active: np.ndarray,
    senses: Senses,
    handsets: Handsets,
) -> None:
    """Step 0 does not read `actions`."""
    topology = Topology(
        topology.n_agents, len(task.sides), *topology[2:]
    )  # the number of links as a constant
    flow = scratch.flow
    for net in range(first, last):
        network, power_w, target_w = network_at(networks, net), handsets.power_w[net], handsets.target_w[net]
        prefetch_outputs(outcome, net)
        if step:
            act(task.action, topology, actions, net, was_active[net], target_w, scratch.share, power_w)

        transmit(rules, topology, network, power_w, flow)
        aim_at_targets(topology, flow, target_w)

        network_mbps = carry(topology, network, flow)

        following = min(net + 1, last - 1)
        prefetch_inputs(topology, networks, handsets, actions, senses, following)

        terms = weigh(rules, topology, network, flow, network_mbps)
        record(topology, network, flow, terms, outcome, net)
        outcome.scores[CEILING_MBPS, net] = networks.ceiling_mbps[net]
        pay(task.reward, rules, topology, network, flow, terms, scratch.silence, outcome.reward[net])

        observe(
            task,
            topology,
            network.station,
            flow,
            senses,
            handsets,
            step,
            net,
            scratch.report,
            outcome.observation,
        )
