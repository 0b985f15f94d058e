"""The Stable-Baselines3 `VecEnv`: a row for each UE, so that one policy is shared by all of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ..config import ScenarioSource
from ..errors import InputError
from ..mdp.state import StepResult
from ..seeds import check_split, network_seeds
from .adapter import RENDER_FPS, Adapter
from .info import brief_infos
from .settings import CHANGEABLE, settings_among, shared_value


class Sb3VecEnv(Adapter, VecEnv):
    """Rows go UE by UE through network 0, then network 1, and so on. If `joint`, a row is a network."""

    def __init__(
        self,
        scenario: ScenarioSource,
        n_networks: int,
        joint: bool,
        split: str,
        render_mode: str | None,
        settings: dict[str, Any],
    ) -> None:
        check_split(split)
        self._attach(scenario, settings, render_mode, split, n_networks)
        self._joint = joint
        self._next_seed: int | None = None
        self._next_options: dict[str, Any] = {}
        agents_in_row = self.codec.n_agents if joint else 1
        self._rows_per_network = self.codec.n_agents // agents_in_row
        spaces = self.codec.observation_space(agents_in_row), self.codec.action_space(agents_in_row)
        VecEnv.__init__(self, n_networks * self._rows_per_network, *spaces)
        self.metadata["render_fps"] = RENDER_FPS  # type: ignore[assignment]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Takes effect at the next reset. Network `k` gets `seed + k`, within this env's split.

        As in SB3's own envs, None draws a seed from NumPy's global generator.
        """
        if seed is None:
            seed = int(np.random.randint(0, 2**32 - 1, dtype=np.uint32))  # noqa: NPY002
        network_seeds(seed, 1, self._split)  # refuses a bad one now
        self._next_seed = seed
        return [seed + row // self._rows_per_network for row in range(self.num_envs)]

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        """Settings among them apply from the next episode on, whether or not `reset` starts it."""
        each = options if isinstance(options, list | tuple) else [options] * self.num_envs
        settings = settings_among(shared_value("options", each, self.num_envs))
        self._simulator_for(settings)  # refuses bad ones now
        self._next_options = settings

    def reset(self) -> np.ndarray:
        seed = self._next_seed
        self._next_seed = None
        return self._next_episode(seed)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        result = self.simulator.step(self._actions, (self.num_envs, *(self.action_space.shape or ())))
        observations = self._rows(result)
        rewards = self._joint_rewards(result) if self._joint else result.reward.ravel()
        infos = self._infos(result)
        truncated = self.simulator.steps >= self._episode_steps
        if truncated:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
                info["TimeLimit.truncated"] = True
            observations = self._next_episode()
        return observations, rewards.astype(np.float32), np.full(self.num_envs, truncated), infos

    def render(self, mode: str | None = None) -> np.ndarray | None:
        """The first network."""
        return self._draw()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return [self._draw(network) for network in range(self.simulator.n_networks)]

    def close(self) -> None:
        self._release()

    # All rows are one object, so these answer for it once for each row asked about.
    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        rows = {row % self.num_envs for row in self._get_indices(indices)}
        if attr_name in CHANGEABLE and len(rows) < self.num_envs:
            raise InputError(
                f"all rows share one {attr_name}. Leave indices out, or make an env for each value."
            )
        self._assign(attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        result = getattr(self, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _next_episode(self, seed: int | None = None) -> np.ndarray:
        options = self._next_options
        self._next_options = {}
        result = self._start(seed, options)
        self.reset_infos = self._infos(result)
        return self._rows(result)

    def _infos(self, result: StepResult) -> list[dict[str, Any]]:
        shared = brief_infos(self.simulator, result)
        infos = [info.copy() for info in shared for _ in range(self._rows_per_network)]
        for name, by_agent in self.simulator.state.traffic.info(self.codec.n_agents).items():
            for info, own in zip(infos, by_agent if self._joint else by_agent.ravel().tolist(), strict=True):
                info[name] = own
        return infos

    def _rows(self, result: StepResult) -> np.ndarray:
        if self.render_mode:
            self._record(result)
        return result.observation.reshape(self.num_envs, -1)
