"""The user's own site list, UEs, gains and traffic, and how they are read."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, field_validator, model_validator

from ...datasets.gains.reader import AXES, KnownNetwork
from ...datasets.request import GainsRequest, Request, SitesRequest, TrafficRequest, UesRequest
from ...errors import suggest
from ...limits import MAX_STATIONS
from ..model import Model
from ..setting import setting, unless
from ..values import Accepts, Number, NumberOrRange, Position, Ranged

RANDOM = "random"
_DEFAULT_TRACE_GAP_S = 900.0


def _words(value: Any) -> Any:
    if isinstance(value, dict):
        return [f"{role}={column}" for role, column in value.items()]
    if isinstance(value, str):
        return [word.strip(" '\"") for word in value.strip("[]()").split(",")]
    return value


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


def _start(value: Any) -> Any:
    if isinstance(value, str) and value.strip().casefold() == RANDOM:
        return RANDOM
    return NumberOrRange(ge=0, le=1e10).read(value)


_File = Annotated[str, Accepts("str | PathLike[str]")]
_Words = Annotated[tuple[str, ...], BeforeValidator(_words), Accepts("Words")]
_PositionUnit = Literal["m", "km", "ft", "degrees"]
_Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
_Origin = Annotated[
    tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=360)]],
    BeforeValidator(_two_numbers),
    Accepts("Numbers | str"),
]

_NEEDS_SITES = unless(lambda scenario: scenario.sites_file, "there is a sites_file")
_NEEDS_UES = unless(lambda scenario: scenario.ues_file, "there is a ues_file")
_NEEDS_GAINS = unless(lambda scenario: scenario.gains_file, "there is a gains_file")
_NEEDS_TRAFFIC = unless(lambda scenario: scenario.traffic_file, "there is a traffic_file")
_NEEDS_POSITIONS = unless(
    lambda scenario: scenario.sites_file or scenario.ues_file, "there is a sites_file or a ues_file"
)


def _checksum_of(file: str) -> Any:
    return setting(
        None, f"The SHA-256 of `{file}`, recorded on reading. A file that has changed gets a warning."
    )


class FileSettings(Model):
    """Your own files.

    [Files](files.md) and [gains](gains.md) describe the formats.
    """

    sites_file: _File | None = setting(None, "A CSV file of stations.")
    sites_columns: _Words | None = setting(
        None,
        "The columns of `sites_file`, where its header does not tell: `lat=2, lon=3`.",
        no_effect=[_NEEDS_SITES],
    )
    sites_unit: _PositionUnit | None = setting(
        None, "The unit of the positions in `sites_file`.", no_effect=[_NEEDS_SITES]
    )
    sites_height_unit: Literal["m", "ft"] | None = setting(
        None,
        "The unit of the heights in `sites_file`, where it names none. Unset: `m`.",
        no_effect=[_NEEDS_SITES],
    )
    sites_sample: int | None = setting(
        None,
        "Keeps this many sites of `sites_file` at random, each with all its sectors.",
        ge=1,
        le=MAX_STATIONS,
        no_effect=[_NEEDS_SITES],
    )
    sites_sample_seed: int | None = setting(
        None,
        "Chooses which sites `sites_sample` keeps. Unset: 0.",
        ge=0,
        lt=2**63,
        no_effect=[unless(lambda scenario: scenario.sites_sample, "there is a sites_sample")],
    )
    sites_sample_by: Literal["site", "row"] | None = setting(
        None,
        "Whether `sites_sample` draws whole sites, or single rows that may be sectors. Unset: `site`.",
        no_effect=[
            unless(
                # Stored scenarios record "site" beside any site list.
                lambda scenario: scenario.sites_sample or scenario.sites_sample_by == "site",
                "there is a sites_sample",
            )
        ],
    )
    ues_file: _File | None = setting(
        None, "A file of UEs' positions or traces: CSV, SUMO floating-car XML or ns-2."
    )
    ues_columns: _Words | None = setting(
        None, "The columns of `ues_file`, where its header does not tell: `x=2, y=3`.", no_effect=[_NEEDS_UES]
    )
    ues_unit: _PositionUnit | None = setting(
        None, "The unit of the positions in `ues_file`.", no_effect=[_NEEDS_UES]
    )
    trace_start_s: Annotated[Ranged | Literal["random"], PlainValidator(_start)] | None = setting(
        None,
        "When an episode starts, after the first time of a movement trace, a series of gains, or traffic "
        "that names UEs. It may be a range.",
        unit="s",
        no_effect=[
            unless(
                lambda scenario: (
                    scenario.has_trace
                    or scenario.has_named_traffic
                    or (scenario.gains_file and scenario.moves)
                ),
                "ues_file is a trace, traffic_file names UEs, or gains_axes has a step",
            )
        ],
    )
    trace_gap_s: float | None = setting(
        None,
        f"A UE is absent between CSV rows that are further apart than this. Unset: {_DEFAULT_TRACE_GAP_S:g}.",
        unit="s",
        gt=0,
        no_effect=[unless(lambda scenario: scenario.has_trace, "ues_file is a trace")],
    )
    origin_deg: _Origin | None = setting(
        None,
        "The [latitude, longitude] that lies at 0, 0 m. Unset: the first site, or else the first UE.",
        unit="degrees",
        no_effect=[_NEEDS_POSITIONS],
    )
    crop_radius_m: float | None = setting(
        None,
        "Keeps the files' sites and UEs within this distance of `crop_centre_m`.",
        unit="m",
        gt=0,
        le=1e7,
        no_effect=[_NEEDS_POSITIONS],
    )
    crop_centre_m: Position | None = setting(
        None,
        "The centre of the area that `crop_radius_m` keeps. Unset: `origin_deg`, or the first site or UE.",
        unit="m",
        no_effect=[unless(lambda scenario: scenario.crop_radius_m, "there is a crop_radius_m")],
    )
    gains_file: _File | None = setting(
        None, "A file of gains that replace path loss: `.npz`, `.npy`, `.mat`, HDF5 or CSV."
    )
    gains_unit: Literal["power", "amplitude", "gain_db", "loss_db"] | None = setting(
        None, "What the values in `gains_file` are.", no_effect=[_NEEDS_GAINS]
    )
    gains_axes: Annotated[_Words, AfterValidator(_axes)] | None = setting(
        None,
        "The array's axes in order, from `ue`, `station`, `channel`, `antenna`, `step` and `episode`.",
        no_effect=[_NEEDS_GAINS],
    )
    gains_variable: str | None = setting(
        None, "The name of the array, in a `gains_file` that has several.", no_effect=[_NEEDS_GAINS]
    )
    gains_columns: _Words | None = setting(
        None,
        "The columns of a `gains_file` with a row for each path: `ue=tx, station=rx, gain=pathloss_db`. "
        "The word `matrix` says that the table is a matrix of gains instead.",
        no_effect=[_NEEDS_GAINS],
    )
    traffic_file: _File | None = setting(
        None, "A table of the UEs' traffic: a packet capture, a video's frames, or arrivals by UE."
    )
    traffic_columns: _Words | None = setting(
        None,
        "The columns of `traffic_file`, where its header does not tell: `time=1, size=2`.",
        no_effect=[_NEEDS_TRAFFIC],
    )
    traffic_time_unit: Literal["s", "ms", "us", "ns", "date"] | None = setting(
        None,
        "The unit of the times or gaps in `traffic_file`, where it names none. A `date` is a number such as "
        "20240131080055.",
        no_effect=[_NEEDS_TRAFFIC],
    )
    traffic_size_unit: Literal["bytes", "bits", "kbytes", "kbit", "mbytes", "mbit"] | None = setting(
        None,
        "The unit of the sizes in `traffic_file`, where it names none. A kilo is 1000.",
        no_effect=[_NEEDS_TRAFFIC],
    )
    sites_sha256: _Checksum | None = _checksum_of("sites_file")
    ues_sha256: _Checksum | None = _checksum_of("ues_file")
    gains_sha256: _Checksum | None = _checksum_of("gains_file")
    traffic_sha256: _Checksum | None = _checksum_of("traffic_file")

    @field_validator("sites_unit", "sites_height_unit", "ues_unit", mode="before")
    @classmethod
    def _read_feet_as_ft(cls, value: Any) -> Any:
        return "ft" if str(value).strip().casefold() in ("feet", "foot") else value

    @model_validator(mode="before")
    @classmethod
    def _take_measured_gains_as_they_are(cls, settings: Any) -> Any:
        if isinstance(settings, dict) and settings.get("gains_file") is not None:
            return {"fading": "none", **settings}
        return settings

    def _dataset_request(self, tables: KnownNetwork) -> Request:
        """Returns what the readers need to know. `tables` describes an explicit network."""
        sites = ues = gains = traffic = None
        if self.sites_file is not None:
            sites = SitesRequest(
                path=self.sites_file,
                columns=self.sites_columns or (),
                unit=self.sites_unit,
                height_unit=self.sites_height_unit,
                sample=self.sites_sample,
                sample_seed=self.sites_sample_seed or 0,
                samples_rows=self.sites_sample_by == "row",
            )
        if self.ues_file is not None:
            ues = UesRequest(
                path=self.ues_file,
                columns=self.ues_columns or (),
                unit=self.ues_unit,
                gap_s=self.trace_gap_s or _DEFAULT_TRACE_GAP_S,
            )
        if self.gains_file is not None:
            gains = GainsRequest(
                path=self.gains_file,
                columns=self.gains_columns or (),
                unit=self.gains_unit,
                axes=self.gains_axes or (),
                variable=self.gains_variable,
            )
        if self.traffic_file is not None:
            traffic = TrafficRequest(
                path=self.traffic_file,
                columns=self.traffic_columns or (),
                time_unit=self.traffic_time_unit,
                size_unit=self.traffic_size_unit,
                was_recorded=self.traffic_sha256 is not None,
            )
        return Request(
            sites=sites,
            ues=ues,
            gains=gains,
            traffic=traffic,
            origin_deg=self.origin_deg,
            crop_radius_m=self.crop_radius_m,
            crop_centre_m=self.crop_centre_m,
            tables=tables,
        )


FILES = tuple(name for name in FileSettings.model_fields if name.endswith("_file"))
CHECKSUMS = tuple(name.replace("_file", "_sha256") for name in FILES)
