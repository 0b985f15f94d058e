"""What one UE's move is worth, before the UEs after it have moved."""

from typing import Any

import numpy as np

from ..config import Scenario, load_scenario
from ..mdp.state import UTILITY, StepResult
from ..simulator import Simulator

# Utility is a mean over the agents. This factor, times their number, brings a usual reward to a size that
# suits the default hyperparameters of learning libraries.
REWARD_SCALE = 5.0


class TrialSimulator(Simulator):
    """A copy of a simulator that tries its next step again and again, with one more UE's move each time.

    It runs the real step, so it follows every scenario's rules. That step leaves a UE's powers alone unless
    `was_active` marks it, and here that array marks only the UE whose turn it is.
    """

    def __init__(self, scenario: Scenario) -> None:
        # Without queues only utility is read, so the rewards may be the cheapest.
        super().__init__(scenario if scenario.has_queues else load_scenario(scenario, reward="team"))
        networks = self.state.networks
        self._may_move = networks.was_active
        self._moves_now = np.zeros_like(networks.was_active)
        self.state = self.state._replace(networks=networks._replace(was_active=self._moves_now))
        self._actions = self._no_actions._replace(float64=np.zeros((1, np.prod(self._by_link))))

    def begin_round(self, real: Simulator) -> None:
        """Go to the network that the next step of `real` will meet, where fixed-target UEs move first."""
        _copy_arrays((self.network_state, self.state), (real.network_state, real.state))
        self.steps = real.steps
        self.advance()
        self._starting_levels = real._levels()
        self._utility = self._try(real, slice(self.codec.n_agents, None)).scores.item(UTILITY)

    def move(self, real: Simulator, agent: int, action: np.ndarray) -> float:
        """Add this agent's action [1, number] to the moves so far, and return its reward."""
        self._actions.float64.reshape(self._by_link)[:, agent] = self._kernel_actions(action, agent)
        result = self._try(real, agent)
        if self.queues is not None:
            return result.reward.item(agent)
        utility_before = self._utility
        self._utility = result.scores.item(UTILITY)
        return REWARD_SCALE * self.codec.n_agents * (self._utility - utility_before)

    def _try(self, real: Simulator, ues: int | slice) -> StepResult:
        if self.queues is not None:  # Each trial moves data, so each starts from the real queues.
            _copy_arrays(_traffic_of(self), _traffic_of(real))
        self._moves_now.fill(False)
        self._moves_now[0, ues] = self._may_move[0, ues]
        return self._run_step(self.steps, self._actions, self.parameters)

    def _levels(self) -> np.ndarray:
        """A UE moves once in a round, so its levels need to be worked out only once."""
        return self._starting_levels


def _traffic_of(simulator: Simulator) -> tuple[Any, ...]:
    """Return the arrays that a step with queues reads and then overwrites."""
    return simulator.queues, simulator._queue_state.upcoming, simulator.state.networks.active


def _copy_arrays(target: tuple[Any, ...], source: tuple[Any, ...]) -> None:
    """Copy every array in some nested tuples into those of the same form."""
    for into, part in zip(target, source, strict=True):
        if isinstance(part, tuple):
            _copy_arrays(into, part)
        elif part is not None:
            into[...] = part
