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
from .library_internals import make_picklable
from .wrappers import is_vec_normalize

# A file does not name its algorithm. Those that share a policy class, as A2C, PPO and TRPO do, act alike.
_ALGORITHMS = {
    "sb3_contrib": ("RecurrentPPO", "MaskablePPO", "TQC", "CrossQ", "QRDQN", "ARS"),
    "stable_baselines3": ("SAC", "TD3", "DQN", "A2C"),
}


def load_model(path: Path) -> Any:
    """Return the model in a zip, on the CPU and without a replay buffer's memory."""
    require("train", "stable_baselines3")
    try:
        algorithm = _algorithm_of(_read_policy_class(path))
        return algorithm.load(path, device="cpu", custom_objects={"buffer_size": 1})
    except Exception as error:
        fix = "Load it in a module of yours and pass module:object."
        if isinstance(error, ModuleNotFoundError):
            fix = f"Install {error.name}, or run where it can be imported."
        raise InputError(f"{path}: is no model that SB3 or sb3-contrib can load ({error}). {fix}") from None


def _read_policy_class(path: Path) -> type:
    from stable_baselines3.common.save_util import json_to_data

    with zipfile.ZipFile(path) as archive:
        serialized = json.loads(archive.read("data"))["policy_class"]
    return json_to_data(json.dumps({"class": serialized}))["class"]


def _algorithm_of(policy_class: type) -> Any:
    libraries = {base.__module__.partition(".")[0] for base in policy_class.__mro__}
    for library, names in _ALGORITHMS.items():
        if library not in libraries:
            continue
        for name in names:
            algorithm = getattr(import_module(library), name)
            if issubclass(policy_class, tuple(algorithm.policy_aliases.values())):
                return algorithm
    raise ValueError(f"no algorithm has a {policy_class.__name__}")


def own_statistics_files(zip_path: Path) -> list[Path]:
    """Return the `VecNormalize` files that are named after this model, by hand or by `CheckpointCallback`."""
    stem = zip_path.stem
    names = [f"{stem}_vecnormalize", f"{stem}_vec_normalize", f"vecnormalize_{stem}"]
    checkpoint_name = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", stem)
    if checkpoint_name != stem:
        names.append(checkpoint_name)
    files = [zip_path.with_name(f"{name}.pkl") for name in names]
    return [file for file in files if file.is_file()]


def folder_statistics_files(zip_path: Path) -> list[Path]:
    """Return those that a folder's models may share, such as rl-zoo's `ENV/vecnormalize.pkl`."""
    files = [*zip_path.parent.glob("*.pkl"), *zip_path.parent.glob("*/vecnormalize.pkl")]
    return sorted(file for file in files if re.fullmatch(r"vec[_-]?norm(alize)?(_stats)?", file.stem.lower()))


def load_statistics(file: Path) -> Any:
    """Return a saved `VecNormalize`, without an env."""
    try:
        normalizer = pickle.loads(file.read_bytes())
        if not is_vec_normalize(normalizer):
            raise TypeError(f"it holds a {type(normalizer).__name__}")
    except Exception as error:
        raise InputError(f"{file}: is no saved VecNormalize ({error}). Save it again.") from None
    make_picklable(normalizer)
    return normalizer
