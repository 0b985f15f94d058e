"""Recognises formats that have no reader, and says how to convert them."""

import re
from itertools import islice

from .cells import is_number
from .source import Source
from .text import Text

_TO_CSV = "ogr2ogr -f CSV -lco GEOMETRY=AS_XY out.csv"
_CAPTURE_MAGIC = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\x0a\x0d\x0d\x0a")
_TSHARK = "tshark -r FILE -T fields -E header=y -e frame.time_relative -e frame.len > out.tsv"
_FFPROBE = (
    "ffprobe -v error -select_streams v:0 -show_entries packet=dts_time,size -of csv=p=0 FILE > out.csv"
)


def refuse_other_formats(text: Text, has_given_columns: bool) -> None:
    """Raises InputError for GeoJSON, GPX and BonnMotion's own format."""
    source = text.source
    head = text.head[:10_000].lstrip("\x1e \t\n")
    in_degrees = f'{source.stem}_unit = "degrees"'
    if head.startswith(("{", "[")) and re.search(r'"(Feature|FeatureCollection|coordinates)"', head):
        raise source.error(
            f"is GeoJSON, which is not read. Convert it with GDAL's `{_TO_CSV} FILE`, and set {in_degrees}."
        )
    if head.startswith("<") and re.search(r"<(\w+:)?gpx\b", head):
        layer = "track_points" if "trkpt" in text.head else "waypoints"
        ids = ' and ues_columns = "id=track_fid"' if (source.stem, layer) == ("ues", "track_points") else ""
        raise source.error(
            f"is GPX, which is not read. Convert it with GDAL's `{_TO_CSV} FILE {layer}`, "
            f"and set {in_degrees}{ids}."
        )
    if source.stem == "ues" and _is_bonnmotion(text, has_given_columns):
        raise source.error(
            "looks like BonnMotion's own format, which is not read. Convert it with `bm NSFile -f NAME`, and "
            "give NAME.ns_movements. If it is a table, add a header and name it .csv."
        )


def refuse_binary_capture(source: Source) -> None:
    """Raises InputError for a pcap or pcapng file."""
    with source.path.open("rb") as file:
        magic = file.read(4)
    if magic in _CAPTURE_MAGIC or magic[::-1] in _CAPTURE_MAGIC:
        raise source.error(f"is a binary capture, which is not read. Convert it with `{_TSHARK}`.")


def refuse_other_traffic_formats(text: Text) -> None:
    """Raises InputError for those outputs of tshark and ffprobe that are not tables of plain values."""
    head = text.head[:10_000].lstrip()
    if re.match(r'\[(PACKET|FRAME)\]|\{\s*"(packets|frames)|(packet\||frame\|)?\w+=[^|\n]*\|\w+=', head):
        raise text.source.error(f"is not ffprobe's CSV. Write that with `{_FFPROBE}`.")
    if re.match(r'\[\s*\{\s*"_index"|\d+ +[\d.]+ +\S+ (→|->) ', head):
        raise text.source.error(f"is not a table of tshark's fields. Write one with `{_TSHARK}`.")


def _is_bonnmotion(text: Text, has_given_columns: bool) -> bool:
    """Tells whether each line is one node's waypoints: time, x and y (and z, under "#3D"), repeated."""
    if has_given_columns and ".movements" not in text.source.path.suffixes:
        return False
    step = 4 if text.head.startswith("#3D") else 3
    lines = [line for line in islice(text.lines(), 20) if line.strip()]
    rows = [line.split() for line in lines[step == 4 :]]
    if not any(len(row) > step for row in rows):
        return False
    return all(
        len(row) % step == 0 and all(map(is_number, row[:30])) and _starts_at_zero(row) for row in rows
    )


def _starts_at_zero(row: list[str]) -> bool:
    return not row[0].strip("0.")
