"""Marks on the map that grow with the data waiting: a disc at each UE, and a ring at each station."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from ...mdp.snapshot import Snapshot

_DISC_COLOR = to_rgba("#E7298A", alpha=0.5)
_RING_COLOR = "#6B3A00"
_RING_WIDTH_PT = 1.2
_SMALL_QUEUE_MBIT = 0.1
_WIDTH_PER_DECADE_PT = 11.0


class QueueMarks:
    """A queue's mark has the same size in every frame, so that steps and policies can be compared."""

    def __init__(self, axes: Axes) -> None:
        self.discs = axes.scatter([], [], color=_DISC_COLOR, linewidths=0)
        self.rings = axes.scatter([], [], facecolor="none", edgecolor=_RING_COLOR, linewidths=_RING_WIDTH_PT)

    def legend_handles(self) -> list[Artist]:
        width_pt = float(_width_pt(1.0))
        disc = Line2D([], [], ls="", marker="o", ms=width_pt, mew=0, color=_DISC_COLOR)
        disc.set_label("1 Mbit at a UE")
        ring = Line2D([], [], ls="", marker="o", ms=width_pt, mew=_RING_WIDTH_PT, mec=_RING_COLOR, mfc="none")
        ring.set_label("1 Mbit at a station")
        return [disc, ring]

    def update(self, snapshot: Snapshot, ue_m: np.ndarray) -> None:
        assert snapshot.queue_mbit is not None and snapshot.backlog_mbit is not None
        self.discs.set(offsets=ue_m / 1000, sizes=_width_pt(snapshot.queue_mbit) ** 2)
        self.rings.set(offsets=snapshot.station_m / 1000, sizes=_width_pt(snapshot.backlog_mbit) ** 2)


def _width_pt(queue_mbit: np.ndarray | float) -> np.ndarray:
    """Return a mark's width. It grows with the logarithm, so that a long queue does not hide the map."""
    return _WIDTH_PER_DECADE_PT * np.log10(1 + queue_mbit / _SMALL_QUEUE_MBIT)
