"""Combines path loss, shadowing, indoor loss and antenna gains into the mean gains."""

from ...config import Scenario
from ...kernels.threads import BatchRunner
from ..geometry import build_wrap
from ..plugins import apply_path_loss_function
from ..state import NetworkState
from ..topology import Stations, Topology
from .antennas import apply_antennas, build_antennas
from .buildings import build_buildings, draw_indoor_ues
from .measured import measured_gains
from .one_slope import apply_one_slope, build_one_slope
from .shadowing import shadow_correlation, update_shadows
from .tr38901 import apply_tr38901, build_tr38901


class MeanGains:
    """A scenario's propagation model, which gives every gain between a UE and a station, without fading.

    `are_random` says whether the gains depend on random draws as well as on the positions.
    """

    def __init__(self, scenario: Scenario, topology: Topology, stations: Stations) -> None:
        self._scenario = scenario
        self._station_kind = topology.kind
        self._site = stations.site
        self._tr38901 = (
            build_tr38901(scenario, topology, stations) if scenario.path_loss == "tr38901" else None
        )
        self._one_slope = build_one_slope(scenario, topology, stations)
        self._antennas = build_antennas(scenario, topology, stations)
        self._buildings = build_buildings(scenario)
        self._has_shadowing = bool(self._tr38901 or self._one_slope.shadowing_log2.any())
        self.are_random = self._has_shadowing or scenario.indoor_share > 0

    def update(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        """Fill `state.layout.mean_gain` [network, station, UE] for the UEs' present positions."""
        if step == 0:
            self._draw_surroundings(run, state)
        if self._tr38901:
            # This law advances the shadowing itself, because the correlation depends on line of sight.
            moved_m = state.samples.moved_m
            run[apply_tr38901](step, self._tr38901, moved_m, state.episode, state.surroundings, state.layout)
        else:
            self._apply_other_law(run, state, step)
        if self._antennas:
            run[apply_antennas](self._antennas, state.surroundings.ue_height_m, state.layout)

    def _draw_surroundings(self, run: BatchRunner, state: NetworkState) -> None:
        """Draw the UEs' places in their buildings, and the shadowing that an episode starts with."""
        needs_ue_heights = self._tr38901 or self._antennas
        if self._scenario.indoor_share or needs_ue_heights:
            run[draw_indoor_ues](self._buildings, state.episode, state.surroundings)
        if self._has_shadowing:
            self._update_shadows(run, state, 0)

    def _apply_other_law(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        """Fill the mean gains from a law of one slope, a user's function or a user's file."""
        scenario = self._scenario
        layout = state.layout
        if step > 0 and self._has_shadowing and scenario.shadowing_decorrelation_m is not None:
            self._update_shadows(run, state, step)
        run[apply_one_slope](self._one_slope, state.episode, state.surroundings, layout)
        if scenario.indoor_share:
            layout.mean_gain[:] *= 10 ** (-state.surroundings.indoor_loss_db[:, None] / 10)
        if callable(scenario.path_loss):
            apply_path_loss_function(scenario.path_loss, build_wrap(scenario), self._station_kind, layout)
        if scenario.gains_file:
            layout.mean_gain[:] *= measured_gains(scenario, state.samples, step)

    def _update_shadows(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        correlation = shadow_correlation(self._scenario)
        shadow = state.surroundings.shadow
        run[update_shadows](step, correlation, state.samples.moved_m, self._site, state.episode, shadow)
