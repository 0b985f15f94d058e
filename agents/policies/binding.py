"""Connects a policy to an env, shows it no more than it declared, and plays it through episodes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from hashlib import blake2b
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

import numpy as np

from hetnet_env import Codec, InputError, NetworkView, Observation, Scenario, Snapshot, load_scenario
from hetnet_env.internal import FeatureLayout, Simulator, StepResult, translate_actions, warn

from .policy import BIT_MODES, Context, Policy, check_fits, feedback_for, needed_settings
from .price import power_price_mbps_per_w

COMMAND_MODES = ("steps", "discrete")


class HasSimulator(Protocol):
    """An env, or a stand-in for one. An env gets a new simulator when its settings change."""

    simulator: Simulator


class EpisodeWatch:
    """Notices when an env begins an episode, which is when a policy must be reset."""

    def __init__(self, env: HasSimulator) -> None:
        self._env = env
        self._episode: tuple[int, int] | None = None

    def has_begun(self) -> bool:
        """Return whether an episode has begun since the last call."""
        simulator = self._env.simulator
        simulator.require_reset("asking a policy to act")
        last_episode = self._episode
        self._episode = (int(simulator.seeds[0]), simulator.episode)
        return simulator.steps == 0 or self._episode != last_episode


class BoundPolicy:
    """Call it with an env's observation to get that env's action. It resets when an episode begins."""

    def __init__(self, policy: Policy, env: HasSimulator) -> None:
        self.policy = policy
        self._env = env
        self._episodes = EpisodeWatch(env)
        _check_settings(policy, env.simulator.scenario)

    def __call__(self, observation: Any) -> Any:
        policy = self.policy
        simulator = self._env.simulator
        codec = simulator.codec
        has_begun = self._episodes.has_begun()
        features = codec.read(observation).features.reshape(-1, codec.n_agents, codec.n_features)
        if has_begun:
            _check_settings(policy, simulator.scenario)  # A reset may have changed them.
            _warn_if_altered(features, codec.n_links)
            policy.reset(_context_in(policy, simulator))
        return ask_policy(policy, simulator.scenario, codec, features, observation)


def ask_policy(
    policy: Policy, scenario: Scenario, codec: Codec, features: np.ndarray, observation: Any
) -> Any:
    """Return a policy's choice as the codec's action. `features` is `observation` by network and agent."""
    declared = _declared_observation(policy, scenario, codec.read(features))
    actions = policy.act(declared)
    mode = policy.action
    if actions is None:
        actions = policy.power_w(declared)
        mode = "watts"
    choices = policy.choose(declared) if codec.choices else None  # An older policy may use that name itself.
    return translate_actions(codec, actions, mode, len(features), observation, policy.max_change_db, choices)


def _check_settings(policy: Policy, scenario: Scenario) -> None:
    check_fits(policy, scenario)
    if policy.feedback not in (*BIT_MODES, scenario.feedback):
        raise InputError(f"this policy needs more feedback. Make the env with feedback={policy.feedback!r}.")
    if policy.action in COMMAND_MODES and scenario.action not in COMMAND_MODES:
        raise InputError(f"this policy gives power commands. Make the env with action={policy.action!r}.")
    if policy.tau_mbps not in (None, scenario.tau_mbps):
        raise InputError(
            f"this policy needs its own threshold. Make the env with tau_mbps={policy.tau_mbps}."
        )


def _declared_observation(policy: Policy, scenario: Scenario, whole: Observation) -> Observation:
    """Return a copy of the observation, without whatever the policy did not declare."""
    feedback = feedback_for(policy, scenario)
    layout = _narrowed(whole.layout, feedback, policy.sees_extra_features)
    declared = whole.layout.select(whole.features, layout)
    # The env may send more bits than the policy declared.
    if feedback == "none":
        declared[..., layout.columns("congested")] = 0
    if feedback in ("none", "one_bit"):
        declared[..., layout.columns("overloaded")] = declared[..., layout.columns("congested")]
    return Observation(declared, feedback, whole.max_power_w, layout)


@lru_cache
def _narrowed(layout: FeatureLayout, feedback: str, keeps_extra_features: bool) -> FeatureLayout:
    extra_features = layout.extra_features if keeps_extra_features else ()
    return replace(layout, feedback=feedback, extra_features=extra_features)


def flag_error(features: np.ndarray, n_links: int) -> np.ndarray:
    """Return how far each feature that the env gives as 0 or 1 is from the nearer of the two."""
    layout = FeatureLayout("two_bit", n_links)
    columns = np.r_[layout.columns("congested"), layout.columns("overloaded"), layout.columns("active")]
    flags = features[..., columns]
    return np.minimum(np.abs(flags), np.abs(flags - 1))


def _warn_if_altered(features: np.ndarray, n_links: int) -> None:
    if flag_error(features, n_links).any():
        warn(
            "a policy was given observations that are not the env's own, and reads them as if they were. "
            "If a wrapper changed them, give make_policy the wrapped env."
        )


def build_context(scenario: Scenario, n_agents: int, seeds: np.ndarray) -> Context:
    """Return what every policy is told of a task. There is a seed for each network."""
    return Context(
        n_networks=len(seeds),
        n_agents=n_agents,
        seeds=seeds,
        backoff_factor=scenario.backoff_factor,
        n_links=scenario.n_links,
        rate_efficiency=scenario.rate_efficiency,
        min_sinr_db=scenario.min_sinr_db,
        max_sinr_db=scenario.max_sinr_db,
        sinr_gap_db=scenario.sinr_gap_db,
        objective=scenario.objective,
        step_ms=scenario.step_ms,
        has_queues=scenario.has_queues,
        has_scheduler=scenario.has_scheduler,
        _find_price=partial(power_price_mbps_per_w, scenario),
    )


def _context_in(policy: Policy, simulator: Simulator) -> Context:
    context = build_context(simulator.scenario, simulator.codec.n_agents, _policy_seeds(simulator))
    if not policy.privileged:
        return context
    return replace(context, simulator=simulator, _privileges=_Privileges(simulator))


def _policy_seeds(simulator: Simulator) -> np.ndarray:
    """Return a seed for each network's episode. It is a hash, so it does not give the network away."""
    texts = [f"{seed} {simulator.episode}" for seed in simulator.seeds.tolist()]
    digests = [blake2b(text.encode(), digest_size=8).digest() for text in texts]
    return np.frombuffer(b"".join(digests), "<u8")


class _Privileges:
    """Answers a privileged policy from copies of the simulator, since the networks ignore the powers."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def network(self, ahead: bool) -> NetworkView:
        return self._simulator.view_ahead() if ahead else self._simulator.view()

    def rehearse(self, policy: Policy) -> np.ndarray:
        settings = needed_settings(policy, self._simulator.scenario)
        simulator, start = self._simulator.copy_at_start(**settings, reward="team")
        for _ in play(policy, simulator, start):
            pass
        return simulator.view().power_w.copy()


def simulator_for(policy: Policy, scenario: Scenario, n_networks: int = 1) -> Simulator:
    """Return a simulator with the policy's settings. No result reads rewards, so they are the cheapest."""
    return Simulator(load_scenario(scenario, **needed_settings(policy, scenario), reward="team"), n_networks)


def play(policy: Policy, simulator: Simulator, start: StepResult) -> Iterator[StepResult]:
    """Yield each step's result, for one episode of a simulator whose reset has just returned `start`."""
    act = BoundPolicy(policy, SimpleNamespace(simulator=simulator))
    action_shape = (simulator.n_networks, simulator.codec.n_agents, simulator.codec.action_width)
    result = start
    for _ in range(simulator.scenario.episode_steps):
        result = simulator.step(act(result.observation).reshape(action_shape))
        yield result


class Frame(NamedTuple):
    """One network at one step of an episode."""

    snapshot: Snapshot
    scores: dict[str, float]
    backlog_mbit: float  # all data in all queues, and 0 without queues
    heard_state: np.ndarray  # [agent, link]: the 2 bits as they arrived, which may be late or wrong
    carried_mbps: np.ndarray  # [link]: its access rate, or with queues what its station took from it
    left_mbit: np.ndarray | None  # [UE]: its part of `backlog_mbit`, which is its queue before the arrivals
    metrics: dict[str, float]  # the extensions' own, of which the start has none


def frames(policy: Policy, scenario: Scenario, seed: int) -> Iterator[Frame]:
    """Yield the network of `seed` at the start of an episode, and then after each step."""
    simulator = simulator_for(policy, scenario)
    start = simulator.reset(seed)
    for result in chain([start], play(policy, simulator, start)):
        scores = {name: float(result.score(name)[0]) for name in simulator.score_names}
        observation = simulator.codec.read(result.observation.ravel())
        snapshot = simulator.snapshot()
        metrics = {name: values.item() for name, values in result.metrics.items()}
        heard_state = observation.backhaul_state
        frame = Frame(snapshot, scores, 0.0, heard_state, snapshot.access_rate_mbps, None, metrics)
        if simulator.queues is not None:
            frame = frame._replace(
                backlog_mbit=result.score("backlog_mbit").item(),
                carried_mbps=simulator.queues.accepted_mbit[0] / (scenario.step_ms / 1000),
                left_mbit=simulator.queues.left_mbit[0].copy(),
            )
        yield frame


def mean_utility(
    policy: Policy, scenario: Scenario, first_seed: int, episodes: int, n_steps: int | None = None
) -> float:
    """Return the policy's mean utility on the networks from `first_seed` on, over `n_steps` or all steps."""
    simulator = simulator_for(policy, scenario, episodes)
    results = islice(play(policy, simulator, simulator.reset(first_seed)), n_steps)
    return float(np.mean([result.score("utility") for result in results]))
