"""What a model tells of its training: its env's wrappers, and what its numbers meant there."""

from typing import Any, NamedTuple

from hetnet_env.internal import warn

from ..turns import skips_idle_ues, takes_turns
from .library_internals import last_observations, last_unnormalized_observations, wrapper_names_in_subprocess
from .rows import row_spaces
from .wrappers import PASS_THROUGH_CLASSES, Wrapper, base_env_of, wrappers_of

_HOW_TO_SAY = "set model.action_space = env.action_space, with the env that it last learnt on"


class TrainingEnv(NamedTuple):
    """What is known of the env that a model was trained on."""

    wrappers: list[Wrapper]  # These are outermost first.
    base_env: Any  # This is our env, or one whose inside is out of reach, or else the model itself.
    modes: dict[str, Any]  # This is empty if wrappers replaced both spaces.
    takes_turns: bool
    skips_idle_ues: bool


def modes_of(env_or_model: Any) -> dict[str, Any]:
    """Return the settings that our envs record on their spaces, or none if wrappers replaced both."""
    observation_space, action_space = row_spaces(env_or_model)
    modes = getattr(action_space, "hetnet_modes", None) or getattr(observation_space, "hetnet_modes", None)
    if not modes:
        return {}
    # The order of features and choices matters, which dicts ignore when they are compared.
    modes = {name: list(value.items()) if isinstance(value, dict) else value for name, value in modes.items()}
    return {"n_links": 2} | modes  # The first release always had two links.


def training_env_of(model: Any) -> TrainingEnv:
    """Return what the model, and the env that it may hold, tell of its training."""
    env = model.get_env() if hasattr(model, "get_env") else None
    if env is None and hasattr(model, "get_vec_normalize_env"):
        env = model.get_vec_normalize_env()
    if env is None:
        return TrainingEnv([], model, modes_of(model), takes_turns(model), skips_idle_ues(model))
    wrappers = wrappers_of(env)
    base_env = base_env_of(env)
    _warn_of_missing_wrappers(model, wrappers, base_env)
    witness = _witness_of_training(model, env, base_env)
    modes = modes_of(witness) or modes_of(model)
    return TrainingEnv(wrappers, base_env, modes, takes_turns(witness), skips_idle_ues(witness))


def _witness_of_training(model: Any, env: Any, base_env: Any) -> Any:
    """Return whichever of a model and its base env says how the model last learnt.

    SB3 takes any env whose spaces equal the model's, though their numbers may mean something else there.
    """
    own_modes = modes_of(model)
    env_modes = modes_of(env)
    has_learnt_here = last_observations(model) is not None
    if not own_modes:
        return base_env
    if not env_modes or own_modes == env_modes:
        # A wrapper may show another mode than the env under it has, and then that env's counts.
        return base_env if has_learnt_here or modes_of(base_env) != own_modes else model

    differences = ", ".join(
        f"{name} = {own_modes.get(name)!r} and {env_modes.get(name)!r}"
        for name in own_modes | env_modes
        if own_modes.get(name) != env_modes.get(name)
    )
    disagreement = f"this model's spaces and its env's disagree ({differences})."
    if has_learnt_here:
        warn(f"{disagreement} It is played as in its env. Before you save it, {_HOW_TO_SAY}.")
        return base_env
    warn(f"{disagreement} It has not learnt there, so it is played as its own say. Otherwise {_HOW_TO_SAY}.")
    return model


def warn_if_spaces_are_stale(model: Any, training_env: TrainingEnv) -> None:
    """Warn of a saved model for one UE that last learnt on a single row, which only turns give it."""
    is_saved = training_env.base_env is model
    if is_saved and training_env.modes and getattr(model, "n_envs", 0) == 1 and not training_env.takes_turns:
        warn(
            "this model last learnt on one row, as on turns, but its spaces come from another env. It is "
            f"played with their action = {training_env.modes['action']!r}. If that is wrong, load it and "
            f"{_HOW_TO_SAY}."
        )


def _warn_of_missing_wrappers(model: Any, wrappers: list[Wrapper], base_env: Any) -> None:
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


def _was_loaded_after_normalizing(model: Any) -> bool:
    """An on-policy model has unnormalised observations only from `VecNormalize`, and keeps them if loaded."""
    is_on_policy = hasattr(model, "rollout_buffer")
    has_new_env = last_observations(model) is None
    return is_on_policy and has_new_env and last_unnormalized_observations(model) is not None
