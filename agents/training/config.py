"""What defines a training run: its options, their defaults, and the scenario that it trains on."""

import sys
from typing import Any, Literal

from pydantic import Field

from hetnet_env import InputError, Scenario, ScenarioSource, load_scenario
from hetnet_env.internal import Model, warn

from ..policies.policy import BIT_MODES
from .algorithms import ALGORITHMS, GAMMA_UNDER_QUEUES, VALIDATIONS_UNDER_QUEUES

_DEFAULT_BACKHAUL_SCALES = (0.08, 1.25)


class RunConfig(Model):
    """The options of `train`, as `run.json` stores them."""

    algorithm: Literal[*ALGORITHMS] = "ppo"  # type: ignore[valid-type]
    sharing: Literal["shared", "joint"] = "shared"
    seed: int = Field(0, ge=0, lt=2**31)
    steps: int = Field(1, ge=1, le=10**15)
    n_networks: int = Field(1, ge=1, le=1_000_000)
    validations: int = Field(20, ge=1, le=10_000)
    validation_episodes: int = Field(200, ge=1, le=100_000)
    hyperparameters: dict[str, Any] = Field(default_factory=dict)


def read_options(options: dict[str, Any]) -> RunConfig:
    """Check the options, without filling in the algorithm's defaults."""
    return RunConfig.from_settings(options, "training options")


def read_hyperparameters(algorithm: str, given: dict[str, Any]) -> dict[str, Any]:
    """Check the given hyperparameters, and return them as JSON would hold them."""
    types = ALGORITHMS[algorithm].hyperparameter_types
    checked = types.from_settings(given, f"{algorithm}'s hyperparameters")
    return {name: getattr(checked, name) for name in given}


def define_run(
    scenario: ScenarioSource | None, settings: dict[str, Any], options: dict[str, Any]
) -> tuple[RunConfig, Scenario]:
    """Return a new run's full options and its scenario, from the arguments of `train`."""
    loaded = training_scenario(scenario, settings, read_options(options).algorithm)
    config = build_config(options, loaded)
    _check_scenario(config, loaded)
    return config, loaded


def training_scenario(scenario: ScenarioSource | None, settings: dict[str, Any], algorithm: str) -> Scenario:
    """Load the scenario, by default `paper` over a range of backhaul. An unset action is the algorithm's."""
    if scenario is None:
        scenario = load_scenario("paper", backhaul_scale=_DEFAULT_BACKHAUL_SCALES)
    loaded = load_scenario(scenario, **settings)
    if "action" in loaded.model_fields_set:
        return loaded
    return load_scenario(loaded, action=ALGORITHMS[algorithm].default_action)


def build_config(options: dict[str, Any], scenario: Scenario | None = None) -> RunConfig:
    """Lay the options over the algorithm's defaults for this scenario, or for the default scenario."""
    given = read_options(options)
    algorithm = ALGORITHMS[given.algorithm]
    given_hyperparameters = read_hyperparameters(given.algorithm, given.hyperparameters)
    if scenario is None:
        scenario = training_scenario(None, {}, given.algorithm)

    changes = _learner_options(given, given_hyperparameters, scenario)
    defaults = algorithm.shared | changes
    hyperparameters = algorithm.shared["hyperparameters"] | changes.get("hyperparameters", {})
    if scenario.has_queues and "gamma" in hyperparameters:
        hyperparameters["gamma"] = GAMMA_UNDER_QUEUES
        defaults |= VALIDATIONS_UNDER_QUEUES
    hyperparameters |= given_hyperparameters
    config = read_options({**defaults, **options, "hyperparameters": hyperparameters})
    _warn_of_no_effect(config)
    return config


def _learner_options(given: RunConfig, hyperparameters: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """Choose one of the algorithm's learners, and return how its options differ from the plain one's."""
    algorithm = ALGORITHMS[given.algorithm]
    obstacle = _obstacle_to_incremental(given, scenario)
    # Hyperparameters that a program gives were chosen for the plain learner, unless they say otherwise.
    # Under queues the incremental learner's reward, a change over one step, is a poor guide.
    is_incremental = hyperparameters.get(
        "incremental", not (obstacle or hyperparameters or scenario.has_queues)
    )
    if is_incremental and obstacle:
        raise InputError(f"incremental needs {obstacle}. Leave it out.")
    obstacle = obstacle or _obstacle_to_queue_aware(hyperparameters, scenario)
    is_queue_aware = hyperparameters.get("queue_aware", not obstacle)
    if is_queue_aware and obstacle:
        raise InputError(f"queue_aware needs {obstacle}. Leave it out.")

    changes: dict[str, Any] | None = {}
    if is_incremental:
        changes = algorithm.incremental
    elif is_queue_aware:
        changes = algorithm.queue_aware
    elif given.sharing == "joint":
        changes = algorithm.joint
    if changes is None:
        raise InputError(
            f"{given.algorithm} trains a shared policy. Leave sharing out, or train a joint one with PPO."
        )
    return changes


def _obstacle_to_incremental(config: RunConfig, scenario: Scenario) -> str:
    """Return what the incremental learner needs and this run lacks, or "" if it lacks nothing."""
    if ALGORITHMS[config.algorithm].incremental is None:
        return "PPO"
    if config.sharing != "shared" or scenario.action != "db":
        return "a shared policy and the action 'db'"
    return ""


def _obstacle_to_queue_aware(hyperparameters: dict[str, Any], scenario: Scenario) -> str:
    """The same for what the queue-aware learner needs besides."""
    if not scenario.has_queues or scenario.reward not in ("backlog", "own"):
        return "queues and the reward 'backlog' or 'own'"
    if hyperparameters.get("incremental") or hyperparameters.get("gamma") == 1:
        return "a gamma under 1, and no incremental=true"
    return ""


def announce_learner(config: RunConfig, scenario: Scenario) -> None:
    """Say on standard error which learner a run uses where there is a choice, and how to get another."""
    algorithm = ALGORITHMS[config.algorithm]
    if algorithm.differentiates:
        return
    has_several_learners = algorithm.incremental is not None
    is_incremental = config.hyperparameters.get("incremental")
    if config.hyperparameters.get("queue_aware"):
        message = (
            f"Learner: queue-aware PPO with gamma = {config.hyperparameters['gamma']:g}. For plain PPO, "
            "start a run with --hp queue_aware=false, or in Python hyperparameters={'queue_aware': False}."
        )
    elif scenario.has_queues:
        learner = config.algorithm.upper()
        if has_several_learners:
            learner = f"incremental {learner}" if is_incremental else f"plain {learner}"
        message = (
            f"Learner: {learner} with gamma = {config.hyperparameters['gamma']:g}. Under queues an action "
            "matters in later steps too. Only the defaults of queue-aware PPO are tuned for that."
        )
    elif not has_several_learners:
        return
    elif is_incremental:
        message = (
            "Learner: incremental PPO. For plain PPO, start a run with --hp incremental=false, or in Python "
            "hyperparameters={'incremental': False}."
        )
    elif not _obstacle_to_incremental(config, scenario):
        message = (
            "Learner: plain PPO, which any hyperparameter selects. For incremental PPO, the default, start a "
            "run with --hp incremental=true as well, or in Python hyperparameters={'incremental': True, ...}."
        )
    else:
        message = (
            "Learner: plain PPO. For incremental PPO, start a run with sharing 'shared', the action 'db' and "
            "--hp incremental=true, or in Python hyperparameters={'incremental': True}."
        )
    print(message, file=sys.stderr)


def _warn_of_no_effect(config: RunConfig) -> None:
    given = config.hyperparameters
    for name in ALGORITHMS[config.algorithm].without_effect:
        if name in given:
            warn(f"{name} has no effect on {config.algorithm} here, as use_sde is off. Remove it.")
    if given["learning_rate"] == 0:
        warn("with learning_rate = 0 the policy stays as it was drawn. Raise it to learn.")
    if given.get("learning_starts", 0) >= config.steps:
        warn(f"the run ends before learning_starts = {given['learning_starts']:,}. Lower it, or raise steps.")


def _check_scenario(config: RunConfig, scenario: Scenario) -> None:
    """Refuse a scenario that the algorithm cannot learn."""
    name = config.algorithm
    algorithm = ALGORITHMS[name]
    if algorithm.actions and scenario.action not in algorithm.actions:
        raise InputError(
            f"{name} cannot learn {scenario.action!r} actions. "
            f"Use action {' or '.join(map(repr, algorithm.actions))}, or train with PPO."
        )
    if not algorithm.differentiates:
        return
    _check_gradient_follows_extensions(config, scenario)
    reads_queue = algorithm.reads_queue
    if scenario.has_queues and not reads_queue:
        raise InputError(
            f"{name} cannot train under queues, since its network does not read the queue. "
            "Train with delay-aware, or with ppo, a2c, sac or dqn."
        )
    if config.hyperparameters["mix"] and reads_queue and not scenario.has_queues:
        raise InputError("mix trains delay-aware under queues. Add --scenario urban-traffic, or remove mix.")
    if config.hyperparameters.get("station_surcharge") and not scenario.has_queues:
        raise InputError(
            "station_surcharge is a cost of queued data, and this scenario has no queues. "
            "Add --scenario urban-traffic, or remove station_surcharge."
        )
    if callable(scenario.reward):
        raise InputError(
            f"{name} follows the gradient of utility, not of a reward function. Train with ppo, a2c or sac."
        )
    reads_differential = reads_queue and scenario.feedback == "full"
    if config.hyperparameters["mix"] and (reads_differential or scenario.feedback in ("one_bit", "none")):
        raise InputError(
            f"mix trains on scenarios with two_bit feedback, not feedback={scenario.feedback!r}. Remove one."
        )
    if scenario.feedback not in BIT_MODES and not reads_differential:
        warn(
            f"{name}'s network reads two_bit feedback, so feedback={scenario.feedback!r} has no effect. "
            "Remove it, or train with ppo, a2c or sac."
        )


def _check_gradient_follows_extensions(config: RunConfig, scenario: Scenario) -> None:
    if changes := scenario.extensions.name_changes_to_physics("reward", "observe"):
        raise InputError(
            f"{config.algorithm} learns by the gradient of the stock model, which cannot follow {changes}. "
            "Train with ppo, a2c, sac or dqn."
        )
    if scenario.extensions and config.hyperparameters["mix"]:
        raise InputError("mix trains on other scenarios, which lack the extensions. Remove mix.")
