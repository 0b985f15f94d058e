"""The topics joined into one set of settings, with the facts that follow from several of them."""

import numpy as np

from ...datasets.dataset import Dataset
from ..site_counts import COUNT_SETTINGS, kinds_of_sites
from .dynamics import DynamicsSettings
from .explicit_network import ExplicitNetworkSettings
from .files import FileSettings
from .links import LinkSettings
from .radio import RadioSettings
from .random_network import RandomNetworkSettings
from .surroundings import SurroundingsSettings
from .task import TaskSettings
from .traffic import TrafficSettings


# Pydantic and the manual list the last base's settings first.
class CombinedSettings(
    TrafficSettings,
    DynamicsSettings,
    FileSettings,
    ExplicitNetworkSettings,
    RandomNetworkSettings,
    SurroundingsSettings,
    RadioSettings,
    LinkSettings,
    TaskSettings,
):
    """Every setting. `Scenario` adds the reading of files, and the checks that span topics."""

    _dataset: Dataset | None = None

    @property
    def dataset(self) -> Dataset | None:
        """What the scenario's files hold, or None if it has none. It is internal."""
        return self._dataset

    @property
    def has_trace(self) -> bool:
        """Whether a file moves the UEs."""
        return self.ues_file is not None and self._dataset is not None and self._dataset.has_trace

    @property
    def sketched(self) -> tuple[str, ...]:
        """Those of "stations" and "ues" that have only gains, so that their positions are made up."""
        files = {"stations": self.sites_file, "ues": self.ues_file}
        return tuple(name for name, file in files.items() if self.gains_file and not (file or self.ue))

    @property
    def moves(self) -> bool:
        """Whether mean gains change within an episode, so that links may be handed over."""
        has_series = (
            self.gains_file is not None and self._dataset is not None and self._dataset.n_gain_steps > 1
        )
        return bool(self.speed_m_per_s) or self.has_trace or has_series

    @property
    def has_traffic_file(self) -> bool:
        """Whether a file gives the UEs' traffic."""
        return self._dataset is not None and self._dataset.traffic is not None

    @property
    def has_named_traffic(self) -> bool:
        """Whether a file gives each UE its own traffic, which is played once."""
        traffic = self._dataset.traffic if self._dataset is not None else None
        return traffic is not None and traffic.ue is not None

    @property
    def has_queues(self) -> bool:
        """Whether data arrives over time and waits in queues, so that a UE can run out of it."""
        return self.traffic != "full_buffer" or self.has_traffic_file

    @property
    def has_changing_network(self) -> bool:
        """Whether gains, capacities or the UEs' activity change within an episode."""
        return self.activity < 1 or any(
            (self.doppler_hz, self.moves, self.background_load, self.outage_share)
        )

    @property
    def is_still(self) -> bool:
        """Whether gains, traffic and capacities hold for a whole episode."""
        return not (self.has_changing_network or self.has_queues)

    @property
    def n_agents(self) -> int:
        """The number of UEs that choose their powers, in a random or an explicit network."""
        return sum(ue.target_sinr_db is None for ue in self.ue) if self.is_explicit else self.n_ues

    @property
    def n_all_ues(self) -> int:
        """The number of agents and fixed-target UEs together."""
        return len(self.ue) if self.is_explicit else self.n_ues + self.n_fixed_ues

    @property
    def ue_names(self) -> list[str]:
        """The names of all UEs, in the order of the tables or the file if those give them."""
        if self.is_explicit:
            return [ue.name for ue in self.ue]
        if self._dataset is not None and len(self._dataset.ue_names) == self.n_all_ues:
            return list(self._dataset.ue_names)
        agents = [f"ue_{number}" for number in range(self.n_ues)]
        return agents + [f"fixed_{number}" for number in range(self.n_fixed_ues)]

    @property
    def n_macro_sites(self) -> int:
        """The number of macrocell sites in a random network."""
        return self.n_sites if self.placement == "hexagonal" else self.n_macros

    @property
    def roaming_m(self) -> tuple[float, float]:
        """The rectangle that UEs move in: `area_m`, or a square as large as the hexagonal cluster."""
        side_m = self.site_distance_m * (self.n_sites * 3**0.5 / 2) ** 0.5
        return (side_m, side_m) if self.wrap_around or self.placement == "hexagonal" else self.area_m

    @property
    def has_chosen_action(self) -> bool:
        """Whether a user or a preset chose `action`. It is internal."""
        return self.action != TaskSettings.model_fields["action"].default or self._has_chosen_default_action

    @property
    def _has_chosen_default_action(self) -> bool:
        chosen = self.model_fields_set if self.chosen_defaults is None else self.chosen_defaults
        return "action" in chosen and self.action == TaskSettings.model_fields["action"].default

    @property
    def given_station_counts(self) -> dict[str, int]:
        """Those of `n_macros`, `n_relays` and `n_picos` that were given, by kind."""
        given = self.model_fields_set
        return {kind: getattr(self, name) for kind, name in COUNT_SETTINGS.items() if name in given}

    def count_stations(self, *kinds: str) -> int:
        """Returns the number of stations of these kinds in each network. Every sector is a station.

        Args:
            *kinds: Any of "macro", "pico" and "relay".
        """
        if self.is_explicit:
            return sum(station.kind in kinds for station in self.station)
        if self._dataset is not None and self._dataset.sites is not None:
            return sum(
                kind in kinds for kind in kinds_of_sites(self._dataset.sites, self.given_station_counts)
            )
        n_macrocells = self.n_macro_sites * (len(self.sector_azimuths_deg) or 1)
        counts = {"macro": n_macrocells, "pico": self.n_picos, "relay": self.n_relays}
        return sum(counts[kind] for kind in kinds)

    def site_list_gives(self, column: str, *kinds: str) -> bool:
        """Tells whether `sites_file` has stations of these kinds, and a value in this column for each.

        Args:
            column: The column, such as "height_m".
            *kinds: Any of "macro", "pico" and "relay".
        """
        if self.sites_file is None or self._dataset is None or self._dataset.sites is None:
            return False
        sites = self._dataset.sites
        values = getattr(sites, column)[np.isin(kinds_of_sites(sites, self.given_station_counts), kinds)]
        return len(values) > 0 and not np.isnan(values).any()
