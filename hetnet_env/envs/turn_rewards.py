"""What one UE's move is worth, before the UEs after it have moved."""

from typing import Any

import numpy as np

from ..config import Scenario, load_scenario
from ..mdp.actions import Actions
from ..mdp.state import UTILITY, Parameters, StepResult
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
        self._utility = 0.0

    def begin_round(self, real: Simulator, actions: np.ndarray) -> None:
        """Go to the network that the next step of `real` will meet, where fixed-target UEs move first."""
        _copy_arrays((self.network_state, self.state), (real.network_state, real.state))
        self.steps = real.steps
        self.advance()
        self._utility = self._try(real, slice(self.codec.n_agents, None), actions).scores[0, UTILITY]

    def move(self, real: Simulator, agent: int, actions: np.ndarray) -> float:
        """Add this agent's row of `actions` [1, agent, number] to the moves so far. Return its reward."""
        result = self._try(real, slice(agent, agent + 1), actions)
        if self.queues is not None:
            return float(result.reward[0, agent])
        utility_before = self._utility
        self._utility = result.scores[0, UTILITY]
        return float(REWARD_SCALE * self.codec.n_agents * (self._utility - utility_before))

    def _try(self, real: Simulator, ues: slice, actions: np.ndarray) -> StepResult:
        if self.queues is not None:  # Each trial moves data, so each starts from the real queues.
            _copy_arrays(_traffic_of(self), _traffic_of(real))
        self._moves_now.fill(False)
        self._moves_now[0, ues] = self._may_move[0, ues]
        return self.step(actions)

    def _advance_and_step(self, actions: Actions, parameters: Parameters) -> StepResult:
        """The network has advanced at the start of the round, and stays as it is."""
        return self._run_step(self.steps, actions, parameters)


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
