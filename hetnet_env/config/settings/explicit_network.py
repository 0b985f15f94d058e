"""A network given in full, in tables."""

from typing import Any

from ...datasets.gains.reader import KnownNetwork
from ...limits import MAX_CHANNELS, MAX_STATIONS, MAX_UES
from ..explicit_tables import Channel, Fade, Station, Ue, check_network
from ..model import Model
from ..setting import setting
from .random_network import RANDOM_NETWORK_SETTINGS


class ExplicitNetworkSettings(Model):
    """Explicit networks.

    These tables write a network out in full, as [scenarios](scenarios.md) describes.
    """

    channel: tuple[Channel, ...] = setting((), "The `[[channel]]` tables.", max_length=MAX_CHANNELS)
    station: tuple[Station, ...] = setting((), "The `[[station]]` tables.", max_length=MAX_STATIONS)
    ue: tuple[Ue, ...] = setting((), "The `[[ue]]` tables.", max_length=MAX_UES)
    fade: tuple[Fade, ...] = setting((), "The `[[fade]]` tables, each fixing one path's fading gain.")
    replay_key: str | None = setting(
        None, "Fixes every random draw, whatever the seed. An export writes it.", pattern="^[0-9a-fA-F]{16}$"
    )

    @property
    def is_explicit(self) -> bool:
        """Whether the network is given in tables instead of drawn."""
        return bool(self.channel or self.station or self.ue or self.fade)

    def _known_network(self) -> KnownNetwork:
        """Returns what the tables tell a reader about its file."""
        tables: dict[str, Any] = (
            {"ue": self.ue, "station": self.station, "channel": self.channel} if self.ue else {}
        )
        names = {axis: [entry.name for entry in entries] for axis, entries in tables.items()}
        stations = {station.name: number for number, station in enumerate(self.station)}
        links = [(number, stations[link.station]) for number, ue in enumerate(self.ue) for link in ue.links]
        return KnownNetwork({axis: len(each) for axis, each in names.items()}, names, links)

    def _check_explicit_network(self, share_channels: bool) -> None:
        unused = sorted(RANDOM_NETWORK_SETTINGS & self.model_fields_set)
        if unused:
            raise ValueError(
                f"{unused[0]} applies to drawn networks, and this one is written out. "
                "Remove it and edit the [[station]], [[channel]] and [[ue]] tables."
            )
        check_network(self.channel, self.station, self.ue, self.fade, share_channels)
