"""The batched env in torch, for training a model by the gradient of utility.

Values and slopes both come from the compiled step. The world ignores the powers, so it needs no gradient.
"""

from typing import Any

import numpy as np
import torch

from .. import InputError
from ..internal import (
    CEILING_MBPS,
    NETWORK_RATE_MBPS,
    UTILITY,
    Adapter,
    DifferentiableEpisode,
    ScenarioSource,
    StepResult,
)


class _Step(torch.autograd.Function):
    """`carried` is empty. It stands for the simulator's memory, whose slopes it takes to the step before."""

    @staticmethod
    def forward(context: Any, power_w: torch.Tensor, carried: torch.Tensor, env: "DifferentiableEnv") -> Any:
        outcome, context.pull_back = env._episode.step(power_w.detach().numpy())
        *results, ceiling_mbps = _results_of(outcome, env._dtype)
        context.mark_non_differentiable(ceiling_mbps)
        return *results, ceiling_mbps, carried.view_as(carried)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *slopes: torch.Tensor) -> Any:
        *given, _, carried = (slope.numpy() for slope in slopes)
        return *map(torch.from_numpy, context.pull_back(carried, *given)), None


_INFO = ("power_w", "ue_rate_mbps", "network_rate_mbps", "ceiling_mbps")


def _results_of(outcome: StepResult, dtype: Any) -> list[torch.Tensor]:
    """The observation, the utility, then the values of `_INFO`."""
    utility, network_mbps, ceiling_mbps = outcome.scores[[UTILITY, NETWORK_RATE_MBPS, CEILING_MBPS]]
    arrays = (outcome.observation, utility, outcome.power_w, outcome.rate_mbps, network_mbps, ceiling_mbps)
    return [torch.from_numpy(array.astype(dtype)) for array in arrays]


class DifferentiableEnv(Adapter):
    """Observations are [network, agent, feature], powers [network, agent, link] and utility [network]."""

    def __init__(
        self,
        scenario: ScenarioSource,
        n_networks: int,
        split: str,
        softness: float,
        dtype: torch.dtype | None,
        settings: dict[str, Any],
    ) -> None:
        if not isinstance(softness, int | float) or not 0 <= softness < np.inf:
            raise InputError(f"softness must be a number from 0 up, such as 0.1, not {softness!r}.")
        if (dtype := dtype or torch.get_default_dtype()) not in (torch.float32, torch.float64):
            raise InputError(f"dtype must be torch.float32 or torch.float64, not {dtype!r}.")
        for name in settings.keys() & {"reward", "action"}:
            raise InputError(
                f"the differentiable env takes watts and gives utility, so it has no {name}. Remove it."
            )
        self._softness, self._dtype = softness, np.float32 if dtype == torch.float32 else np.float64
        self._attach(scenario, {**settings, "reward": "team"}, None, split, n_networks, 1, self._dtype)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[torch.Tensor, dict]:
        observation, _, *info = _results_of(self._start(seed, options), self._dtype)
        self._episode = DifferentiableEpisode(self.simulator, self._softness)
        self._carried = torch.zeros((), dtype=torch.float64).expand(self._episode.carried_shape)
        return observation, dict(zip(_INFO, info, strict=True))

    def step(self, power_w: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, bool, bool, dict]:
        """Take watts, scaled back if over a budget. A UE that saw itself silent keeps its own."""
        self.simulator.require_reset("step()")
        power_w = torch.as_tensor(power_w)
        *results, self._carried = _Step.apply(power_w.cpu(), self._carried, self)
        observation, utility, *info = (result.to(power_w.device) for result in results)
        truncated = self.simulator.steps >= self._episode_steps
        return observation, utility, False, truncated, dict(zip(_INFO, info, strict=True))

    def close(self) -> None:
        self._release()
