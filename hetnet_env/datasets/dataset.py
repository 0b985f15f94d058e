"""Joins the files that a user brings: one plane, one order of stations and UEs, and the part that is kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..limits import MAX_ARRAY_BYTES, MAX_STATIONS, MAX_TEXT_BYTES
from ..seeds import networks_of_split
from .coordinates import Points, project
from .gains.reader import NO_PATH_GAIN, KnownNetwork, read_gains
from .names import unique_names
from .request import GainsRequest, Request, SitesRequest
from .sites import SiteList, Sites, bare_sites
from .source import Source, checksum
from .tracks import Tracks
from .traffic import TrafficTrace
from .traffic_table import read_traffic
from .ues import read_ues

_MAX_USUAL_SPAN_M = 2e5
_MAX_USUAL_DISTANCE_M = 2e4


@dataclass(eq=False)
class Dataset:
    """What a scenario's files hold. It never changes, and a scenario carries it, so workers need no file."""

    request: Request  # all that it was read with
    sources: dict[str, Source]  # by stem
    checksums: dict[str, str]  # by setting
    origin_deg: tuple[float, float] | None = None
    sites: Sites | None = None  # also for stations that only the gains tell of
    station_m: np.ndarray | None = None  # [2, station]
    tracks: Tracks | None = None  # in metres
    ue_names: list[str] = field(default_factory=list)
    mean_gain: np.ndarray | None = None  # [network, step, UE, station], over the channels
    channel_ratio: np.ndarray | None = None  # [network, step, UE, station, channel], to that mean
    has_path: np.ndarray | None = None  # [network, UE]
    traffic: TrafficTrace | None = None

    @property
    def has_network(self) -> bool:
        """Whether the files give stations, UEs or gains, and not only traffic."""
        return self.sites is not None or self.tracks is not None

    @property
    def has_trace(self) -> bool:
        return self.tracks is not None and not self.tracks.are_still

    @property
    def n_networks(self) -> int:
        return 1 if self.mean_gain is None else len(self.mean_gain)

    @property
    def n_benchmark_networks(self) -> int:
        return len(networks_of_split("benchmark", self.n_networks))

    @property
    def n_gain_steps(self) -> int:
        return 1 if self.mean_gain is None else self.mean_gain.shape[1]

    def duration_s(self, step_ms: float) -> float:
        """Returns the duration of the series of gains, or else of the trace."""
        if self.n_gain_steps > 1 or self.tracks is None:
            return (self.n_gain_steps - 1) * step_ms / 1000
        return float(self.tracks.time_s.max())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Dataset) and self.request == other.request and self.checksums == other.checksums
        )

    def __deepcopy__(self, _: Any) -> Self:
        return self


_latest: list[Dataset] = []  # One command or training run loads its scenario several times.


def read_dataset(request: Request, inherited: Dataset | None) -> Dataset:
    """Returns what the files hold. They are read again only if their contents or the request are new."""
    if inherited is not None and inherited.request == request:
        return inherited
    sources = {stem: Source(stem, Path(path)) for stem, path in request.paths().items()}
    for stem, source in sources.items():
        source.check_size(MAX_ARRAY_BYTES if stem == "gains" else MAX_TEXT_BYTES)
    for dataset in list(_latest):
        if dataset.request == request and dataset.checksums == _checksums(sources):
            return dataset
    _latest.clear()
    dataset = Dataset(request, sources, {}, request.origin_deg)
    _read_network(dataset, request)
    if request.traffic is not None:
        dataset.traffic = read_traffic(sources["traffic"], request.traffic)
    dataset.checksums = _checksums(sources)  # They come last, so that a refusal need not wait for them.
    _latest.append(dataset)
    return dataset


def _checksums(sources: dict[str, Source]) -> dict[str, str]:
    return {f"{stem}_sha256": checksum(source) for stem, source in sources.items()}


def _read_network(dataset: Dataset, request: Request) -> None:
    """Fills in the dataset's stations, UEs and gains."""
    sources = dataset.sources
    tables = request.tables
    placed = {}
    if request.sites is not None:
        site_list = SiteList(
            sources["sites"], request.sites.unit, request.sites.columns, request.sites.height_unit
        )
        placed["sites"] = site_list.points
    if request.ues is not None:
        tracks = read_ues(sources["ues"], request.ues.unit, request.ues.columns, request.ues.gap_s)
        placed["ues"] = tracks.points
    metres = _on_one_plane(dataset, placed, beside_tables=bool(tables.counts))
    inside = _crop(dataset, request, metres)

    # For each axis of the gains: its length in the files, and the names and places of the entries kept.
    counts = dict(tables.counts)
    names = dict(tables.names)
    kept = {}
    if request.sites is not None:
        rows = _sample_sites(sources["sites"], request.sites, site_list, np.flatnonzero(inside["sites"]))
        dataset.sites = site_list.describe(rows)
        dataset.station_m = metres["sites"][:, rows]
        counts["station"] = len(inside["sites"])
        names["station"] = dataset.sites.names
        kept["station"] = rows
    if request.ues is not None:
        if counts.setdefault("ue", len(tracks.names)) != len(tracks.names):
            why = f"has {len(tracks.names):,} UEs, and the tables {counts['ue']:,}. Make them agree."
            raise sources["ues"].error(why)
        projected = tracks._replace(points=Points(metres["ues"], False))
        kept["ue"], dataset.tracks = projected.within(inside["ues"])
        dataset.ue_names = dataset.tracks.names
        known_names = list(names.setdefault("ue", dataset.ue_names))
        if dataset.ue_names != known_names and set(dataset.ue_names) == set(known_names):
            raise sources["ues"].error("lists the tables' UEs in another order. Give both the same.")
    if request.gains is not None:
        _read_gains(dataset, request.gains, KnownNetwork(counts, names, tables.links), kept)
    _warn_of_distances(dataset)


def _on_one_plane(dataset: Dataset, placed: dict[str, Points], beside_tables: bool) -> dict[str, np.ndarray]:
    in_degrees = [stem for stem, points in placed.items() if points.in_degrees]
    if in_degrees and dataset.origin_deg is None:
        fix = "Set origin_deg to the [latitude, longitude] of 0, 0 m."
        if in_degrees == ["ues"] and ("sites" in placed or beside_tables):
            raise dataset.sources["ues"].error(f"is in degrees, and the stations are in metres. {fix}")
        if len(in_degrees) < len(placed):
            dataset.sources["ues"].warn(
                f"its metres were taken from the first site, which is in degrees. {fix}"
            )
        longitude, latitude = placed[in_degrees[0]].xy[:, 0].tolist()
        dataset.origin_deg = latitude, longitude
    metres = {stem: points.xy for stem, points in placed.items()}
    for stem in in_degrees:
        assert dataset.origin_deg is not None
        project(metres[stem], dataset.origin_deg)
        latitude, longitude = dataset.origin_deg
        dataset.sources[stem].notes.append(
            f"projected round latitude {latitude:.6f}, longitude {longitude:.6f}"
        )
    return metres


def _crop(dataset: Dataset, request: Request, metres: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Returns which of each file's points are kept."""
    if request.crop_radius_m is None or not metres:
        return {stem: np.ones(xy.shape[1], bool) for stem, xy in metres.items()}
    x_m, y_m = request.crop_centre_m or ((0, 0) if dataset.origin_deg else next(iter(metres.values()))[:, 0])
    inside = {}
    for stem, xy in metres.items():
        source = dataset.sources[stem]
        distance_m = np.hypot(xy[0] - x_m, xy[1] - y_m)
        inside[stem] = distance_m <= request.crop_radius_m
        if not inside[stem].any():
            raise source.error(
                f"has nothing within crop_radius_m: the nearest is {distance_m.min():,.0f} m away. "
                "Check crop_centre_m, and that origin_deg is [latitude, longitude]."
            )
        source.notes.append(
            f"{inside[stem].sum():,} of {len(distance_m):,} positions are within crop_radius_m"
        )
    return inside


def _sample_sites(source: Source, request: SitesRequest, site_list: SiteList, rows: np.ndarray) -> np.ndarray:
    """Returns those of `rows` that the sample keeps."""
    site = np.arange(len(rows)) if request.samples_rows else site_list.site_numbers(rows)
    n_sites = int(site.max()) + 1
    count = request.sample or n_sites
    if count > n_sites:
        raise source.error(f"has only {n_sites:,} sites to choose from. Lower sites_sample.")
    chosen = np.random.default_rng(request.sample_seed).permutation(n_sites)[:count]
    rows = rows[np.isin(site, chosen)]
    if len(rows) > MAX_STATIONS:
        counted = f"{count:,} sites" + (f" with {len(rows):,} stations" if len(rows) > count else "")
        raise source.error(
            f"has {counted}, over the limit of {MAX_STATIONS:,}. Cut an area out with crop_radius_m "
            "round origin_deg or crop_centre_m, or set sites_sample."
        )
    return rows


def _read_gains(
    dataset: Dataset, request: GainsRequest, known: KnownNetwork, kept: dict[str, np.ndarray]
) -> None:
    source = dataset.sources["gains"]
    power, labels = read_gains(source, request.unit, request.axes, request.variable, request.columns, known)
    for place, axis in ((2, "ue"), (3, "station")):
        length = power.shape[place]
        if known.counts.get(axis, length) != length:
            raise source.error(
                f"its {axis} axis has length {length:,}, but the network has {known.counts[axis]:,}. "
                "Check gains_axes, or make the files agree."
            )
        rows = _rows_by_name(source, labels.get(axis, []), known.names.get(axis, ()), kept.get(axis))
        if rows is not None and not np.array_equal(rows, np.arange(length)):
            power = power.take(rows, axis=place)
    _, _, n_ues, n_stations, n_channels = power.shape
    if n_stations > MAX_STATIONS:
        raise source.error(
            f"has {n_stations:,} stations, over the limit of {MAX_STATIONS:,}. Check gains_axes."
        )
    dataset.sites = dataset.sites or bare_sites(
        unique_names(labels.get("station", [""] * n_stations), "site")
    )
    dataset.ue_names = dataset.ue_names or unique_names(labels.get("ue", [""] * n_ues), "ue")
    mean = power.mean(axis=4) if n_channels > 1 else power[..., 0]
    dataset.mean_gain = mean
    dataset.has_path = mean.max(axis=(1, 3)) > NO_PATH_GAIN
    if n_channels > 1:
        dataset.channel_ratio = np.divide(power, mean[..., None], out=power, where=mean[..., None] > 0)


def _rows_by_name(
    source: Source, labels: list[str], names: Sequence[str], in_order: np.ndarray | None
) -> np.ndarray | None:
    """Where the gains have a label for each name, those decide. Otherwise the files' order does."""
    places = {label: place for place, label in enumerate(labels)}
    missing = [name for name in names if name not in places]
    if names and not missing:
        return np.array([places[name] for name in names])
    if len(missing) < len(names):
        source.warn(f"has no label {missing[0]!r}, so it was matched by order. Correct the names.")
    return in_order


def _warn_of_distances(dataset: Dataset) -> None:
    ue_m = None if dataset.tracks is None else dataset.tracks.sample_points()
    for stem, xy in (("sites", dataset.station_m), ("ues", ue_m)):
        span_m = 0.0 if xy is None else np.ptp(xy, axis=1).max()
        if span_m > _MAX_USUAL_SPAN_M:
            dataset.sources[stem].warn(
                f"spans {span_m / 1000:,.0f} km. Check its unit, or cut an area out with crop_radius_m."
            )
    if ue_m is not None and dataset.station_m is not None:
        gaps_m = ue_m[:, :: ue_m.shape[1] // 200 + 1, None] - dataset.station_m[:, None]
        distance_m = np.median(np.hypot(*gaps_m).min(axis=1))
        if distance_m > _MAX_USUAL_DISTANCE_M:
            dataset.sources["ues"].warn(
                f"a usual UE is {distance_m / 1000:,.0f} km from the nearest site. Check that the files "
                "share their origin and the order of their axes."
            )
