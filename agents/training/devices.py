"""The hardware that training uses: its threads, and a GPU for the recurrent agents if there is one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from hetnet_env import InputError

from ..policies.neural.backend import Backend


class TorchBackend(Backend):
    """Runs a recurrent agent's network in torch, on the given device."""

    xp = torch

    def __init__(self, device: str) -> None:
        self._device = device

    def array(self, values: Any) -> torch.Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self._device)

    def to_numpy(self, values: torch.Tensor) -> np.ndarray:
        return values.cpu().numpy()

    def relu_in_place(self, values: torch.Tensor) -> torch.Tensor:
        return values.relu_()

    def tanh_in_place(self, values: torch.Tensor) -> torch.Tensor:
        return values.tanh_()

    def stop_gradient(self, values: torch.Tensor) -> torch.Tensor:
        return values.detach()


def best_backend() -> Backend:
    """Return torch on a GPU, or else NumPy, which is the faster on a CPU."""
    return TorchBackend("cuda") if torch.cuda.is_available() else Backend()


@contextmanager
def torch_session(threads: int) -> Iterator[None]:
    """Limit torch and NumPy to this many threads, and explain it if memory runs out."""
    previous_threads = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads, "blas"):
            yield
    except (MemoryError, RuntimeError) as error:
        if not _is_out_of_memory(error):
            raise
        raise InputError(
            "training ran out of memory. Close other programs, or start a run with lower n_networks, n_ues, "
            "episode_steps or sizes among the hyperparameters."
        ) from None
    finally:
        torch.set_num_threads(previous_threads)


def _is_out_of_memory(error: Exception) -> bool:
    # We have to read the message here, because on the CPU torch raises a plain RuntimeError.
    return isinstance(error, MemoryError) or "DefaultCPUAllocator" in str(error)
