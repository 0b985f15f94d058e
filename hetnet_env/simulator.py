"""A batch of networks, stepped together. The only owner of episode state."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from .config import Scenario, load_scenario
from .errors import InputError, finite_array, whole_number
from .kernels.arrays import allocate, bytes_needed
from .kernels.packing import pack, unpack
from .kernels.threads import BatchRunner
from .limits import MAX_BATCH_BYTES, MAX_NETWORKS, MAX_THREADS
from .mdp.actions import NO_ACTIONS, Actions, all_finite, discrete_commands, flat_actions
from .mdp.codec import Codec
from .mdp.measurement import take_measurement
from .mdp.observations import senses_in
from .mdp.rewards import pay_fair_differences
from .mdp.step import StepRows, respond
from .mdp.task import DIFFERENCE, SCORES, WATTS, Handsets, StepResult, Task, build_task
from .network.model import NetworkModel
from .network.sizes import count_sizes
from .network.state import NetworkState
from .network.topology import build_topology, names
from .physics.batch import Physics
from .physics.ceiling import update_ceiling
from .physics.network import build_rules, networks_in
from .seeds import draw_seed, network_seeds

_OUTPUT_BYTES_PER_LINK = 200  # observations, actions and the spaces that describe them


def batch_bytes(scenario: Scenario, n_networks: int = 1, threads: int = 1) -> int:
    """About how much memory a batch takes."""
    sizes = count_sizes(scenario, build_topology(scenario))
    each = (
        bytes_needed(NetworkState, sizes)
        + bytes_needed(Handsets, sizes)
        + sizes.links * _OUTPUT_BYTES_PER_LINK
    )
    return n_networks * each + 2 * threads * bytes_needed(StepRows, sizes)


def check_batch(scenario: Scenario, n_networks: int, threads: int = 1) -> None:
    if (needed := batch_bytes(scenario, n_networks, threads)) > MAX_BATCH_BYTES:
        raise InputError(
            f"{n_networks:,} of these networks would need {needed / 2**30:,.1f} GiB, over the limit of "
            f"{MAX_BATCH_BYTES >> 30} GiB. Use fewer networks, UEs or stations."
        )


class Simulator:
    """Network `k` of a batch seeded `s` is the network of a batch of one seeded `s + k`."""

    def __init__(
        self, scenario: Scenario, n_networks: int = 1, threads: int = 1, dtype: Any = np.float32
    ) -> None:
        self.scenario, self.dtype = scenario, dtype  # of observations
        self.n_networks = whole_number("num_envs", n_networks, 1, MAX_NETWORKS)
        threads = min(whole_number("threads", threads, 1, MAX_THREADS), self.n_networks)
        self.threads = threads
        check_batch(scenario, self.n_networks, threads)
        self.topology = topology = build_topology(scenario)
        sizes = count_sizes(scenario, topology)
        self.world = NetworkModel(scenario, topology, sizes)
        self.state = state = allocate(NetworkState, sizes, self.n_networks)
        self.handsets = allocate(Handsets, sizes, self.n_networks)
        self.physics = Physics(build_rules(scenario), topology, sizes, networks_in(state))
        self.station_names, self.ue_names = names(scenario)
        budgets_w, agents = topology.max_power_w[: topology.n_agents], self.ue_names[: topology.n_agents]
        self.codec = Codec(scenario.feedback, scenario.action, budgets_w, agents, topology.n_links)
        self.score_names = SCORES if sizes.ues > topology.n_agents else SCORES[:-1]

        self.seeds = network_seeds(draw_seed(), self.n_networks)
        self.episode = -1
        self.split: str | None = None  # that its env was made for
        self.steps = -1  # taken in this episode; -1 until a reset succeeds

        self.run = BatchRunner(self.n_networks, threads, sizes)
        self.task = task = build_task(scenario)
        self._watts_task = task._replace(action=WATTS)
        self._scene = (self.physics.rules, topology, self.physics.networks)
        self.senses = senses_in(state)
        self._step_arguments = (*self._scene, state.conditions.was_active, self.senses, self.handsets)
        self._pays_fair_differences = self.physics.rules.fair and task.reward == DIFFERENCE
        self._reward_function = scenario.reward if callable(scenario.reward) else None
        self._is_discrete = scenario.action == "discrete"
        parts = np.where(
            topology.link_ue < topology.n_agents, topology.n_links, 2
        )  # a fixed-target UE starts at half
        self._first_power_w = topology.max_power_w[topology.link_ue] / parts
        self._rows = rows = (self.n_networks, topology.n_agents)
        self._output_shapes = (
            (*rows, self.codec.n_features),
            (len(SCORES), self.n_networks),
            (*rows, topology.n_links),
            rows,
        )

    def reset(self, seed: Any = None, episode: int = 0) -> StepResult:
        """Start `episode` of the seed, or without a seed the next episode."""
        if seed is None:
            episode = self.episode + 1
        else:
            self.seeds = network_seeds(seed, self.n_networks)
        self.episode, self.steps = episode, -1
        self.world.draw(self.run, self.state, self.seeds, episode, self.split)
        self.run(update_ceiling, self.task.sides, *self._scene)
        self.handsets.power_w[:] = self._first_power_w
        return self._respond(0, NO_ACTIONS, self.task)

    def step(self, actions: Any, shape: tuple[int, ...] | None = None) -> StepResult:
        """Advance the world, then apply `actions`: [network, agent, number], or in the caller's `shape`."""
        if self.steps < 0:
            raise ResetNeeded("Call reset() before step().")
        flat = self._read(actions, (*self._rows, self.codec.action_width) if shape is None else shape)
        if self._is_discrete:
            flat = flat_actions(discrete_commands(np.concatenate(flat)[:, None], self.topology.n_links))
        return self._take(flat, self.task)

    def step_watts(self, power_w: np.ndarray) -> StepResult:
        """The same for powers [network, agent, link], whatever the scenario's action."""
        self.require_reset("step()")
        return self._take(self._read(power_w, (*self._rows, self.topology.n_links)), self._watts_task)

    def _take(self, actions: Actions, task: Task) -> StepResult:
        step = self.steps + 1
        if self.world.changes:
            self.advance()
        return self._respond(step, actions, task)

    def advance(self) -> None:
        """Move the world on by a step, and leave the powers as they are."""
        step, self.steps = self.steps + 1, -1  # if a user's function fails now, only a reset can follow
        if self.world.changes:
            self.world.advance(self.run, self.state, step)
            self.run(update_ceiling, self.task.sides, *self._scene)
        self.steps = step

    def _read(self, actions: Any, shape: tuple[int, ...]) -> Actions:
        try:
            numbers = np.asarray(actions)
            numbers = numbers if numbers.dtype.kind in "fiu" else numbers.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"an action must be numbers of shape {shape}, not {repr(actions)[:80]}."
            ) from None
        if numbers.shape != shape:
            each = ("one number", "two numbers", "three numbers", "four numbers")[self.codec.action_width - 1]
            raise InputError(f"an action must have shape {shape}, {each} for each UE, not {numbers.shape}.")
        flat = flat_actions(numbers)
        if not all_finite(*flat):
            raise InputError("the action holds NaN or infinity. Check whether the policy has diverged.")
        return flat

    def _respond(self, step: int, actions: Actions, task: Task) -> StepResult:
        self.steps = -1
        features, scores, links, agents = self._output_shapes
        outcome = StepResult(
            np.empty(features, self.dtype),
            np.empty(scores),
            np.empty(links),
            np.empty(agents),
            np.empty(agents),
        )
        self.run(respond, step, actions, outcome, task, *self._step_arguments)
        if self._pays_fair_differences:
            self.run(pay_fair_differences, *self._scene, self.handsets.power_w, outcome.reward)
        if self._reward_function is not None:
            reward = self._reward_function(take_measurement(self.physics, self.handsets.power_w, outcome))
            outcome.reward[:] = finite_array(
                "the reward function's result, [network, agent],", reward, self._rows
            )
        self.steps = step
        return outcome

    def bandwidth_used_mhz(self) -> np.ndarray:
        """[network]. Each channel that has a link counts once."""
        channels_mhz = self.state.channels.bandwidth_mhz
        used = np.zeros(channels_mhz.shape, bool)
        np.put_along_axis(used, self.state.links.channel, True, axis=1)
        return (channels_mhz * used).sum(axis=1)

    def require_reset(self, before: str) -> None:
        if self.steps < 0:
            raise ResetNeeded(f"Call reset() before {before}.")

    def twin(self, net: int | None = None, **settings: Any) -> tuple["Simulator", StepResult]:
        """A new simulator at the start of this episode, of one network or all, under changed settings."""
        self.require_reset("asking for its networks")
        seeds = (
            self.seeds if net is None else self.seeds[[whole_number("network", net, 0, self.n_networks - 1)]]
        )
        twin = Simulator(load_scenario(self.scenario, **settings), len(seeds))
        twin.split = self.split
        return twin, twin.reset(seeds, self.episode)

    def become(self, other: "Simulator") -> None:
        """Take the place of `other`, so that whoever holds this simulator or its codec sees the change."""
        self.close()
        vars(self.codec).update(vars(other.codec))
        self.__dict__ = {**vars(other), "codec": self.codec}

    def close(self) -> None:
        self.run.close()

    def __getstate__(self) -> tuple[bytes, list[Any]]:
        functions = [value for _, value in self.scenario if callable(value)]
        return pack(vars(self), apart=[self.scenario, self.codec, *functions])

    def __setstate__(self, packed: tuple[bytes, list[Any]]) -> None:
        vars(self).update(unpack(*packed))
