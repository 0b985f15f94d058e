"""A Stable-Baselines3 model, or any object with its `predict` and spaces, played as it was trained."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_env import Codec, InputError, Observation, Scenario, load_scenario
from hetnet_env.internal import Adapter, warn

from ..binding import simulator_for
from ..extension_needs import ExtensionNeeds
from ..policy import Context, Policy, check_fits, joint_size_error
from ..turns import hold_while_idle, takes_turns
from .infer_wrappers import infer_replays, is_bare, missing_wrapper_error, was_normalized
from .library_internals import (
    last_input_of_normalizer,
    last_observations,
    running_statistics,
    without_training_state,
)
from .masks import MaskSource, mask_source, masks_for
from .memory import check_has_no_memory
from .replay import NormalizeReplay, Replay, WrapperReplay
from .rows import Rows, row_spaces
from .training_env import modes_of, training_env_of, warn_if_spaces_are_stale
from .wrapper_effects import Effect, effects_of
from .wrappers import Wrapper, base_env_of


def is_model(source: Any) -> bool:
    """Return whether this has the face of an SB3 model."""
    return not isinstance(source, Policy) and hasattr(source, "predict") and hasattr(source, "action_space")


def _is_sb3_algorithm(model: Any) -> bool:
    return hasattr(model, "policy_class")


class Actor:
    """A model's deterministic actions, with its recurrent state carried from step to step."""

    def __init__(self, model: Any, masks: MaskSource | None) -> None:
        self._masks = masks_for(model, masks)
        self._model = without_training_state(model) if _is_sb3_algorithm(model) else model
        self._takes_state = "state" in inspect.signature(model.predict).parameters
        self.reset()

    def reset(self) -> None:
        self._state = None

    def __call__(self, rows: Rows) -> Rows:
        options: dict[str, Any] = {"state": self._state} if self._takes_state else {}
        if self._masks is not None:
            options["action_masks"] = self._masks()
        actions, self._state = self._model.predict(rows, deterministic=True, **options)
        return np.asarray(actions)


class ModelPolicy(Policy):
    """A model as a policy. Its modes and wrappers are those of the env that it holds, or are inferred."""

    def __init__(
        self, model: Any, scenario: Scenario, zip_path: Path | None, masks: MaskSource | None
    ) -> None:
        self._actor = Actor(model, masks)
        training_env = training_env_of(model)
        modes = training_env.modes
        self._skips_idle_ues = training_env.skips_idle_ues
        self.n_links = modes.get("n_links", scenario.n_links)
        self._reads_queue = modes.get("queue", False) if modes else scenario.has_queues
        self._needs = ExtensionNeeds.from_record(modes) if modes else ExtensionNeeds.of(scenario)
        self.sees_extra_features = bool(self._needs.extra_features)
        check_fits(self, scenario)

        action_space = row_spaces(training_env.base_env).action
        gives_steps = isinstance(action_space, spaces.MultiDiscrete) and scenario.action != "discrete"
        self.action = modes.get("action", "steps" if gives_steps else scenario.action)
        self.max_change_db = modes.get("max_change_db")
        self.feedback = modes.get("feedback", scenario.feedback)
        as_trained = load_scenario(scenario, extensions=self._needs.extensions_among(scenario), reward="team")
        codec = simulator_for(self, as_trained).codec
        self._agents_per_row = _count_agents(action_space, codec)
        self.joint = self._agents_per_row > 1
        if not self.joint and codec.n_agents > 1:
            warn_if_spaces_are_stale(model, training_env)
        if not modes and _is_sb3_algorithm(model) and self.action == Policy.action:
            warn(
                "a wrapper replaced this model's action space, which recorded its action mode, so it is "
                "played as 'split'. If it was trained on another, set action to that. To be sure, pass "
                "Algorithm.load(path, env=the_wrapped_env)."
            )

        # These run from the env outwards.
        effects = effects_of(training_env.wrappers)
        self._replays = self._inferred_replays(model, training_env.base_env, effects, codec, zip_path)
        self._replays += [_replay_of(effect, model) for effect in reversed(effects)]
        if training_env.takes_turns:
            space = codec.observation_space()
            check_has_no_memory(model, self._replays, np.stack([space.high, space.low])[:, None])

    def _inferred_replays(
        self, model: Any, base_env: Any, effects: list[Effect], codec: Codec, zip_path: Path | None
    ) -> list[Replay]:
        """Return replays of the wrappers that are out of reach."""
        if isinstance(base_env, Adapter):
            return []
        last_seen = None
        if not effects:
            last_seen = last_observations(model)
        elif effects[-1].wrapper.is_vec_normalize:
            last_seen = last_input_of_normalizer(effects[-1].wrapper.outer_env)
        is_normalized = not effects and was_normalized(model, codec)
        space = base_env.observation_space
        return infer_replays(space, last_seen, is_normalized, codec, self._agents_per_row, zip_path)

    def why_unsuited(self, scenario: Scenario) -> str:
        if self._reads_queue and not scenario.has_queues:
            return "was trained with queues, and the scenario has none"
        if scenario.has_queues and not self._reads_queue:
            return "was trained without queues, and the scenario has them"
        return self._needs.why_unmet(scenario) or super().why_unsuited(scenario)

    def reset(self, context: Context) -> None:
        if self.joint and context.n_agents != self._agents_per_row:
            raise joint_size_error(self._agents_per_row, context.n_agents)
        self._actor.reset()
        self._last_actions: np.ndarray | None = None
        rows_per_network = context.n_agents // self._agents_per_row
        seeds = context.seeds[:, None] + np.arange(rows_per_network, dtype=np.uint64)
        for replay in self._replays:
            replay.reset(seeds.ravel(), context.n_agents)

    def act(self, observation: Observation) -> np.ndarray:
        features = self._needs.known_features(observation)
        n_networks, n_agents, n_features = features.shape
        rows = features.reshape(-1, self._agents_per_row * n_features)
        for replay in self._replays:
            rows = replay.observation(rows)
        actions = self._actor(rows)
        for replay in reversed(self._replays):
            actions = replay.action(actions)
        actions = actions.reshape(n_networks, n_agents, -1)
        if self._skips_idle_ues:
            actions = hold_while_idle(observation, actions, self._last_actions)
        self._last_actions = actions
        return actions


def was_trained_under(model: Any, env: Any, wrappers: Sequence[Wrapper], codec: Codec) -> bool:
    """Return whether a wrapped env shows what the model saw in training, so that it can play it directly."""
    if (model.observation_space, model.action_space) != row_spaces(env):
        return False
    training_env = training_env_of(model)
    if training_env.modes and training_env.modes != modes_of(base_env_of(env)):
        return False
    if training_env.skips_idle_ues and codec.choices and not takes_turns(base_env_of(env)):
        return False  # It would choose for idle UEs, which it never met.
    has_masks = mask_source(env) is not None
    if isinstance(training_env.base_env, Adapter):
        if _names(training_env.wrappers) == _names(wrappers):
            return True
        if not training_env.wrappers and not has_masks:
            return False
        return _changing_names(training_env.wrappers) == _changing_names(wrappers)

    # Without the model's env, its last observations show whether the values were changed in training.
    effects = effects_of(wrappers)
    if not effects and not has_masks:
        return False
    last_seen = last_observations(model)
    normalizes = any(effect.wrapper.is_vec_normalize for effect in effects)
    if last_seen is not None and normalizes != was_normalized(model, codec):
        return False
    changes_only_values = any(
        effect.changes_observations and effect.wrapper.keeps_observation_space for effect in effects
    )
    return not (changes_only_values and is_bare(last_seen, codec))


def _names(wrappers: Sequence[Wrapper]) -> list[str]:
    return [wrapper.name for wrapper in wrappers]


def _changing_names(wrappers: Sequence[Wrapper]) -> list[str]:
    return [effect.wrapper.name for effect in effects_of(wrappers)]


def _count_agents(space: Any, codec: Codec) -> int:
    """Return how many UEs an action is for. Its space must be the env's own, or that without bounds."""
    if not isinstance(space, spaces.Box | spaces.MultiDiscrete | spaces.Discrete):
        raise missing_wrapper_error("actions")
    n_agents = int(np.prod(space.shape or ())) // codec.action_width
    own_space = codec.action_space(max(n_agents, 1))
    if isinstance(space, spaces.Box) and isinstance(own_space, spaces.Box) and space.shape == own_space.shape:
        has_no_bounds = not (space.bounded_below | space.bounded_above).any()
        has_own_bounds = np.array_equal(space.low, own_space.low) and np.array_equal(
            space.high, own_space.high
        )
        is_own_space = has_no_bounds or has_own_bounds
    else:
        is_own_space = space == own_space
    if not is_own_space:
        raise missing_wrapper_error("actions")
    return n_agents


def _replay_of(effect: Effect, model: Any) -> Replay:
    wrapper = effect.wrapper
    has_no_statistics = getattr(running_statistics(wrapper.outer_env), "count", 1) < 1
    if has_no_statistics and getattr(model, "num_timesteps", 0):
        raise InputError(
            f"this model's {wrapper.name} is new, and has none of the statistics of training. "
            "Load the model with the wrapper that it was trained under."
        )
    return NormalizeReplay(wrapper.outer_env) if wrapper.is_vec_normalize else WrapperReplay(effect)
