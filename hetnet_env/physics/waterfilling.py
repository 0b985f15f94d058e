"""Waterfilling: P = clip(level * W - E, 0, cap), at the highest level within the budget."""

import math
from typing import Any

import numpy as np

from ..kernels.jit import inline, kernel


@inline
def waterfill(
    budget_w: float,
    n_links: int,
    width: np.ndarray,
    floor_w: np.ndarray,
    cap_w: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Fill in one UE's `power_w`. Its links are the first `n_links` of each array, and one has a cap over 0.

    The spending is linear between the levels at which a link starts or stops filling, so those bracket it.
    """
    starts, lowest = power_w, math.inf
    for link in range(n_links):
        starts[link] = floor_w[link] / width[link]
        lowest = min(lowest, starts[link] if cap_w[link] > 0.0 else math.inf)
    for link in range(n_links):
        starts[link] -= lowest  # or a very weak link's floor would swallow the budget in rounding
    low, low_w, high, high_w = 0.0, 0.0, math.inf, math.inf
    for at in range(n_links):
        for level in (starts[at], starts[at] + min(cap_w[at], budget_w) / width[at]):
            spent_w = 0.0
            for link in range(n_links):
                spent_w += min(max((level - starts[link]) * width[link], 0.0), cap_w[link], budget_w)
            excess = math.inf if spent_w > budget_w else 0.0  # infinities keep this free of branches
            within = math.inf if spent_w <= budget_w else 0.0
            low, low_w = max(low, level - excess), max(low_w, spent_w - excess)
            high, high_w = min(high, level + within), min(high_w, spent_w + within)
    level = low + (high - low) * (budget_w - low_w) / (high_w - low_w) if high < math.inf else low
    for link in range(n_links):
        power_w[link] = min(max((level - starts[link]) * width[link], 0.0), cap_w[link], budget_w)


@kernel
def _waterfill_rows(
    budget_w: np.ndarray, width: np.ndarray, floor_w: np.ndarray, cap_w: np.ndarray, power_w: np.ndarray
) -> None:
    for row in range(len(budget_w)):
        if budget_w[row] > 0.0 and max(cap_w[row]) > 0.0:
            waterfill(budget_w[row], width.shape[1], width[row], floor_w[row], cap_w[row], power_w[row])


def waterfilling_powers(budget_w: Any, bandwidth_mhz: Any, floor_w: Any, cap_w: Any = math.inf) -> np.ndarray:
    """Powers [..., link] for a budget [...]. A link whose cap is 0 takes no part."""
    shape = np.broadcast_shapes(np.shape(bandwidth_mhz), np.shape(floor_w), np.shape(cap_w))

    def rows(values: Any, *links: int) -> np.ndarray:
        return np.array(np.broadcast_to(values, (*shape[:-1], *links)), np.float64, order="C").reshape(
            -1, *links
        )

    power_w, n_links = np.zeros(shape), shape[-1]
    width, floor, cap = (rows(each, n_links) for each in (bandwidth_mhz, floor_w, cap_w))
    _waterfill_rows(rows(budget_w), width, floor, cap, power_w.reshape(-1, n_links))
    return power_w
