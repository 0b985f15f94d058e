"""Runs the kernels that draw a batch of networks and change it over time, in their order."""

import numpy as np

from ..config import Scenario
from ..config.scenario import RANGED_SETTINGS
from ..kernels.threads import BatchRunner
from .association import associate, build_choices
from .channels import build_channel_plan, deal_channels
from .couplings import build_cancellation, update_couplings
from .donors import choose_donors
from .dynamics.activity import advance_activity
from .dynamics.bit_errors import draw_bit_errors
from .dynamics.capacity import Disturbance, advance_capacity
from .dynamics.fading import advance_fading, jakes_correlation
from .dynamics.handover import build_handover, hand_over, open_channels
from .dynamics.jakes import cycles_per_step, set_jakes_fades
from .dynamics.mobility import Walk, move
from .dynamics.on_off import build_chain
from .dynamics.traces import silence_absent
from .episode import begin_episodes
from .explicit import build_fading, read_tables
from .geometry import build_wrap
from .paths import trace_paths
from .placement.placer import Placer
from .propagation.mean_gains import MeanGains
from .propagation.measured import update_channel_ratios
from .samples import Sampler
from .sizes import Sizes
from .state import NetworkState
from .topology import MACRO, Topology, build_stations


class NetworkModel:
    """A scenario's laws, in the form that kernels take. The state that they act on is the caller's."""

    def __init__(self, scenario: Scenario, topology: Topology, sizes: Sizes) -> None:
        self._scenario, self._topology = scenario, topology
        self.stations, self.wrap = build_stations(scenario), build_wrap(scenario)
        self._macros = np.flatnonzero(topology.kind == MACRO)
        self._replay_key = np.array([int(scenario.replay_key, 16)] if scenario.replay_key else [], np.uint64)
        self._ranges = np.array(
            [np.broadcast_to(getattr(scenario, name), 2) for name in RANGED_SETTINGS], float
        )
        self._tables = read_tables(scenario) if scenario.is_explicit else None
        self._choices = build_choices(scenario, topology)
        self._sampler = Sampler(scenario) if sizes.sampled_ues else None
        self._placer = Placer(scenario, topology, self.stations, self._tables)
        self._has_trace, self._moves = scenario.has_trace, scenario.moves
        self._channel_plan = build_channel_plan(scenario, topology)
        self.mean_gains = MeanGains(scenario, topology, self.stations)
        self._cancellation = build_cancellation(scenario)

        self._fading = build_fading(scenario)
        self._jakes = cycles_per_step(scenario) if scenario.fading == "jakes" else None
        self._rho = None
        if scenario.doppler_hz and not self._jakes:
            self._rho = jakes_correlation(scenario.doppler_hz, scenario.step_ms)
        anchors = self._macros if len(self._macros) else np.arange(sizes.stations)
        walks = scenario.stride_m and not self._has_trace
        self._walk = Walk(scenario.stride_m, *scenario.roaming_m, anchors) if walks else None
        self._handover = build_handover(scenario, topology, sizes, self._fading)
        self._bursts = (
            build_chain(scenario.activity, scenario.mean_burst_steps) if scenario.activity < 1 else None
        )
        self._disturbance = None
        if scenario.background_load or scenario.outage_share:
            outages = build_chain(scenario.outage_share, scenario.mean_outage_steps)
            self._disturbance = Disturbance(
                scenario.background_load, 1 / scenario.mean_background_steps, outages
            )
        self.changes = not scenario.is_still or scenario.bit_error_rate > 0

    def draw(
        self, run: BatchRunner, state: NetworkState, seeds: np.ndarray, number: int, split: str | None
    ) -> None:
        """Fill `state` with episode `number` of each seed, at step 0."""
        topology, episode, links, channels = self._topology, state.episode, state.links, state.channels
        nominal = (self._ranges, self.stations.backhaul_mbps)
        run(begin_episodes, seeds, number, self._replay_key, *nominal, episode, state.conditions)
        if self._sampler:
            self._sampler.pick(episode.key, seeds, number, split, state.samples)
        self._placer.place(run, state)
        self._choose_donors(run, state)
        self.mean_gains.update(run, state, 0)
        if self._tables is None:
            run(associate, topology, self._choices, state.layout, links)
            deal_channels(run, self._channel_plan, topology, state)
        if self._moves:
            open_channels(self._scenario, topology, state)
        run(trace_paths, self._fading, topology.link_ue, episode, links, channels, state.paths)
        self._update_gains(run, state, 0)
        self._update_conditions(run, state, 0)

    def advance(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        """Bring `state` from the step before to `step`."""
        episode, layout, paths = state.episode, state.layout, state.paths
        if self._rho is not None:
            run(advance_fading, step, self._rho, paths)
        if self._walk:
            run(move, step, self._walk, episode, layout)
        elif self._has_trace:
            self._placer.move_along_trace(run, state, step)
        if self._moves:
            self.mean_gains.update(run, state, step)
            run(
                hand_over,
                step,
                self._handover,
                self._topology,
                episode,
                layout,
                state.links,
                state.channels,
                paths,
            )
        if self._moves or self._scenario.doppler_hz:
            self._update_gains(run, state, step)
        self._update_conditions(run, state, step)

    def _choose_donors(self, run: BatchRunner, state: NetworkState) -> None:
        if len(self._macros) == 1:
            state.layout.donor[:] = self._macros[0]
            return
        run(choose_donors, self.wrap, self._topology.kind, self.stations.azimuth_deg, state.layout)
        for relay, donor in self._tables.donors.items() if self._tables else ():
            state.layout.donor[:, relay] = donor

    def _update_gains(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        topology, episode, links, paths = self._topology, state.episode, state.links, state.paths
        if self._jakes:
            run(
                set_jakes_fades,
                tuple(step * cycles for cycles in self._jakes),
                topology,
                episode,
                links,
                paths,
            )
        if (ratio := state.samples.channel_ratio).size:
            update_channel_ratios(self._scenario, topology.link_ue, state, step)
        run(update_couplings, self._cancellation, ratio, topology, episode, state.layout, links, paths)

    def _update_conditions(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        episode, conditions = state.episode, state.conditions
        if self._bursts is not None:
            # An absent UE's bursts go on unseen.
            bursting = conditions._replace(active=state.samples.in_burst) if self._has_trace else conditions
            run(advance_activity, step, self._bursts, episode, bursting)
        if self._has_trace:
            silence_absent(step, self._bursts is None or state.samples.in_burst, state.samples, conditions)
        if self._disturbance is not None:
            run(advance_capacity, step, self._disturbance, self.stations.backhaul_mbps, episode, conditions)
        if self._scenario.bit_error_rate:
            run(draw_bit_errors, step, self._scenario.bit_error_rate, episode, conditions)
