"""Recognises formats that have no reader, and says how to convert them."""

import re
from itertools import islice

from .cells import is_number
from .text import Text

_TO_CSV = "ogr2ogr -f CSV -lco GEOMETRY=AS_XY out.csv"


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
