"""What a user's reward function is given."""

from dataclasses import dataclass

import numpy as np

from ..network.topology import Topology
from ..physics.queues import Queues
from ..physics.radio import sinr_of
from ..physics.state import Flow, Networks
from .state import StepResult


@dataclass(frozen=True)
class Measurement:
    """The true state of a batch after a step, for the agents only. A single env is a batch of one.

    A function given as the `reward` setting takes one, and returns rewards [network, agent]. Its arrays are
    copies, so writing to them harms nothing.

    Attributes:
        power_w: [network, agent, link]. The power that was sent.
        max_power_w: [agent]. Each UE's budget.
        sinr: [network, agent, link]. Linear, not in dB.
        access_rate_mbps: [network, agent, link]. The rate over the air.
        differential_mbps: [network, agent, link]. The spare backhaul capacity of the link's station.
        rate_mbps: [network, agent]. The rate that the backhaul delivered, or with queues that left the UE.
        active: [network, agent]. Whether the UE has traffic.
        difference_reward: [network, agent]. The default reward, to build on: with queues, `backlog`.
        network_rate_mbps: [network]. The sum of all UEs' delivered rates.
        ceiling_mbps: [network]. The bound on that sum, which scales utility.
        utility: [network]. The score that the benchmark averages.
        queue_mbit: [network, agent]. The UE's queue after the step's arrivals, or None without queues.
        backlog_mbit: [network]. All data in all queues before those arrivals, or None without queues.
    """

    power_w: np.ndarray
    max_power_w: np.ndarray
    sinr: np.ndarray
    access_rate_mbps: np.ndarray
    differential_mbps: np.ndarray
    rate_mbps: np.ndarray
    active: np.ndarray
    difference_reward: np.ndarray
    network_rate_mbps: np.ndarray
    ceiling_mbps: np.ndarray
    utility: np.ndarray
    queue_mbit: np.ndarray | None = None
    backlog_mbit: np.ndarray | None = None


def take_measurement(
    topology: Topology, networks: Networks, flow: Flow, queues: Queues | None, result: StepResult
) -> Measurement:
    n_agents = topology.n_agents

    def by_agent(per_link: np.ndarray) -> np.ndarray:
        return per_link[:, : topology.n_links * n_agents].reshape(-1, n_agents, topology.n_links).copy()

    return Measurement(
        power_w=result.power_w.copy(),
        max_power_w=topology.max_power_w[:n_agents].copy(),
        sinr=by_agent(sinr_of(flow)),
        access_rate_mbps=by_agent(flow.access_mbps),
        differential_mbps=by_agent(np.take_along_axis(flow.differential_mbps, networks.station, axis=1)),
        rate_mbps=result.rate_mbps.copy(),
        active=networks.active[:, :n_agents].copy(),
        difference_reward=result.reward.copy(),
        network_rate_mbps=result.score("network_rate_mbps"),
        ceiling_mbps=result.score("ceiling_mbps"),
        utility=result.score("utility"),
        queue_mbit=None if queues is None else queues.ue_mbit[:, :n_agents].copy(),
        backlog_mbit=None if queues is None else result.score("backlog_mbit"),
    )
