"""The true state of a batch of networks, for centralised algorithms and graph networks."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..config import Scenario
from ..config.explicit_tables import STATION_KINDS
from ..errors import InputError, finite_array
from ..mdp.actions import within_budget
from ..network.couplings import LEAST_GAIN
from ..network.topology import RELAY
from ..physics.batch import Physics
from ..simulator import Simulator


@dataclass(frozen=True)
class Score:
    """What some powers would give. Each field has the network as its first axis."""

    utility: np.ndarray
    network_rate_mbps: np.ndarray
    ue_rate_mbps: np.ndarray  # [UE], as delivered
    power_w: np.ndarray  # [link], as sent
    interference_w: np.ndarray  # [link], effective: the power that would give an SINR of 1
    sinr: np.ndarray  # [link], linear
    access_rate_mbps: np.ndarray  # [link]
    load_mbps: np.ndarray  # [station]
    differential_mbps: np.ndarray  # [station]


@dataclass(frozen=True)
class NetworkView:
    """A read-only copy of one step's networks. A single env is a batch of one.

    Agents come first among the UEs. Agent `a` owns `n_links` links from `n_links * a` on, and each
    fixed-target UE has one of those that follow. Gains are linear, and a link's SINR is

        gain * power / (noise_w + sum of pair_gain * the source's power, over the pairs whose victim it is)
    """

    scenario: Scenario = field(repr=False)
    n_agents: int
    n_links: int  # of each agent
    mean_gain: np.ndarray  # [network, UE, station]: everything but fading
    link_ue: np.ndarray  # [network, link]
    link_station: np.ndarray  # [network, link]
    link_channel: np.ndarray  # [network, link]
    bandwidth_mhz: np.ndarray  # [network, link]
    gain: np.ndarray  # [network, link], with fading
    noise_w: np.ndarray  # [network, link], over the link's channel
    power_w: np.ndarray  # [network, link]: the setting, which a silent UE keeps
    pair_network: np.ndarray  # [pair]
    pair_source: np.ndarray  # [pair]: the link that sends
    pair_victim: np.ndarray  # [pair]: the link that hears it
    pair_gain: np.ndarray  # [pair]: from the source's UE to the victim's station, after any cancellation
    station_kind: np.ndarray  # [station]: "macro", "pico" or "relay"
    donor: np.ndarray  # [network, station]: the macrocell that a relay forwards through; -1 for the others
    capacity_mbps: np.ndarray  # [network, station]
    ceiling_mbps: np.ndarray  # [network]
    active: np.ndarray  # [network, UE]: has traffic
    max_power_w: np.ndarray  # [UE]
    target_sinr: np.ndarray  # [UE], linear; 0 for an agent
    station_m: np.ndarray  # [network, station, 2]
    ue_m: np.ndarray  # [network, UE, 2]
    _physics: Physics = field(repr=False)
    _target_w: np.ndarray = field(repr=False)

    def __post_init__(self) -> None:
        for value in (getattr(self, each.name) for each in fields(self)):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def score(self, power_w: Any) -> Score:
        """Score powers [network, agent, link] or [network, link] on these networks, without stepping.

        As in a step, powers over a budget are scaled back onto it, and silent UEs send nothing. Given only
        the agents' powers, fixed-target UEs take their next ones.
        """
        flow, terms = self._physics.evaluate(self._link_powers(power_w))
        return Score(
            utility=terms.rate_term - terms.mean_cost,  # type: ignore[arg-type]
            network_rate_mbps=terms.network_mbps,  # type: ignore[arg-type]
            ue_rate_mbps=flow.delivered_mbps,
            power_w=flow.sent_w,
            interference_w=flow.interference_w,
            sinr=flow.sent_w / flow.interference_w,
            access_rate_mbps=flow.access_mbps,
            load_mbps=flow.load_mbps,
            differential_mbps=flow.differential_mbps,
        )

    def _link_powers(self, given: Any) -> np.ndarray:
        by_agent, n_own = (len(self.gain), self.n_agents, self.n_links), self.n_agents * self.n_links
        shape = self.gain.shape if np.ndim(given) == 2 else by_agent
        checked = finite_array("power_w, [network, agent, link] or [network, link],", given, shape)
        if checked.min() < 0:
            raise InputError(
                f"power_w holds {checked.min():g}. Give watts, which are never negative, not dB."
            )
        power_w, budget_w = self._target_w.copy(), self.max_power_w[self.link_ue[0]]
        power_w[:, : checked[0].size] = checked.reshape(len(checked), -1)
        share = power_w / budget_w
        share[:, :n_own] = within_budget(share[:, :n_own].reshape(by_agent)).reshape(len(share), -1)
        return np.minimum(share, 1) * budget_w


def take_view(simulator: Simulator) -> NetworkView:
    simulator.require_reset("looking at the network")
    state, topology, physics = simulator.state, simulator.topology, simulator.physics.frozen()
    layout, links, paths, n_all = state.layout, state.links, state.paths, len(topology.link_ue)
    gain = np.maximum(links.mean_gain * paths.fade[:, :n_all], LEAST_GAIN)
    slots = np.arange(paths.in_use.max())
    net, path = np.nonzero((slots >= n_all) & (slots < paths.in_use[:, None]))
    victim = paths.victim[net, path].astype(int)
    return NetworkView(
        scenario=simulator.scenario,
        n_agents=topology.n_agents,
        n_links=topology.n_links,
        mean_gain=layout.mean_gain.swapaxes(1, 2).copy(),
        link_ue=np.tile(topology.link_ue.astype(int), (len(gain), 1)),
        link_station=links.station.astype(int),
        link_channel=links.channel.astype(int),
        bandwidth_mhz=links.bandwidth_mhz.copy(),
        gain=gain,
        noise_w=paths.coupling[:, :n_all] * gain,
        power_w=simulator.handsets.power_w.copy(),
        pair_network=net,
        pair_source=paths.source[net, path].astype(int),
        pair_victim=victim,
        pair_gain=paths.coupling[net, path] * gain[net, victim],
        station_kind=np.array(STATION_KINDS)[topology.kind],
        donor=np.where(topology.kind == RELAY, layout.donor.astype(int), -1),
        capacity_mbps=state.conditions.capacity_mbps.copy(),
        ceiling_mbps=physics.networks.ceiling_mbps.copy(),
        active=state.conditions.active.copy(),
        max_power_w=topology.max_power_w.copy(),
        target_sinr=topology.target_sinr.copy(),
        station_m=layout.station_m.swapaxes(1, 2).copy(),
        ue_m=layout.ue_m.swapaxes(1, 2).copy(),
        _physics=physics,
        _target_w=simulator.handsets.target_w.copy(),
    )


def physics_of(view: NetworkView) -> Physics:
    """The view's networks, in the form that compiled code takes."""
    return view._physics
