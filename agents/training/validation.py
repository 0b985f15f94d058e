"""Scores a policy on the validation networks, by which a run chooses the policy that it keeps."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, first_seed

from ..policies.binding import play
from ..policies.policy import Policy, needed_settings

_FIRST_SEED = first_seed("validation", 0)
_MAX_BATCH_BYTES = 2**27  # This bounds the memory of the networks that are validated at once.


class Scores(NamedTuple):
    """Means over the validation networks and their steps."""

    utility: float
    reward: float | None = None  # It is a mean over the agents too, and is None unless it decides.

    @property
    def merit(self) -> float:
        """The score that a run's kept policy has the most of."""
        return self.utility if self.reward is None else self.reward


class Validator:
    """Plays policies on the same validation networks. Make it before training begins.

    Attributes:
        measure: What decides which policy is kept: "utility", or "reward" if that is the user's own.
    """

    def __init__(self, scenario: Scenario, episodes: int) -> None:
        self._scenario = scenario
        self._episodes = episodes
        # An extension's utility is the stated aim, and a reward beside it only helps to get there.
        reward_is_aim = scenario.has_own_reward and not scenario.extensions.name_those_with("utility")
        self.measure = "reward" if reward_is_aim else "utility"
        self._new_reward = _copier_of(scenario.reward if self.measure == "reward" else "team")

    def score(self, policy: Policy) -> Scores:
        batch_size = max(1, _MAX_BATCH_BYTES // Simulator.memory_bytes(self._scenario))
        settings = needed_settings(policy, self._scenario)
        means = np.zeros(2)
        for first in range(0, self._episodes, batch_size):
            count = min(batch_size, self._episodes - first)
            scenario = load_scenario(self._scenario, **settings, reward=self._new_reward())
            simulator = Simulator(scenario, count)
            results = play(policy, simulator, simulator.reset(_FIRST_SEED + first))
            by_step = [(result.score("utility").mean(), result.reward.mean()) for result in results]
            means += count / self._episodes * np.mean(by_step, axis=0)
        utility, reward = means.tolist()
        return Scores(utility, reward if self.measure == "reward" else None)


def _copier_of(reward: Any) -> Callable[[], Any]:
    """A reward function may remember the step before, so validation must not share one with training."""
    try:
        packed = cloudpickle.dumps(reward)
    except (pickle.PicklingError, TypeError):  # It holds an open file, for example.
        return lambda: reward
    return lambda: pickle.loads(packed)
