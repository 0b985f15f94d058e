"""Says which files to read, and how. `docs/settings.md` describes the setting behind each field."""

from dataclasses import dataclass, field

from .gains.reader import KnownNetwork


@dataclass(frozen=True)
class FileRequest:
    """A file, and the user's words for its columns, such as "lat=2"."""

    path: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class SitesRequest(FileRequest):
    """How to read a list of stations."""

    unit: str | None
    height_unit: str | None
    sample: int | None
    sample_seed: int
    samples_rows: bool  # The sample draws single rows, and not whole sites.


@dataclass(frozen=True)
class UesRequest(FileRequest):
    """How to read UEs' positions or traces."""

    unit: str | None
    gap_s: float


@dataclass(frozen=True)
class GainsRequest(FileRequest):
    """How to read gains."""

    unit: str | None
    axes: tuple[str, ...]
    variable: str | None


@dataclass(frozen=True)
class TrafficRequest(FileRequest):
    """How to read traffic."""

    time_unit: str | None
    size_unit: str | None
    was_recorded: bool = field(compare=False)  # A stored scenario has read it before. No reading differs.


@dataclass(frozen=True)
class Request:
    """All that a dataset depends on, other than the contents of its files."""

    sites: SitesRequest | None
    ues: UesRequest | None
    gains: GainsRequest | None
    traffic: TrafficRequest | None
    origin_deg: tuple[float, float] | None
    crop_radius_m: float | None
    crop_centre_m: tuple[float, float] | None
    tables: KnownNetwork

    def paths(self) -> dict[str, str]:
        """Returns each file's path, by the stem that its settings' names start with."""
        files = {"sites": self.sites, "ues": self.ues, "gains": self.gains, "traffic": self.traffic}
        return {stem: file.path for stem, file in files.items() if file is not None}
