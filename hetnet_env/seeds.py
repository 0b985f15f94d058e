"""Seeds, and the three ranges of them that keep training, model selection and benchmarks apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import InputError, suggest, whole_number

MAX_SEED = 2**64 - 1
SEEDS_PER_SPLIT = 2**62
SPLITS = ("benchmark", "validation", "training")
_FIRST_SEEDS = SEEDS_PER_SPLIT // 2  # the rest stays free for the networks that follow a first


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise InputError(f"there is no split {split!r}. {suggest(str(split), SPLITS)}")


def first_seed(split: str, seed: int) -> int:
    """Where `seed` lies in a split's own range. The benchmark's seeds are the plain ones."""
    check_split(split)
    return SPLITS.index(split) * SEEDS_PER_SPLIT + whole_number("seed", seed, 0, _FIRST_SEEDS)


def part_of_data_set(split: str, n_networks: int) -> range:
    """The first 70 % are for training, the next 10 % for validation and the last 20 % for the benchmark.

    With fewer than three networks, validation has training's, and a lone network serves all.
    """
    first_scored = n_networks - max(n_networks // 5, 1)
    first_held_out = max(first_scored - max(n_networks // 10, 1), 1)
    parts = {
        "training": range(first_held_out),
        "validation": range(first_held_out, first_scored),
        "benchmark": range(first_scored, n_networks),
    }
    return parts[split] or parts["training"]


def draw_seed(generator: np.random.Generator | None = None, split: str | None = None) -> int:
    """A seed that counts within `split`, or else a plain one for training, which no benchmark meets.

    Without a generator it is unpredictable.
    """
    seed = int(np.random.default_rng(generator).integers(_FIRST_SEEDS))
    return first_seed("training", seed) if split is None else seed


def is_seed_list(seed: Any) -> bool:
    return (
        np.ndim(seed) > 0
        if isinstance(seed, np.ndarray)
        else isinstance(seed, Sequence) and not isinstance(seed, str)
    )


def network_seeds(seed: Any, n_networks: int, split: str | None = None) -> np.ndarray:
    """`seed + k` for network `k`, or one given seed for each. They count within `split`, if there is one."""

    def plain(one: Any, most: int) -> int:
        return whole_number("seed", one, 0, most) if split is None else first_seed(split, one)

    if not is_seed_list(seed):
        return np.arange(n_networks, dtype=np.uint64) + np.uint64(plain(seed, MAX_SEED - n_networks + 1))
    if len(seed) != n_networks:
        raise InputError(f"got {len(seed)} seeds for {n_networks} networks. Give one seed, or one for each.")
    return np.array([plain(one, MAX_SEED) for one in seed], np.uint64)
