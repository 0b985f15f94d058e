"""What changes within an episode. All of it is off by default."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ..values import Count, Model, Number, setting

TABLED = "tr38901"


def _distance_or_tabled(value: Any) -> Any:
    if not isinstance(value, str) or value.strip().casefold() == TABLED:
        return TABLED if isinstance(value, str) else value
    try:
        return float(value)
    except ValueError:
        raise ValueError(f"must be a distance in metres or {TABLED!r}, not {value!r}.") from None


_Decorrelation = Annotated[Annotated[Number, Field(gt=0, le=1e7)] | str, BeforeValidator(_distance_or_tabled)]


class DynamicsSettings(Model):
    step_ms: Number = setting(10.0, "Length of a step, for fading and movement.", gt=0, le=1e5)
    doppler_hz: Number | None = setting(
        0.0,
        "Greatest Doppler shift. Above 0, fading varies. Under `jakes` the default follows the speed.",
        ge=0,
        le=1e6,
    )
    speed_m_per_s: Number = setting(0.0, "Above 0, UEs move between random waypoints.", ge=0, le=1e3)
    shadowing_decorrelation_m: _Decorrelation | None = setting(
        None, "Distance over which a moving UE's shadowing decorrelates, or `tr38901` for that law's own."
    )
    handover_hysteresis_db: Number = setting(
        3.0, "How much stronger another station must be to take a link over.", ge=0, le=300
    )
    activity: Number = setting(1.0, "Share of steps in which a UE has traffic.", gt=0, le=1)
    mean_burst_steps: Number = setting(10.0, "Mean length of a burst of traffic.", ge=1, le=1e9)
    background_load: Number = setting(0.0, "Mean share of each backhaul used by other traffic.", ge=0, le=1)
    mean_background_steps: Number = setting(10.0, "Mean time for which that share holds.", ge=1, le=1e9)
    outage_share: Number = setting(0.0, "Share of steps in which a backhaul is down.", ge=0, lt=1)
    mean_outage_steps: Number = setting(5.0, "Mean length of an outage.", ge=1, le=1e9)
    feedback_delay_steps: Count = setting(0, "Age of the stations' reports on arrival.", ge=0, le=1000)
    backhaul_delay_steps: Count = setting(0, "Further age of the reports about backhaul.", ge=0, le=1000)
    bit_error_rate: Number = setting(0.0, "Chance that each of the 2 bits arrives flipped.", ge=0, le=1)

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
