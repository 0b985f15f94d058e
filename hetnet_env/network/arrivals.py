"""The data that arrives at the UEs: files, video frames, or the rows of a user's trace.

Each UE's arrivals form a numbered sequence, which has its own random stream and ignores the powers.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..config.from_datasets import traffic_follows_start, traffic_ue_names
from ..datasets.traffic import most_within
from ..kernels import streams
from ..kernels.arrays import shape
from ..kernels.jit import inline, kernel
from .state import PerUe

FILES, FRAMES, NAMED_TRACE, LOOPED_TRACE = range(4)

# The sizes of TR 38.838's uplink video frames, as shares of their mean.
_FRAME_DEVIATION = 0.105
_SMALLEST_FRAME = 0.5
_LARGEST_FRAME = 1.5

_BOUNDARY_TOLERANCE = 1e-9  # in steps, so that rounding cannot push a time past the boundary that it is on


class Traffic(NamedTuple):
    """A scenario's traffic, in the form that kernels take."""

    kind: int
    step_s: float
    n_steps: int  # in an episode
    follows_start: bool  # A named trace begins at the episode's `start_s`, and otherwise at its own start.
    ue_mbps: float  # the mean offered rate of one UE, unless a trace names the UEs
    period_s: float  # the mean gap between files or frames, or the length of a looped trace
    mean_mbit: float  # of a file or a frame
    time_s: np.ndarray  # [row of a trace]; those of a named trace are sorted by UE
    size_mbit: np.ndarray  # [row of a trace]
    first_row: np.ndarray  # [UE + 1], in a named trace


class NextArrival(NamedTuple):
    """Where each UE stands in its sequence."""

    number: Annotated[np.ndarray, shape("ues", dtype=np.int64)]
    time_s: PerUe
    size_mbit: PerUe
    start_s: Annotated[np.ndarray, shape(1)]  # the time in a named trace at which the episode starts
    ue_mbps: Annotated[np.ndarray, shape(1)]  # the offered rate of one UE, which scales the episode's utility


class Arrivals(NamedTuple):
    """All that arrives in one episode of one network, sorted by UE and then by time."""

    time_s: np.ndarray
    ue: np.ndarray
    size_mbit: np.ndarray
    step: np.ndarray  # at whose end it joins its queue


def build_traffic(scenario: Scenario, ue_names: list[str]) -> Traffic:
    traffic = Traffic(
        kind=NAMED_TRACE,
        step_s=scenario.step_ms / 1000,
        n_steps=scenario.episode_steps,
        follows_start=traffic_follows_start(scenario),
        ue_mbps=0.0,
        period_s=0.0,
        mean_mbit=0.0,
        time_s=np.zeros(0),
        size_mbit=np.zeros(0),
        first_row=np.zeros(0, np.int64),
    )
    trace = scenario.dataset.traffic if scenario.dataset else None
    if trace is None:
        if scenario.traffic == "files":
            kind = FILES
            mean_mbit = scenario.file_kbytes * 8 / 1000
        else:
            kind = FRAMES
            mean_mbit = scenario.offered_mbps / scenario.frame_hz
        ue_mbps = scenario.offered_mbps
        return traffic._replace(kind=kind, ue_mbps=ue_mbps, period_s=mean_mbit / ue_mbps, mean_mbit=mean_mbit)

    time_s = np.array(trace.time_s, float)
    size_mbit = np.array(trace.size_mbit, float)
    if trace.ue is None:
        period_s = float(trace.duration_s)
        ue_mbps = float(size_mbit.sum() / period_s)
        return traffic._replace(
            kind=LOOPED_TRACE, ue_mbps=ue_mbps, period_s=period_s, time_s=time_s, size_mbit=size_mbit
        )

    number_of = {name: number for number, name in enumerate(ue_names)}
    ue = np.array([number_of[name] for name in traffic_ue_names(scenario)])[trace.ue]
    order = np.argsort(ue, kind="stable")
    first_row = np.searchsorted(ue[order], np.arange(len(ue_names) + 1)).astype(np.int64)
    return traffic._replace(time_s=time_s[order], size_mbit=size_mbit[order], first_row=first_row)


def count_arrivals(scenario: Scenario) -> float:
    """Return about how many files, frames or rows of a trace reach all UEs in one episode."""
    episode_s = scenario.episode_steps * scenario.step_ms / 1000
    trace = scenario.dataset.traffic if scenario.dataset else None
    if trace is None:
        return scenario.n_all_ues * episode_s * scenario.arrivals_hz
    if trace.ue is None:
        return scenario.n_all_ues * episode_s * len(trace.time_s) / trace.duration_s
    return most_within(trace.time_s, episode_s)


@inline
def start_arrivals(traffic: Traffic, episode_key: streams.Key, start_s: float, upcoming: NextArrival) -> None:
    """Find each UE's first arrival, and the episode's offered rate."""
    upcoming.start_s[0] = start_s if traffic.follows_start else 0.0
    for ue in range(len(upcoming.number)):
        key = _key_of(episode_key, ue)
        upcoming.time_s[ue] = 0.0
        upcoming.number[ue] = -1
        if traffic.kind == LOOPED_TRACE:
            upcoming.number[ue] += _rows_before(traffic.time_s, streams.uniform(key, 0) * traffic.period_s)
        elif traffic.kind == NAMED_TRACE:
            own_time_s = traffic.time_s[traffic.first_row[ue] : traffic.first_row[ue + 1]]
            upcoming.number[ue] += _rows_before(own_time_s, upcoming.start_s[0])
        _find_next(traffic, key, ue, upcoming)
    upcoming.ue_mbps[0] = (
        _named_ue_mbps(traffic, upcoming) if traffic.kind == NAMED_TRACE else traffic.ue_mbps
    )


@inline
def _named_ue_mbps(traffic: Traffic, upcoming: NextArrival) -> float:
    """Return the steady rate that would leave the same backlog as the episode's rows, if nothing were sent.

    A plain mean rate would let a large file near the end, which has no time to wait, shrink the cost of all
    other waiting. Here a row counts for the steps in which it could wait.
    """
    n_ues = len(upcoming.number)
    mbit_steps = 0.0
    for ue in range(n_ues):
        for row in range(traffic.first_row[ue] + upcoming.number[ue], traffic.first_row[ue + 1]):
            join_step = math.ceil(
                (traffic.time_s[row] - upcoming.start_s[0]) / traffic.step_s - _BOUNDARY_TOLERANCE
            )
            if join_step >= traffic.n_steps:
                break
            mbit_steps += traffic.size_mbit[row] * (traffic.n_steps - join_step)
    return 2 * mbit_steps / (traffic.n_steps**2 * traffic.step_s * n_ues)


@inline
def take_arrivals(
    traffic: Traffic, episode_key: streams.Key, step: int, ue: int, upcoming: NextArrival
) -> float:
    """Return the Mbit that have reached this UE by the end of `step`, since the last call."""
    arrived_mbit = 0.0
    while _has_arrived(traffic, upcoming.time_s[ue], step):
        arrived_mbit += upcoming.size_mbit[ue]
        _find_next(traffic, _key_of(episode_key, ue), ue, upcoming)
    return arrived_mbit


def list_arrivals(traffic: Traffic, episode_key: streams.Key, start_s: float, n_ues: int) -> Arrivals:
    """Return the arrivals that an episode's steps take, one by one."""
    upcoming = NextArrival(
        np.zeros(n_ues, np.int64), np.zeros(n_ues), np.zeros(n_ues), np.zeros(1), np.zeros(1)
    )

    def with_room_for(count: int) -> Arrivals:
        return Arrivals(
            np.zeros(count), np.zeros(count, np.int64), np.zeros(count), np.zeros(count, np.int64)
        )

    arrivals = with_room_for(_list_arrivals(traffic, episode_key, start_s, upcoming, with_room_for(0)))
    _list_arrivals(traffic, episode_key, start_s, upcoming, arrivals)
    return arrivals


@kernel
def _list_arrivals(
    traffic: Traffic, episode_key: streams.Key, start_s: float, upcoming: NextArrival, arrivals: Arrivals
) -> int:
    """Fill in as many arrivals as there is room for, and return how many there are."""
    start_arrivals(traffic, episode_key, start_s, upcoming)
    count = 0
    for ue in range(len(upcoming.number)):
        for step in range(traffic.n_steps + 1):
            while _has_arrived(traffic, upcoming.time_s[ue], step):
                if count < len(arrivals.ue):
                    arrivals.time_s[count] = upcoming.time_s[ue]
                    arrivals.ue[count] = ue
                    arrivals.size_mbit[count] = upcoming.size_mbit[ue]
                    arrivals.step[count] = step
                count += 1
                _find_next(traffic, _key_of(episode_key, ue), ue, upcoming)
    return count


@inline
def _has_arrived(traffic: Traffic, time_s: float, step: int) -> bool:
    return time_s <= (step + _BOUNDARY_TOLERANCE) * traffic.step_s


@inline
def _key_of(episode_key: streams.Key, ue: int) -> streams.Key:
    return streams.child(streams.child(episode_key, streams.ARRIVALS), ue)


@inline
def _find_next(traffic: Traffic, key: streams.Key, ue: int, upcoming: NextArrival) -> None:
    """Move this UE on to its next arrival. Draw 0 of its stream is its phase."""
    number = upcoming.number[ue] + 1
    upcoming.number[ue] = number
    if traffic.kind == FILES:
        upcoming.time_s[ue] += traffic.period_s * streams.exponential(key, number + 1)
        upcoming.size_mbit[ue] = traffic.mean_mbit
    elif traffic.kind == FRAMES:
        share = 1.0 + _FRAME_DEVIATION * streams.normal(key, number + 1)
        upcoming.time_s[ue] = traffic.period_s * (number + streams.uniform(key, 0))
        upcoming.size_mbit[ue] = traffic.mean_mbit * min(max(share, _SMALLEST_FRAME), _LARGEST_FRAME)
    elif traffic.kind == LOOPED_TRACE:
        laps, row = divmod(number, len(traffic.time_s))
        upcoming.time_s[ue] = traffic.time_s[row] + traffic.period_s * (laps - streams.uniform(key, 0))
        upcoming.size_mbit[ue] = traffic.size_mbit[row]
    else:
        row = traffic.first_row[ue] + number
        has_more = row < traffic.first_row[ue + 1]
        upcoming.time_s[ue] = traffic.time_s[row] - upcoming.start_s[0] if has_more else math.inf
        upcoming.size_mbit[ue] = traffic.size_mbit[row] if has_more else 0.0


@inline
def _rows_before(time_s: np.ndarray, start_s: float) -> int:
    """`np.searchsorted`, in a form that compiles quickly."""
    low = 0
    high = len(time_s)
    while low < high:
        middle = (low + high) // 2
        if time_s[middle] < start_s:
            low = middle + 1
        else:
            high = middle
    return low
