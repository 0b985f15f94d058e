"""The picture of `hetnet inspect`: a map, and the spread of loss and SNR."""

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...datasets.tracks import Tracks
from ...mdp.snapshot import Snapshot
from ...mdp.view import NetworkView
from .map_panel import MapPanel

_MAX_TRACKS = 300
_MAX_POINTS_PER_TRACK = 300
_TITLES = {
    "loss_db": "Loss of every path (dB)",
    "best_loss_db": "Loss to each UE's best station (dB)",
    "link_snr_db": "SNR of each link at full power (dB)",
}


def overview_png(view: NetworkView, snapshot: Snapshot, levels_db: dict[str, np.ndarray]) -> bytes:
    """Draw the map, with a histogram of each of `levels_db` beside it."""
    scenario = view.scenario
    figure = Figure(figsize=(9, 6), dpi=110, layout="constrained")
    mosaic: Any = [["map", name] for name in _TITLES]
    panels = figure.subplot_mosaic(mosaic, width_ratios=(2, 1))

    map_panel = MapPanel(panels["map"], snapshot, scenario)
    map_panel.update(snapshot)
    for layer, artist in enumerate(map_panel.moving, start=3):
        artist.set_zorder(layer)
    handles = map_panel.legend_handles(snapshot, has_silent_ues=not snapshot.active.all())
    if scenario.has_trace and scenario.dataset and scenario.dataset.tracks:
        tracks_km = _tracks_km(scenario.dataset.tracks)
        lines = LineCollection(tracks_km, color="#E69F00", lw=0.8, alpha=0.6, zorder=0, label="trace")
        handles.append(panels["map"].add_collection(lines, autolim=False))

    for name, values in levels_db.items():
        n_bins = min(max(round(values.size**0.5), 8), 40)
        panels[name].hist(values, bins=n_bins, color="#0072B2")
        panels[name].set_title(_TITLES[name], fontsize=9)
        panels[name].locator_params("y", integer=True, nbins=4)
    for axes in figure.axes:
        axes.tick_params(labelsize=8, length=2)
    n_columns = 6 if scenario.has_queues else 9  # The queues' entries are long.
    figure.legend(handles=handles, loc="outside lower center", ncols=n_columns, fontsize=8, frameon=False)

    data = io.BytesIO()
    figure.savefig(data, format="png")
    return data.getvalue()


def _tracks_km(tracks: Tracks) -> list[Any]:
    """Return the UEs' paths, each as [point, 2], thinned out so that a long trace draws quickly."""
    n_tracks = len(tracks.names)
    paths_km = []
    for ue in range(0, n_tracks, n_tracks // _MAX_TRACKS + 1):
        start = tracks.first[ue]
        end = tracks.first[ue + 1]
        points = np.linspace(start, end - 1, min(end - start, _MAX_POINTS_PER_TRACK)).astype(int)
        paths_km.append(tracks.points.xy[:, points].T / 1000)
    return paths_km
