"""The true state of a batch of networks, for centralised algorithms and graph networks."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..config import Scenario
from ..errors import InputError, finite_array
from ..physics.evaluation import Physics
from ..physics.radio import sinr_of
from .action_formats import within_budget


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
        step: The number of this step in its episode, which is 0 after a reset.
        channel_mhz: [network, channel]. The width of every channel, whether or not a link uses it.
        nominal_capacity_mbps: [network, station]. Its capacity without other load, outages or extensions.
        backhaul_state: [network, station]. What it last reported: 0 is free, 1 tolerable and 2 overloaded.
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
    step: int
    channel_mhz: np.ndarray
    nominal_capacity_mbps: np.ndarray
    backhaul_state: np.ndarray
    _episode_key: np.ndarray = field(repr=False)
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
                has queues, or an extension with `limit_power`, `access_rates` or `utility`.
        """
        if self.scenario.has_queues:
            raise InputError(
                "score() judges powers by one step, which has no meaning with traffic in queues. "
                "Step a copy of the env instead."
            )
        if changes := self.scenario.extensions.name_those_with("limit_power", "access_rates", "utility"):
            raise InputError(f"score() cannot follow {changes}. Step a copy of the env instead.")
        flow, utility = self._physics.evaluate(self._link_powers(power_w))
        return Score(
            utility=utility,
            network_rate_mbps=flow.network_mbps[:, 0],
            ue_rate_mbps=flow.delivered_mbps,
            power_w=flow.sent_w,
            interference_w=flow.interference_w,
            sinr=sinr_of(self._physics.rules, flow),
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


def physics_of(view: NetworkView) -> Physics:
    """Return the view's networks, in the form that compiled code takes."""
    return view._physics


def episode_keys_of(view: NetworkView) -> np.ndarray:
    """Return the root [network] of each episode's random draws."""
    return view._episode_key
