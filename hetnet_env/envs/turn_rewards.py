"""What one UE's move is worth, before the UEs after it have moved."""

import numpy as np

from ..config import Scenario
from ..mdp.state import UTILITY
from ..simulator import Simulator
from .potential import Potential
from .trials import Trial

# These factors bring a usual reward to a size that suits the default hyperparameters of learning libraries.
UTILITY_SCALE = 5.0  # for each agent, since utility is a mean over them
POTENTIAL_SCALE = 2.0  # for each usual queue


class UtilityRewards:
    """A turn earns the change that it makes in utility.

    Under an extension's `reward`, the change in the UE's own reward takes the place of that in utility. For
    the difference reward the two are the same.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._trial = Trial(scenario, with_rewards=scenario.has_own_reward)
        self._has_own_reward = scenario.has_own_reward

    def begin_round(self, real: Simulator, last_actions: np.ndarray) -> None:
        self._trial.begin(real, last_actions)
        self._so_far = self._trial.play(real)

    def pay(self, real: Simulator, agent: int, action: np.ndarray) -> float:
        """Add this agent's action [number] to the moves so far, and return its reward."""
        before = self._so_far
        self._trial.move(agent, action)
        after = self._so_far = self._trial.play(real)
        if self._has_own_reward:
            return UTILITY_SCALE * (after.reward.item(agent) - before.reward.item(agent))
        change = after.scores.item(UTILITY) - before.scores.item(UTILITY)
        return UTILITY_SCALE * real.codec.n_agents * change


class OwnRewards:
    """A turn earns its UE's reward, as it would be if the later UEs held their powers."""

    def __init__(self, scenario: Scenario) -> None:
        self._trial = Trial(scenario, with_rewards=True)

    def begin_round(self, real: Simulator, last_actions: np.ndarray) -> None:
        self._trial.begin(real, last_actions)

    def pay(self, real: Simulator, agent: int, action: np.ndarray) -> float:
        self._trial.move(agent, action)
        return self._trial.play(real).reward.item(agent)


class PotentialRewards:
    """A turn earns the change that it makes in back-pressure's potential.

    What an extension's `reward` adds to the UE's own reward counts as a part of the potential.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._trial = Trial(scenario, with_rewards=scenario.has_own_reward)
        self._potential = Potential(self._trial.state)

    def begin_round(self, real: Simulator, last_actions: np.ndarray) -> None:
        self._potential.begin(real.state)
        self._trial.begin(real, last_actions)
        self._so_far = self._potential.of(self._trial.state, self._trial.play(real))

    def pay(self, real: Simulator, agent: int, action: np.ndarray) -> float:
        trial = self._trial
        potential = self._potential
        before = self._so_far
        added_before = trial.added_reward.item(agent)
        trial.move(agent, action)
        self._so_far = potential.of(trial.state, trial.play(real))
        # Utility is a mean over the agents, so one agent's reward counts for that share of it.
        added_utility = (trial.added_reward.item(agent) - added_before) / real.codec.n_agents
        change = self._so_far - before + potential.mbit_per_utility * added_utility
        return POTENTIAL_SCALE * change / potential.usual_queue_mbit


TurnRewards = UtilityRewards | OwnRewards | PotentialRewards
