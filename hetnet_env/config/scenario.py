"""A scenario: every setting, checked against the others and against the user's files."""

from math import inf
from typing import Any, Self

from pydantic import ValidationInfo, model_validator

from ..datasets.dataset import Dataset, read_dataset
from .extension_list import ExtensionList
from .from_datasets import settings_from, traffic_ue_names
from .model import CUSTOM, Model
from .settings.combined import CombinedSettings
from .settings.dynamics import TABLED
from .settings.files import CHECKSUMS, FILES
from .settings.random_network import RANDOM_NETWORK_SETTINGS
from .settings.traffic import QUEUE_DEFAULTS

__all__ = ["FORMAT_VERSION", "RANDOM_NETWORK_SETTINGS", "RANGED_SETTINGS", "Scenario"]

FORMAT_VERSION = 1
# Each episode draws these in this order, which seeded results depend on.
RANGED_SETTINGS = ("backhaul_scale", "tau_mbps", "noise_dbw_per_hz", "path_loss_exponent", "cell_radius_m")


class Scenario(CombinedSettings):
    """A validated, immutable set of settings: how networks are made, and what the agents' task is.

    Make one, or a changed copy of one, with `load_scenario`. Every setting in `docs/settings.md` is an
    attribute, in the unit that its name ends with. A list is held as a tuple, and a range as `(low, high)`.

    Attributes:
        n_agents: The number of UEs that choose their powers.
        is_explicit: Whether the network is written out in tables, instead of drawn for each episode.
        has_queues: Whether data arrives over time and waits in queues.
        is_still: Whether gains, traffic and capacities stay the same for a whole episode.

    Example:
        >>> from hetnet_env import load_scenario
        >>> scenario = load_scenario("paper", tau_mbps=[1, 10])
        >>> scenario.n_agents, scenario.tau_mbps
        (21, (1.0, 10.0))
        >>> scenario.to_dict()["feedback"]
        'two_bit'
    """

    @property
    def has_own_reward(self) -> bool:
        """Whether a user's function or an extension gives the rewards."""
        return callable(self.reward) or bool(self.extensions.name_those_with("reward"))

    def to_dict(self, *, only_given: bool = False) -> dict[str, Any]:
        """Returns the settings that apply, as plain data that JSON and TOML can hold.

        Args:
            only_given: Leaves out the defaults, and the values that follow from files or tables.

        Returns:
            The settings by name, without those that are unset. A user's function appears as "custom",
            and an extension as its `repr`.
            Unless `only_given` is set, `chosen_defaults` tells `load_scenario` that this lists them all.
        """
        unused = RANDOM_NETWORK_SETTINGS if self.is_explicit else {"channel", "station", "ue", "fade"}
        settings = {
            name: _as_data(value)
            for name, value in self
            if value is not None and name not in unused and (name in self.model_fields_set or not only_given)
        }
        if not self.extensions:
            settings.pop("extensions", None)
        if not only_given:
            settings["chosen_defaults"] = ["action"] if self._has_chosen_default_action else []
        return settings

    @model_validator(mode="after")
    def _check_settings_agree(self, info: ValidationInfo) -> Self:
        if self.is_explicit:
            self._check_explicit_network(self.share_channels or self.has_scheduler)
            self._take_links_from_tables()
        if any(getattr(self, name) is not None for name in FILES):
            self._take_from_files(info.context)
        if not self.is_explicit:
            self._check_random_network(self.area_m, self.n_macro_sites, self.n_links)
        walks = self.speed_m_per_s and not self.has_trace
        if self.gains_file is not None and self.path_loss != "power_law":
            raise ValueError("gains_file replaces path loss, so remove path_loss.")
        if self.gains_file is not None and walks:
            raise ValueError("the gains of a gains_file cannot follow UEs that walk. Remove speed_m_per_s.")
        if self.shadowing_decorrelation_m == TABLED and self.path_loss != TABLED:
            raise ValueError(
                f"shadowing_decorrelation_m = {TABLED!r} needs that path_loss. Give a distance instead."
            )
        self._check_links()
        self._check_queues()
        if self.reward == "own" and (new_utility := self.extensions.name_those_with("utility")):
            raise ValueError(
                f'reward = "own" is a part of the stock utility, which {new_utility} replaces. '
                'Remove it, or use "team" or a reward of your own.'
            )
        if self.has_scheduler and self.cancellation == "cooperative":
            raise ValueError(
                'cancellation = "cooperative" decodes links that overlap, and a scheduler keeps them apart. '
                'Use "relayed", or scheduler = "none".'
            )
        if self.feedback == "none" and (self.bit_error_rate or self.backhaul_delay_steps):
            raise ValueError(
                'feedback = "none" sends no bits to damage or delay. Set bit_error_rate and '
                "backhaul_delay_steps to 0."
            )
        self._check_dynamics(self.fading, self.roaming_m if walks else (inf, inf))
        return self

    def _check_queues(self) -> None:
        """Queues have an objective and a default reward of their own, which mean nothing without them."""
        if not self.has_queues:
            for name, value in QUEUE_DEFAULTS.items():
                if getattr(self, name) == value:
                    raise ValueError(f'{name} = "{value}" needs queues. Set traffic = "files", or remove it.')
            return
        self._fill_in(
            {name: value for name, value in QUEUE_DEFAULTS.items() if name not in self.model_fields_set}
        )
        self._check_backlog_reward()
        if self.objective != "delay":
            raise ValueError(
                f'objective = "{self.objective}" has no meaning with queues, since every policy delivers the '
                'same data in the end. Remove it, or set traffic = "full_buffer".'
            )
        if self.reward == "difference":
            raise ValueError(
                'reward = "difference" looks at one step, which is no guide with queues. Remove it to get '
                '"backlog", or use "team", "own" or a function.'
            )
        if self.activity < 1:
            raise ValueError(
                "activity switches full buffers on and off, and with queues a UE is active when it has data. "
                "Set activity = 1, and lower offered_mbps for less traffic."
            )
        self._check_arrival_rate(self.step_ms, self._dataset.traffic if self._dataset else None)

    def _check_backlog_reward(self) -> None:
        """It rests on the stock rate law and utility. Under others, the default is one that follows them."""
        changes = self.extensions.name_those_with("access_rates", "utility")
        if self.reward != "backlog" or not changes:
            return
        stand_in = "team" if self.extensions.name_those_with("utility") else "own"
        if "reward" in self.model_fields_set:
            raise ValueError(f'reward = "backlog" cannot follow {changes}. Use "{stand_in}", or your own.')
        self._fill_in({"reward": stand_in})

    def _take_from_files(self, inherited: Dataset | None) -> None:
        dataset = read_dataset(self._dataset_request(self._known_network()), inherited)
        self._dataset = dataset
        self._fill_in(settings_from(dataset, self) | dict.fromkeys(CHECKSUMS) | dataset.checksums)
        traffic_ue_names(self)  # It refuses names that fit no UE.

    def _take_links_from_tables(self) -> None:
        n_links = next(len(ue.links) for ue in self.ue if ue.target_sinr_db is None)
        if "n_links" in self.model_fields_set and self.n_links != n_links:
            raise ValueError(
                f"n_links = {self.n_links}, but the agents' tables list {n_links}. Edit their links."
            )
        self._fill_in({"n_links": n_links})

    def _fill_in(self, derived: dict[str, Any]) -> None:
        """Sets values that follow from files or tables, while the frozen scenario is being built.

        They do not count as given, so a changed copy of the scenario works them out again.
        """
        for name, value in derived.items():
            object.__setattr__(self, name, value)


def _as_data(value: Any) -> Any:
    if isinstance(value, Model):
        return {name: _as_data(item) for name, item in value if item is not None}
    if isinstance(value, ExtensionList):
        return [repr(extension) for extension in value]
    if isinstance(value, tuple):
        return [_as_data(item) for item in value]
    return CUSTOM if callable(value) else value
