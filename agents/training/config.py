"""What defines a training run."""

import sys
from typing import Annotated, Any

from pydantic import Field

from hetnet_env import InputError, Scenario, ScenarioSource, load_scenario
from hetnet_env.internal import Count, Model, choice, validate, warn

from .algorithms import ALGORITHMS

_TRAINING_SCALES = (0.08, 1.25)


class RunConfig(Model):
    algorithm: Annotated[str, choice(*ALGORITHMS)] = "ppo"
    sharing: Annotated[str, choice("shared", "joint")] = "shared"
    seed: Count = Field(0, ge=0, lt=2**31)
    steps: Count = Field(1, ge=1, le=10**15)
    n_networks: Count = Field(1, ge=1, le=1_000_000)
    validations: Count = Field(20, ge=1, le=10_000)
    validation_episodes: Count = Field(200, ge=1, le=100_000)
    hyperparameters: dict[str, Any] = Field(default_factory=dict)


def read_options(options: dict[str, Any]) -> RunConfig:
    """Checked, but without the algorithm's defaults."""
    return validate(RunConfig, options, "training options")


def new_run(
    scenario: ScenarioSource | None, settings: dict[str, Any], options: dict[str, Any]
) -> tuple[RunConfig, Scenario]:
    loaded = training_scenario(scenario, settings, read_options(options).algorithm)
    config = build_config(options, loaded.action)
    _check_action(config, loaded)
    return config, loaded


def build_config(options: dict[str, Any], action: str = "db") -> RunConfig:
    """`options` over the algorithm's defaults."""
    given = read_options(options)
    algorithm, own = ALGORITHMS[given.algorithm], read_hyperparameters(given.algorithm, given.hyperparameters)
    changes = algorithm.joint if given.sharing == "joint" else {}
    if algorithm.incremental and given.sharing == "shared" and action == "db":
        # Hyperparameters that a program gives were chosen for the plain learner, unless they say otherwise.
        changes = algorithm.incremental if own.get("incremental", not own) else {}
    elif own.get("incremental"):
        raise InputError("incremental needs a shared policy and the action 'db'. Leave it out.")
    if changes is None:
        raise InputError(
            f"{given.algorithm} trains a shared policy. Leave sharing out, or train a joint one with PPO."
        )
    hyperparameters = algorithm.shared["hyperparameters"] | changes.get("hyperparameters", {}) | own
    config = read_options({**algorithm.shared, **changes, **options, "hyperparameters": hyperparameters})
    _warn_of_no_effect(config)
    return config


def announce_learner(config: RunConfig, scenario: Scenario) -> None:
    """Say on standard error which of the two PPO learners a run uses, and how to get the other."""
    if config.algorithm != "ppo":
        return
    if config.hyperparameters.get("incremental"):
        message = (
            "Learner: incremental PPO. For plain PPO, start a run with --hp incremental=false, or in Python "
            "hyperparameters={'incremental': False}."
        )
    elif config.sharing == "shared" and scenario.action == "db":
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


def read_hyperparameters(algorithm: str, given: dict[str, Any]) -> dict[str, Any]:
    """Those given, checked and as JSON holds them."""
    checked = validate(ALGORITHMS[algorithm].hyperparameter_types, given, f"{algorithm}'s hyperparameters")
    return {name: getattr(checked, name) for name in given}


def _warn_of_no_effect(config: RunConfig) -> None:
    given = config.hyperparameters
    for name in ALGORITHMS[config.algorithm].without_effect:
        if name in given:
            warn(f"{name} has no effect on {config.algorithm} here, as use_sde is off. Remove it.")
    if given["learning_rate"] == 0:
        warn("with learning_rate = 0 the policy stays as it was drawn. Raise it to learn.")
    if given.get("learning_starts", 0) >= config.steps:
        warn(f"the run ends before learning_starts = {given['learning_starts']:,}. Lower it, or raise steps.")


def training_scenario(scenario: ScenarioSource | None, settings: dict[str, Any], algorithm: str) -> Scenario:
    """Without a scenario, `paper` over a range of backhaul. An unset action is the algorithm's own."""
    if scenario is None:
        scenario = load_scenario("paper", backhaul_scale=_TRAINING_SCALES)
    loaded = load_scenario(scenario, **settings)
    if "action" in loaded.model_fields_set:
        return loaded
    return load_scenario(loaded, action=ALGORITHMS[algorithm].usual_action)


def _check_action(config: RunConfig, scenario: Scenario) -> None:
    actions = ALGORITHMS[config.algorithm].actions
    if actions and scenario.action not in actions:
        raise InputError(
            f"{config.algorithm} cannot learn {scenario.action!r} actions. "
            f"Use action {' or '.join(map(repr, actions))}, or train with PPO."
        )
