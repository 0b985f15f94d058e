"""Two policies that any other should beat."""

import numpy as np

from hetnet_env import Observation

from ..policy import Context, Policy

_STEPS_DRAWN_AT_ONCE = 10


class EqualSplit(Policy):
    """The budget in equal parts over the links."""

    def power_w(self, observation: Observation) -> np.ndarray:
        n_links = observation.n_links
        return np.broadcast_to(
            observation.max_power_w[:, None] / n_links, (*observation.active.shape, n_links)
        )


class Random(Policy):
    """Uniform `split` actions. Each network has its own generator, so batching changes nothing."""

    def reset(self, context: Context) -> None:
        self._generators = [np.random.default_rng(seed) for seed in context.seeds]
        self._shape = (_STEPS_DRAWN_AT_ONCE, context.n_agents, context.n_links)
        self._actions_ahead: list[np.ndarray] = []

    def act(self, observation: Observation) -> np.ndarray:
        if not self._actions_ahead:
            draws = [generator.random(self._shape, np.float32) for generator in self._generators]
            self._actions_ahead = list(2 * np.stack(draws, axis=1) - 1)
        return self._actions_ahead.pop()
