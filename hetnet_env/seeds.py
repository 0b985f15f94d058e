"""Seeds, and the three ranges of them that keep training, model selection and benchmarks apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import InputError, suggest, whole_number

MAX_SEED = 2**64 - 1
SEEDS_PER_SPLIT = 2**62
SPLITS = ("benchmark", "validation", "training")
_MAX_SEED_IN_SPLIT = SEEDS_PER_SPLIT // 2  # The rest stays free for a batch's further networks.


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise InputError(f"there is no split {split!r}. {suggest(str(split), SPLITS)}")


def first_seed(split: str, seed: int) -> int:
    """Returns where `seed` lies in a split's own range. The benchmark's range starts at 0."""
    check_split(split)
    return SPLITS.index(split) * SEEDS_PER_SPLIT + whole_number("seed", seed, 0, _MAX_SEED_IN_SPLIT)


def networks_of_split(split: str, n_networks: int) -> range:
    """Returns the networks of a data set that a split uses.

    The first 70 % are for training, the next 10 % for validation and the last 20 % for the benchmark.
    With fewer than three networks, validation has training's, and a lone network serves all.
    """
    benchmark_start = n_networks - max(n_networks // 5, 1)
    validation_start = max(benchmark_start - max(n_networks // 10, 1), 1)
    parts = {
        "training": range(validation_start),
        "validation": range(validation_start, benchmark_start),
        "benchmark": range(benchmark_start, n_networks),
    }
    return parts[split] or parts["training"]


def draw_seed(generator: np.random.Generator | None = None, split: str | None = None) -> int:
    """Draws a seed that counts within `split`, or else one in training's range, which no benchmark meets.

    Without a generator it is unpredictable.
    """
    seed = int(np.random.default_rng(generator).integers(_MAX_SEED_IN_SPLIT))
    return first_seed("training", seed) if split is None else seed


def is_seed_list(seed: Any) -> bool:
    if isinstance(seed, np.ndarray):
        return seed.ndim > 0
    return isinstance(seed, Sequence) and not isinstance(seed, str)


def network_seeds(seed: Any, n_networks: int, split: str | None = None) -> np.ndarray:
    """Returns each network's seed: `seed + k` for network `k`, or its own if `seed` is a list.

    The seeds count within `split`, if there is one.
    """

    def absolute_seed(given: Any, largest: int) -> int:
        if split is None:
            return whole_number("seed", given, 0, largest)
        # Libraries such as Minari seed with 64 random bits, which wrap round within the split.
        return first_seed(split, whole_number("seed", given, 0, MAX_SEED) % (_MAX_SEED_IN_SPLIT + 1))

    if not is_seed_list(seed):
        first = absolute_seed(seed, MAX_SEED - n_networks + 1)
        return np.arange(n_networks, dtype=np.uint64) + np.uint64(first)
    if len(seed) != n_networks:
        raise InputError(f"got {len(seed)} seeds for {n_networks} networks. Give one seed, or one for each.")
    return np.array([absolute_seed(given, MAX_SEED) for given in seed], np.uint64)
