"""Runs the kernels that draw a batch of networks and change it over time, in their order."""

import numpy as np

from ..config import Scenario
from ..config.scenario import RANGED_SETTINGS
from ..errors import InputError
from ..kernels.arrays import allocate, bytes_needed
from ..kernels.threads import BatchRunner
from ..limits import MAX_BATCH_BYTES
from .association import associate, build_choices
from .channels import build_channel_plan, deal_channels
from .couplings import build_receivers, update_couplings
from .donors import choose_donors
from .dynamics.activity import advance_activity
from .dynamics.bit_errors import draw_bit_errors
from .dynamics.capacity import Disturbance, advance_capacity
from .dynamics.fading import advance_fading, catch_up_fades, jakes_correlation
from .dynamics.handover import build_handover, hand_over, open_channels
from .dynamics.jakes import cycles_per_step, set_jakes_fades
from .dynamics.mobility import Walk, move
from .dynamics.on_off import build_chain
from .dynamics.traces import silence_absent
from .episode import begin_episodes
from .explicit import build_fading, read_tables
from .geometry import build_wrap
from .paths import list_paths
from .placement.placer import Placer
from .propagation.mean_gains import MeanGains
from .propagation.measured import update_channel_ratios
from .samples import Sampler
from .sizes import Sizes
from .state import Links, NetworkState, Paths
from .topology import MACRO, Topology, build_stations


class NetworkModel:
    """A scenario's laws, in the form that kernels take. The state that they act on is the caller's."""

    def __init__(self, scenario: Scenario, topology: Topology, sizes: Sizes) -> None:
        self._scenario = scenario
        self._topology = topology
        self._sizes = sizes
        self.stations = build_stations(scenario)
        self.changes = scenario.has_changing_network or scenario.bit_error_rate > 0

        # How a network is drawn.
        self._wrap = build_wrap(scenario)
        self._macros = np.flatnonzero(topology.kind == MACRO)
        self._replay_key = np.array([int(scenario.replay_key, 16)] if scenario.replay_key else [], np.uint64)
        self._ranges = np.array(
            [np.broadcast_to(getattr(scenario, name), 2) for name in RANGED_SETTINGS], float
        )
        self._tables = read_tables(scenario) if scenario.is_explicit else None
        self._sampler = Sampler(scenario) if scenario.dataset else None
        self._placer = Placer(scenario, topology, self.stations, self._tables)
        self.mean_gains = MeanGains(scenario, topology, self.stations)
        self._choices = build_choices(scenario, topology)
        self._channel_plan = build_channel_plan(scenario, topology)
        self._receivers = build_receivers(scenario)
        self._fading = build_fading(scenario)

        # How it changes. Each of these is None or false where that change is off.
        self._has_trace = scenario.has_trace
        self._moves = scenario.moves
        self._handover = build_handover(scenario, topology, sizes, self._fading)
        self._jakes_cycles = cycles_per_step(scenario) if scenario.fading == "jakes" else None
        self._fade_correlation = None
        if scenario.doppler_hz and not self._jakes_cycles:
            self._fade_correlation = jakes_correlation(scenario.doppler_hz, scenario.step_ms)
        self._walk = None
        if scenario.stride_m and not self._has_trace:
            anchors = self._macros if len(self._macros) else np.arange(sizes.stations)
            self._walk = Walk(scenario.stride_m, *scenario.roaming_m, anchors)
        self._bursts = None
        if scenario.activity < 1:
            self._bursts = build_chain(scenario.activity, scenario.mean_burst_steps)
        self._disturbance = None
        if scenario.background_load or scenario.outage_share:
            outages = build_chain(scenario.outage_share, scenario.mean_outage_steps)
            self._disturbance = Disturbance(
                scenario.background_load, 1 / scenario.mean_background_steps, outages
            )

    def draw(
        self, run: BatchRunner, state: NetworkState, seeds: np.ndarray, number: int, split: str | None
    ) -> None:
        """Fill `state` with episode `number` of each seed, at step 0."""
        topology = self._topology
        episode = state.episode
        backhaul_mbps = self.stations.backhaul_mbps
        run[begin_episodes](
            seeds,
            number,
            self._replay_key,
            self._ranges,
            backhaul_mbps,
            episode,
            state.conditions,
        )
        if self._sampler:
            self._sampler.pick(episode.key, seeds, number, split, state.samples)
        self._placer.place(run, state)
        self._choose_donors(run, state)
        self.mean_gains.update(run, state, 0)
        if self._tables is None:
            run[associate](topology, self._choices, state.layout, state.links)
            deal_channels(run, self._channel_plan, topology, state)
        if self._moves:
            open_channels(self._scenario, topology, state)
        self._list_paths(run, state)
        self._update_gains(run, state, 0)
        self._update_conditions(run, state, 0)

    def advance(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        """Bring `state` from the step before to `step`."""
        if self._fade_correlation is not None:
            run[advance_fading](step, self._fade_correlation, state.paths)
        if self._walk:
            run[move](step, self._walk, state.episode, state.layout)
        elif self._has_trace:
            self._placer.move_along_trace(run, state, step)
        if self._moves:
            self.mean_gains.update(run, state, step)
            wiring = (state.links, state.channels, state.paths)
            run[hand_over](step, self._handover, self._topology, state.episode, state.layout, *wiring)
        if self._moves or self._scenario.doppler_hz:
            self._update_gains(run, state, step)
        self._update_conditions(run, state, step)

    def change(
        self,
        run: BatchRunner,
        state: NetworkState,
        step: int,
        link_station: np.ndarray | None = None,
        link_channel: np.ndarray | None = None,
        capacity_mbps: np.ndarray | None = None,
        extra_loss_db: np.ndarray | None = None,
    ) -> NetworkState:
        """Return this step's networks with an extension's changes. They share the rest with `state`."""
        if capacity_mbps is not None:
            capacity_mbps = np.array(capacity_mbps, np.float64, order="C")
            state = state._replace(conditions=state.conditions._replace(capacity_mbps=capacity_mbps))
        if extra_loss_db is not None:
            mean_gain = state.layout.mean_gain.copy()
            mean_gain *= 10 ** (extra_loss_db.swapaxes(1, 2).astype(float) / -10)
            state = state._replace(layout=state.layout._replace(mean_gain=mean_gain))
        station = state.links.station if link_station is None else link_station
        channel = state.links.channel if link_channel is None else link_channel
        if (station != state.links.station).any() or (channel != state.links.channel).any():
            return self._with_links(run, state, step, station, channel)
        if extra_loss_db is not None:
            links = state.links._replace(mean_gain=state.links.mean_gain.copy())
            paths = state.paths._replace(coupling=state.paths.coupling.copy())
            state = state._replace(links=links, paths=paths)
            self._update_couplings(run, state)
        return state

    def _with_links(
        self, run: BatchRunner, state: NetworkState, step: int, station: np.ndarray, channel: np.ndarray
    ) -> NetworkState:
        n_networks = len(station)
        sizes = self._sizes._replace(paths=max(self._sizes.paths, self._count_paths(channel)))
        if sizes.paths > self._sizes.paths and n_networks * bytes_needed(Paths, sizes) > MAX_BATCH_BYTES // 4:
            raise InputError(
                f"these channels make {sizes.paths:,} pairs of links interfere, too many for {n_networks:,} "
                "networks. Spread the links over more channels, or use fewer networks."
            )
        links = allocate(Links, sizes, n_networks)
        links.station[:] = station
        links.channel[:] = channel
        channel_ratio = np.zeros((n_networks, sizes.paths if sizes.measured_paths else 0))
        samples = state.samples._replace(channel_ratio=channel_ratio)
        changed = state._replace(links=links, paths=allocate(Paths, sizes, n_networks), samples=samples)
        self._list_paths(run, changed)
        if self._fade_correlation is not None:
            catch_up_fades(step, self._fade_correlation, state.paths, changed.paths)
        self._update_gains(run, changed, step)
        return changed

    def _count_paths(self, channel: np.ndarray) -> int:
        """Return the most paths that any network has with its links on these channels [network, link]."""
        if self._sizes.scheduled_stations:
            return self._sizes.paths
        n_channels = self._sizes.channels
        places = channel.astype(np.int64) + n_channels * np.arange(len(channel))[:, None]
        n_links = np.bincount(places.ravel(), minlength=n_channels * len(channel)).reshape(len(channel), -1)
        return int((n_links**2).sum(axis=1).max())  # A link has its own path, and one from each other link.

    def _list_paths(self, run: BatchRunner, state: NetworkState) -> None:
        wiring = (state.episode, state.links, state.channels, state.paths)
        run[list_paths](self._sizes.scheduled_stations, self._fading, self._topology.link_ue, *wiring)

    def _choose_donors(self, run: BatchRunner, state: NetworkState) -> None:
        if len(self._macros) == 1:
            state.layout.donor[:] = self._macros[0]
            return
        run[choose_donors](self._wrap, self._topology.kind, self.stations.azimuth_deg, state.layout)
        if self._tables:
            for relay, donor in self._tables.donors.items():
                state.layout.donor[:, relay] = donor

    def _update_gains(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        topology = self._topology
        if self._jakes_cycles:
            cycles = tuple(step * per_step for per_step in self._jakes_cycles)
            run[set_jakes_fades](cycles, topology, state.episode, state.paths)
        if state.samples.channel_ratio.size:
            update_channel_ratios(self._scenario, topology.link_ue, state, step)
        self._update_couplings(run, state)

    def _update_couplings(self, run: BatchRunner, state: NetworkState) -> None:
        run[update_couplings](
            self._receivers,
            state.samples.channel_ratio,
            self._topology,
            state.episode,
            state.layout,
            state.links,
            state.paths,
        )

    def _update_conditions(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        episode = state.episode
        conditions = state.conditions
        if self._bursts is not None:
            # An absent UE's bursts go on unseen.
            bursting = conditions._replace(active=state.samples.in_burst) if self._has_trace else conditions
            run[advance_activity](step, self._bursts, episode, bursting)
        if self._has_trace:
            silence_absent(step, self._bursts is None or state.samples.in_burst, state.samples, conditions)
        if self._disturbance is not None:
            run[advance_capacity](step, self._disturbance, self.stations.backhaul_mbps, episode, conditions)
        if self._scenario.bit_error_rate:
            run[draw_bit_errors](step, self._scenario.bit_error_rate, episode, conditions)
