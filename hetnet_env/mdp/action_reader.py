"""Checks the actions that an env is given, and brings them into a mode that the step knows."""

from typing import Any

import numpy as np

from ..errors import InputError
from .action_formats import changed_db_action, discrete_commands, observed_levels
from .actions import DB, SPLIT, STEPS, WATTS, Actions, all_finite
from .choices import ChoiceFormat, Choices
from .state import State

_KERNEL_MODES = {"split": SPLIT, "db": DB, "steps": STEPS, "discrete": STEPS, "db_change": DB}
_DTYPES = (np.dtype(np.float32), np.dtype(np.float64))
_SMALL_COUNTS = {1: "one number", 2: "two numbers", 3: "three numbers", 4: "four numbers"}


class ActionReader:
    """It serves one batch. What it can is worked out once, since a single env's step takes microseconds."""

    def __init__(self, state: State) -> None:
        scenario = state.scenario
        self._state = state
        self.format = ChoiceFormat(scenario.extensions.choices, scenario.action, scenario.n_links)
        self.kernel_mode = _KERNEL_MODES[scenario.action]
        self._by_agent = (state.n_networks, state.topology.n_agents)
        self._by_link = (*self._by_agent, scenario.n_links)
        self._by_number = (*self._by_agent, self.format.action_width)
        self._needs_translating = scenario.action in ("discrete", "db_change") or bool(self.format.n_options)
        self._no_float32 = np.zeros((state.n_networks, 0), np.float32)
        self._no_float64 = np.zeros((state.n_networks, 0))

    def read(self, actions: Any, shape: tuple[int, ...] | None = None) -> tuple[Actions, Choices]:
        """`actions` are [network, agent, number], or have this `shape`."""
        checked = self._check(self.kernel_mode, actions, self._by_number if shape is None else shape)
        if not self._needs_translating:
            return checked, {}
        numbers = checked.float32 if checked.float32.size else checked.float64
        powers, choices = self.format.split(numbers.reshape(self._by_number))
        return self._check(self.kernel_mode, self.translate(powers), self._by_link), choices

    def read_watts(self, power_w: Any) -> Actions:
        """`power_w` is [network, agent, link], whatever the scenario's action mode."""
        return self._check(WATTS, power_w, self._by_link)

    def translate(self, powers: np.ndarray, levels: np.ndarray | None = None) -> np.ndarray:
        """Turn the powers' part of actions [..., number] into `kernel_mode`. `levels` are those UEs' own."""
        if self.format.mode == "discrete":
            return discrete_commands(powers, self.format.n_links)
        if self.format.mode == "db_change":
            levels = self.levels() if levels is None else levels
            return changed_db_action(powers, levels, self._state.scenario.max_change_db)
        return powers

    def levels(self) -> np.ndarray:
        """Return the levels [network, agent, link] from which `db_change` actions start."""
        state = self._state
        budget_w = state.topology.max_power_w[: state.topology.n_agents, None]
        return observed_levels(state.of_agents(state.ues.power_w) * (1 / budget_w))

    def _check(self, mode: int, actions: Any, shape: tuple[int, ...]) -> Actions:
        try:
            numbers = np.asarray(actions, order="C")
            if numbers.dtype not in _DTYPES or not numbers.flags.aligned:
                numbers = numbers.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"an action must be numbers of shape {shape}, not {repr(actions)[:80]}."
            ) from None
        if numbers.shape != shape:
            width = self._by_number[-1]
            each = _SMALL_COUNTS.get(width, f"{width} numbers")
            raise InputError(f"an action must have shape {shape}, {each} for each UE, not {numbers.shape}.")
        rows = numbers.reshape(self._by_agent[0], -1)
        float32, float64 = (rows, self._no_float64) if rows.itemsize == 4 else (self._no_float32, rows)
        if not all_finite(float32, float64):
            raise InputError("the action holds NaN or infinity. Check whether the policy has diverged.")
        return Actions(mode, float32, float64)
