"""Branch and bound for one channel: the most of `sum(worth * bits - price * share)`, over shares of budgets.

A box is a range for each link's share. Its bound is separable: each link meets the least interference that
the box allows, and pays for what it adds to the others' at a rate that never exceeds their true loss.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import inline, kernel
from ...kernels.vector_math import log2

_LN_2 = math.log(2.0)
_TINY = 1e-200


class Problem(NamedTuple):
    """A link's SINR is its share over `noise + shares @ cross_gain`."""

    noise: np.ndarray  # [link]
    cross_gain: np.ndarray  # [source, victim]
    least_sinr: float
    most_sinr: np.ndarray  # [link]
    worth: np.ndarray  # [link], of a bit; never negative
    price: np.ndarray  # [link], of the whole budget; never negative


class Answer(NamedTuple):
    bound: float
    shares: np.ndarray  # [link]: the best that were met
    bits: np.ndarray  # [link]: what they carry
    splits: int


class _Boxes(NamedTuple):
    """Box 0 is a blank, which loses every match of the tournament."""

    low: np.ndarray  # [box, link]
    high: np.ndarray  # [box, link]
    bound: np.ndarray  # [box]
    to_split: np.ndarray  # [box]: a link
    winner: np.ndarray  # [2 * box]: a tournament tree, with the box of the highest bound at 1


class _Rows(NamedTuple):
    """Each is [link]."""

    least: np.ndarray  # interference, over the box
    most: np.ndarray
    loss: np.ndarray  # of worth, for each unit of interference over the least
    shares: np.ndarray  # where the box's bound is reached
    heard: np.ndarray  # interference there
    bits: np.ndarray
    best_shares: np.ndarray
    best_bits: np.ndarray


def maximise(problem: Problem, tolerance: float, most_splits: int) -> Answer:
    """Stops once the bound is within `tolerance` of the best met. The bound holds wherever it stops."""
    n_boxes, n_links = most_splits + 2, len(problem.noise)
    low, high = np.empty((2, n_boxes, n_links))
    boxes = _Boxes(low, high, np.empty(n_boxes), np.empty(n_boxes, np.int32), np.zeros(2 * n_boxes, np.int64))
    low[1], high[1], boxes.bound[0] = 0.0, 1.0, -math.inf
    rows = _Rows(*np.zeros((len(_Rows._fields), n_links)))
    bound, splits = _search(problem, tolerance, boxes, rows)
    return Answer(bound, rows.best_shares, rows.best_bits, splits)


@kernel
def _search(problem: Problem, tolerance: float, boxes: _Boxes, rows: _Rows) -> tuple[float, int]:
    best, newest = _examine(problem, boxes, 1, rows, 0.0), 1  # silence is worth 0
    while newest + 1 < len(boxes.bound) and boxes.bound[boxes.winner[1]] > best + tolerance:
        box, newest = boxes.winner[1], newest + 1
        for link in range(len(problem.noise)):
            boxes.low[newest, link], boxes.high[newest, link] = boxes.low[box, link], boxes.high[box, link]
        link = boxes.to_split[box]
        middle = _middle(problem, link, boxes.low[box, link], boxes.high[box, link])
        boxes.high[box, link] = boxes.low[newest, link] = middle
        best = _examine(problem, boxes, box, rows, best)
        best = _examine(problem, boxes, newest, rows, best)
    return boxes.bound[boxes.winner[1]], newest - 1


@inline
def _middle(problem: Problem, link: int, low: float, high: float) -> float:
    """In dB, counted from the share at which the link begins to matter to another."""
    faint = high
    for victim in range(len(problem.noise)):
        faint = min(faint, problem.noise[victim] / (problem.cross_gain[link, victim] + _TINY))
    return min(max(math.sqrt((low + faint) * (high + faint)) - faint, low), high)


@kernel  # not inline, since one copy compiles faster than two
def _examine(problem: Problem, boxes: _Boxes, box: int, rows: _Rows, best: float) -> float:
    """Bound a box and enter it in the tournament. Returns the best value met so far."""
    low, high = boxes.low[box], boxes.high[box]
    _narrow(problem, low, high, rows)
    boxes.bound[box] = _relax(problem, low, high, rows)
    best = _try_shares(problem, rows, best)
    boxes.to_split[box] = _most_to_blame(problem, low, rows)
    if problem.least_sinr > 0.0:  # shares that only just met it at the least interference have missed it
        for link in range(len(low)):
            if rows.shares[link] >= problem.least_sinr * rows.least[link]:
                rows.shares[link] = min(
                    max(rows.shares[link], problem.least_sinr * rows.most[link]), high[link]
                )
        best = _try_shares(problem, rows, best)
    place = len(boxes.bound) + box
    boxes.winner[place] = box
    while place > 1:
        one, other = boxes.winner[place], boxes.winner[place ^ 1]
        place //= 2
        boxes.winner[place] = one if boxes.bound[one] >= boxes.bound[other] else other
    return best


@inline
def _narrow(problem: Problem, low: np.ndarray, high: np.ndarray, rows: _Rows) -> None:
    """Drop shares so high that their own link would gain by less, and fill in the range of interference."""
    _hear(problem, low, rows.least)
    _hear(problem, high, rows.most)
    for link in range(len(low)):
        wanted = _wanted(problem, link, problem.price[link], rows.least[link], rows.most[link])
        high[link] = max(min(high[link], wanted), low[link])
    _hear(problem, high, rows.most)


@inline
def _relax(problem: Problem, low: np.ndarray, high: np.ndarray, rows: _Rows) -> float:
    """The box's bound.

    Between the rate law's limits, bits are convex in interference, so they lie under their chord. The chord
    is flattest at the link's lowest share. A link that may touch a limit is taken to lose nothing.
    """
    for link in range(len(low)):
        least, most, rows.loss[link] = rows.least[link], rows.most[link], 0.0
        between = low[link] >= problem.least_sinr * most and high[link] <= problem.most_sinr[link] * least
        if between and most > least * (1 + 1e-6):  # a shorter chord is lost in rounding
            lost_bits = log2((1.0 + low[link] / least) / (1.0 + low[link] / most))
            rows.loss[link] = problem.worth[link] * lost_bits / (most - least)
    bound = 0.0
    for link in range(len(low)):
        price, least, worth = problem.price[link], rows.least[link], problem.worth[link]
        for victim in range(len(low)):
            price += problem.cross_gain[link, victim] * rows.loss[victim]
        share = min(max(_wanted(problem, link, price, least, least), low[link]), high[link])
        value = worth * _bits(problem, link, share, least) - price * (share - low[link])
        if value <= 0.0:  # only where the lowest share carries nothing, or nothing of worth
            share, value = low[link], 0.0
        rows.shares[link] = share
        bound += value - problem.price[link] * low[link]
    return bound


@inline
def _try_shares(problem: Problem, rows: _Rows, best: float) -> float:
    _hear(problem, rows.shares, rows.heard)
    value = 0.0
    for link in range(len(rows.shares)):
        rows.bits[link] = _bits(problem, link, rows.shares[link], rows.heard[link])
        value += problem.worth[link] * rows.bits[link] - problem.price[link] * rows.shares[link]
    if value > best:
        for link in range(len(rows.shares)):
            rows.best_shares[link], rows.best_bits[link] = rows.shares[link], rows.bits[link]
    return max(value, best)


@inline
def _most_to_blame(problem: Problem, low: np.ndarray, rows: _Rows) -> int:
    """The link whose interference accounts for most of what the bound overstates. Spoils `rows.loss`."""
    for link in range(len(low)):
        lost_bits = _bits(problem, link, rows.shares[link], rows.least[link]) - rows.bits[link]
        # A drop under the least SINR is as large in the thinnest box, and would draw every split.
        lost_bits = min(lost_bits, log2(rows.heard[link] / rows.least[link]))
        added = rows.heard[link] - rows.least[link]
        rows.loss[link] = problem.worth[link] * lost_bits / (added + _TINY) - rows.loss[link]
    worst, most_blame = 0, -math.inf
    for link in range(len(low)):
        blame = 0.0
        for victim in range(len(low)):
            blame += problem.cross_gain[link, victim] * (rows.shares[link] - low[link]) * rows.loss[victim]
        if blame > most_blame:
            worst, most_blame = link, blame
    return worst


@inline
def _wanted(problem: Problem, link: int, price: float, least: float, most: float) -> float:
    """The highest share that a link would choose for itself, at any interference in this range."""
    level = problem.worth[link] / (_LN_2 * price + _TINY)
    return max(problem.least_sinr * most, min(level - least, problem.most_sinr[link] * most))


@inline
def _bits(problem: Problem, link: int, share: float, interference: float) -> float:
    carries = share >= problem.least_sinr * interference
    return log2(1.0 + min(share / interference, problem.most_sinr[link])) if carries else 0.0


@inline
def _hear(problem: Problem, shares: np.ndarray, interference: np.ndarray) -> None:
    for victim in range(len(shares)):
        interference[victim] = problem.noise[victim]
    for source in range(len(shares)):
        share = shares[source]
        for victim in range(len(shares)):
            interference[victim] += problem.cross_gain[source, victim] * share
