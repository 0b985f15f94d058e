"""One step of a batch of networks. Each line is a stage, and an extension's methods go between them."""

import numpy as np

from . import hooks
from .actions import Actions, apply_actions, set_first_powers
from .networks import advance_network, draw_network
from .observing import observe
from .rewards import pay_rewards
from .scores import score
from .state import State, StepResult
from .transmission import transmit


def step(state: State, actions: Actions, choices: dict[str, np.ndarray]) -> StepResult:
    """Play one step."""
    # Advance the network, which ignores the powers.
    advance_network(state)
    hooks.change_network(state, choices)

    # Turn the actions into watts. A UE that saw itself silent keeps its setting.
    apply_actions(state, actions, may_act=state.networks.was_active)
    hooks.limit_power(state)

    # Transmit: find the interference, the scheduler's shares and the access rates.
    transmit(state)
    hooks.access_rates(state)

    # Deliver through the backhaul, with or without queues.
    deliver(state)

    # Score the step, and reward each agent.
    result = score(state)
    hooks.utility(state, result)
    pay_rewards(state, result, try_powers)
    hooks.reward(state, result)
    hooks.after_step(state, result)

    # Report: the stations' bits are stored, and then delayed and corrupted on their way.
    state.reports.write(state.run, state.parameters, state.network, state.flow)
    hooks.feedback(state, result)
    state.reports.carry(state.network, state.step_number)

    # Observe, into the columns of `state.layout`.
    observe(state, result.observation)
    hooks.observe(state, result)
    hooks.metrics(state, result)
    return result


def start(state: State, seeds: np.ndarray, episode: int, split: str | None) -> StepResult:
    """Begin an episode. It takes a step on the unchanged network, so that there is something to observe."""
    draw_network(state, seeds, episode, split)
    set_first_powers(state)
    transmit(state)
    deliver(state)
    result = score(state)
    pay_rewards(state, result, _try_stock_powers)
    state.reports.write(state.run, state.parameters, state.network, state.flow)
    hooks.reset(state)
    hooks.feedback(state, result)
    state.reports.carry(state.network, state.step_number)
    observe(state, result.observation)
    hooks.observe(state, result)
    return result


def try_powers(state: State) -> StepResult:
    """Run the stages from the powers to the utility. The state must be a trial's own, since data moves."""
    transmit(state)
    hooks.access_rates(state)
    deliver(state)
    result = score(state)
    hooks.utility(state, result)
    return result


def _try_stock_powers(state: State) -> StepResult:
    transmit(state)
    deliver(state)
    return score(state)


def deliver(state: State) -> None:
    """Move this step's data, and let the new data join the queues."""
    state.traffic.deliver(state.run, state.parameters, state.networks, state.flow)
    state.traffic.join_arrivals(state.run, state.network, state.step_number)
