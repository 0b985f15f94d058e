"""The metrics under queues: delay, user-perceived throughput, frames on time, energy and overload."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hetnet_env import Scenario
from hetnet_env.internal import DelayLog, Simulator, StepResult, warn

from .metrics import Measurements, Metrics, ratio

SATISFIED_PERCENT = 99  # A UE is satisfied if this many of its files in 100 are on time.
_DEADLINE_ROUNDING_MS = 1e-6

# The upper edges of the delay histogram's bins, 100 in each decade from 1 microsecond to over 3 years.
# Stored histograms are read by these edges, so they must not change.
DELAY_EDGES_MS = 10.0 ** (np.arange(-300, 1101) / 100)

# A backlog that grows steadily from zero is 7/3 as large in the episode's last quarter as in its second,
# and a stable one is equally large. To count as overload, the growth must also be more than a short burst.
_OVERLOAD_MIN_RATIO = 1.5
_OVERLOAD_MIN_FILES = 5
_OVERLOAD_MIN_SHARE_OF_OFFERED = 0.01


def measure_queues(simulator: Simulator, results: Iterable[StepResult]) -> Measurements:
    """Measure an episode as it is played. Every metric covers all of it."""
    scenario = simulator.scenario
    count = simulator.n_networks
    log = DelayLog(simulator)
    score_names = (*simulator.score_names, "backlog_mbit")
    scores = {name: np.empty((count, scenario.episode_steps)) for name in score_names}
    for step, result in enumerate(results):
        log.record()
        for name, values in scores.items():
            values[:, step] = result.score(name)

    file_metrics = []
    ue_metrics = []
    delay_counts = np.zeros(len(DELAY_EDGES_MS), np.int64)
    offered_mbit = np.empty(count)
    n_files = np.empty(count)
    counted_mbit = np.empty(count)
    for net in range(count):
        files = log.files(net)
        by_ue = _measure_ues(files, log.n_ues, scenario.deadline_ms, log.duration_s)
        ue_metrics.append(by_ue)
        file_metrics.append(_measure_files(files, by_ue, scenario.deadline_ms))
        delay_counts += _delay_histogram(files.delay_ms)
        offered_mbit[net] = files.size_mbit.sum()
        n_files[net] = len(files.size_mbit)
        counted_mbit[net] = _counted_mbit(files, scenario)
        del files  # Two networks' files need not be in memory at once.

    if not counted_mbit.all():
        warn(
            "in some episodes no data arrives before the last step, so their scores say nothing about the "
            "policy. Raise episode_steps or the load, or choose another part of a trace with trace_start_s."
        )

    # By Little's law, a bit's mean wait is the mean backlog over the rate at which data passes through.
    backlog_mbit = scores["backlog_mbit"]
    if scenario.traffic_file is None:
        waiting_s = ratio(backlog_mbit.mean(axis=1), log.offered_mbps, if_undefined=0.0)
    else:
        waiting_s = ratio(backlog_mbit.mean(axis=1), counted_mbit / log.duration_s, if_undefined=np.nan)
    episodes = {
        "waiting_ms": 1000 * waiting_s,
        **_stack(file_metrics),
        "energy_j": log.energy_j[:, : simulator.topology.n_agents].mean(axis=1),
        "offered_mbps": offered_mbit / log.duration_s / log.n_ues,
        "delivered_mbps": scores["network_rate_mbps"].mean(axis=1) / log.n_ues,
        "overloaded_share": is_overloaded(backlog_mbit, offered_mbit, n_files).astype(float),
        "utility": scores["utility"].mean(axis=1),
    }
    if "target_met_share" in scores:
        episodes["target_met_share"] = scores["target_met_share"].mean(axis=1)
    ues = _stack(ue_metrics) | {"power_w": log.energy_j / log.duration_s}
    ues = {name: values.astype(np.float32) for name, values in ues.items()}
    return Measurements(episodes, ues, {"delay_counts": delay_counts}, {})


def _counted_mbit(files: "DelayLog.Files", scenario: Scenario) -> float:
    """Return the data among which a trace's waiting is divided.

    The episode's end cuts the wait of undelivered data short. It therefore counts only by the share of the
    episode for which it has waited, as if it waited for a whole one, and so never lowers the mean.
    """
    is_left = ~files.is_finished
    left_mbit = files.size_mbit[is_left] - files.delivered_mbit[is_left]
    steps_waited = np.floor((files.delay_ms[is_left] + _DEADLINE_ROUNDING_MS) / scenario.step_ms)
    return float(files.delivered_mbit.sum() + left_mbit @ steps_waited / scenario.episode_steps)


def _measure_ues(files: "DelayLog.Files", n_ues: int, deadline_ms: float, duration_s: float) -> Metrics:
    """Return one network's metrics [UE]. The means over files are NaN for a UE that had none."""

    def total(per_file: np.ndarray) -> np.ndarray:
        return np.bincount(files.ue, per_file, n_ues)

    n_files = np.bincount(files.ue, minlength=n_ues)
    throughput_mbps = ratio(files.delivered_mbit, files.delay_ms / 1000, if_undefined=0.0)
    has_waited = files.delay_ms > 0  # A file that arrives at the episode's last instant has no throughput.
    return {
        "rate_mbps": total(files.delivered_mbit) / duration_s,
        "user_throughput_mbps": ratio(total(throughput_mbps), total(has_waited), if_undefined=np.nan),
        "file_delay_ms": ratio(total(files.delay_ms), n_files, if_undefined=np.nan),
        "on_time_share": ratio(total(_is_on_time(files, deadline_ms)), n_files, if_undefined=np.nan),
    }


def _measure_files(files: "DelayLog.Files", by_ue: Metrics, deadline_ms: float) -> dict[str, float]:
    """Return one network's metrics over its files and UEs. They are NaN if it had no file."""
    throughput_mbps = _without_nan(by_ue["user_throughput_mbps"])
    is_satisfied = _without_nan(by_ue["on_time_share"]) >= SATISFIED_PERCENT / 100
    return {
        "file_delay_ms": _mean(files.delay_ms),
        "p95_file_delay_ms": _percentile(files.delay_ms, 95),
        "user_throughput_mbps": _mean(throughput_mbps),
        "p5_user_throughput_mbps": _percentile(throughput_mbps, 5),
        "on_time_share": _mean(_is_on_time(files, deadline_ms)),
        "satisfied_share": _mean(is_satisfied),
        "unfinished_share": _mean(~files.is_finished),
    }


def _is_on_time(files: "DelayLog.Files", deadline_ms: float) -> np.ndarray:
    # An unfinished file will be delivered later still, so it is late once it has waited for the deadline.
    margin_ms = np.where(files.is_finished, _DEADLINE_ROUNDING_MS, -_DEADLINE_ROUNDING_MS)
    return files.delay_ms <= deadline_ms + margin_ms


def is_overloaded(backlog_mbit: np.ndarray, offered_mbit: np.ndarray, n_files: np.ndarray) -> np.ndarray:
    """Return whether each network's backlog [network, step] kept growing after the first quarter.

    `offered_mbit` and `n_files` [network] are the episode's totals. Fewer than four steps show no trend.
    """
    if backlog_mbit.shape[1] < 4:
        return np.zeros(len(backlog_mbit), bool)
    _, second, third, last = (part.mean(axis=1) for part in np.array_split(backlog_mbit, 4, axis=1))
    file_mbit = ratio(offered_mbit, n_files, if_undefined=0.0)
    # The middles of the second and the last quarter are half an episode apart.
    burst_mbit = np.maximum(
        _OVERLOAD_MIN_FILES * file_mbit, _OVERLOAD_MIN_SHARE_OF_OFFERED * offered_mbit / 2
    )
    keeps_growing = (second < third) & (third < last)
    return keeps_growing & (last > _OVERLOAD_MIN_RATIO * second) & (last - second > burst_mbit)


def _delay_histogram(delay_ms: np.ndarray) -> np.ndarray:
    """Count the delays that lie above the edge before, and at or under each of `DELAY_EDGES_MS`."""
    bins = np.searchsorted(DELAY_EDGES_MS[:-1], delay_ms - _DEADLINE_ROUNDING_MS)
    return np.bincount(bins, minlength=len(DELAY_EDGES_MS))


def delay_cdf(delay_counts: np.ndarray) -> dict[str, Any]:
    """Return a histogram of delays as the JSON's CDF, over the range in which it rises."""
    n_files = int(delay_counts.sum())
    if n_files == 0:
        return {"files": 0, "delay_ms": [], "share": []}
    used = np.flatnonzero(delay_counts)
    rising = slice(max(used[0] - 1, 0), used[-1] + 1)
    share = np.cumsum(delay_counts) / n_files
    return {"files": n_files, "delay_ms": DELAY_EDGES_MS[rising].tolist(), "share": share[rising].tolist()}


def _stack(networks: list[Any]) -> Metrics:
    return {name: np.array([network[name] for network in networks]) for name in networks[0]}


def _without_nan(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan


def _percentile(values: np.ndarray, percent: float) -> float:
    return float(np.percentile(values, percent)) if values.size else np.nan
