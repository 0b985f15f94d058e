"""Reads SUMO's floating-car data from XML."""

import re
from array import array
from xml.parsers import expat

import numpy as np

from ..errors import InputError
from ..limits import MAX_LINE_CHARACTERS
from .coordinates import Points, settle_unit
from .source import Source
from .text import Text
from .tracks import Tracks, check_ue_count, sort_fixes

# SUMO lists its options in a comment, and nothing else says that x and y are degrees.
_GEO_OPTION = re.compile(
    r"""fcd-output\.geo(\s+value\s*=\s*["'](true|1|yes|on)|(?!\s+value)\b)""", re.IGNORECASE
)


def read_sumo(text: Text, unit: str | None) -> Tracks:
    """Reads vehicles and persons as UEs. One that a time step does not list is absent from it."""
    source = text.source
    fixes = _collect_fixes(text)
    if not fixes.ue:
        raise source.error("holds no vehicle or person in a <timestep>. Write it with sumo --fcd-output.")
    source.notes.append("SUMO floating-car data")
    in_degrees = fixes.has_angles or _GEO_OPTION.search(text.head)
    xy = np.array([np.frombuffer(fixes.x), np.frombuffer(fixes.y)])
    del fixes.x[:], fixes.y[:]  # A long trace should be in memory only once.
    points = settle_unit(source, xy, unit or ("degrees" if in_degrees else None))
    names = [name for _, name in fixes.ue_numbers]
    ue = np.array(fixes.ue)
    time_s = np.frombuffer(fixes.time_s)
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
    tracks = sort_fixes(names, ue, time_s, points, np.ones(len(ue), bool), most_gap_s).tracks
    tracks.stays[:-1] &= np.diff(np.searchsorted(steps_s, tracks.time_s)) == 1
    if len(steps_s) == 1:  # a snapshot
        tracks.stays[:] = True
    return tracks


def _collect_fixes(text: Text) -> "_FixCollector":
    fixes = _FixCollector(text.source)
    parser = expat.ParserCreate()
    parser.StartElementHandler = fixes.read_element
    parser.EntityDeclHandler = _refuse_entity
    n_unparsed = 0
    for number, block in enumerate(text.blocks()):
        parsed_before = parser.CurrentByteIndex
        _feed(text, parser, block if number else block.lstrip())
        n_unparsed = n_unparsed + len(block) if parser.CurrentByteIndex == parsed_before else 0
        if n_unparsed > MAX_LINE_CHARACTERS:
            raise text.source.error(f"has a tag over the limit of {MAX_LINE_CHARACTERS:,} characters.")
    _feed(text, parser, "")
    return fixes


def _feed(text: Text, parser: expat.XMLParserType, block: str) -> None:
    """Parses the next block. An empty one ends the file."""
    try:
        parser.Parse(block, not block)
    except expat.ExpatError as error:
        why = "is cut short. Let SUMO finish." if not block else "is not valid XML. Write it again."
        raise text.source.error(f"{expat.ErrorString(error.code)}: the file {why}", error.lineno) from None
    except KeyError as error:
        why = f"has no attribute {error}. Have SUMO write time, id, x and y."
        raise text.source.error(why, parser.CurrentLineNumber) from None
    except InputError:
        raise
    except ValueError as error:
        raise text.source.error(f"{str(error)[:120]}. Correct it.", parser.CurrentLineNumber) from None


def _refuse_entity(*_: object) -> None:
    raise ValueError("declares an XML entity, and none is ever expanded")


class _FixCollector:
    """Gathers the positions as the parser meets them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.ue_numbers: dict[
            tuple[str, str], int
        ] = {}  # by tag and id, which a person and a vehicle may share
        self.ue = array("i")
        self.time_s = array("d")
        self.x = array("d")
        self.y = array("d")
        self.steps_s = array("d")
        self.has_angles = False

    def read_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "timestep":
            self.steps_s.append(_read_time_s(attributes["time"]))
        elif tag in ("vehicle", "person") and self.steps_s:
            self.has_angles = "lon" in attributes and "x" not in attributes
            self.x.append(float(attributes["lon" if self.has_angles else "x"].replace(",", ".")))
            self.y.append(float(attributes["lat" if self.has_angles else "y"].replace(",", ".")))
            self.time_s.append(self.steps_s[-1])
            self.ue.append(self.ue_numbers.setdefault((tag, attributes["id"]), len(self.ue_numbers)))
            check_ue_count(self._source, len(self.ue_numbers))


def _read_time_s(time: str) -> float:
    """Reads seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(time.replace(",", ".").split(":"))
    seconds = sum(float(part) * worth for part, worth in zip(parts, (1, 60, 3600, 86400), strict=False))
    if not abs(seconds) < 1e15:
        raise ValueError(f"{time!r} is not a time")
    return seconds
