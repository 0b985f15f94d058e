"""The PettingZoo parallel env: one agent for each UE that chooses its powers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ..config import ScenarioSource
from ..errors import InputError, suggest
from ..mdp.state import StepResult
from ..simulator import Simulator
from .adapter import RENDER_FPS, RENDER_MODES, Adapter
from .critic_state import read_state, state_format, state_space
from .info import network_info


class UeParallelEnv(Adapter, ParallelEnv):
    """Agents are named `ue_0`, `ue_1`, ..., or as the scenario file names them."""

    metadata = {  # noqa: RUF012
        "name": "dual_conn_hetnet_v0",
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        render_mode: str | None = None,
        split: str | None = None,
        **settings: Any,
    ) -> None:
        self._attach(scenario, settings, render_mode, split)
        self.possible_agents = list(self.codec.agents)
        self.agents: list[str] = []
        self.observation_spaces = {agent: self.codec.observation_space() for agent in self.possible_agents}
        self.action_spaces = {agent: self.codec.action_space() for agent in self.possible_agents}
        self._action_shape = (self.codec.n_agents, *(self.codec.action_space().shape or ()))
        self.state_space = state_space(self.simulator)
        self._observation = np.empty(0)

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        result = self._start(seed, options)
        self.agents = list(self.possible_agents)
        return self._present(result)

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        agents = self.agents
        if not agents:
            raise ResetNeeded("Call reset() before step(), and again when an episode has ended.")
        self._check_names(actions)
        result = self.simulator.step([actions[agent] for agent in agents], self._action_shape)
        observations, infos = self._present(result)
        truncated = self.simulator.steps >= self._episode_steps
        if truncated:
            self.agents = []
        rewards = dict(zip(agents, result.reward[0].tolist(), strict=True))
        return observations, rewards, dict.fromkeys(agents, False), dict.fromkeys(agents, truncated), infos

    def state(self) -> np.ndarray:
        """For central critics: all observations, then each station's true capacity and rate differential."""
        return read_state(self.simulator, self._observation)[0]

    def render(self) -> np.ndarray | None:
        return self._draw()

    def close(self) -> None:
        self._release()

    def _formats(self, simulator: Simulator) -> dict[str, Any]:
        names = {"the agents' names": simulator.codec.agents}
        return super()._formats(simulator) | names | state_format(simulator)

    def _present(self, result: StepResult) -> tuple[dict, dict]:
        if self.render_mode:
            self._record(result)
        self._observation = result.observation.flatten()
        shared = network_info(self.simulator, result)
        del shared["ue_reward"]
        infos = {agent: shared.copy() for agent in self.possible_agents}
        for name, values in shared.items():
            if isinstance(values, np.ndarray):  # Each agent is told only its own part.
                parts = values if values.ndim > 1 else values.tolist()
                for info, own in zip(infos.values(), parts, strict=True):
                    info[name] = own
        return dict(zip(self.possible_agents, result.observation[0], strict=True)), infos

    def _check_names(self, actions: Any) -> None:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict from agent to action, not a {type(actions).__name__}.")
        if actions.keys() == self.action_spaces.keys():
            return
        for name in actions:
            if name not in self.action_spaces:
                raise InputError(f"there is no agent {name!r}. {suggest(str(name), self.agents)}")
        missing = next(agent for agent in self.agents if agent not in actions)
        raise InputError(f"agent {missing!r} has no action. Give one to every agent, silent or not.")
