"""`DualConnHetNetTurns-v1`, in which, under queues, only the UEs that have data take turns."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from ..config import Scenario, ScenarioSource
from ..errors import warn
from ..mdp.state import StepResult
from .turn_rewards import PotentialRewards, TurnRewards
from .turns import TurnsEnv

Player = Callable[[], np.ndarray]  # It returns all agents' actions [agent, number] in the present round.
_LEAST_TURNS = 2  # Gymnasium's checker refuses an episode that ends with its first step.


class SenderTurnsEnv(TurnsEnv):
    """Without queues it is `TurnsEnv`. With them, an idle UE has no turn and keeps its last choices.

    Rounds in which no agent has data are played without a turn. Only an episode that would have too few turns
    gets empty ones in its last rounds, which show agent 0, ignore its action and pay nothing.
    """

    _default_action_with_queues = "db"  # A file lasts too few steps for a level to be found by changes.

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        render_mode: str | None = None,
        split: str | None = "training",
        **settings: Any,
    ) -> None:
        super().__init__(scenario, render_mode, split, **settings)
        self._players: list[Player] = []
        # The reset's result and the extensions' state then, if no agent had data.
        self._opening: tuple[StepResult, Any] | None = None
        if self.scenario.has_queues:
            for space in (self.observation_space, self.action_space):
                space.hetnet_skips_idle_ues = True  # type: ignore[attr-defined]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        outcome = super().step(action)
        self._players = []
        return outcome

    def play_idle_ues_with(self, player: Player, from_the_start: bool) -> None:
        """Let a policy for all UEs see every round and choose for the idle UEs, during the next `step`.

        `make_policy` needs this to give the episode that any other env would. It is internal.

        Args:
            player: It is called in each round that the next `step` plays.
            from_the_start: Whether to play the rounds that `reset` skipped again, now with the player. That
                is possible until the episode's first `step`.
        """
        if from_the_start and self._n_turns == 0 and self._opening is not None:
            start, extensions = self._opening
            simulator = self.simulator
            simulator.reset(simulator.seeds, simulator.episode)
            simulator.state.extensions = deepcopy(extensions)  # They may keep some state through a reset.
            super()._begin_episode(start)
            self._skip_idle_rounds([player])
        self._players.append(player)

    def _begin_episode(self, start: StepResult) -> None:
        self._players = []
        self._n_turns = 0
        super()._begin_episode(start)
        self._opening = None if self._movers else (start, deepcopy(self.simulator.state.extensions))
        self._skip_idle_rounds([])

    def _begin_round(self, last: StepResult) -> None:
        super()._begin_round(last)
        queues = self.simulator.queues
        if queues is not None:
            self._has_data = queues.ue_mbit[0, : self.codec.n_agents] > 0
            self._movers = np.flatnonzero(self._has_data).tolist()
            self._info = {"round": self.simulator.steps, **self._info}

    def _move(self, action: np.ndarray) -> float:
        self._n_turns += 1
        return super()._move(action) if self._movers else 0.0

    def _end_round(self) -> None:
        self._play_round(self._players)
        self._skip_idle_rounds(self._players)

    def _skip_idle_rounds(self, players: list[Player]) -> None:
        rounds_to_keep = max(_LEAST_TURNS - self._n_turns, 0)
        while not self._movers and self.simulator.steps + rounds_to_keep < self._episode_steps:
            self._play_round(players)

    def _play_round(self, players: list[Player]) -> None:
        for player in players:
            np.copyto(self._actions[0], player(), where=~self._has_data[:, None])
        super()._end_round()

    def _rewards_under_queues(self) -> TurnRewards:
        return PotentialRewards(self.scenario)

    def _check_reward(self, scenario: Scenario) -> None:
        if callable(scenario.reward) or not scenario.has_queues:
            super()._check_reward(scenario)
        elif scenario.reward != "backlog" and "reward" in scenario.model_fields_set:
            warn(
                f'reward="{scenario.reward}" has no effect on DualConnHetNetTurns-v1 under queues, where a '
                "turn earns its change in a potential. Remove it, or use sb3_env or parallel_env."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_players": []}
