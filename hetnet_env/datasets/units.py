"""Lists the units that a file may name, each with its worth in our own."""

import math
from collections.abc import Mapping

Units = Mapping[str, float]  # what each unit is worth in ours

METRES: Units = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1e3),
    **dict.fromkeys(("ft", "ft.", "feet", "foot", "'"), 0.3048),
    **dict.fromkeys(("ftus", "usft"), 1200 / 3937),  # the survey foot of American state planes
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    "cm": 0.01,
    "mm": 1e-3,
}
DEGREES: Units = {**dict.fromkeys(("°", "deg", "degree", "degrees", "dd"), 1.0), "rad": 180 / math.pi}
SECONDS: Units = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "millis"), 1e-3),
    **dict.fromkeys(("us", "μs"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    "ns": 1e-9,
    "days": 86400.0,
}
_MEGA_BY_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MEGA_BY_PREFIX |= {"ki": 2**10 / 1e6, "mi": 2**20 / 1e6, "gi": 2**30 / 1e6, "ti": 2**40 / 1e6}
_BITS_BY_RATE = dict.fromkeys(("bps", "bit/s", "b/s", "bits/s", "bit"), 1)
_BITS_BY_RATE |= dict.fromkeys(("byte/s", "bytes/s", "byte", "bytes", "o/s"), 8)  # "o" is the French octet
MBPS: Units = {
    prefix + rate: mega * bits
    for prefix, mega in _MEGA_BY_PREFIX.items()
    for rate, bits in _BITS_BY_RATE.items()
}
MBIT: Units = {
    prefix + amount: mega * bits
    for prefix, mega in _MEGA_BY_PREFIX.items()
    for amount, bits in (("bytes", 8), ("byte", 8), ("bits", 1), ("bit", 1))
}
