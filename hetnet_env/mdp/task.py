"""The settings that a step needs, what the UEs carry from step to step, and the arrays that it returns."""

from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.scenario import ACTION_MODES, FEEDBACK_MODES, REWARD_MODES
from ..kernels.arrays import shape
from ..network.state import PerLink

TWO_BIT, FULL, PATH_LOSS = map(FEEDBACK_MODES.index, ("two_bit", "full", "path_loss"))
SPLIT, DB, STEPS = map(ACTION_MODES.index, ("split", "db", "steps"))
WATTS = len(ACTION_MODES)  # no setting: the differentiable env's kind of action
DIFFERENCE, TEAM, OWN = map(REWARD_MODES.index, ("difference", "team", "own"))

SCORES = ("utility", "rate_term", "power_term", "network_rate_mbps", "ceiling_mbps", "target_met_share")
UTILITY, RATE_TERM, POWER_TERM, NETWORK_RATE_MBPS, CEILING_MBPS, TARGET_MET_SHARE = range(len(SCORES))


class Task(NamedTuple):
    # One entry for each of an agent's links. A tuple's length is part of its type, so a kernel is compiled
    # for that number, and its loops over the links unroll.
    sides: tuple[int, ...]
    feedback: int
    action: int
    reward: int
    delay_steps: int
    backhaul_delay_steps: int  # in all


class Handsets(NamedTuple):
    power_w: PerLink  # the setting, which a silent UE keeps
    target_w: PerLink  # a fixed-target UE's next setting
    reports: Annotated[np.ndarray, shape("reports", 3, "links")]  # feedback on its way


class StepResult(NamedTuple):
    """What a reset or a step gives. Its arrays are new each time."""

    observation: np.ndarray  # [network, agent, feature], float32
    scores: np.ndarray  # [SCORES, network]
    power_w: np.ndarray  # [network, agent, link], as sent
    rate_mbps: np.ndarray  # [network, agent], as delivered
    reward: np.ndarray  # [network, agent]


def build_task(scenario: Scenario) -> Task:
    return Task(
        tuple(range(scenario.n_links)),
        FEEDBACK_MODES.index(scenario.feedback),
        STEPS if scenario.action == "discrete" else ACTION_MODES.index(scenario.action),
        # A user's function is handed the difference reward to build on.
        DIFFERENCE if callable(scenario.reward) else REWARD_MODES.index(scenario.reward),
        scenario.feedback_delay_steps,
        scenario.feedback_delay_steps + scenario.backhaul_delay_steps,
    )
