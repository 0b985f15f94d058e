"""Tries a network's next step on some of the UEs' moves, by running the step's own stages."""

from copy import deepcopy

import numpy as np

from ..config import Scenario, load_scenario
from ..kernels.arrays import copy_arrays
from ..mdp import hooks
from ..mdp.actions import Actions, apply_actions
from ..mdp.networks import advance_network, follow_course, play_on
from ..mdp.rewards import pay_rewards
from ..mdp.state import State, StepResult
from ..mdp.step import try_powers
from ..simulator import Simulator


class Trial:
    """The next step of a real simulator of one network, as it would be with the moves made so far.

    A UE that has not moved keeps its powers and its last choices. The real simulator is never changed.

    Attributes:
        added_reward: [network, agent]. What the extensions' `reward` added in the last `play`.
    """

    def __init__(self, scenario: Scenario, with_rewards: bool) -> None:
        self._with_rewards = with_rewards
        # Rewards that are never worked out may as well be those that need the least memory.
        self._simulator = Simulator(
            load_scenario(scenario, reward=scenario.reward if with_rewards else "team")
        )
        self._commands = np.zeros((1, self._simulator.codec.n_agents, scenario.n_links))
        self.added_reward = np.zeros(self._commands.shape[:2])
        self._has_moved = np.zeros((1, self._simulator.sizes.ues), bool)

    @property
    def state(self) -> State:
        """What the last `play` left: the flow, the queues and the network that they met."""
        return self._simulator.state

    def begin(self, real: Simulator, last_actions: np.ndarray) -> None:
        """Go to the network that the next step of `real` will meet. Only fixed-target UEs have moved.

        `last_actions` [network, agent, number] hold the choices that the agents keep until they move.
        """
        state = self.state
        copy_arrays((state.course, state.reports.sent), (real.state.course, real.state.reports.sent))
        state.step_number = real.steps
        follow_course(state)
        advance_network(state)
        state.extensions = real.state.extensions
        self._is_network_stale = bool(state.extensions["change_network"])
        self._levels = real.action_reader.levels()
        self._has_moved[0] = np.arange(state.sizes.ues) >= state.topology.n_agents
        _, self._choices = real.action_reader.format.split(last_actions)

    def move(self, agent: int, action: np.ndarray) -> None:
        """Add this agent's action [number] to the moves so far."""
        reader = self._simulator.action_reader
        powers, choices = reader.format.split(action)
        self._commands[0, agent] = reader.translate(powers, self._levels[0, agent])
        self._has_moved[0, agent] = True
        for name, option in choices.items():
            self._is_network_stale |= option != self._choices[name][0, agent]
            self._choices[name][0, agent] = option

    def play(self, real: Simulator) -> StepResult:
        """Return the step's result, without an observation. It has rewards only if they were asked for."""
        state = self.state
        copy_arrays(state.ues, real.state.ues)
        state.traffic.go_to(real.state.traffic)
        state.traffic.choose_senders()
        if self._is_network_stale:
            state.extensions = deepcopy(real.state.extensions)  # `change_network` may change their state.
            play_on(state, state.course)
            hooks.change_network(state, self._choices)
            self._is_network_stale = False
        mode = self._simulator.action_reader.kernel_mode
        actions = Actions(mode, np.zeros((1, 0), np.float32), self._commands.reshape(1, -1))
        apply_actions(state, actions, may_act=self._has_moved & state.networks.was_active)
        hooks.limit_power(state)
        result = try_powers(state)
        if self._with_rewards:
            pay_rewards(state, result, try_powers)
            stock_reward = result.reward.copy()
            hooks.reward(state, result)
            self.added_reward = result.reward - stock_reward
        return result
