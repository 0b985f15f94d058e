"""Tells from a heading what a column of a table of gains holds."""

import re

from ..columns import words_of

_AXIS_WORDS = {
    "ue": "ue|user|imsi",
    "station": "station|site|bs|cell|ap|gnb|enb|basestation",
    "channel": "channel|subcarrier|subband|rb|bwp",
    "antenna": "antenna|ant",
    "step": "step|time|t|slot|timestep",
    "episode": "episode|network|drop|sample|realization|realisation",
}
_POSITION = "(ue|user|rx|pos)?(x|y|z|lat|lon|lng|latitude|longitude|distance|dist)(m|km|deg)?"
_ROW_LABEL = "(unnamed0|id|index|idx|name|no|rx|tx)?"
_PATH_END = "(tx|rx|transmitter|receiver|sender|src|dst|source|destination|target|from|to)(node)?(id)?"
_ID = r"(.* )?(id|index|idx|rnti|imsi|pci|plmn)|(node|cell|ue|user|site|link|path)id"
_TIME = "(?:sim)?(?:time|t|timestamp)(?:in)?(?P<unit>s|secs?|seconds|ms|us|ns)"
_SECONDS_PER_UNIT = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def plain_heading(heading: str) -> str:
    """Returns the heading in lower case, without spaces or punctuation."""
    return "".join(words_of(heading[:100]))


def axis_of_heading(heading: str) -> str | None:
    """Returns the axis that a heading such as "CellId" or "UE/BS" names."""
    return _find_axis(heading, "(s|id|index|idx|name|no)?")


def axis_of_label(label: str) -> str | None:
    """Returns the axis that a label such as "ue_3" belongs to."""
    return _find_axis(label, r"\d+")


def _find_axis(text: str, ending: str) -> str | None:
    name = plain_heading(re.split(r"[/\\]", text[:100])[0])
    return next(
        (axis for axis, words in _AXIS_WORDS.items() if re.fullmatch(f"({words}){ending}", name)), None
    )


def time_unit_s(heading: str) -> float | None:
    """Returns the unit of a heading such as "Time(sec)" in seconds, or None for any other heading."""
    found = re.fullmatch(_TIME, plain_heading(heading))
    return _SECONDS_PER_UNIT.get(found["unit"], 1.0) if found else None


def names_position(heading: str) -> bool:
    return bool(re.fullmatch(_POSITION, plain_heading(heading)))


def names_row_labels(heading: str) -> bool:
    """Tells whether a column at the left holds the rows' labels. One with an empty heading does."""
    return bool(axis_of_heading(heading) or re.fullmatch(_ROW_LABEL, plain_heading(heading)))


def names_path_end(heading: str) -> bool:
    """Tells whether a heading such as "tx" names one end of a path, which may be the UE or the station."""
    return bool(re.fullmatch(_PATH_END, plain_heading(heading)))


def names_ids(heading: str) -> bool:
    """Tells whether the column holds ids or times, and so cannot hold gains."""
    is_id = re.fullmatch(_ID, " ".join(words_of(heading[:100])))
    return bool(is_id or names_path_end(heading) or time_unit_s(heading))


def names_gains(heading: str) -> bool:
    return bool(re.search(r"\b((path)?(gain|loss)(db)?|pl)(\b|\d)", " ".join(words_of(heading[:100]))))
