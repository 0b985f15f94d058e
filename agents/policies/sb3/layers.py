"""Takes a wrapped env apart, and runs a copy of one wrapper on observations of our choosing."""

import copy
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import Adapter

from .pass_through import passes_through
from .side_effects import may_have_side_effects

Rows = Any  # an array [row, ...], or for a Dict space a dict of them


class SkipsSteps(InputError):
    """A wrapper that does not step its env once for each action."""


def take(rows: Rows, index: Any) -> Rows:
    if isinstance(rows, Mapping):
        return {key: take(part, index) for key, part in rows.items()}
    return np.asarray(rows)[index]


def join(parts: Sequence[Rows], how: Any = np.concatenate) -> Rows:
    if isinstance(parts[0], Mapping):
        return {key: join([part[key] for part in parts], how) for key in parts[0]}
    return how(parts)


def row_spaces(env: Any) -> tuple[Any, Any]:
    """The observation and action space of one env of a batch, or of one agent."""
    if callable(env.observation_space):
        return env.observation_space(env.possible_agents[0]), env.action_space(env.possible_agents[0])
    if isinstance(env, gym.vector.VectorEnv) and hasattr(env, "single_action_space"):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


def take_apart(env: Any) -> tuple[list["Layer"], Any]:
    """The wrappers that may change something, outermost first, and the innermost env within reach."""
    pairs = []
    while not isinstance(env, Adapter):
        held = vars(env)
        if batched := held.get("envs") or held.get("vec_envs"):
            inner = batched[0]
        elif "par_env" in held:
            inner = held["par_env"]
        elif (inner := next((held[key] for key in ("venv", "env", "aec_env") if key in held), None)) is None:
            break
        elif not _is_turn_based(env):
            while _is_turn_based(inner):  # SuperSuit builds some wrappers from turn-based ones
                inner = inner.env
            if row_spaces(env) != row_spaces(inner) or not passes_through(env):
                pairs.append((env, inner))
        env = inner
    return [Layer(wrapper, inner, env) for wrapper, inner in pairs], env


def _is_turn_based(env: Any) -> bool:
    return "pettingzoo" in sys.modules and isinstance(env, sys.modules["pettingzoo"].AECEnv)


class Layer:
    """One wrapper of a user's env. It is never stepped itself."""

    def __init__(self, wrapper: Any, inner: Any, innermost: Any) -> None:
        self.wrapper, self.name = wrapper, _name(wrapper)
        self.outer_spaces, self.inner_spaces = row_spaces(wrapper), row_spaces(inner)
        self._inner, self._innermost = inner, innermost

    @property
    def is_vec_normalize(self) -> bool:
        return hasattr(type(self.wrapper), "normalize_obs")

    @property
    def may_have_side_effects(self) -> bool:
        return may_have_side_effects(self.wrapper, [self._inner, self._innermost])

    def detached(self) -> "Detached":
        relay = _Relay(self.wrapper, self._inner, self._innermost)
        wrapper = _rewrap(self.wrapper, {id(self._inner): relay, id(self._innermost): relay})
        if "obs_rms" in vars(wrapper):
            wrapper.update_running_mean = False  # statistics stay as training left them
        return Detached(wrapper, relay, self.name)


def _name(wrapper: Any) -> str:
    held = vars(wrapper)
    named = held.get("modifier_class") or type(held.get("modifier") or held.get("aec_env") or wrapper)
    return named.__name__


class Detached:
    """A copy of a wrapper, around a relay in place of its env. It handles `n_rows` rows at once."""

    def __init__(self, wrapper: Any, relay: "_Relay", name: str) -> None:
        self._wrapper, self._relay, self.name = wrapper, relay, name
        self.n_rows, self.is_per_agent = relay.num_envs, relay.interface == "parallel"

    def copy(self) -> "Detached":
        relay = copy.copy(self._relay)
        relay.np_random = copy.deepcopy(relay.np_random)
        return Detached(_rewrap(self._wrapper, {id(self._relay): relay}), relay, self.name)

    def reset(self, observations: Rows, seed: int) -> Rows:
        """What the wrapper shows when the env under it starts with `observations`."""
        relay = self._relay
        relay.observations, relay.np_random = observations, np.random.default_rng(seed)
        shown = self._wrapper.reset() if relay.interface == "sb3" else self._wrapper.reset(seed=seed)[0]
        return relay.to_rows(shown)

    def step(self, actions: Rows, observations: Rows | None = None) -> tuple[Rows, Rows]:
        """The actions that reach the env, and what is shown if it answers with `observations`."""
        relay = self._relay
        relay.heard = []
        if observations is not None:
            relay.observations = observations
        shown = self._wrapper.step(relay.from_rows(actions))[0]
        if len(relay.heard) != 1:
            raise SkipsSteps(f"the wrapper takes {len(relay.heard)} steps of the env for each action")
        return relay.heard[0], relay.to_rows(shown)

    # SB3's wrappers recurse without end when unpickled, so the wrapper travels as its class and attributes.
    def __getstate__(self) -> tuple[Any, ...]:
        return type(self._wrapper), vars(self._wrapper), self._relay, self.name

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        wrapper = object.__new__(state[0])
        vars(wrapper).update(state[1])
        Detached.__init__(self, wrapper, *state[2:])


def _rewrap(wrapper: Any, replacements: dict[int, Any]) -> Any:
    """A deep copy, but for its spaces and the objects whose ids are given."""
    twin, held = object.__new__(type(wrapper)), dict(vars(wrapper))
    if "class_attributes" in held:  # SB3's cache of its class, which cannot be copied
        held["class_attributes"] = {}
    shared = {id(value): value for value in held.values() if isinstance(value, gym.Space)}
    vars(twin).update(copy.deepcopy(held, {**shared, **replacements, id(wrapper): twin}))
    return twin


class _Relay:
    """Stands in for the env under a wrapper. Rewards and infos are NaN, so that any use of them shows."""

    spec = render_mode = None

    def __init__(self, wrapper: Any, inner: Any, innermost: Any) -> None:
        self.observations: Rows = None
        self.heard: list[Rows] = []
        self.np_random = np.random.default_rng(0)
        self.metadata = getattr(inner, "metadata", {})
        self.observation_space, self.action_space = inner.observation_space, inner.action_space
        self.single_observation_space, self.single_action_space = row_spaces(inner)
        if isinstance(innermost, Adapter):
            self.codec, self.scenario = innermost.codec, innermost.scenario
        if isinstance(wrapper, gym.Env):
            self.interface, self.num_envs = "single", 1
        elif callable(inner.observation_space):
            self.agents = self.possible_agents = list(inner.possible_agents)
            self.interface, self.num_envs = "parallel", len(self.agents)
            self.observation_space = {agent: inner.observation_space(agent) for agent in self.agents}.get
            self.action_space = {agent: inner.action_space(agent) for agent in self.agents}.get
        else:
            self.interface = "vector" if isinstance(wrapper, gym.vector.VectorEnv) else "sb3"
            self.num_envs = inner.num_envs

    @property
    def unwrapped(self) -> "_Relay":
        return self

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def from_rows(self, rows: Rows) -> Any:
        rows = join([rows])  # a copy, since wrappers may write to it
        if self.interface == "parallel":
            return {agent: take(rows, row) for row, agent in enumerate(self.agents)}
        return take(rows, 0) if self.interface == "single" else rows

    def to_rows(self, value: Any) -> Rows:
        if self.interface == "parallel":
            return join([value[agent] for agent in self.agents], np.stack)
        return join([value], np.stack if self.interface == "single" else np.concatenate)

    def reset(self, seed: Any = None, options: Any = None) -> Any:
        observations = self.from_rows(self.observations)
        return observations if self.interface == "sb3" else (observations, self._infos())

    def step(self, actions: Any) -> tuple[Any, ...]:
        self.step_async(actions)
        return self.step_wait()

    def step_async(self, actions: Any) -> None:
        self.heard.append(self.to_rows(actions))

    def step_wait(self) -> tuple[Any, ...]:
        rewards = self.from_rows(np.full(self.num_envs, np.nan))
        ends = [self.from_rows(np.zeros(self.num_envs, bool))] * (1 if self.interface == "sb3" else 2)
        return self.from_rows(self.observations), rewards, *ends, self._infos()

    def _infos(self) -> Any:
        unknown: Any = partial(defaultdict, partial(np.float64, "nan"))
        if self.interface == "parallel":
            return {agent: unknown() for agent in self.agents}
        return [unknown() for _ in range(self.num_envs)] if self.interface == "sb3" else unknown()
