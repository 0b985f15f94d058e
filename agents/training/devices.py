"""Where a recurrent agent's network runs in training: in torch on a GPU, or else in NumPy."""

from typing import Any

import numpy as np
import torch

from ..policies.neural.layers import Ops


def best_ops() -> Ops:
    return TorchOps("cuda") if torch.cuda.is_available() else Ops()


class TorchOps(Ops):
    xp = torch

    def __init__(self, device: str) -> None:
        self._device = device

    def array(self, values: Any) -> Any:
        return torch.as_tensor(values, dtype=torch.float32, device=self._device)

    def to_numpy(self, values: Any) -> np.ndarray:
        return values.cpu().numpy()

    def rectify(self, values: Any) -> Any:
        return values.relu_()

    def tanh(self, values: Any) -> Any:
        return values.tanh_()

    def constant(self, values: Any) -> Any:
        return values.detach()
