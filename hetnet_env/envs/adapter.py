"""What the adapters share: a simulator, its codec, the start of an episode, and rendering."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..config import ScenarioSource, load_scenario
from ..errors import InputError, suggest
from ..mdp.snapshot import Snapshot
from ..mdp.state import StepResult
from ..mdp.view import NetworkView
from ..seeds import check_split
from ..simulator import Simulator, simulator_of
from .call_stack import renew_spaces_of_learner
from .seeding import Seeding
from .settings import Settings, settings_among

if TYPE_CHECKING:
    from ..analysis.pictures.viewer import Viewer

RENDER_MODES = ["rgb_array", "human"]
RENDER_FPS = 10


class Adapter(Seeding, Settings):
    """`scenario`, `codec`, `network()` and `snapshot()` are public on every env. `simulator` is internal."""

    render_mode: str | None
    _viewer: "Viewer | None" = None

    @staticmethod
    def of(env: Any) -> "Adapter":
        """Return the env of ours that lies under any wrappers, or refuse."""
        simulator_of(env)
        return getattr(env, "unwrapped", env)

    def _attach(
        self,
        scenario: ScenarioSource,
        settings: dict[str, Any],
        render_mode: str | None,
        split: str | None,
        n_networks: int = 1,
        threads: int = 1,
        observation_dtype: Any = np.float32,
    ) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise InputError(
                f"there is no render_mode {render_mode!r}. {suggest(str(render_mode), RENDER_MODES)}"
            )
        if split is not None:
            check_split(split)
        self.render_mode = render_mode
        self._split = split
        self.simulator = Simulator(
            load_scenario(scenario, **settings), n_networks, threads, observation_dtype
        )
        self._check_reward(self.scenario)
        self.codec = self.simulator.codec
        self._curves: list[np.ndarray] = []  # For each step, it holds [curve, network].
        self._follow_scenario()

    def _follow_scenario(self) -> None:
        self._episode_steps = self.scenario.episode_steps
        self._has_reward_function = self.scenario.has_own_reward
        self._close_viewer()

    def _start(self, seed: Any = None, options: Mapping[str, Any] | None = None) -> StepResult:
        """Begin an episode, under the settings that were asked for. If they are refused, nothing changes."""
        simulator = self._simulator_for(settings_among(options))
        seeds, generator_seed = self._read_seed(seed)
        simulator.seeds = self.simulator.seeds
        simulator.episode = self.simulator.episode
        simulator.split = self._split
        result = simulator.reset(seeds)
        self._adopt(simulator)
        renew_spaces_of_learner()
        if generator_seed is not None:
            self._seed_generator(generator_seed)
        return result

    def network(self) -> NetworkView:
        """Look at the true networks. A policy that does so is privileged.

        Returns:
            A read-only copy, with a first axis of networks even for a single env.

        Raises:
            gymnasium.error.ResetNeeded: Before the first `reset`.
        """
        return self.simulator.view()

    def snapshot(self, network: int = 0) -> Snapshot:
        """Look at one network's true state, for analysis. A policy that does so is privileged.

        Args:
            network: Its number in the batch.

        Returns:
            A copy of its positions, powers, rates and loads after the last step.

        Raises:
            InputError: If the batch has no such network.
            gymnasium.error.ResetNeeded: Before the first `reset`.
        """
        return self.simulator.snapshot(network)

    def _joint_rewards(self, result: StepResult) -> np.ndarray:
        return result.reward.mean(axis=1) if self._has_reward_function else result.score("utility")

    def _record(self, result: StepResult) -> None:
        """Keep the curves that a picture shows, and in `human` mode show it."""
        if self.simulator.steps == 0:
            self._curves = []
        point = [result.score("network_rate_mbps"), result.power_w.sum(axis=2).mean(axis=1)]
        if self.scenario.has_queues:
            point.append(result.score("backlog_mbit"))
        self._curves.append(np.stack(point))
        if self.render_mode == "human":
            self._draw()

    def _draw(self, network: int = 0) -> np.ndarray | None:
        if self.render_mode is None:
            raise InputError('render() needs an env made with render_mode="rgb_array" or "human".')
        self.simulator.require_reset("render()")
        if self._viewer is None:
            from ..analysis.pictures.viewer import Viewer  # keeps matplotlib out of `import hetnet_env`

            self._viewer = Viewer(self.scenario)
        curves = np.array([point[:, network] for point in self._curves])
        episode = int(self.simulator.network_state.episode.key[network])
        frame = self._viewer.draw(self.snapshot(network), curves, episode)
        if self.render_mode == "rgb_array":
            return frame
        self._viewer.show(frame, RENDER_FPS)
        return None

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def _release(self) -> None:
        self._close_viewer()
        if hasattr(self, "simulator"):
            self.simulator.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_viewer": None}
