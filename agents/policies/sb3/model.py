"""A Stable-Baselines3 model, or any object with its `predict` and spaces, played as it was trained."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from hetnet_env import Codec, InputError, Observation, Scenario
from hetnet_env.internal import Adapter, warn

from ..binding import simulator_for
from ..policy import Context, Policy, check_fits, joint_size_error
from ..turns import takes_turns
from .infer_wrappers import infer_replays, is_bare, missing_wrapper_error, was_normalized
from .library_internals import (
    last_input_of_normalizer,
    last_observations,
    last_unnormalized_observations,
    running_statistics,
    without_training_state,
    wrapper_names_in_subprocess,
)
from .masks import MaskSource, masks_for
from .memory import check_has_no_memory
from .pass_through import PASS_THROUGH_CLASSES
from .replay import NormalizeReplay, Replay, WrapperReplay
from .rows import Rows, row_spaces
from .wrapper_effects import Effect, effects_of
from .wrappers import base_env_of, wrappers_of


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


class _TrainingEnv(NamedTuple):
    """What is known of the env that a model was trained on."""

    effects: list[Effect]  # These are outermost first.
    base_env: Any  # This is our env, or one whose inside is out of reach, or else the model itself.


class ModelPolicy(Policy):
    """A model as a policy. Its modes and wrappers are those of the env that it holds, or are inferred."""

    def __init__(
        self, model: Any, scenario: Scenario, zip_path: Path | None, masks: MaskSource | None
    ) -> None:
        self._actor = Actor(model, masks)
        training_env = _training_env_of(model)
        modes = _training_modes(model, training_env)
        self.n_links = modes.get("n_links", scenario.n_links)
        self._reads_queue = modes.get("queue", False) if modes else scenario.has_queues
        check_fits(self, scenario)

        action_space = row_spaces(training_env.base_env).action
        gives_steps = isinstance(action_space, spaces.MultiDiscrete) and scenario.action != "discrete"
        self.action = modes.get("action", "steps" if gives_steps else scenario.action)
        self.max_change_db = modes.get("max_change_db")
        self.feedback = modes.get("feedback", scenario.feedback)
        codec = simulator_for(self, scenario).codec
        self._agents_per_row = _count_agents(action_space, codec)
        self.joint = self._agents_per_row > 1
        if not modes and _is_sb3_algorithm(model) and self.action == Policy.action:
            warn(
                "a wrapper replaced this model's action space, which recorded its action mode, so it is "
                "played as 'split'. If it was trained on another, set action to that. To be sure, pass "
                "Algorithm.load(path, env=the_wrapped_env)."
            )

        # These run from the env outwards.
        self._replays = self._inferred_replays(model, training_env, codec, zip_path)
        self._replays += [_replay_of(effect, model) for effect in reversed(training_env.effects)]
        if takes_turns(training_env.base_env):
            space = codec.observation_space()
            check_has_no_memory(model, self._replays, np.stack([space.high, space.low])[:, None])

    def _inferred_replays(
        self, model: Any, training_env: _TrainingEnv, codec: Codec, zip_path: Path | None
    ) -> list[Replay]:
        """Return replays of the wrappers that are out of reach."""
        effects, base_env = training_env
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
        return super().why_unsuited(scenario)

    def reset(self, context: Context) -> None:
        if self.joint and context.n_agents != self._agents_per_row:
            raise joint_size_error(self._agents_per_row, context.n_agents)
        self._actor.reset()
        rows_per_network = context.n_agents // self._agents_per_row
        seeds = context.seeds[:, None] + np.arange(rows_per_network, dtype=np.uint64)
        for replay in self._replays:
            replay.reset(seeds.ravel(), context.n_agents)

    def act(self, observation: Observation) -> np.ndarray:
        n_networks, n_agents, n_features = observation.features.shape
        rows = observation.features.reshape(-1, self._agents_per_row * n_features)
        for replay in self._replays:
            rows = replay.observation(rows)
        actions = self._actor(rows)
        for replay in reversed(self._replays):
            actions = replay.action(actions)
        return actions.reshape(n_networks, n_agents, -1)


def was_trained_under(model: Any, env: Any, effects: Sequence[Effect], codec: Codec) -> bool:
    """Return whether a wrapped env shows what the model saw in training, so that it can play it directly."""
    if (model.observation_space, model.action_space) != row_spaces(env):
        return False
    training_env = _training_env_of(model)
    trained_modes = _modes_of(row_spaces(training_env.base_env).action)
    if trained_modes and trained_modes != _modes_of(codec.action_space()):
        return False
    if isinstance(training_env.base_env, Adapter):
        return _names(training_env.effects) == _names(effects)

    # Without the model's env, its last observations show whether the values were changed in training.
    last_seen = last_observations(model)
    normalizes = any(effect.wrapper.is_vec_normalize for effect in effects)
    if last_seen is not None and normalizes != was_normalized(model, codec):
        return False
    changes_only_values = any(
        effect.changes_observations and effect.wrapper.keeps_observation_space for effect in effects
    )
    return not (changes_only_values and is_bare(last_seen, codec))


def _names(effects: Sequence[Effect]) -> list[str]:
    return [effect.wrapper.name for effect in effects]


def _modes_of(space: Any) -> dict[str, Any]:
    """Return the settings that our envs record on their spaces, or none if a wrapper replaced the space."""
    modes = getattr(space, "hetnet_modes", {})
    return {"n_links": 2} | modes if modes else {}  # The first release always had two links.


def _training_modes(model: Any, training_env: _TrainingEnv) -> dict[str, Any]:
    """Return the settings of training, from the first space that still records them."""
    base_spaces = row_spaces(training_env.base_env)
    own_modes = {} if training_env.effects else _modes_of(model.action_space)
    return own_modes or _modes_of(base_spaces.action) or _modes_of(base_spaces.observation)


def _training_env_of(model: Any) -> _TrainingEnv:
    env = model.get_env() if hasattr(model, "get_env") else None
    if env is None and hasattr(model, "get_vec_normalize_env"):
        env = model.get_vec_normalize_env()
    if env is None:
        return _TrainingEnv([], model)
    wrappers = wrappers_of(env)
    base_env = base_env_of(env)
    hidden_names = wrapper_names_in_subprocess(base_env) - PASS_THROUGH_CLASSES
    if hidden_names:
        warn(
            f"this model's wrappers {', '.join(sorted(hidden_names))} are in other processes. If they change "
            "observations or actions, load the model with one such env that is not in a SubprocVecEnv."
        )
    if _was_loaded_after_normalizing(model) and not any(wrapper.is_vec_normalize for wrapper in wrappers):
        warn(
            "this model was trained under VecNormalize, and its env has none. Unless that only scaled "
            "rewards, the scores are wrong: load it with env=VecNormalize.load(statistics, env)."
        )
    return _TrainingEnv(effects_of(wrappers), base_env)


def _was_loaded_after_normalizing(model: Any) -> bool:
    """An on-policy model has unnormalised observations only from `VecNormalize`, and keeps them if loaded."""
    is_on_policy = hasattr(model, "rollout_buffer")
    has_new_env = last_observations(model) is None
    return is_on_policy and has_new_env and last_unnormalized_observations(model) is not None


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
