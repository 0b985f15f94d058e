"""Power, noise and propagation, which random and explicit networks share."""

from typing import Annotated, Literal

from ..model import Model
from ..setting import AnyScenario, NoEffect, Spelling, Usual, setting, unless
from ..usual import IN_METRES, POWER_BUDGET, POWER_BUDGET_IN_DBM
from ..values import Area, Function, NumberOrRange, Ranged, Watts
from .conditions import ON_HEXAGONAL_LAYOUT, WITHOUT_MACROS, WITHOUT_SMALL_CELLS

_PER_HZ = "It is a density: from the noise in a whole channel, subtract 10 log10(its bandwidth in Hz)."
_SHADOWING = Usual(high=20, if_above="It is the standard deviation in dB, not the variance.")


def _files_place_everything(scenario: AnyScenario) -> bool:
    has_stations_from_file = scenario.sites_file or scenario.gains_file
    ues_walk = scenario.speed_m_per_s and not scenario.has_trace
    ues_fill_the_area = scenario.hotspot_share < 1 and not (scenario.ues_file or scenario.gains_file)
    return bool(has_stations_from_file) and not (ues_walk or ues_fill_the_area)


def _something_fills_the_area(scenario: AnyScenario) -> bool:
    return bool(
        scenario.count_stations("pico", "relay")
        or scenario.speed_m_per_s
        or callable(scenario.placement)  # It is handed the scenario, and may read any setting.
        or scenario.n_macros > 1
        or scenario.hotspot_share < 1
    )


class RadioSettings(Model):
    """Power, noise and propagation."""

    max_power_w: Watts = setting(
        1.0,
        "A UE's power budget over all its links.",
        unit="W",
        usual=POWER_BUDGET,
        spelling=POWER_BUDGET_IN_DBM,
        no_effect=[
            NoEffect(
                lambda scenario: scenario.ue and all(ue.max_power_w for ue in scenario.ue),
                "when every [[ue]] has a budget of its own. Change those, or remove it.",
            )
        ],
    )
    backhaul_scale: Annotated[Ranged, NumberOrRange(ge=0, le=1e6)] = setting(
        1.0, "Multiplies every backhaul capacity. A range that starts above 0 is drawn log-uniformly."
    )
    noise_dbw_per_hz: Annotated[Ranged, NumberOrRange(ge=-300, le=-50)] = setting(
        -190.0,
        "The noise's power density at a station.",
        unit="dBW/Hz",
        usual=Usual(
            low=-220,
            high=-178,
            if_below="Thermal noise is -204 dBW/Hz.",
            if_above=f"Thermal noise is -204 dBW/Hz. For dBm/Hz, write noise_dbm_per_hz. {_PER_HZ}",
        ),
        spelling=Spelling(
            "noise_dbm_per_hz",
            unit="dBm/Hz",
            to_own_unit=lambda dbm: dbm - 30,
            low=-270,
            high=-20,
            takes_range=True,
            usual=Usual(
                low=-185,
                high=-148,
                if_below="Thermal noise is -174 dBm/Hz. For dBW/Hz, write noise_dbw_per_hz.",
                if_above=f"Thermal noise is -174 dBm/Hz. {_PER_HZ}",
            ),
        ),
    )
    path_loss: Literal["power_law", "3gpp", "tr38901"] | Function = setting(
        "power_law", "The path loss model. `3gpp` is that of TR 36.814.", replaced_by=["gains_file"]
    )
    path_loss_exponent: Annotated[Ranged, NumberOrRange(ge=0, le=10)] = setting(
        3.7,
        "The exponent of the `power_law` path loss.",
        usual=Usual(high=10, if_above="Divide dB per decade by 10."),
        no_effect=[
            NoEffect(
                lambda scenario: scenario.gains_file,
                "beside a gains_file, which replaces path loss. Remove it.",
            ),
            unless(lambda scenario: scenario.path_loss == "power_law", 'path_loss = "power_law"'),
        ],
    )
    macro_shadowing_db: float | None = setting(
        None,
        "The standard deviation of shadowing towards macrocells. Unset: the path loss model's own, or 0.",
        unit="dB",
        ge=0,
        le=30,
        usual=_SHADOWING,
        no_effect=[WITHOUT_MACROS],
    )
    small_cell_shadowing_db: float | None = setting(
        None,
        "The standard deviation of shadowing towards picocells and relays. Unset: the model's own, or 0.",
        unit="dB",
        ge=0,
        le=30,
        usual=_SHADOWING,
        no_effect=[WITHOUT_SMALL_CELLS],
    )
    fading: Literal["rayleigh", "jakes", "none"] = setting(
        "rayleigh", "The fast fading model. With a `gains_file` the default is `none`."
    )
    area_m: Area = setting(
        (3000.0, 3200.0),
        "The width and height of the area round the macrocells, in which cells are placed and UEs move.",
        unit="m",
        usual=Usual(low=25, if_below=IN_METRES),
        no_effect=[
            NoEffect(
                _files_place_everything,
                "when a file gives the stations. Use crop_radius_m to keep a part of it.",
            ),
            NoEffect(
                lambda scenario: scenario.is_explicit and not scenario.speed_m_per_s,
                "on a written-out network whose UEs stand still. Edit the positions, or remove it.",
            ),
            NoEffect(
                lambda scenario: not _something_fills_the_area(scenario),
                "without small cells or movement. Set cell_radius_m to spread the UEs.",
            ),
            ON_HEXAGONAL_LAYOUT,
        ],
    )
