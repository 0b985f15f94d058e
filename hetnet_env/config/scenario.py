"""The topics of `settings/` joined into one scenario, and the rules that span them."""

from math import inf
from typing import Any, Self

from pydantic import ValidationInfo, model_validator

from ..datasets.dataset import Dataset, read_dataset
from .from_datasets import settings_from
from .settings.dynamics import TABLED, DynamicsSettings
from .settings.explicit_network import ExplicitNetworkSettings
from .settings.files import CHECKSUMS, FILES, FileSettings
from .settings.links import LinkSettings
from .settings.radio import RadioSettings
from .settings.random_network import CHANNEL_PLANS, RANDOM_NETWORK_SETTINGS, RandomNetworkSettings
from .settings.surroundings import SurroundingsSettings
from .settings.task import ACTION_MODES, FEEDBACK_MODES, REWARD_MODES, TaskSettings
from .values import CUSTOM, Model

__all__ = [
    "ACTION_MODES",
    "CHANNEL_PLANS",
    "FEEDBACK_MODES",
    "FORMAT_VERSION",
    "RANDOM_NETWORK_SETTINGS",
    "RANGED_SETTINGS",
    "REWARD_MODES",
    "Scenario",
]

FORMAT_VERSION = 1
RANGED_SETTINGS = ("backhaul_scale", "tau_mbps", "noise_dbw_per_hz", "path_loss_exponent", "cell_radius_m")


# pydantic lists the last base's settings first.
class Scenario(
    DynamicsSettings,
    FileSettings,
    ExplicitNetworkSettings,
    RandomNetworkSettings,
    SurroundingsSettings,
    RadioSettings,
    LinkSettings,
    TaskSettings,
):
    """A validated, immutable set of settings. Make one, or a changed copy, with `load_scenario`."""

    _dataset: Dataset | None = None

    @property
    def dataset(self) -> Dataset | None:
        """What its files hold. Internal."""
        return self._dataset

    @property
    def has_trace(self) -> bool:
        return self.ues_file is not None and self._dataset is not None and self._dataset.has_trace

    @property
    def sketched(self) -> tuple[str, ...]:
        """Of "stations" and "ues", those that have only gains, so that their places are made up."""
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
    def is_still(self) -> bool:
        """Whether gains, traffic and capacities hold for a whole episode."""
        return self.activity == 1 and not any(
            (self.doppler_hz, self.moves, self.background_load, self.outage_share)
        )

    @property
    def n_agents(self) -> int:
        """The number of UEs that choose their powers, in a random or an explicit network."""
        return sum(ue.target_sinr_db is None for ue in self.ue) if self.is_explicit else self.n_ues

    @property
    def n_all_ues(self) -> int:
        """The number of agents and fixed-target UEs together."""
        return len(self.ue) if self.is_explicit else self.n_ues + self.n_fixed_ues

    @property
    def n_macro_sites(self) -> int:
        """Of a drawn network."""
        return self.n_sites if self.placement == "hexagonal" else self.n_macros

    @property
    def roaming_m(self) -> tuple[float, float]:
        """The rectangle that UEs move in: `area_m`, or a square as large as the hexagonal cluster."""
        side_m = self.site_distance_m * (self.n_sites * 3**0.5 / 2) ** 0.5
        return (side_m, side_m) if self.wrap_around or self.placement == "hexagonal" else self.area_m

    @staticmethod
    def choices_of(setting: str) -> tuple[str, ...]:
        """The modes that `feedback` or `action` can take. Internal."""
        return {"feedback": FEEDBACK_MODES, "action": ACTION_MODES}[setting]

    def to_dict(self, *, only_given: bool = False) -> dict[str, Any]:
        """The settings that apply, as plain data. A user's function appears as "custom"."""
        unused = RANDOM_NETWORK_SETTINGS if self.is_explicit else {"channel", "station", "ue", "fade"}
        return {
            name: _as_data(value)
            for name, value in self
            if value is not None and name not in unused and (name in self.model_fields_set or not only_given)
        }

    @model_validator(mode="after")
    def _check_settings_agree(self, info: ValidationInfo) -> Self:
        if self.is_explicit:
            self._check_written_out(self.share_channels)
            self._take_links_from_tables()
        if any(getattr(self, name) is not None for name in FILES):
            self._take_from_files(info.context)
        if not self.is_explicit:
            self._check_drawn(self.area_m, self.n_macro_sites, self.n_links)
        walks = self.speed_m_per_s and not self.has_trace
        if self.gains_file is not None and (walks or self.path_loss != "power_law"):
            raise ValueError("gains_file replaces path loss, so remove speed_m_per_s and path_loss.")
        if self.shadowing_decorrelation_m == TABLED and self.path_loss != TABLED:
            raise ValueError(
                f"shadowing_decorrelation_m = {TABLED!r} needs that path_loss. Give a distance instead."
            )
        self._check_links()
        self._check_dynamics(self.fading, self.roaming_m if walks else (inf, inf))
        return self

    def _take_from_files(self, inherited: Dataset | None) -> None:
        self._dataset = dataset = read_dataset(self, self._as_known(), inherited)
        assert dataset is not None
        self.__dict__.update(settings_from(dataset, self) | dict.fromkeys(CHECKSUMS) | dataset.checksums)

    def _take_links_from_tables(self) -> None:
        n_links = next(len(ue.links) for ue in self.ue if ue.target_sinr_db is None)
        if "n_links" in self.model_fields_set and self.n_links != n_links:
            raise ValueError(
                f"n_links = {self.n_links}, but the agents' tables list {n_links}. Edit their links."
            )
        self.__dict__["n_links"] = n_links


def _as_data(value: Any) -> Any:
    if isinstance(value, Model):
        return {name: _as_data(item) for name, item in value if item is not None}
    if isinstance(value, tuple):
        return [_as_data(item) for item in value]
    return CUSTOM if callable(value) else value
