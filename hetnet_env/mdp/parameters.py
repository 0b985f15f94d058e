"""What the kernels of a step are told about the scenario."""

from typing import NamedTuple

from ..config import Scenario
from ..kernels.jit import inline
from ..network.topology import Topology
from ..physics.state import Rules, build_rules


class Parameters(NamedTuple):
    """All that is the same in every network and at every step."""

    rules: Rules
    topology: Topology
    # It has an entry for each of an agent's links. A tuple's length is part of its type, so a kernel is
    # compiled for that number of links, and its loops over them unroll. If it is empty, one compilation
    # serves any number. That suits queues and the scheduler, where those loops are a small part of a step.
    link_slots: tuple[int, ...]


def build_parameters(scenario: Scenario, topology: Topology) -> Parameters:
    link_slots = () if scenario.has_queues or scenario.has_scheduler else tuple(range(scenario.n_links))
    return Parameters(build_rules(scenario), topology, link_slots)


@inline
def topology_of(parameters: Parameters) -> Topology:
    """The topology, with a number of links that the compiler knows."""
    n_links = len(parameters.link_slots) or parameters.topology.n_links
    return Topology(parameters.topology.n_agents, n_links, *parameters.topology[2:])
