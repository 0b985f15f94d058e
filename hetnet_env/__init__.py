"""Uplink power control with dual connectivity and limited backhaul, as an RL environment.

Importing this package registers `DualConnHetNet-v0`, `DualConnHetNetTurns-v0` and `-v1` with Gymnasium.
"""

from typing import TYPE_CHECKING, Unpack

import gymnasium
from gymnasium.vector import AutoresetMode

from .analysis.equilibrium import Equilibrium, analyze_equilibrium
from .analysis.export import export_network
from .config import Scenario, ScenarioSource, Settings, load_scenario
from .errors import InputError
from .mdp.codec import Codec
from .mdp.extension import Extension
from .mdp.measurement import Measurement
from .mdp.observation import Observation
from .mdp.snapshot import Snapshot
from .mdp.view import NetworkView, Score
from .station_choice import StationChoice

if TYPE_CHECKING:
    from .envs.multi_agent import MultiAgentVectorEnv
    from .envs.parallel import UeParallelEnv

__version__ = "0.2.0"
__all__ = [
    "Codec",
    "Equilibrium",
    "Extension",
    "InputError",
    "Measurement",
    "NetworkView",
    "Observation",
    "Scenario",
    "ScenarioSource",
    "Score",
    "Settings",
    "Snapshot",
    "StationChoice",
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
    """Makes the PettingZoo parallel env, which has one agent for each UE that chooses its powers.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        render_mode: "rgb_array", "human" or None.
        split: "training", "validation" or "benchmark". Seeds then count within that split, so that the
            networks of different splits never overlap. With None, seeds are used as they are.
        **settings: Settings that override the scenario's, as in `load_scenario`.

    Returns:
        The env. Its observations, actions, rewards and infos are dicts by agent.

    Raises:
        InputError: The scenario, a setting, the render mode or the split cannot be used.

    Example:
        >>> env = parallel_env("paper", n_ues=4)
        >>> observations, infos = env.reset(seed=0)
        >>> actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        >>> observations, rewards, terminations, truncations, infos = env.step(actions)
        >>> len(rewards)
        4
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
    """Makes a Gymnasium vector env with an axis of agents, their own rewards, and `state()` for critics.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        n_networks: The number of networks that are stepped together.
        split: "training", "validation" or "benchmark". Seeds count within it.
        threads: The number of threads that share the networks of a step.
        autoreset_mode: When a new episode starts, as in Gymnasium's vector envs.
        render_mode: "rgb_array" or None.
        max_episode_steps: Gymnasium's name for the setting `episode_steps`.
        **settings: Settings that override the scenario's, as in `load_scenario`.

    Returns:
        The env. Observations are [network, agent, feature], rewards are [network, agent], and actions also
        start with those two axes.

    Raises:
        InputError: The scenario, a setting or an argument cannot be used, or the batch is too large.

    Example:
        >>> env = multi_agent_env("paper", n_networks=3, n_ues=4)
        >>> observations, info = env.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = env.step(env.action_space.sample())
        >>> rewards.shape
        (3, 4)
    """
    from .envs.multi_agent import MultiAgentVectorEnv

    if "num_envs" in settings:
        raise InputError("multi_agent_env has no num_envs. Give the number of networks as n_networks.")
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


# The envs check their own input and call order, so Gymnasium's wrappers would only cost time.
gymnasium.register(
    "DualConnHetNet-v0",
    entry_point="hetnet_env.envs.joint:JointEnv",
    vector_entry_point="hetnet_env.envs.vector:JointVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
gymnasium.register(
    "DualConnHetNetTurns-v0",
    entry_point="hetnet_env.envs.turns:TurnsEnv",
    order_enforce=False,
    disable_env_checker=True,
)
gymnasium.register(
    "DualConnHetNetTurns-v1",
    entry_point="hetnet_env.envs.sender_turns:SenderTurnsEnv",
    order_enforce=False,
    disable_env_checker=True,
)
