"""The Gymnasium env in which the UEs take turns under one policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..config import Scenario, ScenarioSource
from ..errors import InputError, finite_array
from ..mdp.state import StepResult
from ..simulator import Simulator
from .call_stack import take_settings_from_wrappers
from .default_action import load_with_action
from .info import brief_infos
from .single import SingleEnv
from .turn_rewards import TurnRewards


class TurnsEnv(SingleEnv):
    """A step is one UE's turn. After the last UE's turn the network steps, which ends a round.

    Attributes:
        turn: The number of the agent whose observation was shown last, and whose action comes next.
        round_observations: [agent, feature]. What each agent is shown in this round. It is internal.
    """

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        render_mode: str | None = None,
        split: str | None = "training",
        **settings: Any,
    ) -> None:
        self._attach(load_with_action(scenario, settings), {}, render_mode, split)
        _check_reward(self.scenario)
        self.observation_space = self.codec.observation_space()
        self.action_space = self.codec.action_space()
        # A saved model keeps its spaces, which so tell that its successive inputs were different UEs'.
        for space in (self.observation_space, self.action_space):
            space.hetnet_takes_turns = True  # type: ignore[union-attr]
        self.turn = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if settings := take_settings_from_wrappers(self):
            self._change(settings)
        self._show_round(self._start(seed, options))
        return self._show_turn()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        simulator = self.simulator
        simulator.require_reset("step()")
        self._actions[0, self.turn] = finite_array("one UE's action", action, self.action_space.shape or ())
        if self.turn == 0:
            self._rewards.begin_round(simulator)
        reward = self._rewards.pay(simulator, self.turn, self._actions[0, self.turn])
        if self.turn + 1 < self.codec.n_agents:
            self.turn += 1
        else:
            self._show_round(simulator.step(self._actions))
        observation, info = self._show_turn()
        return observation, reward, False, simulator.steps >= self._episode_steps, info

    def _show_round(self, result: StepResult) -> None:
        if self.render_mode:
            self._record(result)
        self.turn = 0
        self.round_observations = result.observation[0]
        self._scores = brief_infos(self.simulator, result)[0]

    def _show_turn(self) -> tuple[np.ndarray, dict[str, Any]]:
        return self.round_observations[self.turn].copy(), {"turn": self.turn, **self._scores}

    def _follow_scenario(self) -> None:
        super()._follow_scenario()
        self._rewards = TurnRewards(self.scenario)
        self._actions = np.zeros((1, self.codec.n_agents, self.codec.action_width))

    def _simulator_for(self, settings: Mapping[str, Any]) -> Simulator:
        kept: dict[str, Any] = {}
        if "scenario" in settings:  # Under another scenario, actions must keep their meaning.
            kept["action"] = self.codec.action_mode
            if self.codec.action_mode == "db_change":
                kept["max_change_db"] = self.codec.max_change_db
        return super()._simulator_for({**kept, **settings})

    def _check_fits(self, simulator: Simulator) -> None:
        super()._check_fits(simulator)
        _check_reward(simulator.scenario)

    def _formats(self, simulator: Simulator) -> dict[str, Any]:
        """One UE's spaces suit any number of UEs."""
        return {what: value for what, value in super()._formats(simulator).items() if what != "n_ues"}


def _check_reward(scenario: Scenario) -> None:
    if callable(scenario.reward):
        raise InputError(
            "reward cannot be a function in DualConnHetNetTurns-v0, which pays each UE before its round is "
            "complete. Remove it, or use sb3_env or parallel_env."
        )
    if scenario.reward == "own" and not scenario.has_queues:
        raise InputError(
            'reward="own" has no meaning in DualConnHetNetTurns-v0 without queues, where a turn earns its '
            "change in utility. Remove it, or use sb3_env or parallel_env."
        )
