"""The stage in which the stations report to their links, and the reports' way to the UEs."""

from collections import deque
from typing import Annotated, NamedTuple

import numpy as np

from ..config import Scenario
from ..kernels.arrays import allocate, shape, unsigned
from ..kernels.jit import kernel
from ..kernels.rows import row_of
from ..kernels.threads import BatchRunner
from ..network.sizes import Sizes
from ..network.state import TAU_MBPS, NetworkState, PerLink
from ..physics.radio import measured_bits
from ..physics.state import Flow
from .parameters import Parameters, topology_of

FREE, TOLERABLE, OVERLOADED = range(3)


class BackhaulReport(NamedTuple):
    """What the stations say of their backhauls."""

    station_state: Annotated[np.ndarray, shape("stations", dtype=np.uint8)]  # FREE, TOLERABLE or OVERLOADED
    # Each link's first bit, "congested", and then each link's second, "overloaded".
    bits: Annotated[np.ndarray, shape("agents", "agent_bits", dtype=bool)]
    differential_mbps: PerLink  # of the link's station


class RadioReport(NamedTuple):
    """What the stations measure of each link. Each array is [network, link]."""

    interference_w: np.ndarray
    sinr_bits: np.ndarray  # log2(1 + SINR)
    band_share: np.ndarray  # of the channel, which the scheduler would give it; without one it is empty


class Reports:
    """The stations' reports of the last step, and those that are still on their way.

    Attributes:
        sent: This step's report of the backhauls. It is stored here alone.
        heard_backhaul: The one that reaches the UEs in this step, which may be older or damaged.
        heard_radio: The measurements that reach them.
    """

    heard_backhaul: BackhaulReport
    heard_radio: RadioReport

    def __init__(self, scenario: Scenario, sizes: Sizes, n_networks: int) -> None:
        self.sent = allocate(BackhaulReport, sizes, n_networks)
        self.radio_delay_steps = scenario.feedback_delay_steps
        self.backhaul_delay_steps = scenario.feedback_delay_steps + scenario.backhaul_delay_steps
        self._feedback = scenario.feedback
        self._has_bit_errors = bool(scenario.bit_error_rate)
        self._no_shares = np.zeros((n_networks, 0))
        self._on_their_way: deque[tuple[BackhaulReport, RadioReport]] = deque()

    def write(self, run: BatchRunner, parameters: Parameters, network: NetworkState, flow: Flow) -> None:
        """Let each station report its backhaul's state, and what it measured of each link."""
        settings = network.episode.settings
        run[_write_report](parameters, settings, network.links.station, flow.differential_mbps, self.sent)
        band_share = self._no_shares if flow.schedule is None else flow.schedule.reported_share
        self._measured = RadioReport(flow.interference_w, measured_bits(parameters.rules, flow), band_share)

    def carry(self, network: NetworkState, step_number: int) -> None:
        """Take the reports to the UEs: late, with flipped bits or with fewer, if the scenario says so."""
        backhaul = self.sent
        radio = self._measured
        if self.backhaul_delay_steps:
            backhaul, radio = self._delay(step_number)
        if self._has_bit_errors:
            backhaul = backhaul._replace(bits=backhaul.bits ^ network.conditions.flipped)
        if self._feedback in ("one_bit", "none"):
            backhaul = backhaul._replace(bits=_fewer_bits(backhaul.bits, self._feedback))
        self.heard_backhaul = backhaul
        self.heard_radio = radio

    def _delay(self, step_number: int) -> tuple[BackhaulReport, RadioReport]:
        """Send this step's reports, and return those that arrive. Step 0's stand in for all earlier ones."""
        newest = (
            BackhaulReport(*(array.copy() for array in self.sent)),
            RadioReport(*(array.copy() for array in self._measured)),
        )
        if step_number == 0:
            count = self.backhaul_delay_steps + 1
            self._on_their_way = deque([newest] * count, maxlen=count)
        self._on_their_way.append(newest)
        backhaul, _ = self._on_their_way[0]
        _, radio = self._on_their_way[-1 - self.radio_delay_steps]
        return backhaul, radio


def _fewer_bits(bits: np.ndarray, feedback: str) -> np.ndarray:
    """With one bit, any congestion reads as overloaded. With none, everything reads as free."""
    if feedback == "none":
        return np.zeros_like(bits)
    congested = bits[..., : bits.shape[-1] // 2]
    return np.concatenate([congested, congested], axis=-1)


@kernel
def _write_report(
    first: int,
    last: int,
    parameters: Parameters,
    settings: np.ndarray,
    link_station: np.ndarray,
    differential_mbps: np.ndarray,
    reports: BackhaulReport,
) -> None:
    topology = topology_of(parameters)
    n_links = topology.n_links
    for net in range(first, last):
        report = row_of(reports, net)
        spare_mbps = differential_mbps[net]
        tau_mbps = settings[net, TAU_MBPS]
        for station in range(len(spare_mbps)):
            report.station_state[station] = (spare_mbps[station] < 0.0) + (spare_mbps[station] < -tau_mbps)
        for agent in range(topology.n_agents):
            for slot in range(n_links):
                link = unsigned(n_links * agent + slot)
                own_station = link_station[net, link]
                station_state = report.station_state[own_station]
                report.bits[agent, slot] = station_state >= TOLERABLE
                report.bits[agent, unsigned(n_links + slot)] = station_state == OVERLOADED
                report.differential_mbps[link] = spare_mbps[own_station]
