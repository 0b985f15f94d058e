"""Values that can be simulated but are probably in the wrong unit. A new setting needs one row."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel


class Usual(NamedTuple):
    """The values that pass without a word, and what one below or above them probably is."""

    low: float = -inf
    high: float = inf
    if_below: str = ""
    if_above: str = ""


_METRES = "Lengths are in metres: multiply km by 1000."
_DBM = "For dBm, write max_power_dbm; divide mW by 1000."
_BACKHAUL = Usual(
    0.5,
    1e5,
    "It is in Mbps: multiply Gbps by 1000.",
    "It is in Mbps: divide bit/s by 1e6, and kbit/s by 1000. For no limit, 1e5 is enough.",
)
_BANDWIDTH = Usual(
    0.011, 400, "It is in MHz: multiply GHz by 1000.", "It is in MHz: divide Hz by 1e6, and kHz by 1000."
)
_SHARE = Usual(high=1, if_above="It is a share of 1: divide a percentage by 100.")
_SHADOWING = Usual(high=20, if_above="It is the standard deviation in dB, not the variance.")
_CARRIER = Usual(high=100, if_above="It is in GHz: divide Hz by 1e9, and MHz by 1000.")
_DEGREES = "It is in degrees: multiply radians by 57.3."
_DECIBELS = "It is in dB: convert a ratio with 10 log10(ratio)."
_PER_HZ = "It is a density: from the noise in a whole channel, subtract 10 log10(its bandwidth in Hz)."

# By key, at the top of a scenario or in any of its tables.
USUAL = {
    "tau_mbps": Usual(high=1e3, if_above="It is in Mbps: divide bit/s by 1e6, and kbit/s by 1000."),
    "backoff_factor": _SHARE,
    "max_power_w": Usual(0, 4, _DBM, f"It is in watts, and a handset has 0.2. {_DBM}"),
    "max_power_dbm": Usual(
        high=36, if_above="A handset has 23 dBm, which is 200 mW. For watts, write max_power_w."
    ),
    "noise_dbw_per_hz": Usual(
        -220,
        -178,
        "Thermal noise is -204 dBW/Hz.",
        f"Thermal noise is -204 dBW/Hz. For dBm/Hz, write noise_dbm_per_hz. {_PER_HZ}",
    ),
    "noise_dbm_per_hz": Usual(
        -185,
        -148,
        "Thermal noise is -174 dBm/Hz. For dBW/Hz, write noise_dbw_per_hz.",
        f"Thermal noise is -174 dBm/Hz. {_PER_HZ}",
    ),
    "path_loss_exponent": Usual(high=10, if_above="Divide dB per decade by 10."),
    "macro_shadowing_db": _SHADOWING,
    "small_cell_shadowing_db": _SHADOWING,
    "area_m": Usual(low=25, if_below=_METRES),
    "target_sinr_db": Usual(high=35, if_above=_DECIBELS),
    "relay_backhaul_mbps": _BACKHAUL,
    "pico_backhaul_mbps": _BACKHAUL,
    "macro_backhaul_mbps": _BACKHAUL,
    "backhaul_mbps": _BACKHAUL,
    "cell_radius_m": Usual(low=5, if_below=_METRES),
    "min_separation_m": Usual(low=5, if_below=_METRES),
    "bandwidths_mhz": _BANDWIDTH,
    "bandwidth_mhz": _BANDWIDTH,
    "macro_bandwidth_mhz": _BANDWIDTH,
    "small_cell_bandwidth_mhz": _BANDWIDTH,
    "macro_carrier_ghz": _CARRIER,
    "small_cell_carrier_ghz": _CARRIER,
    "site_distance_m": Usual(low=20, if_below=_METRES),
    "small_cell_clearance_m": Usual(low=1, if_below=_METRES),
    "ue_clearance_m": Usual(low=1, if_below=_METRES),
    "shadowing_decorrelation_m": Usual(low=0.5, if_below=_METRES),
    "beamwidth_deg": Usual(low=3.2, if_below=_DEGREES),
    "sector_azimuths_deg": Usual(low=6.3, if_below=_DEGREES),
    "max_sinr_db": Usual(high=60, if_above=_DECIBELS),
    "min_sinr_db": Usual(high=35, if_above=_DECIBELS),
    "cancellation_db": Usual(
        low=1, if_below="It is how far the signal falls, in dB: a residue of 0.01 is 20."
    ),
    "rate_efficiency": _SHARE,
    "hotspot_share": _SHARE,
    "indoor_share": _SHARE,
    "gain": Usual(low=0, if_below="It is a linear power ratio: convert a gain in dB with 10 ** (db / 10)."),
    "step_ms": Usual(low=0.12, if_below="It is in milliseconds: multiply seconds by 1000."),
    "doppler_hz": Usual(high=2e4, if_above="It is the shift, speed / wavelength, not the carrier."),
    "speed_m_per_s": Usual(high=45, if_above="It is in m/s: divide km/h by 3.6."),
    "activity": _SHARE,
    "background_load": _SHARE,
    "outage_share": _SHARE,
    "bit_error_rate": _SHARE._replace(high=0.5),
}

_LEAST_SPAN_M, _MOST_SPAN_M = 10.0, 2e5
_USUAL_LOSS_DB = (20.0, 190.0)


def unit_hint(key: str, value: Any) -> str:
    """What an unusual value probably is, or "" for a usual one. A range or list goes by its largest."""
    if key not in USUAL:
        return ""
    try:
        largest = value if isinstance(value, float) else float(np.max(np.asarray(value, float)))
    except (TypeError, ValueError, OverflowError):
        return ""
    usual = USUAL[key]
    if largest > usual.high:
        return usual.if_above
    return usual.if_below if largest < usual.low and largest != 0 else ""  # 0 is the same in any unit


def setting_slips(settings: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each key that has an unusual value, however many tables repeat it."""
    named = set()
    for place, key, value in _values(settings):
        if (hint := unit_hint(key, value)) and (bool(place), key) not in named:
            named.add((bool(place), key))
            numbers = np.asarray(value, float)
            shown = ", ".join(f"{number:g}" for number in numbers.flat)
            yield f"{place}{key} = {f'[{shown}]' if numbers.ndim else shown} is unusual. {hint}"


def _values(settings: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    for key, value in settings.items():
        yield "", key, value
        for number, entry in enumerate(value if isinstance(value, list | tuple) else (), start=1):
            if isinstance(entry, Mapping | BaseModel):
                fields = dict(entry)
                place = f"{key} {fields.get('name', number)!r}: "
                yield from ((place, *field) for field in fields.items())


def position_slip(station_m: np.ndarray, ue_m: np.ndarray) -> str:
    """What is odd about one network's positions, each [count, 2], or ""."""
    all_m = np.vstack([station_m, ue_m])
    span_m = _span_m(all_m)
    if 0 < span_m < 1 < np.abs(all_m).max() <= 180:
        return f"span only {span_m:.3g} m, and look like degrees. Project them to metres."
    if 0 < span_m < _LEAST_SPAN_M:
        return f"span only {span_m:.3g} m. {_METRES}"
    if 0 < _span_m(station_m) < _LEAST_SPAN_M:
        return f"put all stations within {_span_m(station_m):.3g} m of each other. {_METRES}"
    if _span_m(ue_m) > 0 and np.abs(ue_m).max() < _LEAST_SPAN_M / 2 < np.abs(station_m).max() / 20:
        return f"put all UEs within {np.abs(ue_m).max():.3g} m of the origin. {_METRES}"
    if span_m > _MOST_SPAN_M:
        return f"span {span_m / 1000:,.0f} km. Give them all in metres from one origin."
    return ""


def _span_m(position_m: np.ndarray) -> float:
    return float(np.ptp(position_m, axis=0).max())


def loss_slip(loss_db: np.ndarray) -> str:
    """What is odd about the result of a `path_loss` function, or ""."""
    lower_quartile_db, median_db = np.quantile(loss_db, [0.25, 0.5])
    if loss_db.min() > 0 and median_db < 1:
        return "look like linear gains. Return the loss in dB: -10 * np.log10(gain)."
    if median_db < 0:
        return "are negative, like gains in dB. Return the loss, which is positive."
    if median_db < _USUAL_LOSS_DB[0]:
        return (
            f"are only about {median_db:.3g} dB. Return 10 * np.log10 of the loss, for distances in metres."
        )
    if lower_quartile_db > _USUAL_LOSS_DB[1]:
        return (
            f"are about {median_db:.3g} dB, which no signal survives. Return dB, not a ratio, "
            "and give a formula for km distance_m / 1000."
        )
    return ""
