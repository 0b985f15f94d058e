"""Any function from raw observations to raw actions, as a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_env import InputError, Observation

from ..policy import Context, Policy


class RawPolicy(Policy):
    """Any function from raw observations to raw actions, as a policy. It suits other libraries' agents.

    Args:
        function: It maps observations [row, feature] to actions [row, ...], as arrays or torch tensors.
        action: The action mode that the function was made for.
        max_change_db: For the action mode `db_change`, the setting that it was made for. By default it is
            the scenario's.
        feedback: The feedback mode that it was made for.
        joint: Whether a row is a whole network, with all agents side by side. By default it is one UE.
        memory: Whether the function maps `(rows, memory)` to `(actions, memory)`. The memory is None when
            episodes begin.

    Raises:
        InputError: If `function` cannot be called, or later returns something of another form.

    Example:
        >>> import numpy as np
        >>> from hetnet_agents import RawPolicy, benchmark
        >>> silent = RawPolicy(lambda rows: np.full((len(rows), 2), -1.0))
        >>> result = benchmark("two-ue", {"silent": silent}, episodes=1, progress=False)
        >>> result.episodes["silent"]["steady_power_w"].tolist()
        [0.0]
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        action: str = "split",
        max_change_db: float | None = None,
        feedback: str = "two_bit",
        joint: bool = False,
        memory: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(f"RawPolicy needs a function, not a {type(function).__name__}.")
        self.action = action
        self.max_change_db = max_change_db
        self.feedback = feedback
        self.joint = joint
        self.__name__ = getattr(function, "__name__", type(function).__name__)  # Results show it.
        self._function = function
        self._has_memory = memory

    def reset(self, context: Context) -> None:
        """Clear the function's memory.

        Args:
            context: The facts about the episodes that begin, which a raw function is not told.
        """
        self._memory = None

    def act(self, observation: Observation) -> np.ndarray:
        """Call the function on one step's observations.

        Args:
            observation: All agents' observations, with a first axis of networks.

        Returns:
            The raw actions [network, agent, number].
        """
        n_networks, n_agents, _ = observation.features.shape
        n_rows = n_networks if self.joint else n_networks * n_agents
        rows = observation.features.reshape(n_rows, -1)
        result = self._function(rows, self._memory) if self._has_memory else self._function(rows)
        is_pair = isinstance(result, tuple) and len(result) == 2
        if is_pair != self._has_memory:
            raise InputError(
                "a RawPolicy's function returns (actions, memory) with memory=True, else only actions."
            )
        if self._has_memory:
            result, self._memory = result
        actions = np.asarray(result.detach().cpu() if hasattr(result, "detach") else result)
        if actions.shape[:1] != (n_rows,) or actions.size % (n_networks * n_agents):
            raise InputError(
                f"a RawPolicy's function must return an action for each of its {n_rows} rows, not shape "
                f"{actions.shape}. A row is a UE, or with joint=True a network."
            )
        return actions.reshape(n_networks, n_agents, -1)
