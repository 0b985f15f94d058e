"""Takes the stations' and the UEs' positions from tables, files, a user's function or a random layout."""

import numpy as np

from ...config import Scenario
from ...config.from_datasets import area_centre_m
from ...errors import InputError
from ...kernels.threads import BatchRunner
from ..dynamics.traces import fixes_of, follow_traces
from ..explicit import Tables, write_tables
from ..plugins import place_by_function
from ..propagation.measured import measured_gains
from ..state import NetworkState
from ..topology import Stations, Topology
from .from_files import build_site_area, drop_ues_among_sites, sketch_stations, sketch_ues
from .grid import build_grid, place_on_grid
from .hexagons import build_hexagons, place_on_hexagons


class Placer:
    """Places the networks of one scenario. `tables` is None unless the scenario writes its network out."""

    def __init__(
        self, scenario: Scenario, topology: Topology, stations: Stations, tables: Tables | None
    ) -> None:
        self._scenario = scenario
        self._site = stations.site
        self._tables = tables
        self._centre_m = area_centre_m(scenario)
        self._file_station_m = None  # [2, station], if a user's files decide the stations
        datasets = scenario.dataset
        if tables is None and datasets is not None and datasets.sites is not None:
            has_positions = datasets.station_m is not None
            self._file_station_m = datasets.station_m if has_positions else sketch_stations(scenario)
            self._site_area = build_site_area(scenario, topology)
        else:
            self._grid = build_grid(scenario)
            self._hexagons = build_hexagons(scenario)

    def place(self, run: BatchRunner, state: NetworkState) -> None:
        """Fill in the positions in `state.layout` for the start of an episode."""
        if self._tables is not None:
            write_tables(self._tables, state)
        elif self._file_station_m is not None:
            state.layout.station_m[:] = self._file_station_m
            self._place_ues_among_file_stations(run, state)
        else:
            self._draw_layout(run, state)
        if self._scenario.ues_file:
            self.move_along_trace(run, state, 0)

    def move_along_trace(self, run: BatchRunner, state: NetworkState, step: int) -> None:
        """Move the UEs to where `ues_file` has them at this step."""
        scenario = self._scenario
        assert scenario.dataset is not None and scenario.dataset.tracks is not None
        elapsed_s = step * scenario.step_ms / 1000
        run[follow_traces](elapsed_s, fixes_of(scenario.dataset.tracks), state.samples, state.layout)

    def _place_ues_among_file_stations(self, run: BatchRunner, state: NetworkState) -> None:
        if self._scenario.gains_file:
            sketch_ues(measured_gains(self._scenario, state.samples, 0), state.layout)
        elif not self._scenario.ues_file:
            run[drop_ues_among_sites](self._site_area, state.episode, state.layout)

    def _draw_layout(self, run: BatchRunner, state: NetworkState) -> None:
        scenario = self._scenario
        layout = state.layout
        if callable(scenario.placement):
            place_by_function(scenario, state.episode.key, self._site, layout)
            return
        if scenario.placement == "grid":
            run[place_on_grid](self._grid, state.episode, layout)
        else:
            run[place_on_hexagons](self._hexagons, state.episode, layout)
            if np.isnan(layout.ue_m).any() or np.isnan(layout.station_m).any():
                raise InputError(
                    "a sector has no room for its small cells or UEs. Use fewer small cells, a larger "
                    "site_distance_m, or a lower min_separation_m, small_cell_clearance_m or ue_clearance_m."
                )
        if scenario.ues_file:
            # The layout is drawn round the origin, but the file's UEs may be anywhere.
            layout.station_m[:] += self._centre_m[:, None]
