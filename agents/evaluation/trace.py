"""One policy on one network, step by step."""

from typing import Any

import numpy as np

from hetnet_env import Scenario

from ..policies.binding import snapshots
from ..policies.policy import Policy, needed_settings
from ..support.storage import versions

FORMAT_VERSION = 1


def trace(policy: Policy, scenario: Scenario, seed: int) -> dict[str, Any]:
    """What `hetnet simulate --json` prints. UEs and links are in the scenario file's order."""
    steps: dict[str, list[Any]] = {}
    for snapshot, scores in snapshots(policy, scenario, seed):
        number_of = {name: number for number, name in enumerate(snapshot.ue_names)}
        file_order = [number_of[ue.name] for ue in scenario.ue] or list(number_of.values())
        first_links = np.searchsorted(snapshot.link_ue, np.arange(1, len(file_order)))
        power_w = np.split(snapshot.power_w, first_links)
        record = {
            "power_w": [power_w[ue].tolist() for ue in file_order],
            **scores,
            "ue_rate_mbps": snapshot.rate_mbps[file_order].tolist(),
            "active": snapshot.active[file_order].tolist(),
            "backhaul_state": snapshot.backhaul_state.tolist(),
            "mean_power_w": snapshot.mean_power_w,
        }
        for name, value in record.items():
            steps.setdefault(name, []).append(value)
    return {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        "ues": [snapshot.ue_names[ue] for ue in file_order],
        "stations": snapshot.station_names,
        **steps,
        "privileged": bool(policy.privileged),
        "settings": scenario.to_dict() | needed_settings(policy, scenario),
        "versions": versions(),
    }
