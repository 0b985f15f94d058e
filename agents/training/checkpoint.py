"""Stores a trainer's nested state as tensors and JSON, so that resuming unpickles nothing."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from hetnet_env import InputError

from ..policies.neural.files import read_tensors, write_tensors


def save_checkpoint(path: Path, state: dict[str, Any]) -> None:
    tensors: dict[str, np.ndarray] = {}

    def outline(value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            name = str(len(tensors))
            tensors[name] = value.detach().cpu().numpy()
            return {"tensor": name}
        if isinstance(value, dict):  # as pairs, because optimisers have whole numbers for keys
            return {"pairs": [[key, outline(item)] for key, item in value.items()]}
        return [outline(item) for item in value] if isinstance(value, list | tuple) else value

    write_tensors(path, tensors, {"state": outline(state)})


def load_checkpoint(path: Path) -> dict[str, Any]:
    tensors, details = read_tensors(path)
    if "state" not in details:
        raise InputError(f"{path}: holds a policy, not a training state. Restore the run's own checkpoint.")

    def fill(value: Any) -> Any:
        if isinstance(value, dict):
            if "tensor" in value:
                return torch.tensor(tensors[value["tensor"]])
            return {key: fill(item) for key, item in value["pairs"]}
        return [fill(item) for item in value] if isinstance(value, list) else value

    return fill(details["state"])
