"""The native Gymnasium vector env: a batch of joint envs in one simulator."""

import inspect
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..config import ScenarioSource
from ..errors import InputError, suggest
from ..mdp.state import StepResult
from .adapter import RENDER_FPS, Adapter
from .info import batch_info
from .settings import length_settings, shared_value


class JointVectorEnv(Adapter, VectorEnv):
    """All episodes start and end together. Env `k` equals a single env seeded `seed + k`."""

    metadata = {  # noqa: RUF012
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "paper",
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        split: str | None = None,
        max_episode_steps: int | None = None,
        **settings: Any,
    ) -> None:
        self._autoreset = _read_mode(autoreset_mode)
        if max_episode_steps is not None:
            settings |= length_settings(max_episode_steps, settings)
        self._attach(scenario, settings, render_mode, split, num_envs, threads)
        self.metadata = {**self.metadata, "autoreset_mode": self._autoreset}
        self.num_envs = self.simulator.n_networks
        self._set_single_spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError(
                "these envs end together, so reset_mask must select all of them, or be left out."
            )
        return self._present(self._start(seed, options))

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulator = self.simulator
        count = self.num_envs
        if self._autoreset == AutoresetMode.NEXT_STEP and simulator.steps >= self._episode_steps:
            observation, info = self._present(self._start())
            return (
                observation,
                np.zeros(self._reward_shape),
                np.zeros(count, bool),
                np.zeros(count, bool),
                info,
            )
        result = simulator.step(actions, self.action_space.shape)
        observation, info = self._present(result)
        rewards = self._rewards(result)
        truncated = simulator.steps >= self._episode_steps
        if truncated and self._autoreset == AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observation, object, count), "final_info": info}
            observation, info = self._present(self._start())
            info |= self._with_masks(final)
        return observation, rewards, np.zeros(count, bool), np.full(count, truncated), info

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return the attribute once for each env, as each would have it by itself."""
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        return (getattr(self, name),) * self.num_envs

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each env, or read an attribute of each, as Gymnasium's own vector envs do."""
        if name == "render":
            return self.render(*args, **kwargs)
        if name == "snapshot" and not args and not kwargs:
            return tuple(self.snapshot(network) for network in range(self.num_envs))
        if name == "get_wrapper_attr":
            return self.get_attr(*args, **kwargs)
        if name == "set_wrapper_attr":
            self._assign(*args)
            return (True,) * self.num_envs
        if inspect.ismethod(getattr(self, name)):
            raise InputError(f"{name} works on the whole batch. Call envs.unwrapped.{name}() itself.")
        return self.get_attr(name)

    def set_attr(self, name: str, values: Any) -> None:
        """As in Gymnasium, a list or tuple holds a value for each env. Here they must be equal."""
        if isinstance(values, list | tuple):
            values = shared_value(name, values, self.num_envs)
        self._assign(name, values)

    def render(self) -> Any:
        return tuple(self._draw(network) for network in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._release()

    def _set_single_spaces(self) -> None:
        self.single_observation_space = self.codec.observation_space(self.codec.n_agents)
        self.single_action_space = self.codec.action_space(self.codec.n_agents)
        self._reward_shape: tuple[int, ...] = (self.num_envs,)

    def _rewards(self, result: StepResult) -> np.ndarray:
        return self._joint_rewards(result)

    def _present(self, result: StepResult) -> tuple[np.ndarray, dict[str, Any]]:
        if self.render_mode:
            self._record(result)
        info = batch_info(self.simulator, result)
        return result.observation.reshape(self.num_envs, -1), self._with_masks(info)

    def _with_masks(self, info: dict[str, Any]) -> dict[str, Any]:
        """Gymnasium's convention: `_key` says which envs have `key`."""
        masks = np.ones((len(info), self.num_envs), bool)
        return info | {f"_{key}": mask for key, mask in zip(info, masks, strict=True)}


def _read_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        choices = [choice.value for choice in AutoresetMode]
        raise InputError(f"there is no autoreset_mode {mode!r}. {suggest(str(mode), choices)}") from None
