"""The state that a step changes, and the result that it gives."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import allocate
from ..kernels.threads import BatchRunner
from ..network.model import NetworkModel
from ..network.sizes import Sizes, count_sizes
from ..network.state import NetworkState, PerLink
from ..network.topology import Topology, build_topology, names
from ..physics.channel_tables import ChannelTables
from ..physics.evaluation import Physics
from ..physics.state import Flow, Networks, networks_in
from .features import FeatureLayout
from .parameters import Parameters, build_parameters
from .reports import Reports
from .traffic import TrafficModel, build_traffic_model

SCORES = (
    "utility",
    "rate_term",
    "power_term",
    "network_rate_mbps",
    "ceiling_mbps",
    "target_met_share",
    "backlog_mbit",
)
UTILITY, RATE_TERM, POWER_TERM, NETWORK_RATE_MBPS, CEILING_MBPS, TARGET_MET_SHARE, BACKLOG_MBIT = range(
    len(SCORES)
)


class UeState(NamedTuple):
    """What the UEs carry from one step to the next."""

    power_w: PerLink  # the setting, which a silent UE keeps
    target_w: PerLink  # a fixed-target UE's next setting


class StepResult(NamedTuple):
    """What a reset or a step gives. Its arrays are new each time."""

    observation: np.ndarray  # [network, agent, feature]
    scores: np.ndarray  # [network, SCORES]
    power_w: np.ndarray  # [network, agent, link], as sent
    rate_mbps: np.ndarray  # [network, agent], as delivered
    reward: np.ndarray  # [network, agent]
    metrics: dict[str, np.ndarray]  # the extensions' own, each [network]

    def score(self, name: str) -> np.ndarray:
        """Return a copy [network] of one of `SCORES`."""
        return self.scores[:, SCORES.index(name)].copy()


@dataclass
class State:
    """A batch of networks, as the stages of a step share it. Every array has the network as its first axis.

    Attributes:
        course: All that ignores the powers, as `network_model` draws and changes it.
        network: The network of this step. It is `course` itself, unless an extension has changed it.
        networks: The arrays of `network` that the physics reads.
        tables: Its interfering pairs as tables, if the default reward reads those.
        flow: What the last step computed.
        extensions: This batch's own copies of the extensions, by the methods that they define.
        metric_names: What their `metrics` gave in the last step.
    """

    # These never change.
    scenario: Scenario
    topology: Topology
    parameters: Parameters
    layout: FeatureLayout
    network_model: NetworkModel
    n_networks: int
    observation_dtype: Any
    run: BatchRunner

    step_number: int
    course: NetworkState
    network: NetworkState
    networks: Networks
    tables: ChannelTables | None
    ues: UeState
    flow: Flow
    traffic: TrafficModel
    reports: Reports
    extensions: dict[str, list[Any]]
    metric_names: tuple[str, ...] = ()

    @property
    def sizes(self) -> Sizes:
        return self.run.sizes

    def physics(self) -> Physics:
        """Return a frozen copy of the present networks, on which any powers can be scored."""
        return Physics(self.parameters.rules, self.topology, self.sizes, self.networks).frozen()

    def of_agents(self, per_link: np.ndarray) -> np.ndarray:
        """Return the agents' part of an array [network, link], as [network, agent, link]."""
        n_agents = self.topology.n_agents
        return per_link[:, : n_agents * self.topology.n_links].reshape(self.n_networks, n_agents, -1)


def build_state(
    scenario: Scenario, n_networks: int, threads: int = 1, observation_dtype: Any = np.float32
) -> State:
    topology = build_topology(scenario)
    sizes = count_sizes(scenario, topology)
    network_model = NetworkModel(scenario, topology, sizes)
    course = allocate(NetworkState, sizes, n_networks)
    _, ue_names = names(scenario)
    traffic = build_traffic_model(scenario, network_model.stations, ue_names, sizes, n_networks)
    return State(
        scenario=scenario,
        topology=topology,
        parameters=build_parameters(scenario, topology),
        layout=FeatureLayout.of(scenario),
        network_model=network_model,
        n_networks=n_networks,
        observation_dtype=observation_dtype,
        run=BatchRunner(n_networks, threads, sizes),
        step_number=0,
        course=course,
        network=course,
        networks=traffic.with_senders(networks_in(course)),
        tables=allocate(ChannelTables, sizes, n_networks) if needs_tables(scenario) else None,
        ues=allocate(UeState, sizes, n_networks),
        flow=allocate(Flow, sizes, n_networks),
        traffic=traffic,
        reports=Reports(scenario, sizes, n_networks),
        extensions=scenario.extensions.copies_by_method(),
    )


def needs_tables(scenario: Scenario) -> bool:
    """Whether the difference reward is that of the fair objective, which reads `ChannelTables`."""
    is_fair = scenario.objective == "proportional_fair"
    return is_fair and scenario.reward not in ("team", "own") and not scenario.has_scheduler
