"""The user's own site list, UEs and gains, and how they are read."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from ...datasets.coordinates import POSITION_UNITS
from ...datasets.gains.reader import AXES, GAIN_UNITS
from ...errors import suggest
from ...limits import MAX_STATIONS
from ..values import Accepts, Count, Model, Number, Position, Ranged, choice, number_or_range, setting

STEMS = ("sites", "ues", "gains")
RANDOM = "random"


def _words(value: Any) -> Any:
    if isinstance(value, dict):
        return [f"{role}={column}" for role, column in value.items()]
    return (
        [word.strip(" '\"") for word in value.strip("[]()").split(",")] if isinstance(value, str) else value
    )


def _axes(words: tuple[str, ...]) -> tuple[str, ...]:
    axes = tuple(axis.removesuffix("s") for word in words for axis in word.casefold().split())
    for axis in axes:
        if axis not in AXES:
            raise ValueError(f"{axis!r} is not one of {', '.join(AXES)}. {suggest(axis, AXES)}")
        if axis != "antenna" and axes.count(axis) > 1:
            raise ValueError(
                f"names {axis} twice, and only antenna may repeat. Merge those axes in the file."
            )
    return axes


def _two_numbers(value: Any) -> Any:
    return re.split(r"\s*,\s*", value.strip("() ")) if isinstance(value, str) else value


def _feet_as_ft(value: Any) -> Any:
    return "ft" if str(value).strip().casefold() in ("feet", "foot") else value


def _start(value: Any) -> Any:
    is_random = isinstance(value, str) and value.strip().casefold() == RANDOM
    return RANDOM if is_random else _SECONDS.func(value)  # type: ignore[call-arg]


_SECONDS = number_or_range(0, 1e10)
_Words = Annotated[tuple[str, ...], BeforeValidator(_words), Accepts("Words")]
_File = Annotated[str, Accepts("str | PathLike[str]")]
_Unit = Annotated[str, choice(*POSITION_UNITS), BeforeValidator(_feet_as_ft)]
_Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
_Origin = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=360)]]


class FileSettings(Model):
    sites_file: _File | None = setting(None, "A CSV file of stations.")
    sites_columns: _Words | None = setting(
        None, "Its columns, where the header does not tell: `lat=2, lon=3`."
    )
    sites_unit: _Unit | None = setting(None, "Of its positions: `m`, `km`, `ft` or `degrees`.")
    sites_height_unit: Annotated[str, choice("m", "ft"), BeforeValidator(_feet_as_ft)] | None = setting(
        None, "Of its heights, where the file names none: `m` or `ft`. Unset: `m`."
    )
    sites_sample: Count | None = setting(
        None, "Keeps this many of its sites at random, each with all its sectors.", ge=1, le=MAX_STATIONS
    )
    sites_sample_seed: Count | None = setting(None, "Chooses another such sample.", ge=0, lt=2**63)
    ues_file: _File | None = setting(None, "UEs' positions or traces: CSV, SUMO floating-car XML or ns-2.")
    ues_columns: _Words | None = setting(None, "As `sites_columns`.")
    ues_unit: _Unit | None = setting(None, "As `sites_unit`.")
    trace_start_s: Annotated[Ranged | str, PlainValidator(_start)] | None = setting(
        None, "When an episode starts, after a trace's or a series' first time: seconds, a range or `random`."
    )
    trace_gap_s: Number | None = setting(
        None, "A UE is absent between two rows of a CSV trace that are further apart. Unset: 900.", gt=0
    )
    origin_deg: Annotated[_Origin, BeforeValidator(_two_numbers), Accepts("Numbers | str")] | None = setting(
        None, "The [latitude, longitude] that lies at 0, 0 m. Unset: the first site, or else the first UE."
    )
    crop_radius_m: Number | None = setting(None, "Keeps the sites and UEs within this circle.", gt=0, le=1e7)
    crop_centre_m: Position | None = setting(
        None, "Its centre. Unset: `origin_deg`, or else the first site or UE."
    )
    gains_file: _File | None = setting(
        None, "Gains that replace path loss: `.npz`, `.npy`, `.mat`, HDF5 or CSV."
    )
    gains_unit: Annotated[str, choice(*GAIN_UNITS)] | None = setting(
        None, "`power`, `amplitude`, `gain_db` or `loss_db`."
    )
    gains_axes: Annotated[_Words, AfterValidator(_axes)] | None = setting(
        None, "The array's axes in order, from `ue`, `station`, `channel`, `antenna`, `step` and `episode`."
    )
    gains_variable: str | None = setting(None, "The array's name, in a file that has several.")
    gains_columns: _Words | None = setting(
        None, "The columns of a table with a row for each path: `ue=tx, station=rx, gain=pathloss_db`."
    )
    sites_sha256: _Checksum | None = setting(None, "Recorded on reading. A file that no longer has it warns.")
    ues_sha256: _Checksum | None = setting(None, "The same for `ues_file`.")
    gains_sha256: _Checksum | None = setting(None, "The same for `gains_file`.")

    @model_validator(mode="before")
    @classmethod
    def _take_measured_gains_as_they_are(cls, settings: Any) -> Any:
        if isinstance(settings, dict) and settings.get("gains_file") is not None:
            return {"fading": "none", **settings}
        return settings


CHECKSUMS = tuple(f"{stem}_sha256" for stem in STEMS)
FILES = tuple(f"{stem}_file" for stem in STEMS)
