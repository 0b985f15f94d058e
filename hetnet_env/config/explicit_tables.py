"""The tables of a network written out in full, and the rules between them."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Literal, get_args

from ..errors import suggest
from ..limits import MAX_LINKS
from .model import Model
from .setting import Usual, setting
from .usual import BACKHAUL, BANDWIDTH, POWER_BUDGET, POWER_BUDGET_IN_DBM, SINR
from .values import Decibels, Degrees, Height, Mbps, Megahertz, Name, Position, Watts

StationKind = Literal["macro", "pico", "relay"]
STATION_KINDS: tuple[str, ...] = get_args(StationKind)


class Channel(Model):
    """A `[[channel]]` table."""

    name: Name
    bandwidth_mhz: Megahertz = setting(..., "The channel's width.", usual=BANDWIDTH)
    tier: Literal["macro", "small", "any"] | None = None


class Station(Model):
    """A `[[station]]` table."""

    name: Name
    kind: StationKind
    position_m: Position
    backhaul_mbps: Mbps = setting(..., "The capacity of the station's backhaul.", usual=BACKHAUL)
    donor: Name | None = None
    height_m: Height | None = None
    azimuth_deg: Degrees | None = None


class Link(Model):
    """One of the `links` of a `[[ue]]` table."""

    station: Name
    channel: Name


class Ue(Model):
    """A `[[ue]]` table."""

    name: Name
    position_m: Position
    links: tuple[Link, ...]
    max_power_w: Watts | None = setting(
        None, "This UE's own power budget.", usual=POWER_BUDGET, spelling=POWER_BUDGET_IN_DBM
    )
    target_sinr_db: Decibels | None = setting(None, "With a target, the UE is no agent.", usual=SINR)


class Fade(Model):
    """A `[[fade]]` table."""

    ue: Name
    station: Name
    channel: Name
    gain: float = setting(
        ...,
        "The fixed fading gain of this path.",
        ge=0,
        le=1e12,
        usual=Usual(low=0, if_below="It is a linear power ratio: convert a gain in dB with 10 ** (db / 10)."),
    )


def check_network(
    channels: Sequence[Channel],
    stations: Sequence[Station],
    ues: Sequence[Ue],
    fades: Sequence[Fade],
    share_channels: bool,
) -> None:
    """Raise ValueError for the first rule that the tables break."""
    names = {}
    for table, entries in (("channel", channels), ("station", stations), ("ue", ues)):
        names[table] = Counter(entry.name for entry in entries)
        if not entries:
            raise ValueError(f"a written-out network needs at least one [[{table}]]. Add one.")
        name, count = names[table].most_common(1)[0]
        if count > 1:
            raise ValueError(f"duplicate name: {count} [[{table}]] tables are named {name!r}. Rename them.")
    macros = {station.name for station in stations if station.kind == "macro"}
    for station in stations:
        _check_donor(station, macros)
    if all(ue.target_sinr_db is not None for ue in ues):
        raise ValueError("every [[ue]] has a target_sinr_db, so there is no agent. Add a UE without one.")

    user_of: dict[Link, str] = {}
    first_agent = next(ue for ue in ues if ue.target_sinr_db is None)
    kept_for = {channel.name: channel.tier for channel in channels}
    for ue in ues:
        _check_link_count(ue, first_agent)
        for link in ue.links:
            _check_known(f"ue {ue.name!r}", "station", link.station, names["station"])
            _check_known(f"ue {ue.name!r}", "channel", link.channel, names["channel"])
            if user_of.setdefault(link, ue.name) != ue.name and not share_channels:
                raise ValueError(
                    f"channel clash: ue {user_of[link]!r} and ue {ue.name!r} both reach station "
                    f"{link.station!r} on channel {link.channel!r}. Give one of them another channel, "
                    "or set share_channels = true to let them interfere."
                )
            if kept_for[link.channel] not in (None, "any", "macro" if link.station in macros else "small"):
                raise ValueError(
                    f"ue {ue.name!r} reaches station {link.station!r} on channel {link.channel!r}, "
                    f"whose tier is {kept_for[link.channel]!r}. Use another channel, or remove its tier."
                )

    paths = set()
    for number, fade in enumerate(fades, start=1):
        for table in names:
            _check_known(f"fade {number}", table, getattr(fade, table), names[table])
        path = (fade.ue, fade.station, fade.channel)
        if path in paths:
            raise ValueError(f"fade {number}: duplicate entry for {path}. Remove one.")
        paths.add(path)


def _check_donor(station: Station, macros: Collection[str]) -> None:
    if station.kind == "relay" and not macros:
        raise ValueError(f'relay {station.name!r} needs a donor. Add a [[station]] with kind = "macro".')
    if station.donor is not None and station.kind != "relay":
        raise ValueError(f"station {station.name!r} is wired, and only a relay has a donor. Remove it.")
    if station.donor is not None:
        _check_known(f"station {station.name!r}: donor", "macrocell", station.donor, sorted(macros))


def _check_link_count(ue: Ue, first_agent: Ue) -> None:
    found = f"ue {ue.name!r} has {len(ue.links)} links"
    if ue.target_sinr_db is not None and len(ue.links) != 1:
        raise ValueError(f"{found}. With a target_sinr_db it must have one link.")
    if not 1 <= len(ue.links) <= MAX_LINKS:
        raise ValueError(f"{found}. Give it from 1 to {MAX_LINKS}.")
    if ue.target_sinr_db is None and len(ue.links) != len(first_agent.links):
        raise ValueError(
            f"{found}, and ue {first_agent.name!r} has {len(first_agent.links)}. Give all agents the same "
            "number, or give a UE with one link a target_sinr_db."
        )
    channel, count = Counter(link.channel for link in ue.links).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"channel clash: {count} links of ue {ue.name!r} use channel {channel!r}. Give each its own."
        )


def _check_known(owner: str, table: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(f"{owner}: there is no {table} named {name!r}. {suggest(name, known)}")
