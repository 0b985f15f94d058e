"""Any function from raw observations to raw actions, as a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_env import InputError, Observation

from ..policy import Context, Policy


class RawPolicy(Policy):
    """`function` maps observations [row, feature] to actions [row, ...] of the mode `action`.

    A row is a UE, or if `joint` a network. With `memory`, it maps `(rows, memory)` to
    `(actions, memory)`, and the memory is None when episodes begin.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        action: str = "split",
        feedback: str = "two_bit",
        joint: bool = False,
        memory: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(f"RawPolicy needs a function, not a {type(function).__name__}.")
        self.action, self.feedback, self.joint = action, feedback, joint
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self._function, self._has_memory = function, memory

    def reset(self, context: Context) -> None:
        self._memory = None

    def act(self, observation: Observation) -> np.ndarray:
        n_networks, n_agents, _ = observation.features.shape
        rows = observation.features.reshape(n_networks * (1 if self.joint else n_agents), -1)
        result = self._function(rows, self._memory) if self._has_memory else self._function(rows)
        if self._has_memory != (isinstance(result, tuple) and len(result) == 2):
            raise InputError(
                "a RawPolicy's function returns (actions, memory) with memory=True, else only actions."
            )
        if self._has_memory:
            result, self._memory = result
        actions = np.asarray(result.detach().cpu() if hasattr(result, "detach") else result)
        if actions.shape[:1] != rows.shape[:1] or actions.size % (n_networks * n_agents):
            raise InputError(
                f"a RawPolicy's function must return an action for each of its {len(rows)} rows, not shape "
                f"{actions.shape}. A row is a UE, or with joint=True a network."
            )
        return actions.reshape(n_networks, n_agents, -1)
