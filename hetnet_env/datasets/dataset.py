"""Joins the files that a user brings: one plane, one order of stations and UEs, and the part that is kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..config.settings.files import CHECKSUMS, STEMS, FileSettings
from ..limits import MAX_ARRAY_BYTES, MAX_STATIONS, MAX_TEXT_BYTES
from ..seeds import networks_of_split
from .coordinates import Points, project
from .gains.reader import NO_PATH_GAIN, KnownNetwork, read_gains
from .names import unique_names
from .sites import SiteList, Sites, bare_sites
from .source import Source, checksum
from .tracks import Tracks
from .ues import read_ues

_USUAL_GAP_S = 900.0
_MOST_USUAL_SPAN_M, _MOST_USUAL_DISTANCE_M = 2e5, 2e4
_READ_WITH = tuple(name for name in FileSettings.model_fields if name not in (*CHECKSUMS, "trace_start_s"))


@dataclass(eq=False)
class Dataset:
    """Never changed once read. A scenario carries it, so workers and copies need no file."""

    request: tuple[Any, ...]  # all that it was read with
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
        """Of the series of gains, or else of the trace."""
        if self.n_gain_steps > 1 or self.tracks is None:
            return (self.n_gain_steps - 1) * step_ms / 1000
        return float(self.tracks.time_s.max())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and (self.request, self.checksums) == (
            other.request,
            other.checksums,
        )

    def __deepcopy__(self, _: Any) -> Self:
        return self


_latest: list[Dataset] = []  # one command or training run loads its scenario several times


def read_dataset(settings: FileSettings, tables: KnownNetwork, inherited: Dataset | None) -> Dataset | None:
    """What the files hold. They are read again only if their contents or these settings are new."""
    paths = {stem: path for stem in STEMS if (path := getattr(settings, f"{stem}_file")) is not None}
    if not paths:
        return None
    request = (*(getattr(settings, name) for name in _READ_WITH), tables)
    if inherited is not None and inherited.request == request:
        return inherited
    sources = {stem: Source(stem, Path(path)) for stem, path in paths.items()}
    for stem, source in sources.items():
        source.check_size(MAX_ARRAY_BYTES if stem == "gains" else MAX_TEXT_BYTES)
    for dataset in list(_latest):
        if dataset.request == request and dataset.checksums == _checksums(sources):
            return dataset
    _latest.clear()
    dataset = Dataset(request, sources, {}, settings.origin_deg)
    _read(dataset, settings, tables)
    dataset.checksums = _checksums(sources)  # only now, so that a refusal need not wait for them
    _latest.append(dataset)
    return dataset


def _checksums(sources: dict[str, Source]) -> dict[str, str]:
    return {f"{stem}_sha256": checksum(source) for stem, source in sources.items()}


def _read(dataset: Dataset, settings: FileSettings, tables: KnownNetwork) -> None:
    sources, site_list, tracks = dataset.sources, None, None
    if "sites" in sources:
        site_list = SiteList(
            sources["sites"], settings.sites_unit, settings.sites_columns or (), settings.sites_height_unit
        )
    if "ues" in sources:
        gap_s = settings.trace_gap_s or _USUAL_GAP_S
        tracks = read_ues(sources["ues"], settings.ues_unit, settings.ues_columns or (), gap_s)
    placed = {stem: each.points for stem, each in (("sites", site_list), ("ues", tracks)) if each is not None}
    metres = _on_one_plane(dataset, placed, beside_tables=bool(tables.counts))
    inside = _crop(dataset, settings, metres)

    counts, names, kept = dict(tables.counts), dict(tables.names), {}
    if site_list is not None:
        rows = np.flatnonzero(inside["sites"])
        rows = _sample_sites(sources["sites"], settings, rows, site_list.site_numbers(rows))
        kept["station"] = rows
        dataset.sites, dataset.station_m = site_list.describe(rows), metres["sites"][:, rows]
        counts["station"] = len(inside["sites"])
        names["station"] = dataset.sites.names
    if tracks is not None:
        if counts.setdefault("ue", len(tracks.names)) != len(tracks.names):
            why = f"has {len(tracks.names):,} UEs, and the tables {counts['ue']:,}. Make them agree."
            raise sources["ues"].error(why)
        kept["ue"], dataset.tracks = tracks._replace(points=Points(metres["ues"], False)).within(
            inside["ues"]
        )
        dataset.ue_names = dataset.tracks.names
        if (
            tables.counts
            and dataset.ue_names != list(names["ue"])
            and set(dataset.ue_names) == set(names["ue"])
        ):
            raise sources["ues"].error("lists the tables' UEs in another order. Give both the same.")
        names.setdefault("ue", dataset.ue_names)
    if "gains" in sources:
        _read_gains(dataset, settings, KnownNetwork(counts, names, tables.links), kept)
    _doubt_distances(dataset)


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


def _crop(dataset: Dataset, settings: FileSettings, metres: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Which of each file's points are kept."""
    if settings.crop_radius_m is None or not metres:
        return {stem: np.ones(xy.shape[1], bool) for stem, xy in metres.items()}
    x_m, y_m = settings.crop_centre_m or ((0, 0) if dataset.origin_deg else next(iter(metres.values()))[:, 0])
    inside = {}
    for stem, xy in metres.items():
        source, distance_m = dataset.sources[stem], np.hypot(xy[0] - x_m, xy[1] - y_m)
        inside[stem] = distance_m <= settings.crop_radius_m
        if not inside[stem].any():
            raise source.error(
                f"has nothing within crop_radius_m: the nearest is {distance_m.min():,.0f} m away. "
                "Check crop_centre_m, and that origin_deg is [latitude, longitude]."
            )
        source.notes.append(
            f"{inside[stem].sum():,} of {len(distance_m):,} positions are within crop_radius_m"
        )
    return inside


def _sample_sites(source: Source, settings: FileSettings, rows: np.ndarray, site: np.ndarray) -> np.ndarray:
    """Returns the rows of the sites that are kept. `site` numbers each row's site."""
    n_sites = int(site.max()) + 1
    count = settings.sites_sample or n_sites
    if count > n_sites:
        raise source.error(f"has only {n_sites:,} sites to choose from. Lower sites_sample.")
    chosen = np.random.default_rng(settings.sites_sample_seed or 0).permutation(n_sites)[:count]
    rows = rows[np.isin(site, chosen)]
    if len(rows) > MAX_STATIONS:
        counted = f"{count:,} sites" + (f" with {len(rows):,} stations" if len(rows) > count else "")
        raise source.error(
            f"has {counted}, over the limit of {MAX_STATIONS:,}. Cut an area out with crop_radius_m "
            "round origin_deg or crop_centre_m, or set sites_sample."
        )
    return rows


def _read_gains(
    dataset: Dataset, settings: FileSettings, known: KnownNetwork, kept: dict[str, np.ndarray]
) -> None:
    source = dataset.sources["gains"]
    power, labels = read_gains(
        source,
        settings.gains_unit,
        settings.gains_axes or (),
        settings.gains_variable,
        settings.gains_columns or (),
        known,
    )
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
    dataset.mean_gain = mean = power.mean(axis=4) if n_channels > 1 else power[..., 0]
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


def _doubt_distances(dataset: Dataset) -> None:
    ue_m = None if dataset.tracks is None else dataset.tracks.sample_points()
    for stem, xy in (("sites", dataset.station_m), ("ues", ue_m)):
        if xy is not None and (span_m := np.ptp(xy, axis=1).max()) > _MOST_USUAL_SPAN_M:
            dataset.sources[stem].warn(
                f"spans {span_m / 1000:,.0f} km. Check its unit, or cut an area out with crop_radius_m."
            )
    if ue_m is not None and dataset.station_m is not None:
        gaps_m = ue_m[:, :: ue_m.shape[1] // 200 + 1, None] - dataset.station_m[:, None]
        if (distance_m := np.median(np.hypot(*gaps_m).min(axis=1))) > _MOST_USUAL_DISTANCE_M:
            dataset.sources["ues"].warn(
                f"a usual UE is {distance_m / 1000:,.0f} km from the nearest site. Check that the files "
                "share their origin and the order of their axes."
            )
