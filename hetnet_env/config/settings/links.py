"""A UE's links, and what the receivers make of them."""

from typing import Literal

from ...limits import MAX_LINKS
from ..model import Model
from ..setting import AnyScenario, Usual, setting, unless
from ..usual import IN_DECIBELS, SHARE, SINR
from ..values import Decibels
from .conditions import WITHOUT_SMALL_CELLS


def _cancelled_links_interfere(scenario: AnyScenario) -> bool:
    if scenario.is_explicit or scenario.channel_plan == "shared":
        return True
    return scenario.cancellation == "cooperative" and scenario.channel_plan in ("split", "carriers")


class LinkSettings(Model):
    """Links and receivers."""

    n_links: int = setting(
        2, "The number of links of each agent. An explicit network's tables give it.", ge=1, le=MAX_LINKS
    )
    small_cell_bias_db: Decibels = setting(
        0.0,
        "What is added to small cells' gains when a UE with one link picks its station.",
        unit="dB",
        no_effect=[WITHOUT_SMALL_CELLS, unless(lambda scenario: scenario.n_links == 1, "n_links = 1")],
    )
    share_channels: bool = setting(
        False,
        "Lets links into one station share a channel, in tables and after handovers.",
        no_effect=[
            unless(
                lambda scenario: scenario.is_explicit or scenario.moves, "UEs move or links are written out"
            )
        ],
    )
    cancellation: Literal["none", "relayed", "cooperative"] = setting(
        "none",
        "The interference that a station subtracts.",
        no_effect=[
            unless(
                lambda scenario: scenario.cancellation != "relayed" or scenario.count_stations("relay"),
                "there are relays",
            ),
            unless(
                _cancelled_links_interfere, 'links that it covers interfere, as under channel_plan = "shared"'
            ),
        ],
    )
    cancellation_db: float = setting(
        20.0,
        "How far `cancellation` lowers a subtracted signal.",
        unit="dB",
        ge=0,
        le=300,
        usual=Usual(low=1, if_below="It is how far the signal falls, in dB: a residue of 0.01 is 20."),
        no_effect=[unless(lambda scenario: scenario.cancellation != "none", "a cancellation is chosen")],
    )
    rate_efficiency: float = setting(
        1.0, "The share of Shannon's rate that a link carries.", gt=0, le=1, usual=SHARE
    )
    sinr_gap_db: float = setting(
        0.0,
        "How far real coding falls short of Shannon's: the rate law divides the SINR by it.",
        unit="dB",
        ge=0,
        le=40,
    )
    min_sinr_db: Decibels | None = setting(
        None, "The SINR under which a link carries nothing.", unit="dB", usual=SINR
    )
    max_sinr_db: Decibels | None = setting(
        None,
        "The SINR over which a link carries no more.",
        unit="dB",
        usual=Usual(high=60, if_above=IN_DECIBELS),
    )

    @property
    def sinr_gap(self) -> float:
        """The rate law's gap as a linear factor."""
        return 10 ** (self.sinr_gap_db / 10)

    def _check_links(self) -> None:
        if self.min_sinr_db is None or self.max_sinr_db is None:
            return
        if self.min_sinr_db > self.max_sinr_db:
            raise ValueError("min_sinr_db is over max_sinr_db. Swap them, or remove one.")
