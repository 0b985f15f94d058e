"""One step of a batch of networks."""

from typing import NamedTuple

from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.state import PerLink
from ..network.topology import Topology
from ..physics.backhaul import apply_backhaul
from ..physics.counterfactual import Counterfactual
from ..physics.fixed_targets import aim_at_targets
from ..physics.radio import transmit
from ..physics.state import network_at
from ..physics.utility import compute_utility
from .actions import Actions, apply_actions, read_actions
from .observations import ObservationScratch, observe
from .rewards import compute_rewards, write_scores
from .state import Parameters, State, StepResult


class StepScratch(NamedTuple):
    """Working arrays, since a kernel cannot allocate."""

    action: PerLink
    counterfactual: Counterfactual
    observation: ObservationScratch


@kernel
def step(
    first: int,
    last: int,
    scratch: StepScratch,
    parameters: Parameters,
    state: State,
    actions: Actions,
    step_number: int,
    results: StepResult,
) -> None:
    """Step networks `first` to `last - 1`, and fill in their results. Step 0 only scores and observes."""
    modes = parameters.modes
    rules = parameters.rules
    topology = _with_constant_links(parameters)
    for net in range(first, last):
        network = network_at(state.networks, net)
        inputs = row_of(state.observation_inputs, net)
        ues = row_of(state.ues, net)
        flow = row_of(state.flow, net)
        result = row_of(results, net)

        if step_number > 0:
            read_actions(actions, net, scratch.action)
            apply_actions(modes.action, topology, network, scratch.action, ues)
        transmit(rules, topology, network, ues.power_w, flow, flow.schedule)
        aim_at_targets(topology, flow, ues.target_w)
        apply_backhaul(topology, network, flow)
        utility = compute_utility(rules, topology, network, flow)
        write_scores(topology, network, flow, utility, result)
        compute_rewards(modes.reward, rules, topology, network, flow, utility, scratch.counterfactual, result)
        observe(modes, topology, network, inputs, ues, flow, step_number, scratch.observation, result)


@inline
def _with_constant_links(parameters: Parameters) -> Topology:
    """The same topology, with a number of links that the compiler knows."""
    n_links = len(parameters.link_slots) or parameters.topology.n_links
    return Topology(parameters.topology.n_agents, n_links, *parameters.topology[2:])
