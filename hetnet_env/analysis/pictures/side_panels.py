"""The panels beside the map: the backhauls' gauges, and curves over the episode."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ...mdp.snapshot import Snapshot
from .text import plot_text

INK = "#222222"
_COLOR_OF_STATE = {"free": "#009E73", "tolerable": "#F0C020", "overloaded": "#D55E00"}
STATE_COLORS = to_rgba_array(list(_COLOR_OF_STATE.values()))  # A snapshot's `backhaul_state` indexes it.
_MAX_LOAD = 2.0
_MIN_BAR = 0.03  # An idle station keeps a stub, which still shows its state.
_MAX_NAMED_STATIONS = 12


class GaugePanel:
    """A bar for each station: its load over its capacity, or under queues how full its buffer is."""

    def __init__(self, axes: Axes, snapshot: Snapshot) -> None:
        self._bars = PolyCollection([], linewidths=0)
        axes.add_collection(self._bars)
        self.moving: list[Artist] = [self._bars, axes.axvline(1, color=INK, linewidth=1)]
        if snapshot.backlog_mbit is None:
            axes.set_title("Backhaul load", fontsize=9, pad=3)
            axes.set_xlim(0, _MAX_LOAD)
            axes.set_xticks([0, 1, 2], ["0", "100 %", "200+"])
        else:
            axes.set_title("Station's buffer", fontsize=9, pad=3)
            axes.set_xlim(0, 1.05)
            axes.set_xticks([0, 0.5, 1], ["0", "50 %", "full"])

        n_stations = len(snapshot.station_names)
        named = range(0, n_stations, math.ceil(n_stations / _MAX_NAMED_STATIONS))
        axes.set_ylim(n_stations - 0.4, -0.6)
        axes.set_yticks(named, [plot_text(snapshot.station_names[station], 10) for station in named])

    def legend_handles(self) -> list[Artist]:
        return [Patch(color=color, label=state) for state, color in _COLOR_OF_STATE.items()]

    def update(self, snapshot: Snapshot) -> None:
        if snapshot.backlog_mbit is None or snapshot.buffer_mbit is None:
            fill = snapshot.offered_mbps / np.maximum(snapshot.capacity_mbps, 1e-9)
        else:
            fill = snapshot.backlog_mbit / np.maximum(snapshot.buffer_mbit, 1e-9)
        corners_x = np.clip(fill, _MIN_BAR, _MAX_LOAD)[:, None] * [0, 1, 1, 0]
        corners_y = np.arange(len(fill))[:, None] + [-0.36, -0.36, 0.36, 0.36]
        corners: Any = np.stack([corners_x, corners_y], axis=-1)
        self._bars.set(verts=corners, facecolor=STATE_COLORS[snapshot.backhaul_state])


class CurvePanel:
    """One quantity against the step."""

    def __init__(self, axes: Axes, title: str, max_step: int, max_value: float) -> None:
        self._max_step = max_step
        self._max_value = max_value
        (self._line,) = axes.plot([], [], color=INK, linewidth=1.3)
        self.moving: list[Artist] = [self._line]
        axes.set(xlim=(0, max_step), ylim=(0, 1.08 * max_value))
        axes.set_title(title, fontsize=9, pad=3)
        axes.locator_params(nbins=3)
        axes.locator_params("x", integer=True, nbins=5)
        axes.grid(alpha=0.3)

    def has_room_for(self, values: np.ndarray) -> bool:
        return len(values) - 1 <= self._max_step and values.max() <= self._max_value

    def update(self, values: np.ndarray) -> None:
        self._line.set_data(np.arange(len(values)), values)
