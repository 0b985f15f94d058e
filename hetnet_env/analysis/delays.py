"""When each file or frame is delivered, worked out after an episode from the amounts that moved.

The step tracks amounts of data, not files. Every queue is first in, first out, so a piece of data has left
a queue once the queue's cumulative output reaches the cumulative input up to that piece.

Steps count from 1, as the simulator's do, and row `n - 1` of a table is step `n`. What is still in a queue
when an episode of `N` steps ends is given the step `N + 1`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..config import Scenario
from ..kernels.jit import inline, kernel
from ..network.arrivals import Arrivals, count_arrivals
from ..network.sizes import count_sizes
from ..network.topology import RELAY, build_topology
from ..simulator import Simulator

# Sums of many amounts are rounded, so a total counts as reached when it is this close.
_RELATIVE_ROUNDING = 1e-10
_ABSOLUTE_ROUNDING_MBIT = 1e-12

_BYTES_PER_FILE = 80  # at the peak, while one network's files are followed and measured


class Transfers(NamedTuple):
    """The data that moved in each step of one network's episode, and its routes."""

    accepted_mbit: np.ndarray  # [step, link]: what left the UE over this link
    station: np.ndarray  # [step, link]: where the link ended in this step
    inflow_mbit: np.ndarray  # [step, station]: a donor's includes what its relays forwarded
    backlog_mbit: np.ndarray  # [step, station]: at the end of the step
    link_ue: np.ndarray  # [link]
    donor: np.ndarray  # [station]: the station that a relay forwards through, and -1 for the others


class Files(NamedTuple):
    """What became of each file or frame of one network. Every array is [file]."""

    ue: np.ndarray
    size_mbit: np.ndarray
    delay_ms: np.ndarray  # For an unfinished file, this is the time that it has waited.
    delivered_mbit: np.ndarray  # For an unfinished file, this is the part that was delivered in order.
    is_finished: np.ndarray


class DelayLog:
    """Records every step of a batch's episode under queues, to give each file's delay afterwards.

    Make it after the reset, and call `record` after each step. Time and memory are linear in the steps and
    in the files, whatever the backlog.

    Attributes:
        n_ues: The number of UEs, fixed-target ones included.
        energy_j: [network, UE]. What each UE has radiated so far.
        offered_mbps: [network]. The mean offered rate of all UEs together.
    """

    Files: TypeAlias = Files

    def __init__(self, simulator: Simulator) -> None:
        assert simulator.queues is not None, "only a scenario with queues has delays"
        self._simulator = simulator
        self._step_s = simulator.scenario.step_ms / 1000
        self._n_steps = 0
        self.n_ues = simulator.sizes.ues
        self._offered_mbit = np.zeros(simulator.n_networks)

        by_step = (simulator.n_networks, simulator.scenario.episode_steps)
        self._accepted_mbit = np.empty((*by_step, simulator.sizes.links))
        self._station = np.empty((*by_step, simulator.sizes.links), np.int32)
        self._inflow_mbit = np.empty((*by_step, simulator.sizes.stations))
        self._backlog_mbit = np.empty((*by_step, simulator.sizes.stations))
        self._link_energy_j = np.zeros((simulator.n_networks, simulator.sizes.links))

    @staticmethod
    def memory_bytes(scenario: Scenario) -> int:
        """Return the memory that it takes to log one network, and then to follow its files."""
        sizes = count_sizes(scenario, build_topology(scenario))
        step_bytes = 12 * sizes.links + 24 * sizes.stations + 16 * sizes.ues
        return scenario.episode_steps * step_bytes + round(_BYTES_PER_FILE * count_arrivals(scenario))

    @property
    def duration_s(self) -> float:
        """The time that the recorded steps cover."""
        return self._n_steps * self._step_s

    @property
    def offered_mbps(self) -> np.ndarray:
        """It changes from step to step where a movement trace brings UEs and takes them away."""
        return self._offered_mbit / self.duration_s

    @property
    def energy_j(self) -> np.ndarray:
        first_links = np.searchsorted(self._simulator.topology.link_ue, np.arange(self.n_ues))
        return np.add.reduceat(self._link_energy_j, first_links, axis=1)

    def record(self) -> None:
        """Keep what moved in the step that the simulator has just taken."""
        simulator = self._simulator
        queues = simulator.queues
        row = self._n_steps
        assert queues is not None and simulator.steps == row + 1, "every step must be recorded once"
        self._accepted_mbit[:, row] = queues.accepted_mbit
        self._station[:, row] = simulator.state.networks.station
        self._inflow_mbit[:, row] = queues.inflow_mbit
        self._backlog_mbit[:, row] = queues.station_mbit
        self._link_energy_j += simulator.flow.sent_w * self._step_s
        self._offered_mbit += queues.offered_mbps[:, 0] * self._step_s
        self._n_steps += 1

    def files(self, net: int) -> Files:
        """Return what became of the files that reached one network in the recorded steps."""
        simulator = self._simulator
        is_relay = simulator.topology.kind == RELAY
        transfers = Transfers(
            accepted_mbit=self._accepted_mbit[net, : self._n_steps],
            station=self._station[net, : self._n_steps],
            inflow_mbit=self._inflow_mbit[net, : self._n_steps],
            backlog_mbit=self._backlog_mbit[net, : self._n_steps],
            link_ue=simulator.topology.link_ue.astype(np.int64),
            donor=np.where(is_relay, simulator.state.networks.donor[net].astype(np.int64), -1),
        )
        arrivals = simulator.arrivals(net)
        if self._n_steps < simulator.scenario.episode_steps:
            has_joined = arrivals.step <= self._n_steps
            arrivals = Arrivals(*(column[has_joined] for column in arrivals))
        return follow_files(
            transfers,
            self._step_s,
            time_s=arrivals.time_s,
            ue=arrivals.ue,
            size_mbit=arrivals.size_mbit,
            join_step=arrivals.step,
        )


def follow_files(
    transfers: Transfers,
    step_s: float,
    *,
    time_s: np.ndarray,
    ue: np.ndarray,
    size_mbit: np.ndarray,
    join_step: np.ndarray,
) -> Files:
    """Find when each file is delivered: when all that its UE sent up to its last bit has left the backhaul.

    The files are sorted by UE and then by time. Each joins its UE's queue at the end of its `join_step`.
    """
    n_steps, n_stations = transfers.inflow_mbit.shape
    n_ues = transfers.link_ue.max() + 1
    ue = np.asarray(ue, np.int64)
    size_mbit = np.asarray(size_mbit, np.float64)
    join_step = np.asarray(join_step, np.int64)

    exit_step = np.empty((n_stations, n_steps), np.int64)
    _find_exit_steps(transfers, exit_step)

    sent_mbit = np.zeros((n_ues, n_steps))
    cleared_step = np.zeros((n_ues, n_steps), np.int64)
    _follow_ues(transfers, exit_step, sent_mbit, cleared_step)

    delivery_step = np.empty(len(ue), np.int64)
    delivered_mbit = np.empty(len(ue))
    _find_deliveries(ue, size_mbit, join_step, sent_mbit, cleared_step, delivery_step, delivered_mbit)
    delay_ms = 1000 * np.maximum(np.minimum(delivery_step, n_steps) * step_s - time_s, 0.0)
    return Files(ue, size_mbit, delay_ms, delivered_mbit, delivery_step <= n_steps)


@inline
def _has_reached(total_mbit: float, target_mbit: float) -> bool:
    return total_mbit >= target_mbit * (1 - _RELATIVE_ROUNDING) - _ABSOLUTE_ROUNDING_MBIT


@kernel
def _find_exit_steps(transfers: Transfers, exit_step: np.ndarray) -> None:
    """Fill in [station, step] the step by which all that the station accepted in that step has left it."""
    n_stations, n_steps = exit_step.shape
    for station in range(n_stations):
        inflow_mbit = transfers.inflow_mbit[:, station]
        total_in_mbit = 0.0
        oldest = 0  # This is the first row whose inflow has not all left.
        before_oldest_mbit = 0.0
        for row in range(n_steps):
            total_in_mbit += inflow_mbit[row]
            # Taken from the backlog, the output is exactly the input whenever the station is empty.
            total_out_mbit = total_in_mbit - transfers.backlog_mbit[row, station]
            while oldest <= row and _has_reached(total_out_mbit, before_oldest_mbit + inflow_mbit[oldest]):
                exit_step[station, oldest] = row + 1
                before_oldest_mbit += inflow_mbit[oldest]
                oldest += 1
        for row in range(oldest, n_steps):
            exit_step[station, row] = n_steps + 1


@kernel
def _follow_ues(
    transfers: Transfers, exit_step: np.ndarray, sent_mbit: np.ndarray, cleared_step: np.ndarray
) -> None:
    """Fill in [UE, step] all that a UE has sent so far, and the step by which that has left the backhaul."""
    n_ues, n_steps = sent_mbit.shape
    for row in range(n_steps):
        if row > 0:
            for ue in range(n_ues):
                sent_mbit[ue, row] = sent_mbit[ue, row - 1]
                cleared_step[ue, row] = cleared_step[ue, row - 1]
        for link in range(len(transfers.link_ue)):
            ue = transfers.link_ue[link]
            accepted_mbit = transfers.accepted_mbit[row, link]
            sent_mbit[ue, row] += accepted_mbit
            if accepted_mbit > _ABSOLUTE_ROUNDING_MBIT:
                station = transfers.station[row, link]
                step = exit_step[station, row]
                donor = transfers.donor[station]
                if donor >= 0 and step <= n_steps:
                    step = exit_step[donor, step - 1]
                cleared_step[ue, row] = max(cleared_step[ue, row], step)


@kernel
def _find_deliveries(
    file_ue: np.ndarray,
    size_mbit: np.ndarray,
    join_step: np.ndarray,
    sent_mbit: np.ndarray,
    cleared_step: np.ndarray,
    delivery_step: np.ndarray,
    delivered_mbit: np.ndarray,
) -> None:
    """Fill in [file] the step in which it is delivered, and how much of it is delivered in the episode."""
    n_steps = sent_mbit.shape[1]
    row = 0  # This is the row in which the file's last bit leaves its UE.
    before_file_mbit = 0.0
    ue_delivered_mbit = 0.0
    for file in range(len(file_ue)):
        ue = file_ue[file]
        if file == 0 or ue != file_ue[file - 1]:
            row = 0
            before_file_mbit = 0.0
            ue_delivered_mbit = _delivered_in_order_mbit(sent_mbit[ue], cleared_step[ue])
        row = max(row, join_step[file])
        while row < n_steps and not _has_reached(sent_mbit[ue, row], before_file_mbit + size_mbit[file]):
            row += 1
        if row < n_steps and cleared_step[ue, row] <= n_steps:
            delivery_step[file] = max(cleared_step[ue, row], row + 1)
            delivered_mbit[file] = size_mbit[file]
        else:
            delivery_step[file] = n_steps + 1
            delivered_mbit[file] = min(max(ue_delivered_mbit - before_file_mbit, 0.0), size_mbit[file])
        before_file_mbit += size_mbit[file]


@inline
def _delivered_in_order_mbit(sent_mbit: np.ndarray, cleared_step: np.ndarray) -> float:
    """Return what one UE had sent up to the last step whose data has all left the backhaul."""
    n_steps = len(sent_mbit)
    for row in range(n_steps - 1, -1, -1):
        if cleared_step[row] <= n_steps:
            return sent_mbit[row]
    return 0.0
