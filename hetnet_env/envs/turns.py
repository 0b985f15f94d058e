"""The Gymnasium env in which the UEs take turns under one policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..config import Scenario, ScenarioSource
from ..errors import InputError, finite_array, warn
from ..mdp.state import StepResult
from ..simulator import Simulator
from .call_stack import take_settings_from_wrappers
from .default_action import load_with_action
from .info import brief_infos
from .single import SingleEnv
from .turn_rewards import OwnRewards, TurnRewards, UtilityRewards


class TurnsEnv(SingleEnv):
    """A step is one UE's turn. After the last UE's turn the network steps, which ends a round.

    This is `DualConnHetNetTurns-v0`, in which every UE has a turn in every round.

    Attributes:
        turn: The number of the agent whose observation was shown last, and whose action comes next.
        round_observations: [agent, feature]. What each agent is shown in this round. It is internal.
        shown: The observation that was shown last. It is internal.
        n_resets: The number of episodes that have begun. It is internal.
    """

    _default_action_with_queues = "db_change"

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        render_mode: str | None = None,
        split: str | None = "training",
        **settings: Any,
    ) -> None:
        loaded = load_with_action(scenario, settings, default_with_queues=self._default_action_with_queues)
        self._attach(loaded, {}, render_mode, split)
        self.observation_space = self.codec.observation_space()
        self.action_space = self.codec.action_space()
        # A saved model keeps its spaces, which so tell that its successive inputs were different UEs'.
        for space in (self.observation_space, self.action_space):
            space.hetnet_takes_turns = True  # type: ignore[union-attr]
        self.turn = 0
        self.n_resets = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if settings := take_settings_from_wrappers(self):
            self._change(settings)
        start = self._start(seed, options)
        self.n_resets += 1
        self._begin_episode(start)
        return self._show_turn()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self.simulator.require_reset("step()")
        reward = self._move(finite_array("one UE's action", action, self.action_space.shape or ()))
        self._n_moved += 1
        if self._n_moved >= len(self._movers):
            self._end_round()
        observation, info = self._show_turn()
        return observation, reward, False, self.simulator.steps >= self._episode_steps, info

    def _begin_episode(self, start: StepResult) -> None:
        # Each agent's last action. Zeros pick option 0 of every choice.
        self._actions = np.zeros((1, self.codec.n_agents, self.codec.action_width))
        self._begin_round(start)

    def _begin_round(self, last: StepResult) -> None:
        if self.render_mode:
            self._record(last)
        self.round_observations = last.observation[0]
        self._info = brief_infos(self.simulator, last)[0]
        self._movers: Sequence[int] = range(self.codec.n_agents)
        self._n_moved = 0

    def _move(self, action: np.ndarray) -> float:
        """Take the action of the UE whose turn it is, and return its reward."""
        if self._n_moved == 0:
            self._rewards.begin_round(self.simulator, self._actions)
        self._actions[0, self.turn] = action
        return self._rewards.pay(self.simulator, self.turn, self._actions[0, self.turn])

    def _end_round(self) -> None:
        self._begin_round(self.simulator.step(self._actions))

    def _show_turn(self) -> tuple[np.ndarray, dict[str, Any]]:
        self.turn = self._movers[self._n_moved] if self._movers else 0
        self.shown = self.round_observations[self.turn]
        return self.shown.copy(), {"turn": self.turn, **self._info}

    def _follow_scenario(self) -> None:
        super()._follow_scenario()
        has_queues = self.scenario.has_queues
        self._rewards = self._rewards_under_queues() if has_queues else UtilityRewards(self.scenario)

    def _rewards_under_queues(self) -> TurnRewards:
        warn(
            "under queues, learners do worse than BDT on DualConnHetNetTurns-v0, where most turns go to UEs "
            "with nothing to send. Use DualConnHetNetTurns-v1."
        )
        return OwnRewards(self.scenario)

    def _simulator_for(self, settings: Mapping[str, Any]) -> Simulator:
        kept: dict[str, Any] = {}
        if "scenario" in settings:  # Under another scenario, actions must keep their meaning.
            kept["action"] = self.codec.action_mode
            if self.codec.action_mode == "db_change":
                kept["max_change_db"] = self.codec.max_change_db
        return super()._simulator_for({**kept, **settings})

    def _formats(self, simulator: Simulator) -> dict[str, Any]:
        """One UE's spaces suit any number of UEs."""
        return {what: value for what, value in super()._formats(simulator).items() if what != "n_ues"}

    def _check_reward(self, scenario: Scenario) -> None:
        super()._check_reward(scenario)
        if callable(scenario.reward):
            raise InputError(
                "reward cannot be a function where UEs take turns, since each is paid before its round is "
                "complete. Make it the `reward` of an Extension, or use sb3_env or parallel_env."
            )
        if scenario.reward == "own" and not scenario.has_queues:
            raise InputError(
                'reward="own" has no meaning for turns without queues, where each earns its change in '
                "utility. Remove it, or use sb3_env or parallel_env."
            )
