"""The native Gymnasium vector env: a batch of joint envs in one simulator."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..config import ScenarioSource
from ..errors import InputError, suggest
from ..mdp.task import StepResult
from .adapter import RENDER_FPS, Adapter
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
        simulator, count = self.simulator, self.num_envs
        if self._autoreset == AutoresetMode.NEXT_STEP and simulator.steps >= self._episode_steps:
            observation, info = self._present(self._start())
            return (
                observation,
                np.zeros(self._reward_shape),
                np.zeros(count, bool),
                np.zeros(count, bool),
                info,
            )
        outcome = simulator.step(actions, self.action_space.shape)
        observation, info = self._present(outcome)
        rewards, truncated = self._rewards(outcome), simulator.steps >= self._episode_steps
        if truncated and self._autoreset == AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observation, object, count), "final_info": info}
            observation, info = self._present(self._start())
            info |= self._with_masks(final)
        return observation, rewards, np.zeros(count, bool), np.full(count, truncated), info

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The attribute, once for each env."""
        return (getattr(self, name),) * self.num_envs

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

    def _rewards(self, outcome: StepResult) -> np.ndarray:
        return self._joint_rewards(outcome)

    def _present(self, outcome: StepResult) -> tuple[np.ndarray, dict[str, Any]]:
        if self.render_mode:
            self._record(outcome)
        info = dict(zip(self.simulator.score_names, outcome.scores, strict=False))
        info |= {"power_w": outcome.power_w, "ue_rate_mbps": outcome.rate_mbps, "ue_reward": outcome.reward}
        return outcome.observation.reshape(self.num_envs, -1), self._with_masks(info)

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
