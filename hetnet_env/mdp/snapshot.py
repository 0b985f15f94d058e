"""A copy of one network's true state, for drawing, analysis and export."""

from dataclasses import dataclass, field

import numpy as np

from ..config.explicit_tables import STATION_KINDS
from ..kernels.rows import row_of
from ..network.topology import RELAY
from .state import State


def _nothing() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True)
class Snapshot:
    """A copy of one network's true state after a step, as `env.unwrapped.snapshot()` returns it.

    Agents come first among the UEs, and agent `a` owns the `n_links` links from `n_links * a` on.

    Attributes:
        step: The steps taken in this episode.
        n_agents: The number of UEs that choose their powers.
        station_names: [station].
        station_kinds: [station]. Each is "macro", "pico" or "relay".
        station_m: [station, 2]. Positions.
        capacity_mbps: [station]. The backhaul's capacity in this step.
        load_mbps: [station]. The sum of its links' access rates. With queues, its backlog and what its
            links offer, over the step's length.
        differential_mbps: [station]. Its spare capacity, the paper's V.
        backhaul_state: [station]. 0 is free, 1 is tolerable and 2 is overloaded.
        ue_names: [UE].
        ue_m: [UE, 2]. Positions.
        max_power_w: [UE]. Budgets.
        active: [UE]. Whether it has traffic.
        rate_mbps: [UE]. The rate that the backhaul delivered, or with queues the rate that left the UE.
        link_ue: [link]. The number of its UE.
        link_station: [link]. The number of its station.
        link_channel: [link]. The number of its channel.
        bandwidth_mhz: [link]. The width of that channel.
        power_w: [link]. The power that was sent.
        interference_w: [link]. The effective interference, which is the power that would give an SINR of 1.
        access_rate_mbps: [link]. The rate over the air.
        ceiling_mbps: The bound on the network rate, which scales utility.
        n_links: The number of each agent's links.
        offered_mbps: [station]. Its load, and what its relays forward.
        donor: [station]. The macrocell that a relay forwards through, and -1 for the others.
        azimuth_deg: [station]. The way that a sector faces, and NaN for the others.
        queue_mbit: [UE]. Its queue, after the step's arrivals. Like the next two, it is None without queues.
        backlog_mbit: [station]. The data that waits for its backhaul.
        buffer_mbit: [station]. The most that can wait there.
    """

    step: int
    n_agents: int
    station_names: list[str]
    station_kinds: list[str]
    station_m: np.ndarray
    capacity_mbps: np.ndarray
    load_mbps: np.ndarray
    differential_mbps: np.ndarray
    backhaul_state: np.ndarray
    ue_names: list[str]
    ue_m: np.ndarray
    max_power_w: np.ndarray
    active: np.ndarray
    rate_mbps: np.ndarray
    link_ue: np.ndarray
    link_station: np.ndarray
    link_channel: np.ndarray
    bandwidth_mhz: np.ndarray
    power_w: np.ndarray
    interference_w: np.ndarray
    access_rate_mbps: np.ndarray
    ceiling_mbps: float
    n_links: int = 2
    offered_mbps: np.ndarray = field(default_factory=_nothing)
    donor: np.ndarray = field(default_factory=_nothing)
    azimuth_deg: np.ndarray = field(default_factory=_nothing)
    queue_mbit: np.ndarray | None = None
    backlog_mbit: np.ndarray | None = None
    buffer_mbit: np.ndarray | None = None

    @property
    def network_rate_mbps(self) -> float:
        """The rate that reached the core network."""
        if self.queue_mbit is None:
            return float(self.rate_mbps.sum())
        return float(np.minimum(self.offered_mbps, self.capacity_mbps)[self.donor < 0].sum())

    @property
    def mean_power_w(self) -> float:
        """The power that an agent sent, on average."""
        return float(self.power_w[: self.n_links * self.n_agents].sum() / self.n_agents)


def take_snapshot(state: State, net: int, station_names: list[str], ue_names: list[str]) -> Snapshot:
    topology = state.topology
    network = row_of(state.network, net)
    flow = row_of(state.flow, net)
    queues = row_of(state.traffic.queues, net)
    return Snapshot(
        step=state.step_number,
        n_agents=topology.n_agents,
        station_names=list(station_names),
        station_kinds=[STATION_KINDS[kind] for kind in topology.kind],
        station_m=network.layout.station_m.T.copy(),
        capacity_mbps=network.conditions.capacity_mbps.copy(),
        load_mbps=flow.load_mbps.copy(),
        differential_mbps=flow.differential_mbps.copy(),
        backhaul_state=state.reports.sent.station_state[net].astype(int),
        ue_names=list(ue_names),
        ue_m=network.layout.ue_m.T.copy(),
        max_power_w=topology.max_power_w.copy(),
        active=state.traffic.has_data(state.network)[net].copy(),
        rate_mbps=flow.delivered_mbps.copy(),
        link_ue=topology.link_ue.astype(int),
        link_station=network.links.station.astype(int),
        link_channel=network.links.channel.astype(int),
        bandwidth_mhz=network.links.bandwidth_mhz.copy(),
        power_w=flow.sent_w.copy(),
        interference_w=flow.interference_w.copy(),
        access_rate_mbps=flow.access_mbps.copy(),
        ceiling_mbps=float(state.networks.ceiling_mbps[net]),
        n_links=topology.n_links,
        offered_mbps=flow.offered_mbps.copy(),
        donor=np.where(topology.kind == RELAY, network.layout.donor.astype(int), -1),
        azimuth_deg=state.network_model.stations.azimuth_deg.copy(),
        queue_mbit=None if queues is None else queues.ue_mbit.copy(),
        backlog_mbit=None if queues is None else queues.station_mbit.copy(),
        buffer_mbit=None if queues is None else queues.buffer_mbit.copy(),
    )
