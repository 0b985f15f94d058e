"""Waterfilling: P = clip(level * W - E, 0, cap), at the highest level within the budget."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import inline, kernel


@inline
def waterfill(
    budget_w: float,
    n_links: int,
    width_mhz: np.ndarray,
    floor_w: np.ndarray,
    cap_w: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Fill in one UE's `power_w`. Its links are the first `n_links` of each array, and one has a cap over 0.

    Spending is linear between the levels at which a link starts or stops filling. So the nearest such
    levels under and over the budget bracket the answer.
    """
    start_level = power_w  # The result's array holds these until the end.
    lowest_start = math.inf
    for link in range(n_links):
        start_level[link] = floor_w[link] / width_mhz[link]
        lowest_start = min(lowest_start, start_level[link] if cap_w[link] > 0.0 else math.inf)
    for link in range(n_links):
        start_level[link] -= lowest_start  # Otherwise a weak link's floor swallows the budget in rounding.

    low_level = low_spent_w = 0.0
    high_level = high_spent_w = math.inf
    for corner in range(n_links):
        stop_level = start_level[corner] + min(cap_w[corner], budget_w) / width_mhz[corner]
        for level in (start_level[corner], stop_level):
            spent_w = 0.0
            for link in range(n_links):
                spent_w += min(max((level - start_level[link]) * width_mhz[link], 0.0), cap_w[link], budget_w)
            # Infinities rule a level out without a branch, which the processor could not predict.
            if_over = math.inf if spent_w > budget_w else 0.0
            if_within = math.inf if spent_w <= budget_w else 0.0
            low_level = max(low_level, level - if_over)
            low_spent_w = max(low_spent_w, spent_w - if_over)
            high_level = min(high_level, level + if_within)
            high_spent_w = min(high_spent_w, spent_w + if_within)

    level = low_level
    if high_level < math.inf:
        level += (high_level - low_level) * (budget_w - low_spent_w) / (high_spent_w - low_spent_w)
    for link in range(n_links):
        power_w[link] = min(max((level - start_level[link]) * width_mhz[link], 0.0), cap_w[link], budget_w)


@kernel
def _waterfill_each(
    budget_w: np.ndarray, width_mhz: np.ndarray, floor_w: np.ndarray, cap_w: np.ndarray, power_w: np.ndarray
) -> None:
    for ue in range(len(budget_w)):
        if budget_w[ue] > 0.0 and max(cap_w[ue]) > 0.0:
            waterfill(budget_w[ue], power_w.shape[1], width_mhz[ue], floor_w[ue], cap_w[ue], power_w[ue])


def waterfilling_powers(
    budget_w: ArrayLike, bandwidth_mhz: ArrayLike, floor_w: ArrayLike, cap_w: ArrayLike = math.inf
) -> np.ndarray:
    """Return powers [..., link] for a budget [...]. A link whose cap is 0 takes no part."""
    shape = np.broadcast_shapes(np.shape(bandwidth_mhz), np.shape(floor_w), np.shape(cap_w))
    n_links = shape[-1]

    def spread(values: ArrayLike, to_shape: tuple[int, ...]) -> np.ndarray:
        spread_values = np.empty(to_shape)
        spread_values[...] = values
        return spread_values

    power_w = np.zeros(shape)
    _waterfill_each(
        spread(budget_w, shape[:-1]).reshape(-1),
        spread(bandwidth_mhz, shape).reshape(-1, n_links),
        spread(floor_w, shape).reshape(-1, n_links),
        spread(cap_w, shape).reshape(-1, n_links),
        power_w.reshape(-1, n_links),
    )
    return power_w
