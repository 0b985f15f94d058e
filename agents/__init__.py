"""Policies for hetnet-env, and the tools that train and compare them."""

from .support import ctrl_c  # noqa: F401 (it must load before the slow imports)

# isort: split
from typing import TYPE_CHECKING, Unpack

from hetnet_env import ScenarioSource, Settings

from .evaluation.benchmark import benchmark
from .evaluation.loading import load_result
from .evaluation.rendering import replay
from .evaluation.result import BenchmarkResult
from .evaluation.suite import suite
from .evaluation.suite_result import SuiteResult
from .evaluation.sweep_result import SweepResult
from .evaluation.sweeps import sweep
from .policies.controller import PowerController
from .policies.make import make_policy
from .policies.policy import Context, Policy
from .policies.sb3.raw import RawPolicy
from .policies.station_rule import WithStationRule
from .reports.replay import Replay
from .support.extras import require
from .support.ray_session import ray_session
from .training.train import train

if TYPE_CHECKING:
    import torch

    from hetnet_env.internal import DifferentiableEnv, Sb3VecEnv

__all__ = [
    "BenchmarkResult",
    "Context",
    "Policy",
    "PowerController",
    "RawPolicy",
    "Replay",
    "SuiteResult",
    "SweepResult",
    "WithStationRule",
    "benchmark",
    "differentiable_env",
    "load_result",
    "make_policy",
    "ray_session",
    "replay",
    "sb3_env",
    "suite",
    "sweep",
    "train",
]


def sb3_env(
    scenario: ScenarioSource = "paper",
    n_networks: int = 1,
    *,
    joint: bool = False,
    split: str = "training",
    render_mode: str | None = None,
    **settings: Unpack[Settings],
) -> "Sb3VecEnv":
    """Make a Stable-Baselines3 `VecEnv` over a batch of networks. It needs the `train` extra.

    Each UE of each network is one row, so a model that learns on it is one policy that all UEs share.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        n_networks: The number of networks simulated at once.
        joint: If true, a row is a whole network, with all its UEs' observations and actions side by side.
        split: The range that its seeds count within: "training", "validation" or "benchmark". No network is
            in two splits.
        render_mode: How `render` draws the first network, as in Gymnasium.
        **settings: Changes to the scenario's settings.

    Returns:
        The env. Observations are [row, feature] and rewards [row]. Rows go UE by UE through the first
        network, then through the second, and so on. All episodes end together, and restart by themselves.

    Raises:
        InputError: If Stable-Baselines3 is not installed, or if an argument or a setting is refused.

    Example:
        >>> env = sb3_env("paper", n_networks=2, n_ues=5)
        >>> env.reset().shape
        (10, 13)
    """
    require("train", "stable_baselines3")
    from hetnet_env.internal import Sb3VecEnv

    return Sb3VecEnv(scenario, n_networks, joint, split, render_mode, dict(settings))


def differentiable_env(
    scenario: ScenarioSource = "paper",
    n_networks: int = 1,
    *,
    split: str = "training",
    softness: float = 0.0,
    dtype: "torch.dtype | None" = None,
    **settings: Unpack[Settings],
) -> "DifferentiableEnv":
    """Make a batch of networks in torch whose results carry their gradient. It needs the `train` extra.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        n_networks: The number of networks simulated at once.
        split: The range that its seeds count within: "training", "validation" or "benchmark".
        softness: At 0 the gradient is the true one, so the 2 bits and a link under the minimum SINR pass
            none. Above 0 the values stay exact, but the bits take the gradient of a threshold that is soft
            over this share of the capacity, and the gradient ignores the minimum SINR.
        dtype: `torch.float32` or `torch.float64`, for the results. The default is torch's own.
        **settings: Changes to the scenario's settings, except for `reward` and `action`.

    Returns:
        The env. `reset` returns the observations [network, agent, feature] and `info`. `step` takes powers
        [network, agent, link] in watts, and returns the observations, the utility [network], `terminated`,
        `truncated` and `info`. Gradients pass through any number of steps.

    Raises:
        InputError: If torch is not installed, or if an argument or a setting is refused.

    Example:
        >>> import torch
        >>> env = differentiable_env("paper", n_networks=2, n_ues=5)
        >>> observation, info = env.reset(seed=0)
        >>> power_w = torch.full((2, 5, 2), 0.1, requires_grad=True)
        >>> observation, utility, terminated, truncated, info = env.step(power_w)
        >>> utility.sum().backward()
        >>> power_w.grad.shape
        torch.Size([2, 5, 2])
    """
    require("train", "torch")
    from hetnet_env.internal import DifferentiableEnv

    return DifferentiableEnv(scenario, n_networks, split, softness, dtype, dict(settings))
