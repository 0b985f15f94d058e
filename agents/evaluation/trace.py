"""One policy on one network, step by step."""

from typing import Any

import numpy as np

from hetnet_env import Scenario, Snapshot

from ..policies.binding import frames
from ..policies.policy import Policy, needed_settings
from ..support.storage import versions

FORMAT_VERSION = 1


def trace(policy: Policy, scenario: Scenario, seed: int) -> dict[str, Any]:
    """Return what `hetnet simulate --json` prints. UEs and links are in the scenario file's order."""
    series: dict[str, list[Any]] = {}
    metrics: dict[str, list[float | None]] = {}
    for frame in frames(policy, scenario, seed):
        for name, measured in frame.metrics.items():
            metrics.setdefault(name, [None]).append(measured)  # The starting state has none.
        snapshot = frame.snapshot
        for name, value in _describe_step(snapshot, frame.scores, _file_order(snapshot, scenario)).items():
            series.setdefault(name, []).append(value)
    return {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        "ues": [snapshot.ue_names[ue] for ue in _file_order(snapshot, scenario)],
        "stations": snapshot.station_names,
        **series,
        "extra_metrics": metrics,
        "privileged": bool(policy.privileged),
        "sees_extra_features": bool(policy.sees_extra_features and scenario.extensions.extra_features),
        "settings": scenario.to_dict() | needed_settings(policy, scenario),
        "versions": versions(),
    }


def _file_order(snapshot: Snapshot, scenario: Scenario) -> list[int]:
    """Return the UEs' numbers in the order of the scenario's file. The simulator puts agents first."""
    number_of = {name: number for number, name in enumerate(snapshot.ue_names)}
    return [number_of[ue.name] for ue in scenario.ue] or list(number_of.values())


def _describe_step(snapshot: Snapshot, scores: dict[str, float], ues: list[int]) -> dict[str, Any]:
    first_links = np.searchsorted(snapshot.link_ue, np.arange(1, len(ues)))
    power_w = np.split(snapshot.power_w, first_links)
    step = {
        "power_w": [power_w[ue].tolist() for ue in ues],
        **scores,
        "ue_rate_mbps": snapshot.rate_mbps[ues].tolist(),
        "active": snapshot.active[ues].tolist(),
        "backhaul_state": snapshot.backhaul_state.tolist(),
        "mean_power_w": snapshot.mean_power_w,
    }
    if snapshot.queue_mbit is not None and snapshot.backlog_mbit is not None:
        step["queue_mbit"] = snapshot.queue_mbit[ues].tolist()
        step["station_backlog_mbit"] = snapshot.backlog_mbit.tolist()
    return step
