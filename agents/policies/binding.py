"""Connects a policy to an env, and shows it no more than it declared."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from hashlib import blake2b
from itertools import chain
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

from hetnet_env import InputError, NetworkView, Observation, Scenario, Snapshot, load_scenario
from hetnet_env.internal import FeatureLayout, Simulator, StepResult, translate_actions, warn

from .policy import Context, Policy, check_fits, needed_settings
from .price import power_price_mbps_per_w

_COMMANDS = ("steps", "discrete")


class HasSimulator(Protocol):
    """An env, or a stand-in for one. An env gets a new simulator when its settings change."""

    simulator: Simulator


class EpisodeWatch:
    def __init__(self, env: HasSimulator) -> None:
        self._env = env
        self._episode: tuple[int, int] | None = None

    def has_begun(self) -> bool:
        """Whether an episode has begun since the last call."""
        simulator = self._env.simulator
        simulator.require_reset("asking a policy to act")
        last_episode = self._episode
        self._episode = (int(simulator.seeds[0]), simulator.episode)
        return simulator.steps == 0 or self._episode != last_episode


def flag_error(features: np.ndarray, n_links: int) -> np.ndarray:
    """How far each of the features that the env gives as 0 or 1 is from both."""
    flags = features[..., np.r_[: 2 * n_links, FeatureLayout("two_bit", n_links).columns("active")]]
    return np.minimum(np.abs(flags), np.abs(flags - 1))


class BoundPolicy:
    """Call it with an env's observation to get that env's action. It resets when an episode begins."""

    def __init__(self, policy: Policy, env: HasSimulator) -> None:
        self.policy = policy
        self._env = env
        self._episodes = EpisodeWatch(env)
        self._check_settings()

    @property
    def _simulator(self) -> Simulator:
        return self._env.simulator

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
        declared = features[..., : FeatureLayout(policy.feedback, codec.n_links).n_features]
        seen = Observation(declared.copy(), policy.feedback, codec.max_power_w)
        actions = policy.act(seen)
        if actions is None:
            return translate_actions(codec, policy.power_w(seen), "watts", len(features), observation)
        return translate_actions(codec, actions, policy.action, len(features), observation)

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


class _Privileges:
    """What a privileged policy may ask in an episode. The world ignores the powers, so twins can answer."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._ahead: Simulator | None = None

    def network(self, ahead: bool) -> NetworkView:
        if not ahead:
            return self._simulator.view()
        self._ahead = self._ahead or self._simulator.copy_at_start(reward="team")[0]
        while self._ahead.steps <= self._simulator.steps:
            self._ahead.advance()
        for own, present in zip(self._ahead.state.ues, self._simulator.state.ues, strict=True):
            own[:] = present
        return self._ahead.view()

    def rehearse(self, policy: Policy) -> np.ndarray:
        twin, start = self._simulator.copy_at_start(**needed_settings(policy), reward="team")
        deque(play(policy, twin, start), maxlen=0)
        return twin.state.ues.power_w


def play(policy: Policy, simulator: Simulator, start: StepResult) -> Iterator[StepResult]:
    """Each step's outcome, for one episode of a simulator that was just reset to `start`."""
    bound, outcome = BoundPolicy(policy, SimpleNamespace(simulator=simulator)), start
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
            simulator.snapshot(),
            dict(zip(simulator.score_names, outcome.scores[0].tolist(), strict=False)),
        )


def mean_utility(policy: Policy, scenario: Scenario, first_seed: int, episodes: int) -> float:
    simulator = simulator_for(policy, scenario, episodes)
    return float(
        np.mean([step.score("utility") for step in play(policy, simulator, simulator.reset(first_seed))])
    )
