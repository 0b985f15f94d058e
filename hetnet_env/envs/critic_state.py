"""What a central critic sees: all observations, then each station's true capacity and rate differential.

Under queues each station's backlog follows.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..simulator import Simulator

_BOUND = 10.0


def state_space(simulator: Simulator) -> spaces.Box:
    joint = simulator.codec.observation_space(simulator.codec.n_agents)
    backhaul = np.full(
        (2 if simulator.queues is None else 3) * len(simulator.station_names), _BOUND, np.float32
    )
    return spaces.Box(np.append(joint.low, -backhaul), np.append(joint.high, backhaul))


def state_format(simulator: Simulator) -> dict[str, Any]:
    """What the space depends on besides the observations."""
    return {"the number of stations in state()": len(simulator.station_names)}


def read_state(simulator: Simulator, observation: np.ndarray) -> np.ndarray:
    """[network, number], given the present observations."""
    simulator.require_reset("state()")
    mbps = np.hstack([simulator.state.networks.capacity_mbps, simulator.flow.differential_mbps])
    if simulator.queues is not None:
        # The rate that would clear a backlog within a step is on the same scale as the others.
        mbps = np.hstack([mbps, simulator.queues.station_mbit * (1000 / simulator.scenario.step_ms)])
    scaled = np.sign(mbps) * np.log10(1 + np.abs(mbps)) / 2
    return np.hstack([observation.reshape(simulator.n_networks, -1), scaled.astype(np.float32)])
