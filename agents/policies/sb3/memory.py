"""Refuses a model that was trained on turns with a memory, which then ran from one UE to the next."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet_env import InputError

from .replay import Replay
from .rows import flatten


def check_has_no_memory(model: Any, replays: Sequence[Replay], observations: np.ndarray) -> None:
    """Show the replays the last of some observations [step, 1, feature] alone, and then after the others."""
    is_recurrent = hasattr(getattr(model, "policy", None), "lstm_actor")
    alone = _last_input(model, replays, observations[-1:])
    if is_recurrent or not np.array_equal(alone, _last_input(model, replays, observations)):
        raise InputError(
            "this model was trained on turns, and reads more than the present observation, "
            "as with a frame stack, a clock, noise or an LSTM. There, the steps before were "
            "other UEs' turns, so no UE could run it alone. Train it on sb3_env, where each UE keeps its row."
        )


def _last_input(model: Any, replays: Sequence[Replay], observations: np.ndarray) -> np.ndarray:
    for replay in replays:
        replay.reset(np.zeros(1, np.uint64), n_agents=1)
    for rows in observations:
        for replay in replays:
            rows = replay.observation(rows)
        actions = np.zeros((1, *model.action_space.shape), model.action_space.dtype)
        for replay in reversed(replays):
            actions = replay.action(actions)
    return flatten(rows)
