"""What a user's reward function and an extension are told of a step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..physics.radio import sinr_of
from .on_demand import OnDemand
from .state import State, StepResult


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
        active: [network, agent]. Whether the UE had traffic to send in this step.
        difference_reward: [network, agent]. The default reward, to build on: with queues, `backlog`.
            An extension gets it only in `reward`, and NaN elsewhere, since a benchmark does not work it out.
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


class LiveMeasurement(OnDemand, Measurement):
    """The measurement of the step that `state` has just played, which gave `result`."""

    def __init__(self, state: State, result: StepResult, has_rewards: bool = True) -> None:
        super().__init__(state=state, result=result, has_rewards=has_rewards)

    def copy(self) -> Measurement:
        return Measurement(**self.values())

    @property
    def _state(self) -> State:
        return self._sources["state"]

    @property
    def _result(self) -> StepResult:
        return self._sources["result"]

    def _of_agents(self, per_ue: np.ndarray) -> np.ndarray:
        return per_ue[..., : self._state.topology.n_agents].copy()

    @cached_property
    def power_w(self) -> np.ndarray:
        return self._state.of_agents(self._state.flow.sent_w).copy()

    @cached_property
    def max_power_w(self) -> np.ndarray:
        return self._of_agents(self._state.topology.max_power_w)

    @cached_property
    def sinr(self) -> np.ndarray:
        return self._state.of_agents(sinr_of(self._state.parameters.rules, self._state.flow)).copy()

    @cached_property
    def access_rate_mbps(self) -> np.ndarray:
        return self._state.of_agents(self._state.flow.access_mbps).copy()

    @cached_property
    def differential_mbps(self) -> np.ndarray:
        state = self._state
        by_link = np.take_along_axis(state.flow.differential_mbps, state.networks.station, axis=1)
        return state.of_agents(by_link).copy()

    @cached_property
    def rate_mbps(self) -> np.ndarray:
        return self._of_agents(self._state.flow.delivered_mbps)

    @cached_property
    def active(self) -> np.ndarray:
        return self._of_agents(self._state.networks.active)

    @cached_property
    def difference_reward(self) -> np.ndarray:
        reward = self._result.reward
        return reward.copy() if self._sources["has_rewards"] else np.full(reward.shape, np.nan)

    @cached_property
    def network_rate_mbps(self) -> np.ndarray:
        return self._result.score("network_rate_mbps")

    @cached_property
    def ceiling_mbps(self) -> np.ndarray:
        return self._result.score("ceiling_mbps")

    @cached_property
    def utility(self) -> np.ndarray:
        return self._result.score("utility")

    @cached_property
    def queue_mbit(self) -> np.ndarray | None:
        queues = self._state.traffic.queues
        return None if queues is None else self._of_agents(queues.ue_mbit)

    @cached_property
    def backlog_mbit(self) -> np.ndarray | None:
        return None if self._state.traffic.queues is None else self._result.score("backlog_mbit")
