"""How a random network is drawn afresh for each episode."""

from typing import Annotated, Literal

from ...limits import MAX_STATIONS, MAX_UES
from ..grid import spread_layout
from ..model import Model
from ..setting import NoEffect, Usual, setting, unless
from ..usual import BACKHAUL, BANDWIDTH, IN_DEGREES, IN_METRES, SHARE, SINR
from ..values import Decibels, Degrees, Function, Mbps, Megahertz, NumberOrRange, Ranged
from .conditions import ON_HEXAGONAL_LAYOUT, WITHOUT_MACROS, WITHOUT_SMALL_CELLS, given_by_site_list

_STATION_FILES = ("sites_file", "gains_file")

_WITH_UES_FROM_FILE = NoEffect(
    lambda scenario: scenario.ues_file or scenario.gains_file, "when a file gives the UEs. Remove it."
)
_NEEDS_DISCS = unless(
    lambda scenario: scenario.placement != "hexagonal" or scenario.count_stations("pico", "relay"),
    "there are small cells",
)
_NEEDS_HEXAGONAL = unless(lambda scenario: scenario.placement == "hexagonal", 'placement = "hexagonal"')
_NEEDS_CARRIERS = unless(lambda scenario: scenario.channel_plan == "carriers", 'channel_plan = "carriers"')


class RandomNetworkSettings(Model):
    """Random networks.

    These say how a network is drawn for each episode. An explicit network refuses them.
    """

    n_ues: int = setting(
        21,
        "The number of UEs that choose their powers, which are the agents.",
        ge=1,
        le=MAX_UES,
        replaced_by=["ues_file", "gains_file"],
    )
    n_fixed_ues: int = setting(
        0, "The number of further UEs, which have one link and a fixed target SINR.", ge=0, le=MAX_UES
    )
    target_sinr_db: Decibels = setting(
        10.0,
        "The SINR that each of the `n_fixed_ues` aims at.",
        unit="dB",
        usual=SINR,
        no_effect=[
            NoEffect(
                lambda scenario: not scenario.n_fixed_ues, "while n_fixed_ues = 0. Raise that, or remove it."
            )
        ],
    )
    n_macros: int = setting(
        1,
        "The number of macrocell sites. The `hexagonal` placement has `n_sites` instead.",
        ge=0,
        le=MAX_STATIONS,
        no_effect=[ON_HEXAGONAL_LAYOUT],
        replaced_by=_STATION_FILES,
    )
    sector_azimuths_deg: tuple[Degrees, ...] = setting(
        (),
        "Splits each site into macrocells that face these ways, anticlockwise from the x axis.",
        unit="degrees",
        max_length=12,
        usual=Usual(low=6.3, if_below=IN_DEGREES),
        no_effect=[WITHOUT_MACROS],
        replaced_by=_STATION_FILES,
    )
    n_relays: int = setting(
        3,
        "The number of relays, which forward through the nearest macrocell.",
        ge=0,
        lt=MAX_STATIONS,
        replaced_by=_STATION_FILES,
    )
    n_picos: int = setting(
        4,
        "The number of picocells, which have a backhaul of their own.",
        ge=0,
        lt=MAX_STATIONS,
        replaced_by=_STATION_FILES,
    )
    relay_backhaul_mbps: Mbps = setting(
        100.0,
        "The backhaul capacity of each relay.",
        unit="Mbps",
        usual=BACKHAUL,
        no_effect=[
            given_by_site_list("backhaul_mbps", "relay"),
            NoEffect(lambda scenario: not scenario.n_relays, "while n_relays = 0. Raise that, or remove it."),
        ],
    )
    pico_backhaul_mbps: Mbps = setting(
        200.0,
        "The backhaul capacity of each picocell.",
        unit="Mbps",
        usual=BACKHAUL,
        no_effect=[
            given_by_site_list("backhaul_mbps", "pico"),
            NoEffect(lambda scenario: not scenario.n_picos, "while n_picos = 0. Raise that, or remove it."),
        ],
    )
    macro_backhaul_mbps: Mbps = setting(
        1000.0,
        "The backhaul capacity of each macrocell.",
        unit="Mbps",
        usual=BACKHAUL,
        no_effect=[given_by_site_list("backhaul_mbps", "macro"), WITHOUT_MACROS],
    )
    cell_radius_m: Annotated[Ranged, NumberOrRange(ge=0, le=1e6)] = setting(
        200.0,
        "The radius of the disc of UEs round each small cell.",
        unit="m",
        usual=Usual(low=5, if_below=IN_METRES),
        no_effect=[
            _WITH_UES_FROM_FILE,
            _NEEDS_DISCS,
            unless(lambda scenario: scenario.hotspot_share, "hotspot_share is above 0"),
        ],
    )
    hotspot_share: float = setting(
        1.0,
        "The share of the UEs that are in the discs round small cells. The rest are anywhere.",
        ge=0,
        le=1,
        usual=SHARE,
        no_effect=[_WITH_UES_FROM_FILE, _NEEDS_DISCS],
    )
    min_separation_m: float = setting(
        0.0,
        "The least distance between small cells.",
        unit="m",
        ge=0,
        le=1e7,
        usual=Usual(low=5, if_below=IN_METRES),
        no_effect=[
            NoEffect(
                lambda scenario: scenario.count_stations("pico", "relay") < 2,
                "with fewer than two small cells. Add some, or remove it.",
            )
        ],
        replaced_by=_STATION_FILES,
    )
    placement: Literal["grid", "hexagonal"] | Function = setting(
        "grid", "How stations and UEs are placed.", replaced_by=_STATION_FILES
    )
    small_cell_clearance_m: float = setting(
        75.0,
        "The least distance from a `hexagonal` site to a small cell.",
        unit="m",
        ge=0,
        le=1e6,
        usual=Usual(low=1, if_below=IN_METRES),
        no_effect=[WITHOUT_SMALL_CELLS, _NEEDS_HEXAGONAL],
    )
    ue_clearance_m: float = setting(
        35.0,
        "The least distance from a `hexagonal` site to a UE that is in no small cell's disc.",
        unit="m",
        ge=0,
        le=1e6,
        usual=Usual(low=1, if_below=IN_METRES),
        no_effect=[_NEEDS_HEXAGONAL],
    )
    channel_plan: Literal["shared", "split", "orthogonal", "carriers"] = setting(
        "shared",
        "How links are given their channels.",
        no_effect=[
            NoEffect(
                lambda scenario: (
                    scenario.count_stations("macro", "pico", "relay") == 1
                    and scenario.channel_plan != "carriers"
                ),
                "without small cells. Add some, or remove it.",
            )
        ],
    )
    bandwidths_mhz: tuple[Megahertz, ...] = setting(
        (1.0, 5.0),
        "The widths of channels. Each channel takes one of these with equal probability.",
        unit="MHz",
        min_length=1,
        usual=BANDWIDTH,
        no_effect=[
            unless(lambda scenario: scenario.channel_plan != "carriers", "channel_plan draws its bandwidths")
        ],
    )
    macro_bandwidth_mhz: Megahertz = setting(
        20.0,
        "The width of the macrocells' carrier, under the `carriers` plan.",
        unit="MHz",
        usual=BANDWIDTH,
        no_effect=[WITHOUT_MACROS, _NEEDS_CARRIERS],
    )
    macro_channels: int = setting(
        12,
        "The number of equal channels that the macrocells' carrier is cut into.",
        ge=1,
        le=10_000,
        no_effect=[WITHOUT_MACROS, _NEEDS_CARRIERS],
    )
    small_cell_bandwidth_mhz: Megahertz = setting(
        20.0,
        "The width of the small cells' carrier, under the `carriers` plan.",
        unit="MHz",
        usual=BANDWIDTH,
        no_effect=[WITHOUT_SMALL_CELLS, _NEEDS_CARRIERS],
    )
    small_cell_channels: int = setting(
        5,
        "The number of equal channels that the small cells' carrier is cut into.",
        ge=1,
        le=10_000,
        no_effect=[WITHOUT_SMALL_CELLS, _NEEDS_CARRIERS],
    )

    def _check_random_network(self, area_m: tuple[float, float], n_macro_sites: int, n_links: int) -> None:
        n_small_cells = self.n_relays + self.n_picos
        n_stations = n_small_cells + n_macro_sites * (len(self.sector_azimuths_deg) or 1)
        if n_small_cells >= MAX_STATIONS:
            raise ValueError(f"n_relays + n_picos must be under {MAX_STATIONS:,}, not {n_small_cells:,}.")
        if not 1 <= n_stations <= MAX_STATIONS:
            raise ValueError(
                f"a network has 1 to {MAX_STATIONS:,} stations, not {n_stations:,}. Change their counts."
            )
        if self.n_relays and not n_macro_sites:
            raise ValueError("a relay forwards through a macrocell. Raise n_macros, or set n_relays = 0.")
        if len({azimuth % 360 for azimuth in self.sector_azimuths_deg}) < len(self.sector_azimuths_deg):
            raise ValueError("sector_azimuths_deg holds one direction twice. Remove one.")
        if self.channel_plan == "carriers":
            self._check_carriers(n_links, n_stations - n_small_cells, n_small_cells)
        if self.n_ues + self.n_fixed_ues > MAX_UES:
            raise ValueError(f"n_ues + n_fixed_ues must be at most {MAX_UES:,}.")
        if self.min_separation_m and callable(self.placement):
            raise ValueError("min_separation_m applies to the grid. Keep cells apart in your own placement.")
        if self.min_separation_m and self.placement == "grid":
            widest_m = spread_layout(n_small_cells, self.n_macros, area_m)[1]
            if self.min_separation_m > widest_m:
                raise ValueError(
                    f"min_separation_m = {self.min_separation_m:g} does not fit {n_small_cells} small cells "
                    f"in their rectangles. Use at most {int(widest_m)}, fewer cells or a larger area_m."
                )

    def _check_carriers(self, n_links: int, n_macros: int, n_small_cells: int) -> None:
        macro, small_cell = most_links_by_tier(n_links, n_macros, n_small_cells)
        for name, needed in (("macro_channels", macro), ("small_cell_channels", small_cell)):
            if getattr(self, name) < needed:
                raise ValueError(f"a UE's links differ in channel, so {name} must be at least {needed}.")
        macro_channel_mhz = self.macro_bandwidth_mhz / self.macro_channels
        small_cell_channel_mhz = self.small_cell_bandwidth_mhz / self.small_cell_channels
        if min(macro_channel_mhz, small_cell_channel_mhz) < 1e-3:
            raise ValueError("a carrier's channels would be under 1 kHz wide. Use fewer, or a wider carrier.")


def most_links_by_tier(n_links: int, n_macros: int, n_small_cells: int) -> tuple[int, int]:
    """Returns the most links that one UE can have into macrocells, and into small cells."""
    n_repeats = n_links - n_macros - n_small_cells
    if n_repeats > 0:  # There are more links than stations, so some stations get several.
        macro = min(n_macros + n_repeats, n_links) if n_macros else 0
        small_cell = min(n_small_cells + n_repeats, n_links) if n_small_cells else 0
    else:
        macro = min(max(n_links - n_small_cells, 1), n_macros)
        small_cell = min(max(n_links - macro, 1), n_small_cells)
    return macro, small_cell


RANDOM_NETWORK_SETTINGS = frozenset(RandomNetworkSettings.model_fields)
