"""Opens the files that Stable-Baselines3 and sb3-contrib save. They hold pickles, so they must be trusted."""

import json
import pickle
import re
import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

from hetnet_env import InputError

from ...support.extras import require

# A file does not name its algorithm. Those that share a policy class, as A2C, PPO and TRPO do, act alike.
_ALGORITHMS = {
    "sb3_contrib": ("RecurrentPPO", "MaskablePPO", "TQC", "CrossQ", "QRDQN", "ARS"),
    "stable_baselines3": ("SAC", "TD3", "DQN", "A2C"),
}


def load_model(path: Path) -> Any:
    require("train", "stable_baselines3")
    from stable_baselines3.common.save_util import json_to_data

    try:
        with zipfile.ZipFile(path) as archive:
            described = json.loads(archive.read("data"))["policy_class"]
        policy_class = json_to_data(json.dumps({"class": described}))["class"]
        libraries = {base.__module__.partition(".")[0] for base in policy_class.__mro__}
        algorithms = (
            getattr(import_module(library), name)
            for library, names in _ALGORITHMS.items()
            if library in libraries
            for name in names
        )
        for algorithm in algorithms:
            if issubclass(policy_class, tuple(algorithm.policy_aliases.values())):
                return algorithm.load(path, device="cpu", custom_objects={"buffer_size": 1})
        raise ValueError(f"no algorithm has a {policy_class.__name__}")
    except Exception as error:
        fix = "Load it in a module of yours and pass module:object."
        if isinstance(error, ModuleNotFoundError):
            fix = f"Install {error.name}, or run where it can be imported."
        raise InputError(f"{path}: is no model that SB3 or sb3-contrib can load ({error}). {fix}") from None


def own_statistics(path: Path) -> list[Path]:
    """`VecNormalize` files that are named after this model, as `CheckpointCallback` names them or by hand."""
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem)
    names = [f"{path.stem}_vecnormalize", f"{path.stem}_vec_normalize", f"vecnormalize_{path.stem}"]
    names += [checkpoint] if checkpoint != path.stem else []
    return [file for name in names if (file := path.with_name(f"{name}.pkl")).is_file()]


def folder_statistics(path: Path) -> list[Path]:
    """Those that the folder's models may share: `vec_normalize.pkl`, or rl-zoo's `ENV/vecnormalize.pkl`."""
    files = [*path.parent.glob("*.pkl"), *path.parent.glob("*/vecnormalize.pkl")]
    return sorted(file for file in files if re.fullmatch(r"vec[_-]?norm(alize)?(_stats)?", file.stem.lower()))


def load_statistics(file: Path) -> Any:
    try:
        normalizer = pickle.loads(file.read_bytes())
        if not hasattr(type(normalizer), "normalize_obs"):
            raise TypeError(f"it holds a {type(normalizer).__name__}")
    except Exception as error:
        raise InputError(f"{file}: is no saved VecNormalize ({error}). Save it again.") from None
    normalizer.class_attributes = normalizer.returns = None  # pickling expects these, and `load` adds them
    return normalizer
