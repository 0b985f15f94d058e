"""Streams SUMO's floating-car data."""

import re
from array import array
from xml.parsers import expat

import numpy as np

from ..limits import MAX_LINE_CHARACTERS, MAX_UES_IN_FILE
from .coordinates import Points, settle_unit
from .text import Text
from .tracks import Tracks, sort_fixes

_IN_DEGREES = re.compile(
    r"""fcd-output\.geo(\s+value\s*=\s*["'](true|1|yes|on)|(?!\s+value)\b)""", re.IGNORECASE
)


def read_sumo(text: Text, unit: str | None) -> Tracks:
    """Vehicles and persons are UEs. One that a time step does not list is absent from it."""
    source, fixes = text.source, _Fixes()
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = fixes.take, _refuse_entity
    started, unparsed = False, 0
    for block in text.blocks():
        before = parser.CurrentByteIndex
        _feed(text, parser, block if started else block.lstrip())
        started, unparsed = True, unparsed + len(block) if parser.CurrentByteIndex == before else 0
        if unparsed > MAX_LINE_CHARACTERS:
            raise source.refusal(f"has a tag over the limit of {MAX_LINE_CHARACTERS:,} characters.")
    _feed(text, parser, "")
    if not fixes.ue:
        raise source.refusal("holds no vehicle or person in a <timestep>. Write it with sumo --fcd-output.")
    source.notes.append("SUMO floating-car data")
    in_degrees = fixes.has_angles or _IN_DEGREES.search(text.head)
    xy = np.array([np.frombuffer(fixes.x), np.frombuffer(fixes.y)])
    del fixes.x[:], fixes.y[:]
    points = settle_unit(source, xy, unit or ("degrees" if in_degrees else None))
    names, ue, time_s = [name for _, name in fixes.numbers], np.array(fixes.ue), np.frombuffer(fixes.time_s)
    return tracks_from_time_steps(names, ue, time_s, points, np.unique(fixes.steps_s), np.inf)


def tracks_from_time_steps(
    names: list[str],
    ue: np.ndarray,
    time_s: np.ndarray,
    points: Points,
    steps_s: np.ndarray,
    most_gap_s: float,
) -> Tracks:
    """Makes tracks in which a UE is absent from each of the sorted `steps_s` that does not list it."""
    steps_s = steps_s - time_s.min()
    tracks, _ = sort_fixes(names, ue, time_s, points, np.ones(len(ue), bool), most_gap_s)
    tracks.stays[:-1] &= np.diff(np.searchsorted(steps_s, tracks.time_s)) == 1
    if len(steps_s) == 1:  # a snapshot
        tracks.stays[:] = True
    return tracks


def _feed(text: Text, parser: expat.XMLParserType, block: str) -> None:
    try:
        parser.Parse(block, not block)
    except expat.ExpatError as error:
        why = "is cut short. Let SUMO finish." if not block else "is not valid XML. Write it again."
        raise text.source.refusal(f"{expat.ErrorString(error.code)}: the file {why}", error.lineno) from None
    except KeyError as error:
        why = f"has no attribute {error}. Have SUMO write time, id, x and y."
        raise text.source.refusal(why, parser.CurrentLineNumber) from None
    except ValueError as error:
        raise text.source.refusal(f"{str(error)[:120]}. Correct it.", parser.CurrentLineNumber) from None


def _refuse_entity(*_: object) -> None:
    raise ValueError("declares an XML entity, and none is ever expanded")


class _Fixes:
    def __init__(self) -> None:
        self.numbers: dict[tuple[str, str], int] = {}  # a person and a vehicle may have one id
        self.ue, self.time_s, self.x, self.y, self.steps_s = array("i"), *(array("d") for _ in range(4))
        self.has_angles = False

    def take(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "timestep":
            self.steps_s.append(_seconds(attributes["time"]))
        elif tag in ("vehicle", "person") and self.steps_s:
            self.has_angles = "lon" in attributes and "x" not in attributes
            self.x.append(float(attributes["lon" if self.has_angles else "x"].replace(",", ".")))
            self.y.append(float(attributes["lat" if self.has_angles else "y"].replace(",", ".")))
            self.time_s.append(self.steps_s[-1])
            self.ue.append(self.numbers.setdefault((tag, attributes["id"]), len(self.numbers)))
            if len(self.numbers) > MAX_UES_IN_FILE:
                raise ValueError(f"is over the limit of {MAX_UES_IN_FILE:,} UEs")


def _seconds(time: str) -> float:
    """Seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(time.replace(",", ".").split(":"))
    seconds = sum(float(part) * worth for part, worth in zip(parts, (1, 60, 3600, 86400), strict=False))
    if not abs(seconds) < 1e15:
        raise ValueError(f"{time!r} is not a time")
    return seconds
