"""`StationChoice`, the extension in which each UE picks a station. It uses only what any extension may."""

import math
from collections import deque
from numbers import Real
from typing import Any

import numpy as np

from .errors import InputError, whole_number
from .mdp.extension import Extension
from .mdp.measurement import Measurement
from .mdp.view import NetworkView

_MAX_CANDIDATES = 100
_FEATURE_BOUND = 10.0
_NO_CHANNEL = -1


class StationChoice(Extension):
    """Each UE picks the station of its first small-cell link, in every step, under the choice `"station"`.

    Option 0 is the stock association, so a policy that makes no choice scores as it does without this
    extension. The other options are the strongest other small cells, strongest first, without those of the
    UE's other links. A UE with only one link may also pick macrocells. Where there are too few stations, the
    last options repeat option 0.

    These extra features have a value for each option:

    - `candidate_gain` is (the mean gain in dB + 100) / 20.
    - `candidate_capacity` is log10(1 + the backhaul's nominal capacity in Mbps).
    - `candidate_congested` and `candidate_overloaded` are the station's 2 bits. They are as late, as often
      wrong and as few as the links' own. Under bit errors they are 0 for the station in use, whose bits the
      link itself hears, since a second copy would tell which are wrong.
    - `candidate_in_use` is 1 for the station that the link has now.

    The metric `station_switches` counts the links that a choice moved in a step. `station_refusals` counts
    those that found no free channel at the station that they picked, and so have their stock one.

    Args:
        candidates: The number of options.
        interruption_ms: How long a link is silent after a switch, rounded up to whole steps. Its power is set
            to 0 meanwhile. The stock association's own handovers take no time.

    Raises:
        InputError: If an argument is out of range, or at a reset if the UEs have no small-cell link to move.

    Example:
        >>> from hetnet_env import multi_agent_env
        >>> env = multi_agent_env("paper", extensions=[StationChoice(candidates=3)])
        >>> observations, info = env.reset(seed=0)
        >>> env.codec.read(observations).extra_features["candidate_in_use"][0, 0].tolist()
        [1.0, 0.0, 0.0]
    """

    def __init__(self, candidates: int = 4, interruption_ms: float = 0.0) -> None:
        self.candidates = whole_number("candidates", candidates, 1, _MAX_CANDIDATES)
        is_number = isinstance(interruption_ms, Real) and not isinstance(interruption_ms, bool)
        if not (is_number and 0 <= interruption_ms < math.inf):
            raise InputError(f"interruption_ms must be a finite number from 0 on, not {interruption_ms!r}.")
        self.interruption_ms = float(interruption_ms)
        self.choices = {"station": self.candidates}
        self.extra_features = {
            "candidate_gain": (-_FEATURE_BOUND, _FEATURE_BOUND, self.candidates),
            "candidate_capacity": (0.0, _FEATURE_BOUND, self.candidates),
            "candidate_congested": (0.0, 1.0, self.candidates),
            "candidate_overloaded": (0.0, 1.0, self.candidates),
            "candidate_in_use": (0.0, 1.0, self.candidates),
        }

    def reset(self, network: NetworkView) -> None:
        """Find the link that each UE may move, and its first candidates.

        Args:
            network: The new networks.
        """
        scenario = network.scenario
        is_small_cell = network.station_kind != "macro"
        stations = _of_agents(network, network.link_station)
        has_lone_link = network.n_links == 1
        if not (has_lone_link or is_small_cell[stations].any()):
            raise InputError("it moves a UE's link to a small cell, and no UE has one. Add small cells.")
        slot = is_small_cell[stations].argmax(axis=2)
        self._is_movable = np.arange(network.n_links) == slot[..., None]  # [network, agent, link]
        self._has_choice = has_lone_link | is_small_cell[stations].any(axis=2)
        self._is_eligible = has_lone_link | is_small_cell  # [station]
        self._channels = _ChannelRules(network)

        # Each of these is [network, agent], for the movable link.
        self._station = self._of_movable(network, network.link_station)
        self._channel = self._of_movable(network, network.link_channel)
        self._stock_station = self._station
        self._silent_until_step = np.zeros(self._station.shape)

        delay_steps = scenario.feedback_delay_steps + scenario.backhaul_delay_steps
        self._earlier_states = deque([network.backhaul_state] * delay_steps, maxlen=delay_steps)
        self._options = self._find_options(network)

    def change_network(self, network: NetworkView, choices: dict[str, np.ndarray]) -> dict[str, Any]:
        """Move each link to the station that its UE picked, if a channel can be found there.

        Args:
            network: This step's networks, with the stock association.
            choices: The options that the UEs picked.
        """
        stock_station = self._of_movable(network, network.link_station)
        stock_channel = self._of_movable(network, network.link_channel)
        wanted = self._wanted_stations(network, choices["station"], stock_station)
        channel = stock_channel.copy()
        leaves = wanted != stock_station
        if leaves.any():
            net, agent = np.nonzero(leaves)
            link = agent * network.n_links + self._is_movable[leaves].argmax(axis=1)
            has_arrived = wanted[leaves] == self._station[leaves]
            held_channel = self._channel[leaves]
            channel[leaves] = self._channels.assign(
                network, net, link, wanted[leaves], held_channel, has_arrived
            )
        self._is_refused = channel == _NO_CHANNEL
        station = np.where(self._is_refused, stock_station, wanted)

        follows_stock = (self._station == self._stock_station) & (station == stock_station)
        self._has_switched = (station != self._station) & ~follows_stock
        # Without the rounding, 2.1 ms would be a little over three steps of 0.7 ms.
        silent_steps = round(self.interruption_ms / network.scenario.step_ms, 9)
        self._silent_until_step[self._has_switched] = network.step + silent_steps
        self._station = station
        self._channel = np.where(self._is_refused, stock_channel, channel)
        self._stock_station = stock_station
        return {
            "link_station": self._with_movable(network, network.link_station, self._station),
            "link_channel": self._with_movable(network, network.link_channel, self._channel),
        }

    def limit_power(self, network: NetworkView, power_w: np.ndarray) -> np.ndarray:
        """Silence the links that are being switched.

        Args:
            network: This step's networks.
            power_w: The powers that the actions led to.
        """
        is_interrupted = network.step < self._silent_until_step
        return np.where(self._is_movable & is_interrupted[..., None], 0.0, power_w)

    def after_step(self, network: NetworkView, measured: Measurement) -> None:
        """Find the next step's candidates.

        Args:
            network: This step's networks.
            measured: What the step gave.
        """
        self._earlier_states.append(network.backhaul_state)  # The stations have not reported this step yet.
        self._options = self._find_options(network)

    def observe(self, network: NetworkView, measured: Measurement) -> dict[str, Any]:
        """Describe each candidate.

        Args:
            network: This step's networks.
            measured: What the step gave.
        """
        gain = np.take_along_axis(network.mean_gain[:, : network.n_agents], self._options, axis=2)
        gain_db = 10 * np.log10(np.maximum(gain, 1e-100))
        capacity_mbps = self._of_options(network.nominal_capacity_mbps)
        is_in_use = self._options == self._station[..., None]
        congested, overloaded = self._heard_bits(network)
        return {
            "candidate_gain": np.clip((gain_db + 100) / 20, -_FEATURE_BOUND, _FEATURE_BOUND),
            "candidate_capacity": np.minimum(np.log10(1 + capacity_mbps), _FEATURE_BOUND),
            "candidate_congested": congested,
            "candidate_overloaded": overloaded,
            "candidate_in_use": is_in_use & ~self._is_repeat(),
        }

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, Any]:
        """Count this step's switches and refusals.

        Args:
            network: This step's networks.
            measured: What the step gave.
        """
        return {
            "station_switches": self._has_switched.sum(axis=1),
            "station_refusals": self._is_refused.sum(axis=1),
        }

    def _find_options(self, network: NetworkView) -> np.ndarray:
        """Return the stations [network, agent, option]."""
        is_allowed = self._is_eligible & self._has_choice[..., None]
        gain = np.where(is_allowed, network.mean_gain[:, : network.n_agents], -np.inf)
        stock_links = self._with_movable(network, network.link_station, self._stock_station)
        np.put_along_axis(gain, _of_agents(network, stock_links), -np.inf, axis=2)
        options = [self._stock_station[..., None]]
        for _ in range(1, self.candidates):  # For a few options, this is much faster than sorting.
            strongest = gain.argmax(axis=2, keepdims=True)
            is_left = np.take_along_axis(gain, strongest, axis=2) > -np.inf
            options.append(np.where(is_left, strongest, options[0]))
            np.put_along_axis(gain, strongest, -np.inf, axis=2)
        return np.concatenate(options, axis=2)

    def _wanted_stations(self, network: NetworkView, picked: np.ndarray, stock: np.ndarray) -> np.ndarray:
        """An option means the station that the UE was shown, although a handover may have come between."""
        shown = np.take_along_axis(self._options, picked[..., None], axis=2)[..., 0]
        is_taken = (_of_agents(network, network.link_station) == shown[..., None]).any(axis=2)
        return np.where((shown == self._options[..., 0]) | is_taken, stock, shown)

    def _heard_bits(self, network: NetworkView) -> np.ndarray:
        """Return the candidates' bits [2, network, agent, option], after all that befalls a link's bits."""
        scenario = network.scenario
        state = self._of_options(self._earlier_states[0] if self._earlier_states else network.backhaul_state)
        bits = np.stack([state >= 1, state == 2])
        if scenario.bit_error_rate:
            draws = self.random(network, "bit errors", (2, network.n_agents, self.candidates))
            bits ^= draws.swapaxes(0, 1) < scenario.bit_error_rate
            bits &= ~self._is_repeat() & (self._options != self._station[..., None])  # Each is heard once.
        if scenario.feedback == "none":
            return np.zeros_like(bits)
        return bits[[0, 0]] if scenario.feedback == "one_bit" else bits

    def _is_repeat(self) -> np.ndarray:
        """Return which options [network, agent, option] only fill the list up."""
        return (self._options == self._options[..., :1]) & (np.arange(self.candidates) > 0)

    def _of_options(self, by_station: np.ndarray) -> np.ndarray:
        return np.take_along_axis(by_station[:, None], self._options, axis=2)

    def _of_movable(self, network: NetworkView, by_link: np.ndarray) -> np.ndarray:
        return _of_agents(network, by_link)[self._is_movable].reshape(-1, network.n_agents)

    def _with_movable(self, network: NetworkView, by_link: np.ndarray, values: np.ndarray) -> np.ndarray:
        changed = by_link.copy()
        _of_agents(network, changed)[self._is_movable] = values.ravel()
        return changed


def _of_agents(network: NetworkView, by_link: np.ndarray) -> np.ndarray:
    """Return the agents' part of an array [network, link], as a view [network, agent, link]."""
    return by_link[:, : network.n_agents * network.n_links].reshape(-1, network.n_agents, network.n_links)


class _ChannelRules:
    """Finds channels for the links that are away from their stock stations, as a handover would."""

    def __init__(self, network: NetworkView) -> None:
        scenario = network.scenario
        plan = None if scenario.is_explicit else scenario.channel_plan
        self._may_share = scenario.share_channels or scenario.has_scheduler or plan == "carriers"
        self._tier = (network.station_kind != "macro").astype(int)  # [station]: 0 is macro, and 1 is small
        n_networks, n_channels = network.channel_mhz.shape

        # A tier may use the channels on which it begins, and macrocells also those that small cells leave.
        is_open = np.zeros((n_networks, 2, n_channels), bool)
        is_open[np.arange(n_networks)[:, None], self._tier[network.link_station], network.link_channel] = True
        is_open[:, 0] |= ~is_open[:, 1]
        if plan == "orthogonal":
            is_open[:] = True  # A link's own channel is always free, so it keeps that.
        elif plan == "carriers":
            is_open[:, 0] = np.arange(n_channels) < scenario.macro_channels
            is_open[:, 1] = ~is_open[:, 0]
        for number, channel in enumerate(scenario.channel):
            if channel.tier is not None:
                is_open[:, :, number] = [channel.tier != "small", channel.tier != "macro"]
        self._is_open = is_open

    def assign(
        self,
        network: NetworkView,
        net: np.ndarray,
        link: np.ndarray,
        station: np.ndarray,
        held_channel: np.ndarray,
        has_arrived: np.ndarray,
    ) -> np.ndarray:
        """Return a channel, or `_NO_CHANNEL`, for each of these links at its station.

        Links at their stock stations come first, then those that arrived in an earlier step, and then the
        newcomers in the order of their UEs.
        """
        n_networks, n_channels = network.channel_mhz.shape
        n_users = np.zeros((n_networks, len(self._tier), n_channels))
        np.add.at(n_users, (np.arange(n_networks)[:, None], network.link_station, network.link_channel), 1)
        if self._may_share:  # Otherwise a link's stock channel is kept free, so that it can always return.
            np.subtract.at(
                n_users, (net, network.link_station[net, link], network.link_channel[net, link]), 1
            )
        most_users = np.inf if self._may_share else 0

        movers = np.arange(len(link))
        is_usable = self._is_open[net, self._tier[station]]  # [mover, channel]
        for offset in range(1, network.n_links):
            sibling = link - link % network.n_links + (link + offset) % network.n_links
            is_usable[movers, network.link_channel[net, sibling]] = False

        has_room = n_users[net, station, held_channel] <= most_users
        stays = has_arrived & is_usable[movers, held_channel] & has_room
        channel = np.where(stays, held_channel, _NO_CHANNEL)
        np.add.at(n_users, (net[stays], station[stays], channel[stays]), 1)

        # In each round, every station seats the first link that still waits for it.
        waiting = movers[~stays]
        while len(waiting):
            _, firsts = np.unique(net[waiting] * len(self._tier) + station[waiting], return_index=True)
            served = waiting[firsts]
            waiting = np.delete(waiting, firsts)
            users = n_users[net[served], station[served]]
            is_possible = is_usable[served] & (users <= most_users)
            # Of the emptiest channels it takes its own, or else the next one after that.
            distance = (np.arange(n_channels) - held_channel[served, None]) % n_channels
            best = np.where(is_possible, users * n_channels + distance, np.inf).argmin(axis=1)
            is_seated = is_possible.any(axis=1)
            channel[served] = np.where(is_seated, best, _NO_CHANNEL)
            n_users[net[served], station[served], best] += is_seated
        return channel
