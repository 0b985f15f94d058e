"""Uplink power control with dual connectivity and limited backhaul, as an RL environment.

Importing this package registers `DualConnHetNet-v0` with Gymnasium.
"""

from typing import TYPE_CHECKING, Unpack

import gymnasium
from gymnasium.vector import AutoresetMode

from .analysis.equilibrium import Equilibrium, analyze_equilibrium
from .analysis.export import export_network
from .config import Scenario, ScenarioSource, Settings, load_scenario
from .errors import InputError
from .mdp.codec import Codec, Observation
from .mdp.measurement import Measurement
from .mdp.snapshot import Snapshot
from .mdp.view import NetworkView, Score

if TYPE_CHECKING:
    from .envs.multi_agent import MultiAgentVectorEnv
    from .envs.parallel import UeParallelEnv

__version__ = "0.1.0"
__all__ = [
    "Codec",
    "Equilibrium",
    "InputError",
    "Measurement",
    "NetworkView",
    "Observation",
    "Scenario",
    "ScenarioSource",
    "Score",
    "Settings",
    "Snapshot",
    "analyze_equilibrium",
    "export_network",
    "load_scenario",
    "multi_agent_env",
    "parallel_env",
]


def parallel_env(
    scenario: ScenarioSource = "paper",
    render_mode: str | None = None,
    *,
    split: str | None = None,
    **settings: Unpack[Settings],
) -> "UeParallelEnv":
    """The PettingZoo parallel env, with one agent for each UE.

    Given a `split`, which is `training`, `validation` or `benchmark`, its seeds count within that split.
    """
    from .envs.parallel import UeParallelEnv

    return UeParallelEnv(scenario, render_mode, split, **settings)


def multi_agent_env(
    scenario: ScenarioSource = "paper",
    n_networks: int = 1,
    *,
    split: str = "training",
    threads: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    max_episode_steps: int | None = None,
    **settings: Unpack[Settings],
) -> "MultiAgentVectorEnv":
    """A batch of networks with an axis of agents, each agent's own reward, and `state()` for central critics.

    Its seeds count within `split`. The vector env's keywords, such as `threads`, go among the settings.
    """
    from .envs.multi_agent import MultiAgentVectorEnv

    return MultiAgentVectorEnv(
        n_networks,
        scenario,
        threads=threads,
        autoreset_mode=autoreset_mode,
        render_mode=render_mode,
        split=split,
        max_episode_steps=max_episode_steps,
        **settings,
    )


# The env checks its own input and call order, so Gymnasium's wrappers would only cost time.
gymnasium.register(
    "DualConnHetNet-v0",
    entry_point="hetnet_env.envs.joint:JointEnv",
    vector_entry_point="hetnet_env.envs.vector:JointVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
