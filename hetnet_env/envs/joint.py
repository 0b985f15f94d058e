"""The Gymnasium env: one controller sets every UE's powers."""

from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..config import ScenarioSource
from ..errors import InputError, warn
from ..simulator import Simulator
from .call_stack import take_settings_from_wrappers, time_limit_of_make
from .info import network_info
from .settings import length_settings
from .single import SingleEnv

_NO_TIME_LIMIT = -1


class JointEnv(SingleEnv):
    """Flat observations and actions, UE after UE. The reward is the utility, or a function's mean."""

    _spec: EnvSpec | None = None
    _time_limit: int | None = None  # of the TimeLimit that gym.make put round this env

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        render_mode: str | None = None,
        split: str | None = None,
        **settings: Any,
    ) -> None:
        self._attach(scenario, settings, render_mode, split)
        self.observation_space = self.codec.observation_space(self.codec.n_agents)
        self.action_space = self.codec.action_space(self.codec.n_agents)
        self._action_shape = self.action_space.shape

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if settings := take_settings_from_wrappers(self):
            self._change(settings)
        result = self._start(seed, options)
        if self.render_mode:
            self._record(result)
        return result.observation.ravel(), network_info(self.simulator, result)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        result = self.simulator.step(action, self._action_shape)
        if self.render_mode:
            self._record(result)
        info = network_info(self.simulator, result)
        reward = float(self._joint_rewards(result)[0]) if self._has_reward_function else info["utility"]
        return result.observation.ravel(), reward, False, self.simulator.steps >= self._episode_steps, info

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """`gym.make` sets this just before it adds its `TimeLimit`, which can only shorten an episode."""
        self._spec = spec
        limit = time_limit_of_make()
        if spec is None or limit is None:
            return
        if limit != _NO_TIME_LIMIT:
            self._change(length_settings(limit, spec.kwargs))
            self._time_limit = limit
        elif "episode_steps" not in spec.kwargs:
            warn(
                f"max_episode_steps=-1 only leaves out Gymnasium's TimeLimit, and episodes still end after "
                f"{self._episode_steps} steps. Set episode_steps."
            )

    def _check_fits(self, simulator: Simulator) -> None:
        super()._check_fits(simulator)
        if self._time_limit is not None and simulator.scenario.episode_steps > self._time_limit:
            raise InputError(
                f"episode_steps cannot exceed the max_episode_steps={self._time_limit} that this env was "
                "made with. Make it with episode_steps instead."
            )
