"""The batched env in torch, for training a model by the gradient of utility.

Values and gradients both come from the compiled step. The networks ignore the powers, so they need no
gradient. Only `differentiable_env` imports this module, so that `import hetnet_env` does not load torch.
"""

from typing import Any

import numpy as np
import torch

from ..config import ScenarioSource
from ..errors import InputError
from ..mdp.state import StepResult
from .adapter import Adapter
from .differentiable_episode import DifferentiableEpisode, check_differentiable
from .info import batch_info

_RESULTS = (
    "utility",
    "power_w",
    "ue_rate_mbps",
    "network_rate_mbps",
    "ceiling_mbps",
    "queue_mbit",
    "backlog_mbit",
)


class _Step(torch.autograd.Function):
    """`state` holds no values. It stands for the simulator's state, so that gradients reach earlier steps."""

    @staticmethod
    def forward(context: Any, power_w: torch.Tensor, state: torch.Tensor, env: "DifferentiableEnv") -> Any:
        result, context.step_backward = env._episode.step(power_w.detach().numpy())
        tensors = env._tensors(result)
        env._metrics = result.metrics
        context.names = list(tensors)
        context.mark_non_differentiable(tensors["ceiling_mbps"])
        return *tensors.values(), state.view_as(state)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *grads: torch.Tensor) -> Any:
        *result_grads, state_grad = (grad.numpy() for grad in grads)
        by_name = dict(zip(context.names, result_grads, strict=True))
        del by_name["ceiling_mbps"]
        power_grad, state_grad = context.step_backward(state_grad, **by_name)
        return torch.from_numpy(power_grad), torch.from_numpy(state_grad), None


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
        dtype = dtype or torch.get_default_dtype()
        if dtype not in (torch.float32, torch.float64):
            raise InputError(f"dtype must be torch.float32 or torch.float64, not {dtype!r}.")
        for name in settings.keys() & {"reward", "action", "max_change_db"}:
            raise InputError(
                f"the differentiable env takes watts and gives utility, so it has no {name}. Remove it."
            )
        self._softness = softness
        self._dtype = np.float32 if dtype == torch.float32 else np.float64
        settings = {**settings, "reward": "team"}
        self._attach(scenario, settings, None, split, n_networks, observation_dtype=self._dtype)
        self._metrics: dict[str, np.ndarray] = {}
        check_differentiable(self.scenario)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[torch.Tensor, dict]:
        """Start an episode on every network, and return the observation and `info`."""
        info = self._tensors(self._start(seed, options))
        self._names = list(info)
        self._episode = DifferentiableEpisode(self.simulator, self._softness)
        self._state = torch.zeros((), dtype=torch.float64).expand(self._episode.state_size)
        del info["utility"]
        return info.pop("observation"), info

    def step(self, power_w: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, bool, bool, dict]:
        """Take watts, scaled back if over a budget. A UE that saw itself silent keeps its own.

        It returns the observation, the utility, `terminated`, `truncated` and `info`, as Gymnasium does.
        """
        self.simulator.require_reset("step()")
        power_w = torch.as_tensor(power_w)
        *tensors, self._state = _Step.apply(power_w.cpu(), self._state, self)
        info = {name: tensor.to(power_w.device) for name, tensor in zip(self._names, tensors, strict=True)}
        info |= {name: torch.from_numpy(values.astype(self._dtype)) for name, values in self._metrics.items()}
        truncated = self.simulator.steps >= self._episode_steps
        return info.pop("observation"), info.pop("utility"), False, truncated, info

    def close(self) -> None:
        self._release()

    def _tensors(self, result: StepResult) -> dict[str, torch.Tensor]:
        info = batch_info(self.simulator, result)
        arrays = {"observation": result.observation} | {name: info[name] for name in _RESULTS if name in info}
        return {name: torch.from_numpy(array.astype(self._dtype)) for name, array in arrays.items()}
