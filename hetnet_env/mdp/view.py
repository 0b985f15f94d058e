"""The true state of a batch of networks, for centralised algorithms and graph networks."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.explicit_tables import STATION_KINDS
from ..errors import InputError, finite_array
from ..network.couplings import LEAST_GAIN
from ..network.state import Links, NetworkState, Paths
from ..network.topology import RELAY
from ..physics.evaluation import Physics
from ..physics.queues import Queues
from ..physics.radio import sinr_of
from .action_formats import within_budget
from .state import UeState


@dataclass(frozen=True)
class Score:
    """What some powers would give, as `NetworkView.score` returns it.

    Attributes:
        utility: [network].
        network_rate_mbps: [network]. The sum of the delivered rates.
        ue_rate_mbps: [network, UE]. The rate that the backhaul would deliver.
        power_w: [network, link]. The power that would be sent.
        interference_w: [network, link]. The effective interference: the power that gives an SINR of 1.
        sinr: [network, link]. Linear, not in dB.
        access_rate_mbps: [network, link]. The rate over the air.
        load_mbps: [network, station]. The sum of its links' access rates.
        differential_mbps: [network, station]. Its spare capacity, the paper's V.
    """

    utility: np.ndarray
    network_rate_mbps: np.ndarray
    ue_rate_mbps: np.ndarray
    power_w: np.ndarray
    interference_w: np.ndarray
    sinr: np.ndarray
    access_rate_mbps: np.ndarray
    load_mbps: np.ndarray
    differential_mbps: np.ndarray


@dataclass(frozen=True)
class NetworkView:
    """A read-only copy of one step's networks, from `env.unwrapped.network()` or `Context.network()`.

    A single env is a batch of one. Agents come first among the UEs. Agent `a` owns the `n_links` links from
    `n_links * a` on, and each fixed-target UE has one of those that follow. Gains are linear, and a link's
    SINR is::

        gain * power / (noise_w + sum of pair_gain * the source's power, over the pairs whose victim it is)

    Under a scheduler that is its SINR over the whole channel, and links into one station form no pair.

    Attributes:
        scenario: The settings of this episode.
        n_agents: The number of UEs that choose their powers.
        n_links: The number of each agent's links.
        mean_gain: [network, UE, station]. Everything but fading.
        link_ue: [network, link]. The number of its UE.
        link_station: [network, link]. The number of its station.
        link_channel: [network, link]. The number of its channel.
        bandwidth_mhz: [network, link]. The width of that channel.
        gain: [network, link]. The link's own gain, with fading.
        noise_w: [network, link]. The noise in its channel.
        power_w: [network, link]. The setting, which a silent UE keeps.
        pair_network: [pair]. The network of each pair of links that interfere.
        pair_source: [pair]. The link that sends.
        pair_victim: [pair]. The link that hears it.
        pair_gain: [pair]. From the source's UE to the victim's station, after any cancellation.
        station_kind: [station]. Each is "macro", "pico" or "relay".
        donor: [network, station]. The macrocell that a relay forwards through, and -1 for the others.
        capacity_mbps: [network, station]. The backhaul's capacity in this step.
        ceiling_mbps: [network]. The bound on the network rate, which scales utility.
        active: [network, UE]. Whether it has traffic.
        max_power_w: [UE]. Budgets.
        target_sinr: [UE]. Linear, and 0 for an agent.
        station_m: [network, station, 2]. Positions.
        ue_m: [network, UE, 2]. Positions.
        queue_mbit: [network, UE]. Its queue, or None without queues.
        backlog_mbit: [network, station]. The data that waits for its backhaul, or None without queues.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("hetnet_env:DualConnHetNet-v0")
        >>> _, info = env.reset(seed=0)
        >>> view = env.unwrapped.network()
        >>> round(float(view.score(view.power_w).utility[0]) - info["utility"], 9) == 0
        True
    """

    scenario: Scenario = field(repr=False)
    n_agents: int
    n_links: int
    mean_gain: np.ndarray
    link_ue: np.ndarray
    link_station: np.ndarray
    link_channel: np.ndarray
    bandwidth_mhz: np.ndarray
    gain: np.ndarray
    noise_w: np.ndarray
    power_w: np.ndarray
    pair_network: np.ndarray
    pair_source: np.ndarray
    pair_victim: np.ndarray
    pair_gain: np.ndarray
    station_kind: np.ndarray
    donor: np.ndarray
    capacity_mbps: np.ndarray
    ceiling_mbps: np.ndarray
    active: np.ndarray
    max_power_w: np.ndarray
    target_sinr: np.ndarray
    station_m: np.ndarray
    ue_m: np.ndarray
    _physics: Physics = field(repr=False)
    _target_w: np.ndarray = field(repr=False)
    queue_mbit: np.ndarray | None = None
    backlog_mbit: np.ndarray | None = None

    def __post_init__(self) -> None:
        for value in (getattr(self, each.name) for each in fields(self)):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def score(self, power_w: Any) -> Score:
        """Score some powers on these networks, without stepping.

        As in a step, powers over a budget are scaled back onto it, and silent UEs send nothing.

        Args:
            power_w: Watts, as [network, agent, link] or as [network, link]. Given only the agents' powers,
                the fixed-target UEs take their next ones.

        Returns:
            The utility, rates and loads that they would give.

        Raises:
            InputError: If the powers have another shape, or are negative or not finite, or if the scenario
                has queues.
        """
        if self.scenario.has_queues:
            raise InputError(
                "score() judges powers by one step, which has no meaning with traffic in queues. "
                "Step a copy of the env instead."
            )
        flow, utility = self._physics.evaluate(self._link_powers(power_w))
        return Score(
            utility=utility,
            network_rate_mbps=flow.network_mbps[:, 0],
            ue_rate_mbps=flow.delivered_mbps,
            power_w=flow.sent_w,
            interference_w=flow.interference_w,
            sinr=sinr_of(flow),
            access_rate_mbps=flow.access_mbps,
            load_mbps=flow.load_mbps,
            differential_mbps=flow.differential_mbps,
        )

    def _link_powers(self, given: Any) -> np.ndarray:
        n_networks = len(self.gain)
        by_agent = (n_networks, self.n_agents, self.n_links)
        shape = self.gain.shape if np.ndim(given) == 2 else by_agent
        checked = finite_array("power_w, [network, agent, link] or [network, link],", given, shape)
        if checked.min() < 0:
            raise InputError(
                f"power_w holds {checked.min():g}. Give watts, which are never negative, not dB."
            )
        power_w = self._target_w.copy()
        power_w[:, : checked[0].size] = checked.reshape(n_networks, -1)
        budget_w = self.max_power_w[self.link_ue[0]]
        share = power_w / budget_w
        of_agents = slice(self.n_agents * self.n_links)
        share[:, of_agents] = within_budget(share[:, of_agents].reshape(by_agent)).reshape(n_networks, -1)
        return np.minimum(share, 1) * budget_w


def take_view(
    scenario: Scenario, physics: Physics, network_state: NetworkState, ues: UeState, queues: Queues | None
) -> NetworkView:
    topology = physics.topology
    layout = network_state.layout
    links = network_state.links
    paths = network_state.paths

    # Each link's own path comes first, and the interfering pairs follow.
    first_pair = len(topology.link_ue)
    gain = np.maximum(links.mean_gain * paths.fade[:, :first_pair], LEAST_GAIN)
    noise_w = paths.coupling[:, :first_pair] * gain
    pairs = _scheduled_pairs(links, paths, noise_w) if scenario.has_scheduler else _listed_pairs(paths, gain)
    return NetworkView(
        scenario=scenario,
        n_agents=topology.n_agents,
        n_links=topology.n_links,
        mean_gain=layout.mean_gain.swapaxes(1, 2).copy(),
        link_ue=np.tile(topology.link_ue.astype(int), (len(gain), 1)),
        link_station=links.station.astype(int),
        link_channel=links.channel.astype(int),
        bandwidth_mhz=links.bandwidth_mhz.copy(),
        gain=gain,
        noise_w=noise_w,
        power_w=ues.power_w.copy(),
        pair_network=pairs.network,
        pair_source=pairs.source,
        pair_victim=pairs.victim,
        pair_gain=pairs.gain,
        station_kind=np.array(STATION_KINDS)[topology.kind],
        donor=np.where(topology.kind == RELAY, layout.donor.astype(int), -1),
        capacity_mbps=physics.networks.capacity_mbps.copy(),
        ceiling_mbps=physics.networks.ceiling_mbps.copy(),
        active=physics.networks.active.copy(),
        max_power_w=topology.max_power_w.copy(),
        target_sinr=topology.target_sinr.copy(),
        station_m=layout.station_m.swapaxes(1, 2).copy(),
        ue_m=layout.ue_m.swapaxes(1, 2).copy(),
        _physics=physics,
        _target_w=ues.target_w.copy(),
        queue_mbit=None if queues is None else queues.ue_mbit.copy(),
        backlog_mbit=None if queues is None else queues.station_mbit.copy(),
    )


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


def physics_of(view: NetworkView) -> Physics:
    """Return the view's networks, in the form that compiled code takes."""
    return view._physics
