"""Stores a trainer's nested state as tensors and JSON, so that resuming unpickles nothing."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from hetnet_env import InputError

from ..policies.neural.files import read_tensors, write_tensors


def save_checkpoint(path: Path, state: dict[str, Any]) -> None:
    """Write the state's tensors as arrays, and the rest as JSON that refers to them by number."""
    tensors: dict[str, np.ndarray] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            name = str(len(tensors))
            tensors[name] = value.detach().cpu().numpy()
            return {"tensor": name}
        if isinstance(value, dict):
            # Optimisers have whole numbers for keys, which a JSON object cannot hold.
            return {"pairs": [[key, encode(item)] for key, item in value.items()]}
        return [encode(item) for item in value] if isinstance(value, list | tuple) else value

    encoded = encode(state)
    write_tensors(path, tensors, {"state": encoded})


def load_checkpoint(path: Path) -> dict[str, Any]:
    """Read back what `save_checkpoint` wrote. Tuples come back as lists."""
    tensors, details = read_tensors(path)
    if "state" not in details:
        raise InputError(f"{path}: holds a policy, not a training state. Restore the run's own checkpoint.")

    def decode(value: Any) -> Any:
        if isinstance(value, dict):
            if "tensor" in value:
                return torch.tensor(tensors[value["tensor"]])
            return {key: decode(item) for key, item in value["pairs"]}
        return [decode(item) for item in value] if isinstance(value, list) else value

    return decode(details["state"])
