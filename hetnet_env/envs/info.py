"""What every env's `info` holds. An interface may leave keys out, and adds none of the step's."""

from typing import Any

import numpy as np

from ..mdp.state import StepResult
from ..simulator import Simulator

# The Turns env and `sb3_env` build an `info` for each UE, so they give only these of the scores.
_MAIN_SCORES = ("utility", "network_rate_mbps", "backlog_mbit")


def batch_info(simulator: Simulator, result: StepResult) -> dict[str, np.ndarray]:
    """Return all keys, each with a first axis of networks."""
    scores = result.scores.T.copy()
    info = {name: scores[column] for name, column in simulator.score_columns}
    info |= {"power_w": result.power_w, "ue_rate_mbps": result.rate_mbps, "ue_reward": result.reward}
    return info | simulator.state.traffic.info(simulator.codec.n_agents) | result.metrics


def network_info(simulator: Simulator, result: StepResult) -> dict[str, Any]:
    """Return all keys for a batch of one, without that axis."""
    scores = result.scores[0].tolist()
    info = {name: scores[column] for name, column in simulator.score_columns}
    info["power_w"] = result.power_w[0]
    info["ue_rate_mbps"] = result.rate_mbps[0]
    info["ue_reward"] = result.reward[0]
    for name, array in simulator.state.traffic.info(simulator.codec.n_agents).items():
        info[name] = array[0]
    for name, values in result.metrics.items():
        info[name] = values.item()
    return info


def brief_infos(simulator: Simulator, result: StepResult) -> list[dict[str, Any]]:
    """Return the main scores and the extensions' metrics of each network."""
    columns = {name: result.score(name) for name in _MAIN_SCORES if name in simulator.score_names}
    columns |= result.metrics
    return [dict(zip(columns, row, strict=True)) for row in np.stack([*columns.values()], axis=1).tolist()]
