"""Searches a baseline's parameters for a scenario, on training networks only."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from hetnet_env import Scenario

from .binding import mean_utility
from .policy import Policy
from .price import TRAINING_SEED, sample_size

Point = tuple[float, ...]  # This has a value for each parameter.

_UE_STEPS_PER_TRIAL = 310_000  # This makes 8 networks of `urban-traffic`.
_MIN_NETWORKS = 4


def training_score(
    make_policy: Callable[..., Policy], scenario: Scenario, n_steps: int | None = None
) -> Callable[[Point], float]:
    """Return a function that gives the mean utility of `make_policy(*point)`. It plays each point once.

    It plays whole episodes, unless their first `n_steps` are known to stand for them.
    """
    n_networks = _n_tuning_networks(scenario)

    @cache
    def score(point: Point) -> float:
        return mean_utility(make_policy(*point), scenario, TRAINING_SEED, n_networks, n_steps)

    return score


def _n_tuning_networks(scenario: Scenario) -> int:
    """Episodes with queues are long, so fewer of them make up a trial."""
    if not scenario.has_queues:
        return sample_size(scenario)
    affordable = _UE_STEPS_PER_TRIAL // (scenario.n_agents * scenario.episode_steps)
    return min(sample_size(scenario), max(affordable, _MIN_NETWORKS))


def search(score: Callable[[Point], float], grid: Iterable[Point], strides: Iterable[Point] = ()) -> Point:
    """Return the grid's best point, improved by coordinate search.

    For each stride in turn, each parameter is moved by its part of the stride, down or up, if that helps.
    """
    best = max(grid, key=score)
    for stride in strides:
        for axis in np.flatnonzero(stride):
            lower = (*best[:axis], best[axis] - stride[axis], *best[axis + 1 :])
            higher = (*best[:axis], best[axis] + stride[axis], *best[axis + 1 :])
            best = max(best, lower, higher, key=score)
    return best


def halving_strides(first: Sequence[float], count: int) -> list[Point]:
    """Return `count` strides, each half as long as the one before."""
    return [tuple(length / 2**halvings for length in first) for halvings in range(count)]
