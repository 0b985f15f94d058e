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

_MOST_TRACKS, _MOST_FIXES_EACH = 300, 300
_TITLES = {
    "loss_db": "Loss of every path (dB)",
    "best_loss_db": "Loss to each UE's best station (dB)",
    "link_snr_db": "SNR of each link at full power (dB)",
}


def overview_png(view: NetworkView, snapshot: Snapshot, levels_db: dict[str, np.ndarray]) -> bytes:
    scenario, figure = view.scenario, Figure(figsize=(9, 6), dpi=110, layout="constrained")
    panels = figure.subplot_mosaic([["map", name] for name in _TITLES], width_ratios=(2, 1))  # type: ignore[arg-type]
    on_map = MapPanel(panels["map"], snapshot, scenario)
    on_map.update(snapshot)
    for layer, artist in enumerate(on_map.moving, start=3):
        artist.set_zorder(layer)
    handles = on_map.legend_handles(snapshot, not snapshot.active.all())
    if scenario.has_trace and scenario.dataset and scenario.dataset.tracks:
        lines = LineCollection(
            _tracks_km(scenario.dataset.tracks), color="#E69F00", lw=0.8, alpha=0.6, zorder=0
        )
        lines.set_label("trace")
        handles.append(panels["map"].add_collection(lines, autolim=False))
    for name, values in levels_db.items():
        panels[name].hist(values, bins=min(max(round(values.size**0.5), 8), 40), color="#0072B2")
        panels[name].set_title(_TITLES[name], fontsize=9)
        panels[name].locator_params("y", integer=True, nbins=4)
    for axes in figure.axes:
        axes.tick_params(labelsize=8, length=2)
    figure.legend(handles=handles, loc="outside lower center", ncols=9, fontsize=8, frameon=False)
    figure.savefig(data := io.BytesIO(), format="png")
    return data.getvalue()


def _tracks_km(tracks: Tracks) -> list[Any]:
    ues = np.arange(len(tracks.names))[:: len(tracks.names) // _MOST_TRACKS + 1]
    ends = zip(tracks.first[ues], tracks.first[ues + 1], strict=True)
    fixes = (
        np.linspace(start, end - 1, min(end - start, _MOST_FIXES_EACH)).astype(int) for start, end in ends
    )
    return [tracks.points.xy[:, each].T / 1000 for each in fixes]
