"""A Stable-Baselines3 model, or any object with its `predict` and spaces, played as it was trained."""

import copy
import inspect
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_env import Codec, InputError, Observation, Scenario
from hetnet_env.internal import Adapter, warn

from ..binding import simulator_for
from ..policy import Context, Policy, check_fits, joint_size_error
from .effects import Effect, effects_of
from .layers import Rows, row_spaces, take_apart
from .masks import MaskSource, masks_for
from .pass_through import PASS_THROUGH_CLASSES
from .stages import Normalized, Stage, Wrapped
from .traces import infer_stages, is_bare, was_normalized, wrapper_error

_ONLY_FOR_TRAINING = ("env", "_vec_normalize_env", "_logger", "replay_buffer", "rollout_buffer")


def is_model(source: Any) -> bool:
    return not isinstance(source, Policy) and hasattr(source, "predict") and hasattr(source, "action_space")


class Actor:
    """A model's deterministic actions, with its memory carried from step to step."""

    def __init__(self, model: Any, masks: MaskSource | None) -> None:
        self._masks = masks_for(model, masks)
        if hasattr(model, "policy_class"):  # open logs cannot go to a worker, and buffers need not
            model = copy.copy(model)
            vars(model).update(dict.fromkeys(_ONLY_FOR_TRAINING))
        self._model, self._takes_state = model, "state" in inspect.signature(model.predict).parameters
        self.forget()

    def forget(self) -> None:
        self._state = None

    def __call__(self, rows: Rows) -> Rows:
        options: dict[str, Any] = {"state": self._state} if self._takes_state else {}
        if self._masks is not None:
            options["action_masks"] = self._masks()
        actions, self._state = self._model.predict(rows, deterministic=True, **options)
        return np.asarray(actions)


class ModelPolicy(Policy):
    """Its modes and wrappers are those of the env that it holds, or else those that it shows traces of."""

    def __init__(self, model: Any, scenario: Scenario, path: Path | None, masks: MaskSource | None) -> None:
        self._actor = Actor(model, masks)
        effects, innermost = _training_env(model)
        action_space = row_spaces(innermost)[1]
        modes = getattr(action_space, "hetnet_modes", {})
        if not effects:
            modes = getattr(model.action_space, "hetnet_modes", modes)
        modes = modes or getattr(row_spaces(innermost)[0], "hetnet_modes", {})
        self.n_links = modes.get("n_links", 2) if modes else scenario.n_links
        check_fits(self, scenario)
        has_commands = hasattr(action_space, "nvec") and scenario.action != "discrete"
        self.feedback = modes.get("feedback", scenario.feedback)
        self.action = modes.get("action", "steps" if has_commands else scenario.action)
        codec = simulator_for(self, scenario).codec
        self._agents_in_row = _agents_in_row(action_space, codec)
        self.joint = self._agents_in_row > 1
        if not modes and hasattr(model, "policy_class") and self.action == Policy.action:
            warn(
                "a wrapper replaced this model's action space, which recorded its action mode, so it is "
                "played as 'split'. If it was trained on another, set action to that. To be sure, pass "
                "Algorithm.load(path, env=the_wrapped_env)."
            )
        self._stages: list[Stage] = []
        if not isinstance(innermost, Adapter):
            self._stages = self._hidden_stages(model, effects, innermost, codec, path)
        self._stages += [_stage(effect, model) for effect in reversed(effects)]

    def _hidden_stages(
        self, model: Any, effects: Sequence[Effect], innermost: Any, codec: Codec, path: Path | None
    ) -> list[Stage]:
        last = None if effects else getattr(model, "_last_obs", None)
        if effects and effects[-1].layer.is_vec_normalize:
            last = vars(effects[-1].layer.wrapper).get("old_obs")
        normalized = not effects and was_normalized(model, codec)
        return infer_stages(innermost.observation_space, last, normalized, codec, self._agents_in_row, path)

    def reset(self, context: Context) -> None:
        if self.joint and context.n_agents != self._agents_in_row:
            raise joint_size_error(self._agents_in_row, context.n_agents)
        self._actor.forget()
        n_rows = context.n_agents // self._agents_in_row
        seeds = context.seeds[:, None] + np.arange(n_rows, dtype=np.uint64)
        for stage in self._stages:
            stage.reset(seeds.ravel(), context.n_agents)

    def act(self, observation: Observation) -> np.ndarray:
        n_networks, n_agents, n_features = observation.features.shape
        rows = observation.features.reshape(-1, self._agents_in_row * n_features)
        for stage in self._stages:
            rows = stage.observe(rows)
        rows = self._actor(rows)
        for stage in reversed(self._stages):
            rows = stage.act(rows)
        return rows.reshape(n_networks, n_agents, -1)


def expects_wrappers(model: Any, env: Any, effects: Sequence[Effect], codec: Codec) -> bool:
    """Whether `env` shows what the model saw in training, so that the two can be joined directly."""
    if (model.observation_space, model.action_space) != row_spaces(env):
        return False
    own_modes = {"feedback": codec.feedback_mode, "action": codec.action_mode, "n_links": codec.n_links}
    trained_under, innermost = _training_env(model)
    if {"n_links": 2} | getattr(row_spaces(innermost)[1], "hetnet_modes", own_modes) != own_modes:
        return False
    if isinstance(innermost, Adapter):
        return [effect.layer.name for effect in trained_under] == [effect.layer.name for effect in effects]
    last = getattr(model, "_last_obs", None)
    normalizes = any(effect.layer.is_vec_normalize for effect in effects)
    if last is not None and normalizes != was_normalized(model, codec):
        return False
    recodes = any(
        effect.changes_observations and effect.layer.outer_spaces[0] == effect.layer.inner_spaces[0]
        for effect in effects
    )
    return not (recodes and is_bare(last, codec))


def _training_env(model: Any) -> tuple[list[Effect], Any]:
    """What its wrappers do, and the innermost thing with spaces: our env, one out of reach, or the model."""
    if (env := getattr(model, "get_env", lambda: None)()) is None:
        normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
        if (env := normalizer) is None:
            return [], model
    layers, innermost = take_apart(env)
    if type(innermost).__name__ == "SubprocVecEnv" and not innermost.closed:
        described = innermost.env_method("__str__", indices=0)[0]
        if hidden := set(re.findall(r"<(\w+)", described)[:-2]) - PASS_THROUGH_CLASSES:
            warn(
                f"this model's wrappers {', '.join(sorted(hidden))} are in other processes. If they change "
                "observations or actions, load the model with one such env that is not in a SubprocVecEnv."
            )
    on_policy = hasattr(model, "rollout_buffer")
    kept_originals = on_policy and model._last_obs is None and model._last_original_obs is not None
    if kept_originals and not any(layer.is_vec_normalize for layer in layers):
        warn(
            "this model was trained under VecNormalize, and its env has none. Unless that only scaled "
            "rewards, the scores are wrong: load it with env=VecNormalize.load(statistics, env)."
        )
    return effects_of(layers), innermost


def _agents_in_row(space: Any, codec: Codec) -> int:
    """How many UEs an action is for. Its space must be the env's own, or that without bounds."""
    if isinstance(space, spaces.Box | spaces.MultiDiscrete | spaces.Discrete):
        n_agents = int(np.prod(space.shape or ()) // np.prod(codec.action_space().shape or ()))
        unbounded = isinstance(space, spaces.Box) and not (space.bounded_below | space.bounded_above).any()
        own: Any = codec.action_space(max(n_agents, 1))
        if isinstance(space, spaces.Box) and isinstance(own, spaces.Box) and space.shape == own.shape:
            if unbounded or (np.array_equal(space.low, own.low) and np.array_equal(space.high, own.high)):
                return n_agents
        elif space == own:
            return n_agents
    raise wrapper_error("actions")


def _stage(effect: Effect, model: Any) -> Stage:
    statistics = vars(effect.layer.wrapper).get("obs_rms")
    if getattr(statistics, "count", 1) < 1 and getattr(model, "num_timesteps", 0):
        raise InputError(
            f"this model's {effect.layer.name} is new, and has none of the statistics of training. "
            "Load the model with the wrapper that it was trained under."
        )
    return Normalized(effect.layer.wrapper) if effect.layer.is_vec_normalize else Wrapped(effect)
