"""Runs a copy of one wrapper away from its env, on observations of our choosing."""

import copy
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import Adapter

from .library_internals import attributes_of, build_wrapper, copy_wrapper, running_statistics
from .rows import Rows, concatenate, is_pettingzoo, stack, take
from .wrappers import Wrapper


class SkipsStepsError(InputError):
    """A wrapper does not step its env exactly once for each action."""


class WrapperStep(NamedTuple):
    """What a wrapper handed on in one step."""

    inner_actions: Rows
    outer_observations: Rows


class WrapperCopy:
    """A copy of a wrapper, around a `StubEnv` in place of its env. It handles `n_rows` rows at once."""

    def __init__(self, outer_env: Any, stub: "StubEnv", name: str) -> None:
        self._outer_env = outer_env
        self._stub = stub
        self.name = name
        self.n_rows = stub.num_envs
        self.rows_are_agents = stub.interface == "pettingzoo"

    @classmethod
    def of(cls, wrapper: Wrapper) -> Self:
        """Copy a wrapper. Any running statistics stay as training left them."""
        stub = StubEnv(wrapper)
        outer_env = copy_wrapper(wrapper.outer_env, [wrapper.inner_env, wrapper.base_env], stub)
        if running_statistics(outer_env) is not None:
            outer_env.update_running_mean = False
        return cls(outer_env, stub, wrapper.name)

    def copy(self) -> "WrapperCopy":
        """Return an independent copy in the same state."""
        stub = copy.copy(self._stub)
        stub.np_random = copy.deepcopy(stub.np_random)
        return WrapperCopy(copy_wrapper(self._outer_env, [self._stub], stub), stub, self.name)

    def reset(self, observations: Rows, seed: int) -> Rows:
        """Return what the wrapper shows when the env under it starts with `observations`."""
        stub = self._stub
        stub.observations = observations
        stub.np_random = np.random.default_rng(seed)
        if stub.interface == "sb3":
            return stub.to_rows(self._outer_env.reset())
        return stub.to_rows(self._outer_env.reset(seed=seed)[0])

    def step(self, actions: Rows, observations: Rows | None = None) -> WrapperStep:
        """Step the wrapper. The env under it answers with `observations`, or else with its last ones."""
        stub = self._stub
        stub.received_actions = []
        if observations is not None:
            stub.observations = observations
        outer_observations = self._outer_env.step(stub.from_rows(actions))[0]
        n_steps = len(stub.received_actions)
        if n_steps != 1:
            raise SkipsStepsError(f"the wrapper takes {n_steps} steps of the env for each action")
        return WrapperStep(stub.received_actions[0], stub.to_rows(outer_observations))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_outer_env": (type(self._outer_env), attributes_of(self._outer_env))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _outer_env=build_wrapper(*state["_outer_env"]))


class StubEnv:
    """Stands in for the env under a wrapper. Rewards and infos are NaN, so that any use of them shows.

    Attributes:
        interface: The API that the wrapper expects: "single", "vector", "sb3" or "pettingzoo".
        observations: The rows with which it answers.
        received_actions: The rows of each action that it was stepped with.
    """

    spec = None
    render_mode = None

    def __init__(self, wrapper: Wrapper) -> None:
        inner_env = wrapper.inner_env
        self.observations: Rows = None
        self.received_actions: list[Rows] = []
        self.np_random = np.random.default_rng(0)
        self.metadata = getattr(inner_env, "metadata", {})
        self.observation_space = inner_env.observation_space
        self.action_space = inner_env.action_space
        self.single_observation_space = wrapper.inner_spaces.observation
        self.single_action_space = wrapper.inner_spaces.action
        if isinstance(wrapper.base_env, Adapter):
            self.codec = wrapper.base_env.codec
            self.scenario = wrapper.base_env.scenario

        if isinstance(wrapper.outer_env, gym.Env):
            self.interface = "single"
            self.num_envs = 1
        elif is_pettingzoo(inner_env):
            self.interface = "pettingzoo"
            self.possible_agents = list(inner_env.possible_agents)
            self.agents = self.possible_agents
            self.num_envs = len(self.agents)
            # The env's own methods would keep the real env alive in every copy.
            self.observation_space = {agent: inner_env.observation_space(agent) for agent in self.agents}.get
            self.action_space = {agent: inner_env.action_space(agent) for agent in self.agents}.get
        else:
            self.interface = "vector" if isinstance(wrapper.outer_env, gym.vector.VectorEnv) else "sb3"
            self.num_envs = inner_env.num_envs

    @property
    def unwrapped(self) -> "StubEnv":
        return self

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def from_rows(self, rows: Rows) -> Any:
        """Return the rows in this interface's form. They are copied, since wrappers may write to them."""
        rows = concatenate([rows])
        if self.interface == "pettingzoo":
            return {agent: take(rows, row) for row, agent in enumerate(self.agents)}
        return take(rows, 0) if self.interface == "single" else rows

    def to_rows(self, value: Any) -> Rows:
        """Return a copy of this interface's observations or actions, as rows."""
        if self.interface == "pettingzoo":
            return stack([value[agent] for agent in self.agents])
        return stack([value]) if self.interface == "single" else concatenate([value])

    def reset(self, seed: Any = None, options: Any = None) -> Any:
        observations = self.from_rows(self.observations)
        return observations if self.interface == "sb3" else (observations, self._infos())

    def step(self, actions: Any) -> tuple[Any, ...]:
        self.step_async(actions)
        return self.step_wait()

    def step_async(self, actions: Any) -> None:
        self.received_actions.append(self.to_rows(actions))

    def step_wait(self) -> tuple[Any, ...]:
        observations = self.from_rows(self.observations)
        rewards = self.from_rows(np.full(self.num_envs, np.nan))
        never = self.from_rows(np.zeros(self.num_envs, bool))
        if self.interface == "sb3":
            return observations, rewards, never, self._infos()
        return observations, rewards, never, never, self._infos()

    def _infos(self) -> Any:
        if self.interface == "pettingzoo":
            return {agent: _nan_info() for agent in self.agents}
        if self.interface == "sb3":
            return [_nan_info() for _ in range(self.num_envs)]
        return _nan_info()


def _nan_info() -> dict[str, Any]:
    """Return an `info` that has NaN under every key."""
    return defaultdict(partial(np.float64, "nan"))
