"""The stage that delivers data through the backhaul. It has two forms, of which a scenario has one.

Each form also knows what else follows from it: who has data, what a UE observes, and what `info` holds.
"""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from ..config import Scenario
from ..kernels.arrays import allocate, copy_arrays
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..kernels.threads import BatchRunner
from ..kernels.vector_math import LOG2_10, log2
from ..network.arrivals import NAMED_TRACE, NextArrival, Traffic, build_traffic, start_arrivals, take_arrivals
from ..network.sizes import Sizes
from ..network.state import BACKHAUL_SCALE, NetworkState
from ..network.topology import Stations
from ..physics.backhaul import apply_backhaul, apply_backhaul_backward
from ..physics.queues import QueueLevels, Queues, QueueScratch, move_data, move_data_backward
from ..physics.state import Flow, FlowGrads, Networks, network_at
from .features import QUEUE_BOUND, QUEUE_DECADES, QUEUE_UNIT_MBIT, FeatureLayout
from .parameters import Parameters, topology_of


class FullBuffers:
    """A UE with traffic always has more to send, and what a backhaul cannot carry is lost."""

    queues = None
    score_names: tuple[str, ...] = ()

    def has_data(self, network: NetworkState) -> np.ndarray:
        """Return [network, UE]: whether a UE observes that it has traffic."""
        return network.conditions.active

    def with_senders(self, networks: Networks) -> Networks:
        """Return the networks as the physics must see them: a UE is active if it sends in this step."""
        return networks

    def start(self, network: NetworkState) -> None:
        """Begin an episode."""

    def choose_senders(self) -> None:
        """Begin a step."""

    def deliver(self, run: BatchRunner, parameters: Parameters, networks: Networks, flow: Flow) -> None:
        """From the access rates, fill in the flow's stations and what each UE has delivered."""
        run[_apply_backhaul](parameters, networks, flow)

    def join_arrivals(self, run: BatchRunner, network: NetworkState, step_number: int) -> None:
        """End a step."""

    def observe(self, run: BatchRunner, layout: FeatureLayout, observation: np.ndarray) -> None:
        """Fill in this form's own columns."""

    def info(self, n_agents: int) -> dict[str, np.ndarray]:
        """Return this form's own arrays [network, agent] for `info`."""
        return {}

    def station_mbps(self) -> list[np.ndarray]:
        """Return this form's own arrays [network, station] for a central critic."""
        return []

    def twin(self) -> Self:
        """Return a copy in which data can move without harm to this one."""
        return self

    def go_to(self, other: Any) -> None:
        """Take over the other's data."""

    def levels(self) -> QueueLevels | None:
        """Return a copy of what links one step to the next."""
        return None

    def set_levels(self, levels: QueueLevels | None) -> None:
        """Go back to what `levels` returned."""

    def observe_backward(
        self, layout: FeatureLayout, levels: None, observation_grad: np.ndarray, level_grads: None
    ) -> None:
        """Add the gradient of this form's columns to `level_grads`. `levels` are those that were observed."""

    def deliver_backward(
        self,
        run: BatchRunner,
        parameters: Parameters,
        networks: Networks,
        flow: Flow,
        network_rate_grad: np.ndarray,
        level_grads: None,
        grads: FlowGrads,
    ) -> None:
        """Fill in the gradient of the access rates, and take `level_grads` back to before the step."""
        grads.delivered[:] += network_rate_grad[:, None]  # The network rate is the sum of the UEs' rates.
        run[_apply_backhaul_backward](parameters, networks, flow, grads)


class _Sources(NamedTuple):
    """The UEs as sources of data. Each array has the network as its first axis."""

    upcoming: NextArrival
    has_data: np.ndarray  # [UE]: its queue is not empty now
    is_sending: np.ndarray  # [UE]: its queue was not empty when this step began


class QueuedTraffic:
    """Data arrives over time, and waits in the UEs' queues and the stations' backlogs.

    `FullBuffers` describes the methods.
    """

    score_names = ("backlog_mbit",)

    def __init__(
        self, scenario: Scenario, stations: Stations, ue_names: list[str], sizes: Sizes, n_networks: int
    ) -> None:
        self.arrivals = build_traffic(scenario, ue_names)
        self.step_s = self.arrivals.step_s
        self.buffer_s = scenario.buffer_ms / 1000
        self._delay_scale_s = scenario.delay_scale_ms / 1000
        self._backhaul_mbps = stations.backhaul_mbps
        self._sizes = sizes
        self._allocate(n_networks)

    def _allocate(self, n_networks: int) -> None:
        self.queues = allocate(Queues, self._sizes, n_networks)
        has_data = np.zeros(self.queues.ue_mbit.shape, bool)
        self._sources = _Sources(allocate(NextArrival, self._sizes, n_networks), has_data, has_data.copy())

    def has_data(self, network: NetworkState) -> np.ndarray:
        return self._sources.has_data

    def with_senders(self, networks: Networks) -> Networks:
        # A UE sends in a step exactly if it saw data in its queue before it.
        return networks._replace(active=self._sources.is_sending, was_active=self._sources.is_sending)

    def start(self, network: NetworkState) -> None:
        backhaul_scale = network.episode.settings[:, BACKHAUL_SCALE, None]
        self.queues.buffer_mbit[:] = self.buffer_s * self._backhaul_mbps * backhaul_scale
        self.queues.ue_mbit.fill(0.0)
        self.queues.station_mbit.fill(0.0)
        self._sources.is_sending.fill(False)

    def choose_senders(self) -> None:
        self._sources.is_sending[:] = self._sources.has_data

    def deliver(self, run: BatchRunner, parameters: Parameters, networks: Networks, flow: Flow) -> None:
        run[_move_data](parameters, self.step_s, networks, flow, self.queues)

    def join_arrivals(self, run: BatchRunner, network: NetworkState, step_number: int) -> None:
        run[_join_arrivals](
            self.arrivals,
            self._delay_scale_s,
            step_number,
            network.episode.key,
            network.samples.start_s,
            network.conditions.active,
            self._sources,
            self.queues,
        )

    def observe(self, run: BatchRunner, layout: FeatureLayout, observation: np.ndarray) -> None:
        run[_observe_queues](self.queues.ue_mbit, layout.columns("queue").start, observation)

    def info(self, n_agents: int) -> dict[str, np.ndarray]:
        return {"queue_mbit": self.queues.ue_mbit[:, :n_agents].copy()}

    def station_mbps(self) -> list[np.ndarray]:
        return [self.queues.station_mbit / self.step_s]  # This rate would clear a backlog within a step.

    def twin(self) -> Self:
        twin = copy(self)
        twin._allocate(len(self.queues.ue_mbit))
        twin.go_to(self)
        return twin

    def go_to(self, other: Any) -> None:
        copy_arrays((self.queues, self._sources), (other.queues, other._sources))

    def levels(self) -> QueueLevels:
        return QueueLevels(self.queues.ue_mbit.copy(), self.queues.station_mbit.copy())

    def set_levels(self, levels: QueueLevels) -> None:
        copy_arrays((self.queues.ue_mbit, self.queues.station_mbit), levels)

    def observe_backward(
        self,
        layout: FeatureLayout,
        levels: QueueLevels,
        observation_grad: np.ndarray,
        level_grads: QueueLevels,
    ) -> None:
        feature_grad = observation_grad[..., layout.columns("queue").start]
        agents = slice(feature_grad.shape[1])
        mbit_per_unit = (QUEUE_UNIT_MBIT + levels.ue_mbit[:, agents]) * (np.log(10) * QUEUE_DECADES)
        level_grads.ue_mbit[:, agents] += feature_grad / mbit_per_unit

    def deliver_backward(
        self,
        run: BatchRunner,
        parameters: Parameters,
        networks: Networks,
        flow: Flow,
        network_rate_grad: np.ndarray,
        level_grads: QueueLevels,
        grads: FlowGrads,
    ) -> None:
        moved = (networks, flow, self.queues)
        run[_move_data_backward](parameters, self.step_s, *moved, network_rate_grad, level_grads, grads)


TrafficModel = FullBuffers | QueuedTraffic


def build_traffic_model(
    scenario: Scenario, stations: Stations, ue_names: list[str], sizes: Sizes, n_networks: int
) -> TrafficModel:
    if scenario.has_queues:
        return QueuedTraffic(scenario, stations, ue_names, sizes, n_networks)
    return FullBuffers()


@kernel
def _apply_backhaul(first: int, last: int, parameters: Parameters, networks: Networks, flow: Flow) -> None:
    topology = topology_of(parameters)
    for net in range(first, last):
        apply_backhaul(topology, network_at(networks, net), row_of(flow, net))


@kernel
def _apply_backhaul_backward(
    first: int, last: int, parameters: Parameters, networks: Networks, flow: Flow, grads: FlowGrads
) -> None:
    for net in range(first, last):
        network = network_at(networks, net)
        apply_backhaul_backward(parameters.topology, network, row_of(flow, net), 0.0, row_of(grads, net))


@kernel
def _move_data(
    first: int,
    last: int,
    parameters: Parameters,
    step_s: float,
    networks: Networks,
    flow: Flow,
    queues: Queues,
) -> None:
    for net in range(first, last):
        move_data(
            step_s, parameters.topology, network_at(networks, net), row_of(flow, net), row_of(queues, net)
        )


@kernel
def _move_data_backward(
    first: int,
    last: int,
    scratch: QueueScratch,
    parameters: Parameters,
    step_s: float,
    networks: Networks,
    flow: Flow,
    queues: Queues,
    network_rate_grad: np.ndarray,
    level_grads: QueueLevels,
    grads: FlowGrads,
) -> None:
    for net in range(first, last):
        move_data_backward(
            step_s,
            parameters.topology,
            network_at(networks, net),
            row_of(flow, net),
            row_of(queues, net),
            network_rate_grad[net],
            row_of(level_grads, net),
            scratch,
            row_of(grads, net),
        )


@kernel
def _join_arrivals(
    first: int,
    last: int,
    arrivals: Traffic,
    delay_scale_s: float,
    step_number: int,
    episode_key: np.ndarray,
    start_s: np.ndarray,
    is_present: np.ndarray,
    all_sources: _Sources,
    all_queues: Queues,
) -> None:
    """Add the step's arrivals to the queues, and work out the offered rate that scales the utility."""
    for net in range(first, last):
        sources = row_of(all_sources, net)
        queues = row_of(all_queues, net)
        if step_number == 0:
            start_arrivals(arrivals, episode_key[net], start_s[net], sources.upcoming)
        n_sources = 0
        for ue in range(len(queues.ue_mbit)):
            # An absent UE gets no new data, unless a trace of traffic names it. It still sends what it has.
            is_source = is_present[net, ue] or arrivals.kind == NAMED_TRACE
            arrived_mbit = take_arrivals(arrivals, episode_key[net], step_number, ue, sources.upcoming)
            queues.ue_mbit[ue] = queues.left_mbit[ue] + is_source * arrived_mbit
            sources.has_data[ue] = queues.ue_mbit[ue] > 0.0
            n_sources += is_source
        queues.offered_mbps[0] = sources.upcoming.ue_mbps[0] * max(n_sources, 1)
        queues.cost_per_mbit[0] = _cost_per_mbit(queues.offered_mbps[0], delay_scale_s)


@inline
def _cost_per_mbit(offered_mbps: float, delay_scale_s: float) -> float:
    """By Little's law, the backlog over the offered rate is a bit's mean wait."""
    return 1.0 / (offered_mbps * delay_scale_s) if offered_mbps > 0.0 else 0.0


@kernel
def _observe_queues(
    first: int, last: int, queue_mbit: np.ndarray, column: int, observation: np.ndarray
) -> None:
    """A UE knows its own queue without delay."""
    for net in range(first, last):
        for agent in range(observation.shape[1]):
            decades = log2(1.0 + queue_mbit[net, agent] * (1.0 / QUEUE_UNIT_MBIT)) * (1.0 / LOG2_10)
            observation[net, agent, np.uint64(column)] = min(decades * (1.0 / QUEUE_DECADES), QUEUE_BOUND)
