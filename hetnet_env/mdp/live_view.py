"""Works out the fields of a `NetworkView` from the simulator's state."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.explicit_tables import STATION_KINDS
from ..network.couplings import LEAST_GAIN
from ..network.state import BACKHAUL_SCALE, Links, NetworkState, Paths
from ..network.topology import RELAY
from ..physics.evaluation import Physics
from .on_demand import OnDemand
from .state import State
from .view import NetworkView


def _array(compute: Callable[[Any], np.ndarray | None]) -> Any:
    """Declare a field that is a read-only array."""

    def read_only(view: Any) -> np.ndarray | None:
        array = compute(view)
        if array is not None:
            array.flags.writeable = False
        return array

    return cached_property(read_only)


class LiveView(OnDemand, NetworkView):
    """The view of a state. A whole one costs more than two steps, and an extension reads little of it."""

    def __init__(self, state: State) -> None:
        super().__init__(state=state)

    def copy(self) -> NetworkView:
        return NetworkView(**self.values())

    @property
    def _state(self) -> State:
        return self._sources["state"]

    @property
    def _network(self) -> NetworkState:
        return self._state.network

    @cached_property
    def scenario(self) -> Scenario:
        return self._state.scenario

    @cached_property
    def n_agents(self) -> int:
        return self._state.topology.n_agents

    @cached_property
    def n_links(self) -> int:
        return self._state.topology.n_links

    @cached_property
    def step(self) -> int:
        return self._state.step_number

    @_array
    def mean_gain(self) -> np.ndarray:
        return self._network.layout.mean_gain.swapaxes(1, 2).copy()

    @_array
    def link_ue(self) -> np.ndarray:
        return np.tile(self._state.topology.link_ue.astype(int), (self._state.n_networks, 1))

    @_array
    def link_station(self) -> np.ndarray:
        return self._network.links.station.astype(int)

    @_array
    def link_channel(self) -> np.ndarray:
        return self._network.links.channel.astype(int)

    @_array
    def bandwidth_mhz(self) -> np.ndarray:
        return self._network.links.bandwidth_mhz.copy()

    @_array
    def channel_mhz(self) -> np.ndarray:
        return self._network.channels.bandwidth_mhz.copy()

    @_array
    def gain(self) -> np.ndarray:
        # Each link's own path comes first, and the interfering pairs follow.
        fade = self._network.paths.fade[:, : self._state.sizes.links]
        return np.maximum(self._network.links.mean_gain * fade, LEAST_GAIN)

    @_array
    def noise_w(self) -> np.ndarray:
        return self._network.paths.coupling[:, : self._state.sizes.links] * self.gain

    @_array
    def power_w(self) -> np.ndarray:
        return self._state.ues.power_w.copy()

    @_array
    def pair_network(self) -> np.ndarray:
        return self._pairs.network

    @_array
    def pair_source(self) -> np.ndarray:
        return self._pairs.source

    @_array
    def pair_victim(self) -> np.ndarray:
        return self._pairs.victim

    @_array
    def pair_gain(self) -> np.ndarray:
        return self._pairs.gain

    @_array
    def station_kind(self) -> np.ndarray:
        return np.array(STATION_KINDS)[self._state.topology.kind]

    @_array
    def donor(self) -> np.ndarray:
        return np.where(self._state.topology.kind == RELAY, self._network.layout.donor.astype(int), -1)

    @_array
    def capacity_mbps(self) -> np.ndarray:
        return self._state.networks.capacity_mbps.copy()

    @_array
    def nominal_capacity_mbps(self) -> np.ndarray:
        backhaul_scale = self._network.episode.settings[:, BACKHAUL_SCALE, None]
        return self._state.network_model.stations.backhaul_mbps * backhaul_scale

    @_array
    def backhaul_state(self) -> np.ndarray:
        return self._state.reports.sent.station_state.astype(int)

    @_array
    def ceiling_mbps(self) -> np.ndarray:
        return self._state.networks.ceiling_mbps.copy()

    @_array
    def active(self) -> np.ndarray:
        return self._state.traffic.has_data(self._network).copy()

    @_array
    def max_power_w(self) -> np.ndarray:
        return self._state.topology.max_power_w.copy()

    @_array
    def target_sinr(self) -> np.ndarray:
        return self._state.topology.target_sinr.copy()

    @_array
    def station_m(self) -> np.ndarray:
        return self._network.layout.station_m.swapaxes(1, 2).copy()

    @_array
    def ue_m(self) -> np.ndarray:
        return self._network.layout.ue_m.swapaxes(1, 2).copy()

    @_array
    def queue_mbit(self) -> np.ndarray | None:
        queues = self._state.traffic.queues
        return None if queues is None else queues.ue_mbit.copy()

    @_array
    def backlog_mbit(self) -> np.ndarray | None:
        queues = self._state.traffic.queues
        return None if queues is None else queues.station_mbit.copy()

    @_array
    def _episode_key(self) -> np.ndarray:
        return self._network.episode.key.copy()

    @_array
    def _target_w(self) -> np.ndarray:
        return self._state.ues.target_w.copy()

    @cached_property
    def _physics(self) -> Physics:
        return self._state.physics()

    @cached_property
    def _pairs(self) -> "_Pairs":
        if self.scenario.has_scheduler:
            return _scheduled_pairs(self._network.links, self._network.paths, self.noise_w)
        return _listed_pairs(self._network.paths, self.gain)


class _Pairs(NamedTuple):
    network: np.ndarray
    source: np.ndarray
    victim: np.ndarray
    gain: np.ndarray


def _listed_pairs(paths: Paths, gain: np.ndarray) -> _Pairs:
    every_path = np.arange(paths.in_use.max())
    net, path = np.nonzero((every_path >= gain.shape[1]) & (every_path < paths.in_use[:, None]))
    victim = paths.victim[net, path].astype(int)
    return _Pairs(
        net, paths.source[net, path].astype(int), victim, paths.coupling[net, path] * gain[net, victim]
    )


def _scheduled_pairs(links: Links, paths: Paths, noise_w: np.ndarray) -> _Pairs:
    """Spread the table [source, station] over the links into each station."""
    n_networks, n_links = noise_w.shape
    rise_per_w = paths.coupling[:, n_links:].reshape(n_networks, n_links, -1)
    on_one_channel = links.channel[:, :, None] == links.channel[:, None, :]
    net, victim, source = np.nonzero(
        on_one_channel & (links.station[:, :, None] != links.station[:, None, :])
    )
    return _Pairs(
        net, source, victim, rise_per_w[net, source, links.station[net, victim]] * noise_w[net, victim]
    )
