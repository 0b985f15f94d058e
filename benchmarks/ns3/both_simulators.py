"""Plays a policy on one of our networks, in our simulator or in ns-3, and measures both in the same way."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import lte_program
import numpy as np

from hetnet_agents import PowerController
from hetnet_agents.policies.binding import play, simulator_for
from hetnet_agents.policies.registry import resolve
from hetnet_env import InputError, NetworkView, Scenario
from hetnet_env.internal import DelayLog, Simulator

FITTED = Path(__file__).parents[2] / "examples" / "ns3-lte.toml"
ONE_SITE = {"n_sites": 1, "n_picos": 6, "n_relays": 3, "n_ues": 27}  # a seventh of `urban-traffic`

_BLOCKS_BY_MHZ = {5: 25, 10: 50, 15: 75, 20: 100}
_FIXED_SETTINGS = {
    "channel_plan": "carriers",
    "macro_channels": 1,
    "small_cell_channels": 1,
    "fading": "none",
    "cancellation": "none",
    "n_fixed_ues": 0,
    "feedback_delay_steps": 0,
    "backhaul_delay_steps": 0,
    "bit_error_rate": 0,
}
_THERMAL_NOISE_DBW_PER_HZ = -204
_LOWEST_SERVED_SINR = 0.61  # Under this -2.2 dB, ns-3's scheduler leaves a link's share of the band unused.
_BYTES_PER_MBIT = 125_000


class Outcome(NamedTuple):
    """One episode of one network."""

    delay_ms: np.ndarray  # [file]. An unfinished file counts with the time that it has waited.
    energy_j: float  # what a UE radiated, on average


def in_our_simulator(policy: Any, scenario: Scenario, seeds: Sequence[int]) -> list[Outcome]:
    policy = resolve(policy, scenario)
    simulator = simulator_for(policy, scenario, len(seeds))
    start = simulator.reset(seeds)
    log = DelayLog(simulator)
    for _ in play(policy, simulator, start):
        log.record()
    return [Outcome(log.files(net).delay_ms, log.energy_j[net].mean()) for net in range(len(seeds))]


def in_ns3(
    policy: Any, scenario: Scenario, seed: int, *, uses_sounding: bool = False, is_guarded: bool = False
) -> Outcome:
    """The policy is told the scenario's rate law, but ns-3 decides the rates.

    `uses_sounding` keeps ns-3's default link adaptation, and `is_guarded` passes the powers through `guard`.
    """
    check_playable(scenario)
    controller = PowerController(policy, scenario)
    simulator = Simulator(scenario)
    simulator.reset(seed)
    view = simulator.view()
    files = simulator.arrivals()
    stations = Stations(view, controller.scenario.tau_mbps)

    end_s = scenario.episode_steps * scenario.step_ms / 1000
    finished_s = np.full(len(files.ue), end_s)
    energy_j = 0.0
    power_w = view.power_w.reshape(view.n_agents, view.n_links)
    sent_w = power_w
    with lte_program.running(_describe(view, files, uses_sounding)) as step:
        for _ in range(scenario.episode_steps):
            measured = step(sent_w.ravel())
            finished_s[measured.finished_file.astype(int)] = measured.finished_s
            energy_j += measured.energy_j.sum()
            reports = stations.report(measured)
            power_w = controller.step(power_w=power_w, queue_mbit=measured.queue_mbit, **reports)
            sent_w = (
                guard(power_w, reports["interference_w"], scenario.max_power_w) if is_guarded else power_w
            )

    # As in our simulator, a file counts as delivered only once its UE's earlier files are.
    for ue in range(view.n_agents):
        finished_s[files.ue == ue] = np.maximum.accumulate(finished_s[files.ue == ue])
    return Outcome(1000 * np.maximum(finished_s - files.time_s, 0), energy_j / view.n_agents)


def guard(power_w: np.ndarray, interference_w: np.ndarray, budget_w: float) -> np.ndarray:
    """Switch off the links [UE, link] that ns-3 would not serve, and keep each UE's best link served."""
    sinr = power_w / interference_w
    safe_sinr = 2 * _LOWEST_SERVED_SINR
    is_best = np.arange(power_w.shape[1]) == interference_w.argmin(axis=1, keepdims=True)
    raised_w = is_best * np.minimum(safe_sinr * interference_w, budget_w)
    has_safe_link = (sinr >= safe_sinr).any(axis=1, keepdims=True)
    return np.where(has_safe_link, power_w * (sinr >= _LOWEST_SERVED_SINR), raised_w)


def check_playable(scenario: Scenario) -> None:
    """Refuse a scenario that our simulator would play in another way than the LTE program."""
    needs = {
        "queues": scenario.has_queues,
        "a scheduler": scenario.has_scheduler,
        "a drawn network": not scenario.is_explicit,
        "a network that does not change": not scenario.has_changing_network,
        "carriers of 5, 10, 15 or 20 MHz": set(_carriers_mhz(scenario)) <= set(_BLOCKS_BY_MHZ),
        "steps of whole milliseconds": scenario.step_ms % 1 == 0,
        "no extensions": not scenario.extensions,
        "a backhaul_scale above 0": np.min(scenario.backhaul_scale) > 0,
        "one value of tau_mbps": np.ndim(scenario.tau_mbps) == 0,
    }
    needs |= {
        f"{name} = {value!r}": getattr(scenario, name) == value for name, value in _FIXED_SETTINGS.items()
    }
    missing = [need for need, is_met in needs.items() if not is_met]
    if missing:
        raise InputError(f"the LTE program needs {', and '.join(missing)}. Start from examples/ns3-lte.toml.")


def _carriers_mhz(scenario: Scenario) -> tuple[float, float]:
    return scenario.macro_bandwidth_mhz, scenario.small_cell_bandwidth_mhz


class Stations:
    """Works out what the stations tell each link, from what they measured in ns-3."""

    def __init__(self, view: NetworkView, tau_mbps: float) -> None:
        self._view = view
        self._tau_mbps = tau_mbps
        self._backlog_mbit = np.zeros(len(view.station_kind))

    def report(self, measured: SimpleNamespace) -> dict[str, np.ndarray]:
        """Return values [UE, link] for `PowerController.step`. Call it once a step."""
        view = self._view
        station = view.link_station[0]
        load_mbps = (self._backlog_mbit + measured.received_mbit) / (view.scenario.step_ms / 1000)
        self._backlog_mbit = measured.backlog_mbit
        spare_mbps = spare_capacity_mbps(view.capacity_mbps[0], load_mbps, view.donor[0])[station]

        busy_share = measured.sent_subframes / view.scenario.step_ms
        n_other_links = np.bincount(station, busy_share)[station] - busy_share
        band_share = 1 / (1 + n_other_links)
        values = {
            "backhaul_state": (spare_mbps < 0).astype(int) + (spare_mbps < -self._tau_mbps),
            "interference_w": band_share * measured.noise_and_interference_w[station] / view.gain[0],
            "sinr": measured.sinr_sum / np.maximum(measured.sent_subframes, 1),
            "bandwidth_mhz": band_share * view.bandwidth_mhz[0],
            "differential_mbps": spare_mbps,
            "path_loss_db": -10 * np.log10(view.gain[0]),
        }
        return {name: value.reshape(view.n_agents, view.n_links) for name, value in values.items()}


def spare_capacity_mbps(capacity_mbps: np.ndarray, load_mbps: np.ndarray, donor: np.ndarray) -> np.ndarray:
    """Return each station's rate differential V, as docs/model.md defines it."""
    is_relay = donor >= 0
    forwarded_mbps = np.minimum(capacity_mbps, load_mbps)[is_relay]
    wired_mbps = capacity_mbps - load_mbps - np.bincount(donor[is_relay], forwarded_mbps, len(donor))
    relay_mbps = np.clip(wired_mbps[donor], 0, capacity_mbps) - load_mbps
    return np.where(is_relay, relay_mbps, wired_mbps)


def _describe(view: NetworkView, files: Any, uses_sounding: bool) -> Iterator[list[Any]]:
    """Yield the rows of numbers that `lte/network.h` reads."""
    scenario = view.scenario
    link_station = view.link_station[0]
    sizes = [view.n_agents, len(view.station_kind), len(link_station), len(files.ue)]
    yield [int(uses_sounding), int(scenario.step_ms), *sizes]

    noise_w_per_hz = view.noise_w[0, 0] / (1e6 * view.bandwidth_mhz[0, 0])
    noise_figure_db = 10 * np.log10(noise_w_per_hz) - _THERMAL_NOISE_DBW_PER_HZ
    for kind, capacity_mbps, donor in zip(
        view.station_kind, view.capacity_mbps[0], view.donor[0], strict=True
    ):
        carrier = int(kind != "macro")
        n_blocks = _BLOCKS_BY_MHZ[_carriers_mhz(scenario)[carrier]]
        buffer_mbit = capacity_mbps * scenario.buffer_ms / 1000
        yield [carrier, n_blocks, noise_figure_db, capacity_mbps, buffer_mbit, donor]
    for ue, station in zip(view.link_ue[0], link_station, strict=True):
        yield [ue, station, *view.mean_gain[0, ue]]
    for time_s, ue, size_mbit in zip(files.time_s, files.ue, files.size_mbit, strict=True):
        yield [time_s, ue, max(round(size_mbit * _BYTES_PER_MBIT), 1)]
