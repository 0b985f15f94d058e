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
    n_numbers = (2 + len(simulator.state.traffic.station_mbps())) * len(simulator.station_names)
    backhaul = np.full(n_numbers, _BOUND, np.float32)
    return spaces.Box(np.append(joint.low, -backhaul), np.append(joint.high, backhaul))


def state_format(simulator: Simulator) -> dict[str, Any]:
    """What the space depends on besides the observations."""
    return {"the number of stations in state()": len(simulator.station_names)}


def read_state(simulator: Simulator, observation: np.ndarray) -> np.ndarray:
    """[network, number], given the present observations."""
    simulator.require_reset("state()")
    state = simulator.state
    mbps = np.hstack(
        [state.networks.capacity_mbps, state.flow.differential_mbps, *state.traffic.station_mbps()]
    )
    scaled = np.sign(mbps) * np.log10(1 + np.abs(mbps)) / 2
    return np.hstack([observation.reshape(simulator.n_networks, -1), scaled.astype(np.float32)])
