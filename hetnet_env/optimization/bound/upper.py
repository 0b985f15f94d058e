"""The upper bound on utility, by Lagrangian duality.

With a price on each backhaul and each power budget, the network falls apart by channel. Utility is then at
most the value of the constraints' limits at those prices, plus each channel's maximum after paying them.
"""

import numpy as np

from ...config import Scenario
from ...errors import InputError
from ...mdp.view import NetworkView
from ...network.topology import build_topology
from .branch_and_bound import Solution
from .channels import Subproblem, constraint_limits, split_by_channel
from .cutting_planes import CuttingPlanes

_TOLERANCE = 1e-4  # The search stops this close to the lowest bound that any prices give.
_GAP_LEFT_OPEN = 0.3  # A round's subproblems may leave this share of the remaining gap unsolved.
_MAX_ROUNDS = 25
_WORK_PER_ROUND = 2e7  # Work is counted in interfering pairs, not in seconds, so that results repeat.
_WORK_PER_LINK = 30
_ROUNDING_MARGIN = 1e-9


def check_boundable(scenario: Scenario) -> None:
    """Raise an `InputError` for a scenario in which the bound is not proven."""
    if scenario.has_queues:
        raise InputError(
            "the upper bound covers one step, so it is no bound on traffic with queues. "
            "Leave the bound out, and compare with max-weight."
        )
    if changes := scenario.extensions.name_changes_to_physics():
        raise InputError(
            f"the upper bound is proven for the stock model, and not under {changes}. Leave it out."
        )
    if scenario.has_scheduler:
        reason = "it is not proven under this one's scheduler"
    elif not scenario.is_still:
        reason = "this one changes within an episode"
    elif scenario.objective != "sum_rate":
        reason = f"this one's objective is {scenario.objective}"
    elif build_topology(scenario).target_sinr.any():
        reason = "this one has fixed-target UEs"
    else:
        return
    raise InputError(
        f"the upper bound needs a still network under sum_rate without fixed-target UEs, and {reason}. "
        "Leave the bound out, and compare with centralized."
    )


def upper_bound(view: NetworkView) -> np.ndarray:
    """For each network, a utility that no powers exceed."""
    check_boundable(view.scenario)
    bounds = np.zeros(len(view.ceiling_mbps))  # Where nothing can be delivered, silence is best.
    for net, ceiling_mbps in enumerate(view.ceiling_mbps):
        if ceiling_mbps > 1e-100:
            bounds[net] = _minimise_over_prices(split_by_channel(view, net), constraint_limits(view, net))
    return bounds + _ROUNDING_MARGIN


def _minimise_over_prices(subproblems: list[Subproblem], limits: np.ndarray) -> float:
    """Alternate between solving the channels at some prices and choosing better prices."""
    planes = CuttingPlanes(limits, len(subproblems))
    prices = np.zeros(len(limits))
    bound = 1.0  # This is the utility of the ceiling's rate at no cost.
    floor = 0.0  # This is the utility of silence.
    for _ in range(_MAX_ROUNDS):
        solutions = _solve_channels(subproblems, prices, _GAP_LEFT_OPEN * (bound - floor))
        bound = min(bound, prices @ limits + sum(solution.bound for solution in solutions))
        for channel, solution in enumerate(solutions):
            planes.add(channel, subproblems[channel], solution)
        best = planes.minimise()
        if best is None:
            break
        prices = best.prices
        floor = best.floor
        if bound - floor < _TOLERANCE:
            break
    return bound


def _solve_channels(subproblems: list[Subproblem], prices: np.ndarray, tolerance: float) -> list[Solution]:
    """Share a round's work among the channels. What one leaves unused passes to the fuller ones after it."""
    solutions = []
    work_left = _WORK_PER_ROUND
    for n_solved, subproblem in enumerate(subproblems):
        n_links = len(subproblem.problem.noise)
        work_per_split = n_links * (n_links + _WORK_PER_LINK)
        max_splits = int(work_left / (len(subproblems) - n_solved) / work_per_split)
        solution = subproblem.solve(prices, tolerance / len(subproblems), max_splits)
        solutions.append(solution)
        work_left -= solution.n_splits * work_per_split
    return solutions
