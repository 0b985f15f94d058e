"""What a step takes and gives: the parameters, the state that it changes, and its result."""

from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.settings.task import ACTION_MODES, FEEDBACK_MODES, REWARD_MODES
from ..kernels.arrays import allocate, shape
from ..network.sizes import Sizes
from ..network.state import NetworkState, PerLink
from ..network.topology import Topology
from ..physics.state import Flow, Networks, Rules, build_rules, networks_in

# Kernels take each mode as a number. Those of feedback are in `features.py`.
SPLIT, DB, STEPS = map(ACTION_MODES.index, ("split", "db", "steps"))
# The simulator turns `discrete` and `db_change` actions into those of another mode before the step.
_KERNEL_ACTIONS = {"split": SPLIT, "db": DB, "steps": STEPS, "discrete": STEPS, "db_change": DB}
WATTS = len(ACTION_MODES)  # This is no setting: the differentiable env acts in watts.
DIFFERENCE, TEAM, OWN = map(REWARD_MODES.index, ("difference", "team", "own"))
AFTER_THE_STEP = len(REWARD_MODES)  # This is no setting: another kernel fills in the rewards.

SCORES = (
    "utility",
    "rate_term",
    "power_term",
    "network_rate_mbps",
    "ceiling_mbps",
    "target_met_share",
    "backlog_mbit",
)
UTILITY, RATE_TERM, POWER_TERM, NETWORK_RATE_MBPS, CEILING_MBPS, TARGET_MET_SHARE, BACKLOG_MBIT = range(
    len(SCORES)
)


class Modes(NamedTuple):
    """How the agents observe, act and are rewarded."""

    feedback: int
    action: int
    reward: int
    radio_delay_steps: int  # the age of the interference and the SINR when they arrive
    backhaul_delay_steps: int  # the whole age of the bits and the rate differential


class Parameters(NamedTuple):
    """All that is the same in every network and at every step."""

    modes: Modes
    rules: Rules
    topology: Topology
    # It has an entry for each of an agent's links. A tuple's length is part of its type, so the step is
    # compiled for that number of links, and its loops over them unroll. If it is empty, one compilation
    # serves any number. That suits queues and the scheduler, where those loops are a small part of a step.
    link_slots: tuple[int, ...]


class UeState(NamedTuple):
    """What the UEs carry from one step to the next."""

    power_w: PerLink  # the setting, which a silent UE keeps
    target_w: PerLink  # a fixed-target UE's next setting
    late_reports: Annotated[np.ndarray, shape("reports", 4, "links")]  # a ring of reports on their way


class ObservationInputs(NamedTuple):
    """The arrays of `NetworkState` that only observations read."""

    settings: np.ndarray
    bandwidth_log10: np.ndarray
    mean_gain: np.ndarray
    flipped: np.ndarray


class State(NamedTuple):
    """A batch's state. Every array has the network as its first axis."""

    networks: Networks
    observation_inputs: ObservationInputs
    ues: UeState
    flow: Flow  # what the last step computed; from Python, read it as `Simulator.flow`


class StepResult(NamedTuple):
    """What a reset or a step gives. Its arrays are new each time."""

    observation: np.ndarray  # [network, agent, feature]
    scores: np.ndarray  # [network, SCORES]
    power_w: np.ndarray  # [network, agent, link], as sent
    rate_mbps: np.ndarray  # [network, agent], as delivered
    reward: np.ndarray  # [network, agent]

    def score(self, name: str) -> np.ndarray:
        """Return a copy [network] of one of `SCORES`."""
        return self.scores[:, SCORES.index(name)].copy()


def build_parameters(scenario: Scenario, topology: Topology) -> Parameters:
    modes = Modes(
        feedback=FEEDBACK_MODES.index(scenario.feedback),
        action=_KERNEL_ACTIONS[scenario.action],
        reward=_reward_mode(scenario),
        radio_delay_steps=scenario.feedback_delay_steps,
        backhaul_delay_steps=scenario.feedback_delay_steps + scenario.backhaul_delay_steps,
    )
    link_slots = () if scenario.has_queues or scenario.has_scheduler else tuple(range(scenario.n_links))
    return Parameters(modes, build_rules(scenario), topology, link_slots)


def _reward_mode(scenario: Scenario) -> int:
    """A user's function is handed the default reward to build on, so it needs that computed too."""
    if scenario.reward in ("team", "own"):
        return REWARD_MODES.index(scenario.reward)
    is_simple = scenario.objective == "sum_rate" and not scenario.has_scheduler
    return DIFFERENCE if is_simple else AFTER_THE_STEP


def has_fair_difference_rewards(scenario: Scenario) -> bool:
    """Whether `fair_difference_rewards` follows each step."""
    return _reward_mode(scenario) == AFTER_THE_STEP and not (scenario.has_scheduler or scenario.has_queues)


def build_state(networks: NetworkState, sizes: Sizes, has_queues: bool) -> State:
    """The result shares the arrays of `networks`, and so follows their changes."""
    n_networks = len(networks.episode.key)
    inputs = ObservationInputs(
        settings=networks.episode.settings,
        bandwidth_log10=networks.links.bandwidth_log10,
        mean_gain=networks.links.mean_gain,
        flipped=networks.conditions.flipped,
    )
    ues = allocate(UeState, sizes, n_networks)
    batch = networks_in(networks)
    if has_queues:
        # A UE sends in a step exactly if it saw data in its queue, so one array holds both.
        has_data = np.zeros_like(batch.active)
        batch = batch._replace(active=has_data, was_active=has_data)
    return State(batch, inputs, ues, allocate(Flow, sizes, n_networks))
