"""Finds the action masks that a model such as sb3-contrib's `MaskablePPO` needs in order to act."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_env import InputError

from .library_internals import last_observations

MaskSource = Callable[[], np.ndarray]


def mask_source(env: Any) -> MaskSource | None:
    """Return a function that gives the env's present action masks, or None if it has no masks."""
    if hasattr(env, "env_method"):
        try:
            env.get_attr("action_masks")
        except AttributeError:
            return None
        return lambda: np.stack(env.env_method("action_masks"))
    try:
        return env.get_wrapper_attr("action_masks") if hasattr(env, "get_wrapper_attr") else env.action_masks
    except AttributeError:
        return None


def masks_for(model: Any, available: MaskSource | None) -> MaskSource | None:
    """Return the masks that the model must act under, or None if it needs none.

    A mask function may read anything in its env, so only the env that is being played can supply masks.

    Raises:
        InputError: The model needs masks, and none are `available`.
    """
    if "action_masks" not in inspect.signature(model.predict).parameters:
        return None
    if available is not None or _was_trained_without_masks(model):
        return available
    raise InputError(
        "this model chooses among masked actions, and here is no env to give it the masks. Play it with "
        "make_policy(model, env) on an env that has action_masks(), such as its ActionMasker. To benchmark "
        "it, work the masks out from the observations: RawPolicy(lambda rows: model.predict(rows, "
        "action_masks=your_masks(rows), deterministic=True)[0], action=..., joint=...)."
    )


def _was_trained_without_masks(model: Any) -> bool:
    """Return whether the model has learnt on the env that it holds, and that env has no masks."""
    env = getattr(model, "env", None)
    if env is None or last_observations(model) is None:
        return False
    return not getattr(env, "closed", False) and not env.has_attr("action_masks")
