"""What a user's reward function is given."""

from dataclasses import dataclass

import numpy as np

from ..physics.batch import Physics
from .task import CEILING_MBPS, NETWORK_RATE_MBPS, UTILITY, StepResult


@dataclass(frozen=True)
class Measurement:
    """The true state of a batch after a step, for agents only. A single env is a batch of one."""

    power_w: np.ndarray  # [network, agent, link], as sent
    max_power_w: np.ndarray  # [agent]
    sinr: np.ndarray  # [network, agent, link], linear
    access_rate_mbps: np.ndarray  # [network, agent, link]
    differential_mbps: np.ndarray  # [network, agent, link]: the rate differential of the link's station
    rate_mbps: np.ndarray  # [network, agent], as delivered
    active: np.ndarray  # [network, agent]
    difference_reward: np.ndarray  # [network, agent]
    network_rate_mbps: np.ndarray  # [network]
    ceiling_mbps: np.ndarray  # [network]
    utility: np.ndarray  # [network]


def take_measurement(physics: Physics, power_w: np.ndarray, outcome: StepResult) -> Measurement:
    """Copies throughout, so that a function which writes to them harms nothing."""
    (flow, _), topology, networks = physics.evaluate(power_w), physics.topology, physics.networks
    n_agents, n_links = topology.n_agents, topology.n_links

    def by_agent(per_link: np.ndarray) -> np.ndarray:
        return per_link[:, : n_links * n_agents].reshape(-1, n_agents, n_links)

    return Measurement(
        power_w=outcome.power_w.copy(),
        max_power_w=topology.max_power_w[:n_agents].copy(),
        sinr=outcome.power_w / by_agent(flow.interference_w),
        access_rate_mbps=by_agent(flow.access_mbps),
        differential_mbps=by_agent(np.take_along_axis(flow.differential_mbps, networks.station, axis=1)),
        rate_mbps=outcome.rate_mbps.copy(),
        active=networks.active[:, :n_agents].copy(),
        difference_reward=outcome.reward.copy(),
        network_rate_mbps=outcome.scores[NETWORK_RATE_MBPS].copy(),
        ceiling_mbps=outcome.scores[CEILING_MBPS].copy(),
        utility=outcome.scores[UTILITY].copy(),
    )
