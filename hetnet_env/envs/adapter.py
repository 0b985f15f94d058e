"""What the adapters share: a simulator, its codec, the start of an episode, rendering and the `info` keys."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.snapshot import Snapshot, take_snapshot
from ..analysis.view import NetworkView, take_view
from ..config import ScenarioSource, load_scenario
from ..errors import InputError, suggest
from ..mdp.task import NETWORK_RATE_MBPS, UTILITY, StepResult
from ..seeds import check_split
from ..simulator import Simulator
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

    def _attach(
        self,
        scenario: ScenarioSource,
        settings: dict[str, Any],
        render_mode: str | None,
        split: str | None,
        *batch: Any,
    ) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise InputError(
                f"there is no render_mode {render_mode!r}. {suggest(str(render_mode), RENDER_MODES)}"
            )
        if split is not None:
            check_split(split)
        self.render_mode, self._split = render_mode, split
        self.simulator = Simulator(load_scenario(scenario, **settings), *batch)
        self.codec = self.simulator.codec
        self._curves: list[np.ndarray] = []  # per step: [rate and power, network]
        self._follow_scenario()

    def _follow_scenario(self) -> None:
        self._episode_steps = self.scenario.episode_steps
        self._own_reward = callable(self.scenario.reward)
        self._close_viewer()

    def _start(self, seed: Any = None, options: Mapping[str, Any] | None = None) -> StepResult:
        """Begin an episode, under the settings that were asked for. If they are refused, nothing changes."""
        simulator = self._simulator_for(settings_among(options))
        seeds, generator_seed = self._read_seed(seed)
        simulator.seeds, simulator.episode = self.simulator.seeds, self.simulator.episode
        simulator.split = self._split
        outcome = simulator.reset(seeds)
        self._adopt(simulator)
        if generator_seed is not None:
            self._seed_generator(generator_seed)
        return outcome

    def network(self) -> NetworkView:
        """A read-only copy of the true networks, batched. A policy that reads it is privileged."""
        return take_view(self.simulator)

    def snapshot(self, network: int = 0) -> Snapshot:
        """A copy of a network's true state. It is for analysis: a policy that reads it is privileged."""
        return take_snapshot(self.simulator, network)

    def _info(self, outcome: StepResult) -> dict[str, Any]:
        """Of a batch of one."""
        _, scores, power_w, rate_mbps, reward = outcome
        utility, rate_term, power_term, network_mbps, ceiling_mbps, target_met_share = scores.ravel().tolist()
        info = {
            "utility": utility,
            "rate_term": rate_term,
            "power_term": power_term,
            "network_rate_mbps": network_mbps,
            "ceiling_mbps": ceiling_mbps,
            "target_met_share": target_met_share,
            "power_w": power_w[0],
            "ue_rate_mbps": rate_mbps[0],
            "ue_reward": reward[0],
        }
        if "target_met_share" not in self.simulator.score_names:
            del info["target_met_share"]
        return info

    def _joint_rewards(self, outcome: StepResult) -> np.ndarray:
        return outcome.reward.mean(axis=1) if self._own_reward else outcome.scores[UTILITY].copy()

    def _record(self, outcome: StepResult) -> None:
        """Keep the curves that a picture shows, and in `human` mode show it."""
        if self.simulator.steps == 0:
            self._curves = []
        self._curves.append(
            np.stack([outcome.scores[NETWORK_RATE_MBPS], outcome.power_w.sum(axis=2).mean(axis=1)])
        )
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
        episode = int(self.simulator.state.episode.key[network])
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


def adapter_of(env: Any) -> Adapter:
    """The env of ours under any wrappers."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, Adapter):
        raise InputError(
            f"a {type(inner).__name__} is not one of this package's envs. Pass one made by gym.make, "
            "gym.make_vec (in its default mode), parallel_env or sb3_env."
        )
    return inner
