"""What changes within an episode."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ..model import Model
from ..setting import AnyScenario, NoEffect, Usual, setting, unless
from ..usual import IN_METRES, SHARE
from ..values import Number

TABLED = "tr38901"  # As a decorrelation distance, it stands for those in that report's table.


def _distance_or_tabled(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.strip().casefold() == TABLED:
        return TABLED
    try:
        return float(value)
    except ValueError:
        raise ValueError(f"must be a distance in metres or {TABLED!r}, not {value!r}.") from None


_Decorrelation = Annotated[
    Annotated[Number, Field(gt=0, le=1e7)] | Literal["tr38901"], BeforeValidator(_distance_or_tabled)
]


def _ues_move_through_shadowing(scenario: AnyScenario) -> bool:
    deviations = (scenario.macro_shadowing_db, scenario.small_cell_shadowing_db)
    has_shadowing = any(deviations) or (scenario.path_loss in ("3gpp", "tr38901") and None in deviations)
    return has_shadowing and (scenario.speed_m_per_s > 0 or scenario.has_trace)


def _has_no_station_to_change_to(scenario: AnyScenario) -> bool:
    largest_tier = max(scenario.count_stations("pico", "relay"), scenario.count_stations("macro"))
    return largest_tier < 2 and scenario.n_links > 1


class DynamicsSettings(Model):
    """Changes within an episode.

    All of these are off by default.
    """

    step_ms: float = setting(
        10.0,
        "The time that one step lasts.",
        unit="ms",
        gt=0,
        le=1e5,
        usual=Usual(low=0.12, if_below="It is in milliseconds: multiply seconds by 1000."),
        no_effect=[
            NoEffect(
                lambda scenario: not (scenario.doppler_hz or scenario.moves or scenario.has_queues),
                "while doppler_hz and speed_m_per_s are 0 and nothing is queued. Raise one, or remove it.",
            )
        ],
    )
    doppler_hz: float | None = setting(
        0.0,
        "The greatest Doppler shift. Above 0, fading varies. Under `jakes` the default follows the speed.",
        unit="Hz",
        ge=0,
        le=1e6,
        usual=Usual(high=2e4, if_above="It is the shift, speed / wavelength, not the carrier."),
        replaced_by=["gains_file"],
    )
    speed_m_per_s: float = setting(
        0.0,
        "The speed at which UEs move between random waypoints.",
        unit="m/s",
        ge=0,
        le=1e3,
        usual=Usual(high=45, if_above="It is in m/s: divide km/h by 3.6."),
        no_effect=[
            NoEffect(
                lambda scenario: scenario.has_trace and scenario.doppler_hz is not None,
                "beside a trace, which moves the UEs. Remove it.",
            )
        ],
        replaced_by=["gains_file"],
    )
    shadowing_decorrelation_m: _Decorrelation | None = setting(
        None,
        "The distance over which a moving UE's shadowing decorrelates. `tr38901` takes that model's own.",
        unit="m",
        usual=Usual(low=0.5, if_below=IN_METRES),
        no_effect=[unless(_ues_move_through_shadowing, "UEs move through shadowing")],
        replaced_by=["gains_file"],
    )
    handover_hysteresis_db: float = setting(
        3.0,
        "How much stronger another station must be to take a link over.",
        unit="dB",
        ge=0,
        le=300,
        no_effect=[
            NoEffect(
                _has_no_station_to_change_to, "with fewer than two small cells. Add some, or remove it."
            ),
            NoEffect(
                lambda scenario: not scenario.moves, "while speed_m_per_s = 0. Raise that, or remove it."
            ),
        ],
    )
    activity: float = setting(1.0, "The share of steps in which a UE has traffic.", gt=0, le=1, usual=SHARE)
    mean_burst_steps: float = setting(
        10.0,
        "The mean length of a UE's burst of traffic, when `activity` is under 1.",
        unit="steps",
        ge=1,
        le=1e9,
        no_effect=[
            NoEffect(lambda scenario: scenario.activity == 1, "while activity = 1. Lower that, or remove it.")
        ],
    )
    background_load: float = setting(
        0.0, "The mean share of each backhaul that other traffic uses.", ge=0, le=1, usual=SHARE
    )
    mean_background_steps: float = setting(
        10.0,
        "The mean time for which a backhaul's background load stays the same.",
        unit="steps",
        ge=1,
        le=1e9,
        no_effect=[
            NoEffect(
                lambda scenario: scenario.background_load in (0, 1),
                "while background_load is 0 or 1. Change that, or remove it.",
            )
        ],
    )
    outage_share: float = setting(
        0.0, "The share of steps in which a backhaul is down.", ge=0, lt=1, usual=SHARE
    )
    mean_outage_steps: float = setting(
        5.0,
        "The mean length of a backhaul's outage.",
        unit="steps",
        ge=1,
        le=1e9,
        no_effect=[
            NoEffect(
                lambda scenario: not scenario.outage_share,
                "while outage_share = 0. Raise that, or remove it.",
            )
        ],
    )
    feedback_delay_steps: int = setting(
        0, "The age of the stations' reports when they reach a UE.", unit="steps", ge=0, le=1000
    )
    backhaul_delay_steps: int = setting(
        0,
        "The age of the reports about backhaul, on top of `feedback_delay_steps`.",
        unit="steps",
        ge=0,
        le=1000,
    )
    bit_error_rate: float = setting(
        0.0,
        "The chance that each bit of feedback arrives flipped.",
        ge=0,
        le=1,
        usual=Usual(high=0.5, if_above=SHARE.if_above),
    )

    @property
    def stride_m(self) -> float:
        """How far a UE moves in a step."""
        return self.speed_m_per_s * self.step_ms / 1000

    @model_validator(mode="before")
    @classmethod
    def _let_doppler_follow_the_speed(cls, settings: Any) -> Any:
        if isinstance(settings, dict) and str(settings.get("fading")).strip().casefold() == "jakes":
            return {"doppler_hz": None, **settings}
        return settings

    def _check_dynamics(self, fading: str, area_m: tuple[float, float]) -> None:
        if self.doppler_hz and fading == "none":
            raise ValueError('doppler_hz needs fading to vary. Set fading = "rayleigh", or doppler_hz = 0.')
        _check_chain("activity", self.activity, "mean_burst_steps", self.mean_burst_steps)
        _check_chain("outage_share", self.outage_share, "mean_outage_steps", self.mean_outage_steps)
        if self.stride_m > max(area_m):
            raise ValueError("a UE would cross area_m within one step. Lower speed_m_per_s or step_ms.")


def _check_chain(share_name: str, share: float, length_name: str, mean_steps: float) -> None:
    """The gaps of an on-off chain last at least a step, which bounds the share of time it can be on."""
    if share < 1 and share > mean_steps * (1 - share) * (1 + 1e-12):
        raise ValueError(
            f"{share_name} = {share:g} would need gaps shorter than a step. "
            f"Raise {length_name} to at least {share / (1 - share):.6g}, or lower {share_name}."
        )
