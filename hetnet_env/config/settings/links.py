"""A UE's links, and what the receivers make of them."""

from typing import Annotated

from ...limits import MAX_LINKS
from ..values import Count, Decibels, Model, Number, choice, setting


class LinkSettings(Model):
    n_links: Count = setting(
        2, "Links of each agent. A written-out network's tables give it.", ge=1, le=MAX_LINKS
    )
    small_cell_bias_db: Decibels = setting(
        0.0, "Added to small cells' gains when a lone link picks its station."
    )
    share_channels: bool = setting(
        False, "Lets links into one station share a channel, in tables and handovers."
    )
    cancellation: Annotated[str, choice("none", "relayed", "cooperative")] = setting(
        "none", "The interference that a station subtracts: `none`, `relayed` or `cooperative`."
    )
    cancellation_db: Number = setting(20.0, "How far a subtracted signal falls.", ge=0, le=300)
    rate_efficiency: Number = setting(1.0, "The share of Shannon's rate that a link carries.", gt=0, le=1)
    min_sinr_db: Decibels | None = setting(None, "Under this SINR a link carries nothing.")
    max_sinr_db: Decibels | None = setting(None, "Over this SINR a link carries no more.")

    def _check_links(self) -> None:
        if (
            self.min_sinr_db is not None
            and self.max_sinr_db is not None
            and self.min_sinr_db > self.max_sinr_db
        ):
            raise ValueError("min_sinr_db is over max_sinr_db. Swap them, or remove one.")
