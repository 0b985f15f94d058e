"""The one door through which `hetnet_agents` reaches what is not public: compiled physics, the simulator,
and the checks of input. Both packages are released together, and any of these names may change then.
"""

from typing import TYPE_CHECKING, Any

from .analysis.equilibrium import spectral_radii
from .analysis.inspection import inspect_network
from .analysis.pictures.text import literal
from .analysis.snapshot import take_snapshot
from .analysis.view import physics_of, take_view
from .config import ScenarioSource
from .config.alternative_units import own_name
from .config.messages import validate
from .config.scenario import ACTION_MODES, FEEDBACK_MODES
from .config.toml_files import read_toml
from .config.values import CUSTOM, Count, Model, Number, choice
from .envs.adapter import RENDER_FPS, Adapter, adapter_of
from .envs.differentiable_episode import DifferentiableEpisode
from .envs.joint import JointEnv
from .envs.settings import CHANGEABLE, settings_among, shared_value
from .errors import InputError, finite_array, suggest, warn, whole_number
from .kernels.arrays import allocate
from .kernels.jit import inline, kernel
from .kernels.vector_math import exp2, log2
from .limits import MAX_NETWORKS
from .mdp import observations as layout
from .mdp.actions import STEPS_DB, db_action, db_shares, discrete_action, discrete_commands, split_shares
from .mdp.task import CEILING_MBPS, NETWORK_RATE_MBPS, TARGET_MET_SHARE, UTILITY, StepResult
from .network.state import PerLink
from .network.topology import Topology, build_topology, ue_order
from .physics.gradient import Slopes, Softness, clear, pull_back
from .physics.network import Flow, Network, Networks, Rules, network_at
from .physics.radio import target_power_w
from .physics.utility import FAIRNESS_FLOOR, evaluate
from .physics.waterfilling import waterfilling_powers
from .seeds import check_split, first_seed, network_seeds, networks_of_split
from .simulator import Simulator, batch_bytes, check_batch
from .storage import PARTIAL_SUFFIX, PathTakenError, user_path, write_file

if TYPE_CHECKING:
    from .analysis.pictures.viewer import Viewer

__all__ = [
    "ACTION_MODES",
    "CEILING_MBPS",
    "CHANGEABLE",
    "CUSTOM",
    "FEEDBACK_MODES",
    "FAIRNESS_FLOOR",
    "MAX_NETWORKS",
    "NETWORK_RATE_MBPS",
    "PARTIAL_SUFFIX",
    "RENDER_FPS",
    "STEPS_DB",
    "TARGET_MET_SHARE",
    "UTILITY",
    "Adapter",
    "Count",
    "Flow",
    "InputError",
    "JointEnv",
    "Model",
    "Network",
    "Networks",
    "Number",
    "StepResult",
    "PathTakenError",
    "PerLink",
    "DifferentiableEpisode",
    "Topology",
    "Rules",
    "ScenarioSource",
    "Simulator",
    "Slopes",
    "Softness",
    "adapter_of",
    "allocate",
    "batch_bytes",
    "build_topology",
    "check_batch",
    "check_split",
    "choice",
    "clear",
    "db_action",
    "db_shares",
    "discrete_action",
    "discrete_commands",
    "evaluate",
    "exp2",
    "finite_array",
    "first_seed",
    "inline",
    "inspect_network",
    "kernel",
    "layout",
    "literal",
    "log2",
    "network_at",
    "network_seeds",
    "new_viewer",
    "overview_png",
    "own_name",
    "networks_of_split",
    "physics_of",
    "pull_back",
    "read_toml",
    "settings_among",
    "shared_value",
    "spectral_radii",
    "split_shares",
    "suggest",
    "take_snapshot",
    "take_view",
    "target_power_w",
    "ue_order",
    "user_path",
    "validate",
    "warn",
    "waterfilling_powers",
    "whole_number",
    "write_file",
]


def new_viewer(*arguments: Any, **options: Any) -> "Viewer":
    from .analysis.pictures.viewer import Viewer  # keeps matplotlib out of this module's import

    return Viewer(*arguments, **options)


def overview_png(*arguments: Any) -> bytes:
    from .analysis.pictures import overview

    return overview.overview_png(*arguments)
