"""How a network is drawn afresh for each episode."""

from typing import Annotated

from ...limits import MAX_STATIONS, MAX_UES
from ..grid import spread_layout
from ..values import (
    ChoiceOrFunction,
    Count,
    Decibels,
    Degrees,
    Mbps,
    Megahertz,
    Model,
    Number,
    Ranged,
    choice,
    number_or_range,
    setting,
)

CHANNEL_PLANS = ("shared", "split", "orthogonal", "carriers")


class RandomNetworkSettings(Model):
    n_ues: Count = setting(21, "UEs that choose their powers: the agents.", ge=1, le=MAX_UES)
    n_fixed_ues: Count = setting(0, "Further UEs with one link and a fixed target SINR.", ge=0, le=MAX_UES)
    target_sinr_db: Decibels = setting(10.0, "Their target.")
    n_macros: Count = setting(1, "Macrocell sites. `hexagonal` has `n_sites` instead.", ge=0, le=MAX_STATIONS)
    sector_azimuths_deg: tuple[Degrees, ...] = setting(
        (), "Splits each site into macrocells that face these ways, anticlockwise from x.", max_length=12
    )
    n_relays: Count = setting(
        3, "Relays, which forward through the nearest macrocell.", ge=0, lt=MAX_STATIONS
    )
    n_picos: Count = setting(4, "Picocells, with backhaul of their own.", ge=0, lt=MAX_STATIONS)
    relay_backhaul_mbps: Mbps = setting(100.0, "Capacity of each relay.")
    pico_backhaul_mbps: Mbps = setting(200.0, "Capacity of each picocell.")
    macro_backhaul_mbps: Mbps = setting(1000.0, "Capacity of each macrocell.")
    cell_radius_m: Annotated[Ranged, number_or_range(0, 1e6)] = setting(
        200.0, "Radius of the disc of UEs round each small cell."
    )
    hotspot_share: Number = setting(
        1.0, "Share of the UEs in those discs. The rest are anywhere.", ge=0, le=1
    )
    min_separation_m: Number = setting(0.0, "Least distance between small cells.", ge=0, le=1e7)
    placement: Annotated[ChoiceOrFunction, choice("grid", "hexagonal", or_function=True)] = setting(
        "grid", "`grid`, `hexagonal` or a function."
    )
    small_cell_clearance_m: Number = setting(
        75.0, "Least distance from a `hexagonal` site to a small cell.", ge=0, le=1e6
    )
    ue_clearance_m: Number = setting(35.0, "The same to a UE that is in no disc.", ge=0, le=1e6)
    channel_plan: Annotated[str, choice(*CHANNEL_PLANS)] = setting(
        "shared", "`shared`, `split`, `orthogonal` or `carriers`."
    )
    bandwidths_mhz: tuple[Megahertz, ...] = setting(
        (1.0, 5.0), "Each channel takes one of these with equal probability.", min_length=1
    )
    macro_bandwidth_mhz: Megahertz = setting(20.0, "Under `carriers`, the width of the macrocells' carrier.")
    macro_channels: Count = setting(12, "The equal channels that it is cut into.", ge=1, le=10_000)
    small_cell_bandwidth_mhz: Megahertz = setting(20.0, "The width of the small cells' carrier.")
    small_cell_channels: Count = setting(5, "The equal channels that it is cut into.", ge=1, le=10_000)

    def _check_drawn(self, area_m: tuple[float, float], n_macro_sites: int, n_links: int) -> None:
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
        if (
            min(
                self.macro_bandwidth_mhz / self.macro_channels,
                self.small_cell_bandwidth_mhz / self.small_cell_channels,
            )
            < 1e-3
        ):
            raise ValueError("a carrier's channels would be under 1 kHz wide. Use fewer, or a wider carrier.")


def most_links_by_tier(n_links: int, n_macros: int, n_small_cells: int) -> tuple[int, int]:
    """The most links that one UE can have into macrocells, and into small cells."""
    if (again := n_links - n_macros - n_small_cells) > 0:
        return min(n_macros + again, n_links) * bool(n_macros), min(n_small_cells + again, n_links) * bool(
            n_small_cells
        )
    macro = min(max(n_links - n_small_cells, 1), n_macros)
    return macro, min(max(n_links - macro, 1), n_small_cells)


RANDOM_NETWORK_SETTINGS = frozenset(RandomNetworkSettings.model_fields)
