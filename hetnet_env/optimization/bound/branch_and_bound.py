"""Branch and bound for one channel: maximises `sum(bit_value * bits - power_price * power)`.

A link's power is a share of its UE's budget, and its bits are its spectral efficiency. A box gives each link
a range of powers. The box's bound is separable: each link meets the lowest interference that the box allows,
and pays for what it adds to the others' at a rate that never exceeds their true loss.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import copy_into
from ...kernels.jit import inline, kernel
from ...kernels.vector_math import log2

_LN_2 = math.log(2.0)
_TINY = 1e-200  # It is added to divisors that may be 0.


class Problem(NamedTuple):
    """One channel's links. A link's SINR is its power over `noise + power @ cross_gain`."""

    noise: np.ndarray  # [link]
    cross_gain: np.ndarray  # [source, victim]
    min_sinr: float
    max_sinr: np.ndarray  # [link]
    bit_value: np.ndarray  # [link], never negative
    power_price: np.ndarray  # [link], of the whole budget; never negative


class Solution(NamedTuple):
    """An upper bound on a problem's maximum, and the best powers that the search met."""

    bound: float
    power: np.ndarray  # [link]
    bits: np.ndarray  # [link], at those powers
    n_splits: int


class _Boxes(NamedTuple):
    """The boxes, and a tournament tree that finds the one with the highest bound.

    Box 0 has a bound of minus infinity, and fills the tree's unused leaves.
    """

    low: np.ndarray  # [box, link]
    high: np.ndarray  # [box, link]
    bound: np.ndarray  # [box]
    link_to_split: np.ndarray  # [box]
    winner: np.ndarray  # [2 * box]: node n has the better box of nodes 2n and 2n + 1, and node 1 is the root


class _Scratch(NamedTuple):
    """Arrays [link] that describe the box in hand, and the best powers so far."""

    min_interference: np.ndarray
    max_interference: np.ndarray
    loss_rate: np.ndarray  # the value that the bound takes off for each unit of interference over the lowest
    missed_loss_rate: np.ndarray  # how much more is truly lost for each unit
    power: np.ndarray  # where the box's bound is reached
    interference: np.ndarray  # at those powers
    bits: np.ndarray
    best_power: np.ndarray
    best_bits: np.ndarray


def maximise(problem: Problem, tolerance: float, max_splits: int) -> Solution:
    """Search until the bound is within `tolerance` of the best value met, or for `max_splits` splits.

    The bound holds wherever the search stops.
    """
    n_boxes = max_splits + 2
    n_links = len(problem.noise)
    boxes = _Boxes(
        low=np.empty((n_boxes, n_links)),
        high=np.empty((n_boxes, n_links)),
        bound=np.empty(n_boxes),
        link_to_split=np.empty(n_boxes, np.int32),
        winner=np.zeros(2 * n_boxes, np.int64),
    )
    boxes.bound[0] = -math.inf
    boxes.low[1] = 0.0
    boxes.high[1] = 1.0
    scratch = _Scratch(*np.zeros((len(_Scratch._fields), n_links)))
    bound, n_splits = _search(problem, tolerance, boxes, scratch)
    return Solution(bound, scratch.best_power, scratch.best_bits, n_splits)


@kernel
def _search(problem: Problem, tolerance: float, boxes: _Boxes, scratch: _Scratch) -> tuple[float, int]:
    """Keep splitting the box with the highest bound. Returns that bound, and the number of splits."""
    value_of_silence = 0.0
    best = _examine_box(problem, boxes, 1, scratch, value_of_silence)
    newest = 1
    while newest + 1 < len(boxes.bound) and boxes.bound[boxes.winner[1]] > best + tolerance:
        box = boxes.winner[1]
        newest += 1
        copy_into(boxes.low[newest], boxes.low[box])
        copy_into(boxes.high[newest], boxes.high[box])
        link = boxes.link_to_split[box]
        middle = _split_point(problem, link, boxes.low[box, link], boxes.high[box, link])
        boxes.high[box, link] = middle
        boxes.low[newest, link] = middle
        best = _examine_box(problem, boxes, box, scratch, best)
        best = _examine_box(problem, boxes, newest, scratch, best)
    return boxes.bound[boxes.winner[1]], newest - 1


@inline
def _split_point(problem: Problem, link: int, low: float, high: float) -> float:
    """The range's middle in dB, after adding the power at which the link begins to disturb another."""
    offset = high
    for victim in range(len(problem.noise)):
        offset = min(offset, problem.noise[victim] / (problem.cross_gain[link, victim] + _TINY))
    return min(max(math.sqrt((low + offset) * (high + offset)) - offset, low), high)


@kernel  # It is not inlined, since one copy compiles faster than three.
def _examine_box(problem: Problem, boxes: _Boxes, box: int, scratch: _Scratch, best: float) -> float:
    """Bound a box, choose where to split it, and rank it. Returns the best value met so far."""
    low = boxes.low[box]
    high = boxes.high[box]
    _tighten_box(problem, low, high, scratch)
    _find_loss_rates(problem, low, high, scratch)
    boxes.bound[box] = _relaxed_maximum(problem, low, high, scratch)
    best = _try_powers(problem, scratch, best)
    boxes.link_to_split[box] = _link_to_split(problem, low, scratch)
    if problem.min_sinr > 0.0:
        _raise_to_min_sinr(problem, high, scratch)
        best = _try_powers(problem, scratch, best)
    _enter_in_tournament(boxes, box)
    return best


@inline
def _tighten_box(problem: Problem, low: np.ndarray, high: np.ndarray, scratch: _Scratch) -> None:
    """Drop powers so high that their own link would gain by less, and fill in the range of interference."""
    _find_interference(problem, low, scratch.min_interference)
    _find_interference(problem, high, scratch.max_interference)
    for link in range(len(low)):
        selfish_power = _selfish_power(
            problem,
            link,
            problem.power_price[link],
            scratch.min_interference[link],
            scratch.max_interference[link],
        )
        high[link] = max(min(high[link], selfish_power), low[link])
    _find_interference(problem, high, scratch.max_interference)


@inline
def _find_loss_rates(problem: Problem, low: np.ndarray, high: np.ndarray, scratch: _Scratch) -> None:
    """Fill in a rate at which each link is sure to lose value as its interference grows.

    Between the SINR's limits, bits are convex in interference, so they lie under their chord. The chord is
    flattest at the link's lowest power. A link that may touch a limit is taken to lose nothing.
    """
    for link in range(len(low)):
        lowest = scratch.min_interference[link]
        highest = scratch.max_interference[link]
        scratch.loss_rate[link] = 0.0
        is_within_limits = (
            low[link] >= problem.min_sinr * highest and high[link] <= problem.max_sinr[link] * lowest
        )
        if is_within_limits and highest > lowest * (1 + 1e-6):  # A shorter chord is lost in rounding.
            lost_bits = log2((1.0 + low[link] / lowest) / (1.0 + low[link] / highest))
            scratch.loss_rate[link] = problem.bit_value[link] * lost_bits / (highest - lowest)


@inline
def _relaxed_maximum(problem: Problem, low: np.ndarray, high: np.ndarray, scratch: _Scratch) -> float:
    """Return the box's bound, and fill in the powers that reach it."""
    bound = 0.0
    for link in range(len(low)):
        price = problem.power_price[link]
        for victim in range(len(low)):
            price += problem.cross_gain[link, victim] * scratch.loss_rate[victim]
        interference = scratch.min_interference[link]
        power = _selfish_power(problem, link, price, interference, interference)
        power = min(max(power, low[link]), high[link])
        bits = _bits(problem, link, power, interference)
        value = problem.bit_value[link] * bits - price * (power - low[link])
        if value <= 0.0:  # This happens only where the lowest power carries nothing of value.
            power = low[link]
            value = 0.0
        scratch.power[link] = power
        bound += value - problem.power_price[link] * low[link]
    return bound


@inline
def _try_powers(problem: Problem, scratch: _Scratch, best: float) -> float:
    """Score `scratch.power` exactly, and keep it if it is the best so far. Returns the best value."""
    _find_interference(problem, scratch.power, scratch.interference)
    value = 0.0
    for link in range(len(scratch.power)):
        power = scratch.power[link]
        scratch.bits[link] = _bits(problem, link, power, scratch.interference[link])
        value += problem.bit_value[link] * scratch.bits[link] - problem.power_price[link] * power
    if value > best:
        copy_into(scratch.best_power, scratch.power)
        copy_into(scratch.best_bits, scratch.bits)
    return max(value, best)


@inline
def _raise_to_min_sinr(problem: Problem, high: np.ndarray, scratch: _Scratch) -> None:
    """Raise the powers that meet the min SINR at the lowest interference, to meet it at the highest."""
    for link in range(len(high)):
        if scratch.power[link] >= problem.min_sinr * scratch.min_interference[link]:
            safe_power = problem.min_sinr * scratch.max_interference[link]
            scratch.power[link] = min(max(scratch.power[link], safe_power), high[link])


@inline
def _link_to_split(problem: Problem, low: np.ndarray, scratch: _Scratch) -> int:
    """The link whose interference accounts for most of what the bound overstates."""
    for link in range(len(low)):
        lowest = scratch.min_interference[link]
        lost_bits = _bits(problem, link, scratch.power[link], lowest) - scratch.bits[link]
        # A drop under the min SINR is as large in the thinnest box, and would attract every split.
        lost_bits = min(lost_bits, log2(scratch.interference[link] / lowest))
        added = scratch.interference[link] - lowest
        true_loss_rate = problem.bit_value[link] * lost_bits / (added + _TINY)
        scratch.missed_loss_rate[link] = true_loss_rate - scratch.loss_rate[link]
    worst_link = 0
    worst_error = -math.inf
    for link in range(len(low)):
        added_power = scratch.power[link] - low[link]
        error = 0.0
        for victim in range(len(low)):
            error += problem.cross_gain[link, victim] * added_power * scratch.missed_loss_rate[victim]
        if error > worst_error:
            worst_link = link
            worst_error = error
    return worst_link


@inline
def _enter_in_tournament(boxes: _Boxes, box: int) -> None:
    """Replay the matches from the box's leaf up to the root."""
    node = len(boxes.bound) + box
    boxes.winner[node] = box
    while node > 1:
        own = boxes.winner[node]
        sibling = boxes.winner[node ^ 1]
        node //= 2
        boxes.winner[node] = own if boxes.bound[own] >= boxes.bound[sibling] else sibling


@inline
def _selfish_power(
    problem: Problem, link: int, price: float, min_interference: float, max_interference: float
) -> float:
    """The highest power that a link would choose for itself, at any interference in this range."""
    water_level = problem.bit_value[link] / (_LN_2 * price + _TINY)
    useful_power = min(water_level - min_interference, problem.max_sinr[link] * max_interference)
    return max(problem.min_sinr * max_interference, useful_power)


@inline
def _bits(problem: Problem, link: int, power: float, interference: float) -> float:
    if power >= problem.min_sinr * interference:
        return log2(1.0 + min(power / interference, problem.max_sinr[link]))
    return 0.0


@inline
def _find_interference(problem: Problem, power: np.ndarray, interference: np.ndarray) -> None:
    copy_into(interference, problem.noise)
    for source in range(len(power)):
        source_power = power[source]
        for victim in range(len(power)):
            interference[victim] += problem.cross_gain[source, victim] * source_power
