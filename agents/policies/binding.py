"""Connects a policy to an env, and shows it no more than it declared."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from hashlib import blake2b
from itertools import chain
from typing import Any

import numpy as np

from hetnet_env import InputError, NetworkView, Observation, Scenario, Snapshot, load_scenario
from hetnet_env.internal import (
    UTILITY,
    Simulator,
    StepResult,
    db_shares,
    discrete_action,
    discrete_commands,
    finite_array,
    layout,
    split_shares,
    take_snapshot,
    take_view,
    warn,
)

from .policy import Context, Policy, check_fits, needed_settings
from .price import power_price_mbps_per_w

_COMMANDS = ("steps", "discrete")

# Shares of the budget that no rule in watts is likely to ask of one link. Doubling a power stays within them.
_PLAUSIBLE_SHARES = (-0.25, 2.5)


class EpisodeWatch:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._episode: tuple[int, int] | None = None

    def has_begun(self) -> bool:
        """Whether an episode has begun since the last call."""
        simulator = self._simulator
        simulator.require_reset("asking a policy to act")
        last, self._episode = self._episode, (int(simulator.seeds[0]), simulator.episode)
        return simulator.steps == 0 or self._episode != last


def flag_error(features: np.ndarray, n_links: int) -> np.ndarray:
    """How far each of the features that the env gives as 0 or 1 is from both."""
    flags = features[..., np.r_[: 2 * n_links, layout.columns(layout.ACTIVE, n_links)]]
    return np.minimum(np.abs(flags), np.abs(flags - 1))


class BoundPolicy:
    """Call it with an env's observation to get that env's action. It resets when an episode begins."""

    def __init__(self, policy: Policy, simulator: Simulator) -> None:
        self.policy, self._simulator, self._episodes = policy, simulator, EpisodeWatch(simulator)
        self._check_settings()

    def _check_settings(self) -> None:
        policy, scenario = self.policy, self._simulator.scenario
        check_fits(policy, scenario)
        if policy.feedback not in ("two_bit", scenario.feedback):
            raise InputError(
                f"this policy needs more feedback. Make the env with feedback={policy.feedback!r}."
            )
        if policy.action in _COMMANDS and scenario.action not in _COMMANDS:
            raise InputError(f"this policy gives power commands. Make the env with action={policy.action!r}.")
        if policy.tau_mbps not in (None, scenario.tau_mbps):
            raise InputError(
                f"this policy needs its own threshold. Make the env with tau_mbps={policy.tau_mbps}."
            )

    def __call__(self, observation: Any) -> Any:
        codec, policy = self._simulator.codec, self.policy
        has_begun = self._episodes.has_begun()
        features = codec.read(observation).features.reshape(-1, codec.n_agents, codec.n_features)
        if has_begun:
            self._check_settings()  # a reset may have changed them
            _warn_if_altered(features, codec.n_links)
            policy.reset(self._context())
        declared = features[..., : layout.feature_count(policy.feedback, codec.n_links)]
        seen = Observation(declared.copy(), policy.feedback, codec.max_power_w)
        shape = (len(features), codec.n_agents, codec.n_links)

        actions = policy.act(seen)
        if actions is None:
            power_w = finite_array(
                "the policy's power_w, [network, agent, link],", policy.power_w(seen), shape
            )
            _warn_if_not_watts(power_w / codec.max_power_w[:, None])
            return codec.action(power_w, observation)
        if policy.action == "discrete":
            numbers = np.expand_dims(actions, 2) if np.ndim(actions) == 2 else actions
            numbers = finite_array("the policy's actions, [network, agent],", numbers, (*shape[:2], 1))
            actions = discrete_commands(numbers, codec.n_links)
        checked = finite_array("the policy's actions, [network, agent, link],", actions, shape)
        if policy.action in _COMMANDS:
            commands = discrete_action(checked) if codec.action_mode == "discrete" else np.asarray(actions)
            return codec.shape_like(commands, observation)
        if policy.action == codec.action_mode:
            return codec.shape_like(np.asarray(actions), observation)
        shares = db_shares(checked) if policy.action == "db" else split_shares(checked)
        return codec.action(shares * codec.max_power_w[:, None], observation)

    def _context(self) -> Context:
        simulator = self._simulator
        digests = (
            blake2b(f"{seed} {simulator.episode}".encode(), digest_size=8).digest()
            for seed in simulator.seeds.tolist()
        )
        return Context(
            n_networks=simulator.n_networks,
            n_agents=simulator.codec.n_agents,
            seeds=np.frombuffer(b"".join(digests), "<u8"),
            backoff_factor=simulator.scenario.backoff_factor,
            simulator=simulator if self.policy.privileged else None,
            n_links=simulator.codec.n_links,
            rate_efficiency=simulator.scenario.rate_efficiency,
            min_sinr_db=simulator.scenario.min_sinr_db,
            max_sinr_db=simulator.scenario.max_sinr_db,
            objective=simulator.scenario.objective,
            _find_price=partial(power_price_mbps_per_w, simulator.scenario),
            _privileges=_Privileges(simulator) if self.policy.privileged else None,
        )


def _warn_if_altered(features: np.ndarray, n_links: int) -> None:
    if flag_error(features, n_links).any():
        warn(
            "a policy was given observations that are not the env's own, and reads them as if they were. "
            "If a wrapper changed them, give make_policy the wrapped env."
        )


def _warn_if_not_watts(shares: np.ndarray) -> None:
    if shares.min() < _PLAUSIBLE_SHARES[0] or shares.max() > _PLAUSIBLE_SHARES[1]:
        warn(
            "a policy returned powers far below 0 or far above the budget, which are brought back within it. "
            "Powers are in watts: from dBm, return 10 ** (dbm / 10 - 3). If they are meant, clip them to "
            "observation.max_power_w."
        )


class _Privileges:
    """What a privileged policy may ask in an episode. The world ignores the powers, so twins can answer."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._ahead: Simulator | None = None

    def network(self, ahead: bool) -> NetworkView:
        if not ahead:
            return take_view(self._simulator)
        self._ahead = self._ahead or self._simulator.twin(reward="team")[0]
        while self._ahead.steps <= self._simulator.steps:
            self._ahead.advance()
        for own, present in zip(self._ahead.handsets, self._simulator.handsets, strict=True):
            own[:] = present
        return take_view(self._ahead)

    def rehearse(self, policy: Policy) -> np.ndarray:
        twin, start = self._simulator.twin(**needed_settings(policy), reward="team")
        deque(play(policy, twin, start), maxlen=0)
        return twin.handsets.power_w


def play(policy: Policy, simulator: Simulator, start: StepResult) -> Iterator[StepResult]:
    """Each step's outcome, for one episode of a simulator that was just reset to `start`."""
    bound, outcome = BoundPolicy(policy, simulator), start
    shape = (simulator.n_networks, simulator.codec.n_agents, simulator.codec.action_width)
    for _ in range(simulator.scenario.episode_steps):
        outcome = simulator.step(bound(outcome.observation).reshape(shape))
        yield outcome


def simulator_for(policy: Policy, scenario: Scenario, n_networks: int = 1) -> Simulator:
    """With the settings that the policy declares. No result reads rewards, so they are the cheapest kind."""
    return Simulator(load_scenario(scenario, **needed_settings(policy), reward="team"), n_networks)


def snapshots(policy: Policy, scenario: Scenario, seed: int) -> Iterator[tuple[Snapshot, dict[str, float]]]:
    """The starting state, then each step's, with its scores."""
    simulator = simulator_for(policy, scenario)
    start = simulator.reset(seed)
    for outcome in chain([start], play(policy, simulator, start)):
        yield (
            take_snapshot(simulator),
            dict(zip(simulator.score_names, outcome.scores[:, 0].tolist(), strict=False)),
        )


def mean_utility(policy: Policy, scenario: Scenario, first_seed: int, episodes: int) -> float:
    simulator = simulator_for(policy, scenario, episodes)
    return float(
        np.mean([step.scores[UTILITY] for step in play(policy, simulator, simulator.reset(first_seed))])
    )
