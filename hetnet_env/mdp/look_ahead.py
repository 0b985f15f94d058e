"""Asks for the next network's rows while this one is worked on. It changes no result."""

from ..kernels.jit import inline
from ..kernels.prefetch import prefetch
from ..network.topology import Topology
from ..physics.network import Networks, network_at
from .actions import Actions
from .observations import Senses
from .task import Handsets, StepResult


@inline
def prefetch_inputs(
    topology: Topology, networks: Networks, handsets: Handsets, actions: Actions, senses: Senses, net: int
) -> None:
    network, n_own = network_at(networks, net), topology.n_links * topology.n_agents
    prefetch(actions.single[net * n_own : (net + 1) * n_own])
    prefetch(actions.double[net * n_own : (net + 1) * n_own])
    prefetch(handsets.power_w[net])
    prefetch(network.noise_w)
    prefetch(network.cross_gain[:256])  # the processor sees a longer run coming by itself
    prefetch(network.victim[:256])
    prefetch(network.source[:256])
    prefetch(network.station)
    prefetch(network.bandwidth_mhz)
    prefetch(senses.bandwidth_log10[net])


@inline
def prefetch_outputs(outcome: StepResult, net: int) -> None:
    prefetch(outcome.power_w[net])
    prefetch(outcome.rate_mbps[net])
    prefetch(outcome.reward[net])
    prefetch(outcome.observation[net])
