"""Policies for hetnet-env, and the tools that train and compare them."""

from .support import ctrl_c  # noqa: F401 (it must load before the slow imports)

# isort: split
from typing import TYPE_CHECKING, Any

from hetnet_env import ScenarioSource

from .evaluation.benchmark import benchmark
from .evaluation.loading import load_result
from .evaluation.result import BenchmarkResult
from .evaluation.suite import suite
from .evaluation.suite_result import SuiteResult
from .evaluation.sweep_result import SweepResult
from .evaluation.sweeps import sweep
from .policies.make import make_policy
from .policies.policy import Context, Policy
from .policies.sb3.raw import RawPolicy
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
    "RawPolicy",
    "SuiteResult",
    "SweepResult",
    "benchmark",
    "differentiable_env",
    "load_result",
    "make_policy",
    "ray_session",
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
    **settings: Any,
) -> "Sb3VecEnv":
    """A Stable-Baselines3 `VecEnv` with a row for each UE of each network, or if `joint` for each network.

    Its seeds count within `split`: `training`, `validation` or `benchmark`. No network is in two splits.
    """
    require("train", "stable_baselines3")
    from hetnet_env.internal import Sb3VecEnv

    return Sb3VecEnv(scenario, n_networks, joint, split, render_mode, settings)


def differentiable_env(
    scenario: ScenarioSource = "paper",
    n_networks: int = 1,
    *,
    split: str = "training",
    softness: float = 0.0,
    dtype: "torch.dtype | None" = None,
    **settings: Any,
) -> "DifferentiableEnv":
    """A batch of networks in torch: `step` takes watts, and all that it returns carries their gradient.

    With `softness` above 0 the values stay exact, but the 2 bits and the least SINR pass a gradient too.
    Its seeds count within `split`, as those of `sb3_env` do.
    """
    require("train", "torch")
    from hetnet_env.internal import DifferentiableEnv

    return DifferentiableEnv(scenario, n_networks, split, softness, dtype, settings)
