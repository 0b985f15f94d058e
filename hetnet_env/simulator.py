"""A batch of networks, stepped together. It is the only owner of episode state."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from .config import Scenario, load_scenario
from .errors import InputError, finite_array, whole_number
from .kernels.arrays import allocate, bytes_needed
from .kernels.packing import pack, unpack
from .kernels.rows import row_of
from .kernels.threads import BatchRunner
from .limits import MAX_BATCH_BYTES, MAX_NETWORKS, MAX_THREADS
from .mdp.action_formats import changed_db_action, discrete_commands, observed_levels
from .mdp.actions import Actions, all_finite, no_actions
from .mdp.backlog_reward import backlog_rewards
from .mdp.codec import Codec
from .mdp.measurement import Measurement, take_measurement
from .mdp.queued_step import build_queue_parameters, build_queue_state, queued_step
from .mdp.rewards import fair_difference_rewards, scheduled_difference_rewards
from .mdp.snapshot import Snapshot, take_snapshot
from .mdp.state import (
    AFTER_THE_STEP,
    SCORES,
    TARGET_MET_SHARE,
    WATTS,
    Parameters,
    StepResult,
    UeState,
    build_parameters,
    build_state,
    has_fair_difference_rewards,
)
from .mdp.step import StepScratch, step
from .mdp.view import NetworkView, take_view
from .network.arrivals import NAMED_TRACE, Arrivals, list_arrivals
from .network.model import NetworkModel
from .network.sizes import count_sizes
from .network.state import NetworkState
from .network.topology import build_topology, names
from .optimization.max_weight import max_weight_powers
from .physics.ceiling import update_ceiling
from .physics.channel_tables import ChannelTables, update_tables
from .physics.evaluation import Physics
from .physics.queues import Queues
from .physics.state import Flow
from .seeds import draw_seed, network_seeds

_OUTPUT_BYTES_PER_LINK = 200  # for observations, actions and the spaces that describe them
_NEEDS_RESET = -1
_ACTION_DTYPES = (np.dtype(np.float32), np.dtype(np.float64))


class Simulator:
    """Network `k` of a batch seeded `s` is the network of a batch of one seeded `s + k`.

    Attributes:
        network_state: All that ignores the powers. `network_model` draws and changes it.
        state: What the step reads and writes. It keeps the flow that the last step computed.
        queues: The data in the UEs' and the stations' queues, or None if UEs always have more to send.
        steps: The steps taken in this episode. It is negative until a reset succeeds.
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

        self.topology = topology = build_topology(scenario)
        self.sizes = count_sizes(scenario, topology)
        self.parameters = build_parameters(scenario, topology)
        self.network_model = NetworkModel(scenario, topology, self.sizes)
        self.network_state = allocate(NetworkState, self.sizes, self.n_networks)
        self.state = build_state(self.network_state, self.sizes, scenario.has_queues)
        self.run = BatchRunner(self.n_networks, self.threads, self.sizes)

        n_agents = topology.n_agents
        self.station_names, self.ue_names = names(scenario)
        budget_w = topology.max_power_w[:n_agents]
        self.codec = Codec(
            scenario.feedback,
            scenario.action,
            budget_w,
            self.ue_names[:n_agents],
            topology.n_links,
            scenario.has_queues,
            scenario.max_change_db,
        )
        has_fixed_targets = self.sizes.ues > n_agents
        self.score_names = SCORES[: TARGET_MET_SHARE + has_fixed_targets]

        self.queues: Queues | None = None
        if scenario.has_queues:
            self.queue_parameters = build_queue_parameters(
                scenario, self.network_model.stations, self.ue_names
            )
            self._queue_state = build_queue_state(self.network_state, self.sizes)
            self.queues = self._queue_state.queues

        self._tables = None
        if has_fair_difference_rewards(scenario):
            self._tables = allocate(ChannelTables, self.sizes, self.n_networks)

        self.seeds = network_seeds(draw_seed(), self.n_networks)
        self.episode = -1
        self.steps = _NEEDS_RESET
        self.split: str | None = None
        self._ahead: Simulator | None = None

        # These are worked out once, since a single env's step takes only microseconds.
        modes = self.parameters.modes
        self._watts_parameters = self.parameters._replace(modes=modes._replace(action=WATTS))
        self._no_actions = no_actions(self.n_networks)
        self._translates_actions = scenario.action in ("discrete", "db_change")
        self._rewards_follow_step = modes.reward == AFTER_THE_STEP
        self._reward_function = scenario.reward if callable(scenario.reward) else None
        self._by_agent = (self.n_networks, n_agents)
        self._by_link = (*self._by_agent, topology.n_links)
        self._by_feature = (*self._by_agent, self.codec.n_features)
        self._by_score = (self.n_networks, len(SCORES))

    @staticmethod
    def memory_bytes(scenario: Scenario, n_networks: int = 1, threads: int = 1) -> int:
        """Estimate how much memory a batch would take."""
        sizes = count_sizes(scenario, build_topology(scenario))
        each = sum(bytes_needed(kind, sizes) for kind in (NetworkState, UeState, Flow, Queues))
        each += bytes_needed(ChannelTables, sizes) if has_fair_difference_rewards(scenario) else 0
        each += sizes.links * _OUTPUT_BYTES_PER_LINK
        return n_networks * each + 2 * threads * bytes_needed(StepScratch, sizes)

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
        self.steps = _NEEDS_RESET
        self.network_model.draw(self.run, self.network_state, self.seeds, episode, self.split)
        self._follow_networks()
        # An agent starts with its budget split evenly, and a fixed-target UE with half of its own.
        topology = self.topology
        parts = np.where(topology.link_ue < topology.n_agents, topology.n_links, 2)
        self.state.ues.power_w[:] = topology.max_power_w[topology.link_ue] / parts
        return self._run_step(0, self._no_actions, self.parameters)

    def step(self, actions: Any, shape: tuple[int, ...] | None = None) -> StepResult:
        """Advance the networks, then apply `actions`, which are [network, agent, number] or `shape`."""
        if self.steps < 0:
            raise ResetNeeded("Call reset() before step().")
        checked = self._check_actions(
            actions, (*self._by_agent, self.codec.action_width) if shape is None else shape
        )
        if self._translates_actions:
            by_agent = np.concatenate(checked, axis=1).reshape(*self._by_agent, -1)
            checked = self._check_actions(self._kernel_actions(by_agent), self._by_link)
        return self._advance_and_step(checked, self.parameters)

    def _kernel_actions(self, actions: np.ndarray, agents: int | slice = slice(None)) -> np.ndarray:
        """Turn these agents' actions [network, agent, number] into those of a mode that the step knows."""
        codec = self.codec
        if codec.action_mode == "discrete":
            return discrete_commands(actions, codec.n_links)
        if codec.action_mode == "db_change":
            return changed_db_action(actions, self._levels()[:, agents], codec.max_change_db)
        return actions

    def _levels(self) -> np.ndarray:
        """Return the levels [network, agent, link] from which `db_change` actions start."""
        codec = self.codec
        power_w = self.state.ues.power_w[:, : codec.n_agents * codec.n_links].reshape(self._by_link)
        return observed_levels(power_w * (1 / codec.max_power_w[:, None]))

    def step_watts(self, power_w: np.ndarray) -> StepResult:
        """Step with powers [network, agent, link], whatever the scenario's action mode."""
        self.require_reset("step()")
        return self._advance_and_step(self._check_actions(power_w, self._by_link), self._watts_parameters)

    def advance(self) -> None:
        """Move the networks on by a step, and leave the powers as they are."""
        step_number = self.steps + 1
        self.steps = _NEEDS_RESET  # If a user's function fails now, only a reset can follow.
        if self.network_model.changes:
            self.network_model.advance(self.run, self.network_state, step_number)
            self._follow_networks()
        self.steps = step_number

    def _advance_and_step(self, actions: Actions, parameters: Parameters) -> StepResult:
        step_number = self.steps + 1
        if self.network_model.changes:
            self.advance()
        return self._run_step(step_number, actions, parameters)

    def _run_step(self, step_number: int, actions: Actions, parameters: Parameters) -> StepResult:
        self.steps = _NEEDS_RESET
        result = StepResult(
            np.empty(self._by_feature, self.observation_dtype),
            np.empty(self._by_score),
            np.empty(self._by_link),
            np.empty(self._by_agent),
            np.empty(self._by_agent),
        )
        if self.queues is None:
            self.run(step, parameters, self.state, actions, step_number, result)
        else:
            states = (self.state, self._queue_state)
            self.run(queued_step, parameters, self.queue_parameters, *states, actions, step_number, result)
        if self._rewards_follow_step:
            self._compute_default_rewards(result)
        if self._reward_function is not None:
            reward = self._reward_function(self.measurement(result))
            result.reward[:] = finite_array(
                "the reward function's result, [network, agent],", reward, self._by_agent
            )
        self.steps = step_number
        return result

    def _compute_default_rewards(self, result: StepResult) -> None:
        if self.queues is not None:
            states = (self.state, self._queue_state)
            self.run(backlog_rewards, self.parameters, self.queue_parameters, *states, result)
        elif self.scenario.has_scheduler:
            self.run(scheduled_difference_rewards, self.parameters, self.state, result)
        else:
            self.run(fair_difference_rewards, self.parameters, self.state, self._tables, result)

    def _follow_networks(self) -> None:
        """Work out again what the physics keeps of the networks, which have just changed."""
        networks = self.state.networks
        if self._tables is not None:
            self.run(update_tables, networks, self._tables)
        if self.queues is not None:  # The ceiling counts the UEs whose queue is empty too.
            networks = networks._replace(active=self.network_state.conditions.active)
        self.run(update_ceiling, self.parameters.link_slots, self.parameters.rules, self.topology, networks)

    def _check_actions(self, actions: Any, shape: tuple[int, ...]) -> Actions:
        try:
            numbers = np.asarray(actions, order="C")
            if numbers.dtype not in _ACTION_DTYPES or not numbers.flags.aligned:
                numbers = numbers.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"an action must be numbers of shape {shape}, not {repr(actions)[:80]}."
            ) from None
        if numbers.shape != shape:
            each = ("one number", "two numbers", "three numbers", "four numbers")[self.codec.action_width - 1]
            raise InputError(f"an action must have shape {shape}, {each} for each UE, not {numbers.shape}.")
        rows = numbers.reshape(self.n_networks, -1)
        if rows.itemsize == 4:
            checked = Actions(rows, self._no_actions.float64)
        else:
            checked = Actions(self._no_actions.float32, rows)
        if not all_finite(*checked):
            raise InputError("the action holds NaN or infinity. Check whether the policy has diverged.")
        return checked

    @property
    def flow(self) -> Flow:
        """What the last step computed, with a first axis of networks. The next step overwrites it."""
        return self.state.flow

    def measurement(self, result: StepResult) -> Measurement:
        """Return a copy of what the agents did and got in the last step, which gave `result`."""
        return take_measurement(self.topology, self.state.networks, self.flow, self.queues, result)

    def power_setting_share(self) -> np.ndarray:
        """Return each link's power setting [network, link], as a share of its UE's budget."""
        return self.state.ues.power_w / self.topology.max_power_w[self.topology.link_ue]

    def view(self) -> NetworkView:
        """Return a read-only copy of the true networks."""
        self.require_reset("looking at the network")
        return take_view(self.scenario, self.physics(), self.network_state, self.state.ues, self.queues)

    def view_ahead(self) -> NetworkView:
        """Return the networks as the next action will meet them, with the present powers and queues."""
        ahead = self._one_step_ahead()
        physics = ahead.physics()
        if self.queues is not None:
            physics.networks.active[:] = self.state.networks.active
        return take_view(self.scenario, physics, ahead.network_state, self.state.ues, self.queues)

    def max_weight_powers(self) -> np.ndarray:
        """Return the powers [network, agent, link] that back-pressure chooses for the next step."""
        networks = self._one_step_ahead().state.networks._replace(active=self.state.networks.active)
        power_w = np.empty_like(self.state.ues.power_w)
        self.run(
            max_weight_powers,
            self.parameters,
            self.queue_parameters,
            networks,
            self.state.ues,
            self.queues,
            power_w,
        )
        return power_w[:, : self.topology.n_agents * self.topology.n_links].reshape(self._by_link)

    def _one_step_ahead(self) -> "Simulator":
        """The networks ignore the powers, so a second simulator can go ahead of this one."""
        self.require_reset("looking at the network")
        if not self.network_model.changes:
            return self
        if self._ahead is None:
            self._ahead, _ = self.copy_at_start(reward="team")
        while self._ahead.steps <= self.steps:
            self._ahead.advance()
        return self._ahead

    def arrivals(self, net: int = 0) -> Arrivals:
        """Return all data that joins one network's queues in this episode."""
        self.require_reset("asking for its arrivals")
        traffic = self.queue_parameters.traffic
        n_steps = self.scenario.episode_steps
        arrivals = list_arrivals(traffic, self.network_state.episode.key[net], self.sizes.ues, n_steps)
        if not self.scenario.has_trace or traffic.kind == NAMED_TRACE:
            return arrivals
        # A UE gets no new data while its movement trace has no place for it.
        replay, _ = self.copy_at_start(net, reward="team")
        is_present = np.empty((n_steps + 1, self.sizes.ues), bool)
        for step_number in range(n_steps + 1):
            is_present[step_number] = replay.network_state.conditions.active[0]
            replay.advance()
        return Arrivals(*(column[is_present[arrivals.step, arrivals.ue]] for column in arrivals))

    def snapshot(self, net: int = 0) -> Snapshot:
        """Return a copy of one network's true state after the last step."""
        self.require_reset("looking at the network")
        net = whole_number("network", net, 0, self.n_networks - 1)
        return take_snapshot(
            self.topology,
            (self.station_names, self.ue_names),
            self.network_model.stations,
            self.steps,
            row_of(self.network_state, net),
            row_of(self.state, net),
            row_of(self.queues, net),
        )

    def physics(self) -> Physics:
        """Return a frozen copy of the present networks, on which any powers can be scored."""
        return Physics(self.parameters.rules, self.topology, self.sizes, self.state.networks).frozen()

    def bandwidth_used_mhz(self) -> np.ndarray:
        """Return the spectrum [network] in use. Each channel that has a link counts once."""
        channel_mhz = self.network_state.channels.bandwidth_mhz
        is_used = np.zeros(channel_mhz.shape, bool)
        np.put_along_axis(is_used, self.network_state.links.channel, True, axis=1)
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
        self.run.close()

    def __getstate__(self) -> tuple[bytes, list[Any]]:
        functions = [value for _, value in self.scenario if callable(value)]
        return pack({**vars(self), "_ahead": None}, apart=[self.scenario, self.codec, *functions])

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
