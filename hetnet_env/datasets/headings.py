"""Lists what a column of a table of positions may hold, and recognises the headings that say so."""

import re
import unicodedata
from typing import NamedTuple

from .cells import normalize_cell
from .units import DEGREES, MBPS, METRES, SECONDS, Units


class Role(NamedTuple):
    """How the heading of one kind of column may be written. Lists of words are separated by spaces."""

    spellings: str  # without spaces or accents, the surest first
    units: Units = {}  # noqa: RUF012
    qualifiers: str = ""  # words that may stand beside a spelling


_OWNER_WORDS = "site station bs cell tower antenna ant tx ue user vehicle person node"
_POSITION_WORDS = (
    f"{_OWNER_WORDS} rx gps pos position loc location coord coords coordinate point center centre geo utm"
)
_POSITION_WORDS += " wgs84 wgs 84 dec decimal local global"
POSITION_ROLES = {
    "lat": Role("latitude lat breitengrad breite latitud latitudine", DEGREES, _POSITION_WORDS),
    "lon": Role("longitude lon lng long langengrad lange longitud longitudine", DEGREES, _POSITION_WORDS),
    "x": Role("x easting eastings east rechtswert", METRES, _POSITION_WORDS),
    "y": Role("y northing northings north hochwert", METRES, _POSITION_WORDS),
}
# Licence registers give an angle in four columns. These roles are found beside the degrees, or given.
ANGLE_PART_ROLES = {
    f"{axis}_{part}": Role(" ".join(name + end for name in names.split() for end in ends.split()), units)
    for axis, names in (("lat", "lat latitude"), ("lon", "lon long longitude"))
    for part, ends, units in (
        ("minutes", "minutes min", dict.fromkeys(("'", "min"), 1.0)),
        ("seconds", "seconds sec", dict.fromkeys(('"', "''", "sec"), 1.0)),
        ("side", "direction dir hemisphere", {}),
    )
}
POSITION_ROLES |= ANGLE_PART_ROLES
SITE_ROLES = {
    **POSITION_ROLES,
    "name": Role("name site station label id cell bs opref", {}, _OWNER_WORDS),
    "kind": Role("kind tier type class", {}, "site station bs cell"),
    "backhaul": Role("backhaul backhaulcapacity backhaulrate", MBPS, _OWNER_WORDS),
    "height": Role("height ht hgt heightagl agl hohe hauteur z", METRES, f"{_POSITION_WORDS} mast"),
    "azimuth": Role("azimuth azimut bearing azim azi az", DEGREES, _OWNER_WORDS),
}
_MOVER_WORDS = "ue user vehicle veh taxi cab car driver node device person pedestrian agent track trip bus"
UE_ROLES = {
    **POSITION_ROLES,
    "id": Role(f"id uid name mmsi {_MOVER_WORDS}", {}, f"{_MOVER_WORDS} no number"),
    "time": Role(
        "time timestamp datetime t ts timestep seconds epoch zeit", SECONDS, "gps utc unix sim timestep"
    ),
    "date": Role("date datum"),
    "present": Role("present"),
}


class HeadingRank(NamedTuple):
    """How well a heading names a role. The least rank is the best."""

    spelling: int  # its place among the role's spellings
    has_qualifiers: bool


def words_of(heading: str) -> list[str]:
    """Cuts a heading into lower-case words without accents. A unit such as Mbit/s is one word."""
    heading = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]+$)(?!Hz)", " ", heading)  # camelCase
    letters = unicodedata.normalize("NFKD", normalize_cell(heading))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?: ?/ ?|[ _]per[ _])s(?:ec(?:ond)?)?(?![a-z])", "/s", plain)
    plain = re.sub(r"(bits?|bytes?)_s(?![a-z])", r"\1/s", plain)
    return re.findall(r"(?:[kmgt]i?)?(?:b|bits?|bytes?|o)/s|[^\W_]+|°", plain)


def unit_in(heading: str, role: Role) -> str:
    """Returns the unit that a heading names after its first word, or "" if it names none."""
    return next((word for word in words_of(heading)[1:] if word in role.units), "")


def rank_heading(heading: str, role: Role) -> HeadingRank | None:
    """Returns how well a heading names a role, or None if it does not."""
    heading = heading[:100]
    words = words_of(heading)
    if unit := unit_in(heading, role):
        words = words[:1] + [word for word in words[1:] if word not in (unit, "in")]
    words_before_brackets = words_of(re.sub(r"[(\[].*", "", heading))
    qualifier = f"(?:{role.qualifiers.replace(' ', '|')})"
    for place, spelling in enumerate(role.spellings.split()):
        for name in ("".join(words), "".join(words_before_brackets)):
            if spelling in name and re.fullmatch(f"{qualifier}{{0,2}}{spelling}{qualifier}{{0,3}}", name):
                return HeadingRank(place, has_qualifiers=name != spelling)
    return None
