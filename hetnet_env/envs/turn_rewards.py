"""What one UE's move is worth, before the UEs after it have moved."""

import numpy as np

from ..config import Scenario, load_scenario
from ..mdp.state import UTILITY
from ..simulator import Simulator
from .trials import Trial

# Utility is a mean over the agents. This factor, times their number, brings a usual reward to a size that
# suits the default hyperparameters of learning libraries.
REWARD_SCALE = 5.0


class TurnRewards:
    """Without queues a turn earns the change that it makes in utility. With them it earns its UE's reward.

    Under an extension's `reward`, the change in the UE's own reward takes the place of that in utility. For
    the difference reward the two are the same.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._has_queues = scenario.has_queues
        self._reads_rewards = scenario.has_queues or bool(scenario.extensions.name_those_with("reward"))
        # Where only utility is read, the rewards may be the cheapest.
        self._trial = Trial(scenario if self._reads_rewards else load_scenario(scenario, reward="team"))

    def begin_round(self, real: Simulator) -> None:
        self._trial.begin(real)
        if not self._has_queues:
            self._so_far = self._trial.play(real, self._reads_rewards)

    def pay(self, real: Simulator, agent: int, action: np.ndarray) -> float:
        """Add this agent's action [number] to the moves so far, and return its reward."""
        self._trial.move(agent, action)
        after = self._trial.play(real, self._reads_rewards)
        if self._has_queues:
            return after.reward.item(agent)
        before = self._so_far
        self._so_far = after
        if self._reads_rewards:
            return REWARD_SCALE * (after.reward.item(agent) - before.reward.item(agent))
        return REWARD_SCALE * real.codec.n_agents * (after.scores.item(UTILITY) - before.scores.item(UTILITY))
