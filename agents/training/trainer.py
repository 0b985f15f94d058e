"""What a run needs from a learning algorithm."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .config import RunConfig


class Trainer(Protocol):
    def learn(self, steps_done: int, after_update: Callable[[int], None], logs: Path) -> None:
        """Train from `steps_done` to the run's total, with any TensorBoard logs in the folder `logs`.

        Call `after_update` with the number of steps so far, whenever the state could be saved.
        """

    def export(self) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """Return the present policy's tensors and details, as a policy file holds them."""

    def state(self) -> dict[str, Any]:
        """Return all that resuming needs, as nested dicts and lists of tensors and plain values."""

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to what `state` returned."""


def stream_seed(config: RunConfig, steps_done: int) -> int:
    """Return the seed of the stretch of training that starts here, so that no stretch repeats networks."""
    return int(np.random.default_rng([config.seed, steps_done]).integers(2**60))
