"""The only module through which `hetnet_agents` reaches what is not public.

Both packages are released together, so any of these names may change in a release. Before adding one, ask
whether the code that needs it belongs on this side. A test keeps the list short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .analysis.delays import DelayLog
from .analysis.equilibrium import spectral_radii
from .analysis.inspection import inspect_scenario
from .analysis.pictures.map_geometry import MapGeometry
from .analysis.pictures.text import plot_text
from .config.alternative_units import own_name
from .config.model import Model
from .envs.adapter import Adapter
from .envs.differentiable_episode import DifferentiableEpisode
from .errors import suggest, warn, whole_number
from .mdp.codec import translate_actions
from .mdp.features import FeatureLayout
from .mdp.plain_values import PlainCodec
from .mdp.state import StepResult
from .optimization.bound.upper import check_boundable, upper_bound
from .optimization.centralized import centralized_powers
from .physics.utility import FAIRNESS_FLOOR
from .physics.waterfilling import waterfilling_powers
from .seeds import first_seed
from .simulator import Simulator
from .storage import PARTIAL_SUFFIX, can_write_in, user_path, write_file

if TYPE_CHECKING:
    from .analysis.pictures.viewer import Viewer
    from .envs.differentiable import DifferentiableEnv
    from .envs.sb3 import Sb3VecEnv

__all__ = [
    "FAIRNESS_FLOOR",
    "PARTIAL_SUFFIX",
    "Adapter",
    "DelayLog",
    "DifferentiableEnv",
    "DifferentiableEpisode",
    "FeatureLayout",
    "MapGeometry",
    "Model",
    "PlainCodec",
    "Sb3VecEnv",
    "Simulator",
    "StepResult",
    "Viewer",
    "can_write_in",
    "centralized_powers",
    "check_boundable",
    "first_seed",
    "inspect_scenario",
    "own_name",
    "plot_text",
    "spectral_radii",
    "suggest",
    "translate_actions",
    "upper_bound",
    "user_path",
    "warn",
    "waterfilling_powers",
    "whole_number",
    "write_file",
]

# These need torch, Stable-Baselines3 or matplotlib, so each is imported when it is first asked for.
_IMPORTED_ON_USE = {
    "DifferentiableEnv": ".envs.differentiable",
    "Sb3VecEnv": ".envs.sb3",
    "Viewer": ".analysis.pictures.viewer",
}


def __getattr__(name: str) -> Any:
    if name not in _IMPORTED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_IMPORTED_ON_USE[name], __package__), name)
