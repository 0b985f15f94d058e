"""A batch of networks, stepped together. It is the only owner of episode state."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from .config import Scenario, load_scenario
from .errors import InputError, whole_number
from .kernels.arrays import bytes_needed
from .kernels.packing import pack, unpack
from .limits import MAX_BATCH_BYTES, MAX_NETWORKS, MAX_THREADS
from .mdp import hooks
from .mdp.action_reader import ActionReader
from .mdp.actions import Actions
from .mdp.choices import Choices
from .mdp.codec import Codec
from .mdp.live_view import LiveView
from .mdp.measurement import LiveMeasurement, Measurement
from .mdp.networks import advance_network
from .mdp.observing import observe
from .mdp.reports import BackhaulReport
from .mdp.snapshot import Snapshot, take_snapshot
from .mdp.state import SCORES, TARGET_MET_SHARE, StepResult, UeState, build_state, needs_tables
from .mdp.step import start, step
from .mdp.traffic import QueuedTraffic
from .mdp.view import NetworkView
from .network.arrivals import NAMED_TRACE, Arrivals, list_arrivals
from .network.sizes import count_sizes
from .network.state import NetworkState
from .network.topology import build_topology, names
from .optimization.max_weight import max_weight_powers
from .physics.channel_tables import ChannelTables
from .physics.counterfactual import Counterfactual
from .physics.queues import Queues
from .physics.state import Flow
from .seeds import draw_seed, network_seeds

_OUTPUT_BYTES_PER_LINK = 200  # for observations, actions and the spaces that describe them
_RADIO_REPORT_BYTES_PER_LINK = 24
_NEEDS_RESET = -1


class Simulator:
    """Network `k` of a batch seeded `s` is the network of a batch of one seeded `s + k`.

    Attributes:
        state: What the step reads and writes. `mdp/step.py` has the step.
        network_state: All that ignores the powers, without any extension's changes.
        queues: The data in the UEs' and the stations' queues, or None if UEs always have more to send.
        flow: What the last step computed. The next step overwrites it.
        score_names: Those of `SCORES` that mean something in this scenario.
        steps: The steps taken in this episode. It is negative until a reset succeeds.
        last_actions: What the last step was given, or None after a reset.
        split: The split that its env was made for, if any.
    """

    def __init__(
        self, scenario: Scenario, n_networks: int = 1, threads: int = 1, observation_dtype: Any = np.float32
    ) -> None:
        self.scenario = scenario
        self.observation_dtype = observation_dtype
        self.n_networks = whole_number("num_envs", n_networks, 1, MAX_NETWORKS)
        self.threads = min(whole_number("threads", threads, 1, MAX_THREADS), self.n_networks)
        self.check_memory(scenario, self.n_networks, self.threads)

        self.state = state = build_state(scenario, self.n_networks, self.threads, observation_dtype)
        self.action_reader = ActionReader(state)
        self.topology = state.topology
        self.sizes = state.sizes
        self.layout = state.layout
        self.network_model = state.network_model
        self.network_state = state.course
        self.queues = state.traffic.queues
        self.flow = state.flow

        n_agents = self.topology.n_agents
        self.station_names, self.ue_names = names(scenario)
        self.codec = Codec(
            scenario.feedback,
            scenario.action,
            self.topology.max_power_w[:n_agents],
            self.ue_names[:n_agents],
            scenario.n_links,
            scenario.has_queues,
            scenario.max_change_db,
            scenario.extensions,
        )
        has_fixed_targets = self.sizes.ues > n_agents
        self.score_names = (*SCORES[: TARGET_MET_SHARE + has_fixed_targets], *state.traffic.score_names)
        self.score_columns = [(name, SCORES.index(name)) for name in self.score_names]

        self.seeds = network_seeds(draw_seed(), self.n_networks)
        self.episode = -1
        self.steps = _NEEDS_RESET
        self.last_actions: Any = None
        self.split: str | None = None
        self._ahead: Simulator | None = None

    @staticmethod
    def memory_bytes(scenario: Scenario, n_networks: int = 1, threads: int = 1) -> int:
        """Estimate how much memory a batch would take."""
        sizes = count_sizes(scenario, build_topology(scenario))
        each = sum(bytes_needed(kind, sizes) for kind in (NetworkState, UeState, Flow, Queues))
        each += bytes_needed(ChannelTables, sizes) if needs_tables(scenario) else 0
        if scenario.extensions.name_those_with("change_network"):
            each += bytes_needed(NetworkState, sizes)
        report_bytes = bytes_needed(BackhaulReport, sizes) + sizes.links * _RADIO_REPORT_BYTES_PER_LINK
        each += report_bytes * (scenario.feedback_delay_steps + scenario.backhaul_delay_steps)
        each += sizes.links * _OUTPUT_BYTES_PER_LINK
        return n_networks * each + 2 * threads * bytes_needed(Counterfactual, sizes)

    @staticmethod
    def check_memory(scenario: Scenario, n_networks: int, threads: int = 1) -> None:
        """Refuse a batch that is too large, before anything is allocated."""
        needed = Simulator.memory_bytes(scenario, n_networks, threads)
        if needed > MAX_BATCH_BYTES:
            raise InputError(
                f"{n_networks:,} of these networks would need {needed / 2**30:,.1f} GiB, over the limit of "
                f"{MAX_BATCH_BYTES >> 30} GiB. Use fewer networks, UEs or stations."
            )

    def reset(self, seed: Any = None, episode: int = 0) -> StepResult:
        """Start `episode` of the seed, or without a seed the next episode."""
        if seed is None:
            episode = self.episode + 1
        else:
            self.seeds = network_seeds(seed, self.n_networks)
        self.episode = episode
        self._ahead = None
        self.last_actions = None
        self.steps = _NEEDS_RESET
        return self._finish(start(self.state, self.seeds, episode, self.split))

    def step(self, actions: Any, shape: tuple[int, ...] | None = None) -> StepResult:
        """Play a step with `actions`, which are [network, agent, number] or have this `shape`."""
        if self.steps < 0:
            raise ResetNeeded("Call reset() before step().")
        self.last_actions = actions
        return self._step(*self.action_reader.read(actions, shape))

    def step_watts(self, power_w: np.ndarray) -> StepResult:
        """Step with powers [network, agent, link], whatever the scenario's action mode."""
        self.require_reset("step()")
        return self._step(self.action_reader.read_watts(power_w), {})

    def _step(self, actions: Actions, choices: Choices) -> StepResult:
        self.steps = _NEEDS_RESET  # If a user's code fails now, only a reset can follow.
        return self._finish(step(self.state, actions, choices))

    def _finish(self, result: StepResult) -> StepResult:
        self.steps = self.state.step_number
        if self.layout.extra_features:  # Otherwise nothing here should keep a result's memory in use.
            self._last_result = result
        return result

    def advance(self) -> None:
        """Move the networks on by a step, and leave the powers as they are."""
        self.steps = _NEEDS_RESET
        advance_network(self.state)
        self.steps = self.state.step_number

    def observation(self) -> np.ndarray:
        """Return the last observation [network, agent, feature] anew, whatever has become of that array."""
        self.require_reset("asking for an observation")
        observation = np.empty(
            (self.n_networks, self.codec.n_agents, self.codec.n_features), self.observation_dtype
        )
        observe(self.state, observation)
        if self.layout.extra_features:
            hooks.observe(self.state, self._last_result._replace(observation=observation))
        return observation

    def measurement(self, result: StepResult) -> Measurement:
        """Return a copy of what the agents did and got in the last step, which gave `result`."""
        return LiveMeasurement(self.state, result).copy()

    def power_setting_share(self) -> np.ndarray:
        """Return each link's power setting [network, link], as a share of its UE's budget."""
        return self.state.ues.power_w / self.topology.max_power_w[self.topology.link_ue]

    def view(self) -> NetworkView:
        """Return a read-only copy of the true networks."""
        self.require_reset("looking at the network")
        return LiveView(self.state).copy()

    def view_ahead(self) -> NetworkView:
        """Return the networks as the next action will meet them, with the present powers and queues."""
        if changes := self.scenario.extensions.name_those_with("change_network"):
            raise InputError(f"the next step's network is unknown until {changes} has run. Use ahead=False.")
        now = self.state
        ahead = replace(self._one_step_ahead().state, ues=now.ues, traffic=now.traffic, reports=now.reports)
        return LiveView(replace(ahead, scenario=self.scenario)).copy()

    def max_weight_powers(self) -> np.ndarray:
        """Return the powers [network, agent, link] that back-pressure chooses for the next step."""
        state = self.state
        traffic = self._queued_traffic()
        networks = self._one_step_ahead().state.networks._replace(active=traffic.has_data(state.network))
        power_w = np.empty_like(state.ues.power_w)
        state.run[max_weight_powers](
            state.parameters, traffic.step_s, networks, state.ues, traffic.queues, power_w
        )
        return state.of_agents(power_w)

    def _queued_traffic(self) -> QueuedTraffic:
        assert isinstance(self.state.traffic, QueuedTraffic), "only a scenario with queues has this"
        return self.state.traffic

    def _one_step_ahead(self) -> "Simulator":
        """The networks ignore the powers, so a second simulator can go ahead of this one."""
        self.require_reset("looking at the network")
        if not self.network_model.changes:
            return self
        if self._ahead is None:
            self._ahead, _ = self.copy_at_start(reward="team", extensions=())
        while self._ahead.steps <= self.steps:
            self._ahead.advance()
        return self._ahead

    def arrivals(self, net: int = 0) -> Arrivals:
        """Return all data that joins one network's queues in this episode."""
        self.require_reset("asking for its arrivals")
        traffic = self._queued_traffic().arrivals
        n_steps = self.scenario.episode_steps
        start_s = self.network_state.samples.start_s[net]
        arrivals = list_arrivals(traffic, self.network_state.episode.key[net], start_s, self.sizes.ues)
        if not self.scenario.has_trace or traffic.kind == NAMED_TRACE:
            return arrivals
        # A UE gets no new data while its movement trace has no place for it.
        replay, _ = self.copy_at_start(net, reward="team", extensions=())
        is_present = np.empty((n_steps + 1, self.sizes.ues), bool)
        for step_number in range(n_steps + 1):
            is_present[step_number] = replay.network_state.conditions.active[0]
            replay.advance()
        return Arrivals(*(column[is_present[arrivals.step, arrivals.ue]] for column in arrivals))

    def snapshot(self, net: int = 0) -> Snapshot:
        """Return a copy of one network's true state after the last step."""
        self.require_reset("looking at the network")
        net = whole_number("network", net, 0, self.n_networks - 1)
        return take_snapshot(self.state, net, self.station_names, self.ue_names)

    def bandwidth_used_mhz(self) -> np.ndarray:
        """Return the spectrum [network] in use. Each channel that has a link counts once."""
        channel_mhz = self.state.network.channels.bandwidth_mhz
        is_used = np.zeros(channel_mhz.shape, bool)
        np.put_along_axis(is_used, self.state.network.links.channel, True, axis=1)
        return (channel_mhz * is_used).sum(axis=1)

    def require_reset(self, before: str) -> None:
        if self.steps < 0:
            raise ResetNeeded(f"Call reset() before {before}.")

    def copy_at_start(self, net: int | None = None, **settings: Any) -> tuple["Simulator", StepResult]:
        """Return a new simulator at the start of this episode, of one network or all, with `settings`."""
        self.require_reset("asking for its networks")
        seeds = self.seeds
        if net is not None:
            seeds = seeds[[whole_number("network", net, 0, self.n_networks - 1)]]
        other = Simulator(load_scenario(self.scenario, **settings), len(seeds))
        other.split = self.split
        return other, other.reset(seeds, self.episode)

    def close(self) -> None:
        self.state.run.close()

    def __getstate__(self) -> tuple[bytes, list[Any]]:
        functions = [value for _, value in self.scenario if callable(value)]
        classes = [type(extension) for extension in self.scenario.extensions]
        kept = {**vars(self), "_ahead": None, "last_actions": None}
        return pack(kept, apart=[self.scenario, self.codec, *functions, *classes])

    def __setstate__(self, packed: tuple[bytes, list[Any]]) -> None:
        vars(self).update(unpack(*packed))


def simulator_of(env: Any) -> Simulator:
    """Return the simulator of one of our envs, under any wrappers."""
    unwrapped = getattr(env, "unwrapped", env)
    simulator = getattr(unwrapped, "simulator", None)
    if not isinstance(simulator, Simulator):
        raise InputError(
            f"a {type(unwrapped).__name__} is not one of this package's envs. Pass one made by gym.make, "
            "gym.make_vec (in its default mode), parallel_env or sb3_env."
        )
    return simulator
