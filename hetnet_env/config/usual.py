"""The usual values that several settings share, with the advice for a value outside them."""

from .setting import Spelling, Usual

IN_METRES = "Lengths are in metres: multiply km by 1000."
IN_DEGREES = "It is in degrees: multiply radians by 57.3."
IN_DECIBELS = "It is in dB: convert a ratio with 10 log10(ratio)."
_IN_WATTS = "For dBm, write max_power_dbm; divide mW by 1000."

BACKHAUL = Usual(
    low=0.5,
    high=1e5,
    if_below="It is in Mbps: multiply Gbps by 1000.",
    if_above="It is in Mbps: divide bit/s by 1e6, and kbit/s by 1000. For no limit, 1e5 is enough.",
)
BANDWIDTH = Usual(
    low=0.011,
    high=400,
    if_below="It is in MHz: multiply GHz by 1000.",
    if_above="It is in MHz: divide Hz by 1e6, and kHz by 1000.",
)
SHARE = Usual(high=1, if_above="It is a share of 1: divide a percentage by 100.")
SINR = Usual(high=35, if_above=IN_DECIBELS)
POWER_BUDGET = Usual(
    low=0, high=4, if_below=_IN_WATTS, if_above=f"It is in watts, and a handset has 0.2. {_IN_WATTS}"
)
POWER_BUDGET_IN_DBM = Spelling(
    "max_power_dbm",
    unit="dBm",
    to_own_unit=lambda dbm: 10 ** ((dbm - 30) / 10),
    low=-60,
    high=90,
    usual=Usual(high=36, if_above="A handset has 23 dBm, which is 200 mW. For watts, write max_power_w."),
)
