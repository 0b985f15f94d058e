"""A copy of one network's true state, for drawing, analysis and export."""

from dataclasses import dataclass, field

import numpy as np

from ..config.explicit_tables import STATION_KINDS
from ..errors import whole_number
from ..network.state import TAU_MBPS
from ..network.topology import RELAY
from ..physics.network import Flow
from ..simulator import Simulator


def _nothing() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True)
class Snapshot:
    """Agents come first among the UEs, and agent `a` owns `n_links` links from `n_links * a` on."""

    step: int
    n_agents: int
    station_names: list[str]
    station_kinds: list[str]
    station_m: np.ndarray  # [station, 2]
    capacity_mbps: np.ndarray  # [station]
    load_mbps: np.ndarray  # [station]
    differential_mbps: np.ndarray  # [station]
    backhaul_state: np.ndarray  # [station]: 0 free, 1 tolerable, 2 overloaded
    ue_names: list[str]
    ue_m: np.ndarray  # [UE, 2]
    max_power_w: np.ndarray  # [UE]
    active: np.ndarray  # [UE]
    rate_mbps: np.ndarray  # [UE], as delivered
    link_ue: np.ndarray  # [link]
    link_station: np.ndarray  # [link]
    link_channel: np.ndarray  # [link]
    bandwidth_mhz: np.ndarray  # [link]
    power_w: np.ndarray  # [link], as sent
    interference_w: np.ndarray  # [link]
    access_rate_mbps: np.ndarray  # [link]
    ceiling_mbps: float
    n_links: int = 2  # of each agent
    offered_mbps: np.ndarray = field(
        default_factory=_nothing
    )  # [station]: its load and what its relays forward
    donor: np.ndarray = field(default_factory=_nothing)  # [station]: a relay's macrocell; -1 for the others
    azimuth_deg: np.ndarray = field(default_factory=_nothing)  # [station]: NaN unless it is a sector

    @property
    def network_rate_mbps(self) -> float:
        return float(self.rate_mbps.sum())

    @property
    def mean_power_w(self) -> float:
        """Sent, for each agent."""
        return float(self.power_w[: self.n_links * self.n_agents].sum() / self.n_agents)


def take_snapshot(simulator: Simulator, net: int = 0) -> Snapshot:
    simulator.require_reset("looking at the network")
    net, topology = whole_number("network", net, 0, simulator.n_networks - 1), simulator.topology
    state, physics = simulator.state, simulator.physics.only(net)
    episode, layout, links, conditions = state.episode, state.layout, state.links, state.conditions
    flow = Flow(*(rows[0] for rows in physics.evaluate(simulator.handsets.power_w[net : net + 1])[0]))
    differential_mbps = flow.differential_mbps
    return Snapshot(
        step=simulator.steps,
        n_agents=topology.n_agents,
        station_names=list(simulator.station_names),
        station_kinds=[STATION_KINDS[kind] for kind in topology.kind],
        station_m=layout.station_m[net].T.copy(),
        capacity_mbps=conditions.capacity_mbps[net].copy(),
        load_mbps=flow.load_mbps,
        differential_mbps=differential_mbps,
        backhaul_state=(differential_mbps < 0).astype(int)
        + (differential_mbps < -episode.settings[net, TAU_MBPS]),
        ue_names=list(simulator.ue_names),
        ue_m=layout.ue_m[net].T.copy(),
        max_power_w=topology.max_power_w.copy(),
        active=conditions.active[net].copy(),
        rate_mbps=flow.delivered_mbps,
        link_ue=topology.link_ue.astype(int),
        link_station=links.station[net].astype(int),
        link_channel=links.channel[net].astype(int),
        bandwidth_mhz=links.bandwidth_mhz[net].copy(),
        power_w=flow.sent_w,
        interference_w=flow.interference_w,
        access_rate_mbps=flow.access_mbps,
        ceiling_mbps=float(physics.networks.ceiling_mbps[0]),
        n_links=topology.n_links,
        offered_mbps=flow.offered_mbps,
        donor=np.where(topology.kind == RELAY, layout.donor[net].astype(int), -1),
        azimuth_deg=simulator.world.stations.azimuth_deg.copy(),
    )
