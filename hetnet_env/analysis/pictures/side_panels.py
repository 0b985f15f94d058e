"""The backhaul gauges and the running curves."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ...mdp.snapshot import Snapshot
from .text import literal

_STATES = {"free": "#009E73", "tolerable": "#F0C020", "overloaded": "#D55E00"}
STATE_COLORS = to_rgba_array(list(_STATES.values()))
_FULL_SCALE = 2.0
_MOST_NAMED = 12


class GaugePanel:
    """A bar for each station: the traffic offered to its backhaul over its capacity."""

    def __init__(self, axes: Any, snapshot: Snapshot) -> None:
        count = len(snapshot.station_names)
        self._bars = axes.add_collection(PolyCollection([], linewidths=0))
        self.moving = [self._bars, axes.axvline(1, color="#222222", linewidth=1)]
        axes.set(xlim=(0, _FULL_SCALE), ylim=(count - 0.4, -0.6))
        axes.set_xticks([0, 1, 2], ["0", "100 %", "200+"])
        named = range(0, count, -(-count // _MOST_NAMED))
        axes.set_yticks(named, [literal(snapshot.station_names[station], 10) for station in named])
        axes.set_title("Backhaul load", fontsize=9, pad=3)

    def legend_handles(self) -> list[Any]:
        return [Patch(color=color, label=state) for state, color in _STATES.items()]

    def update(self, snapshot: Snapshot) -> None:
        # A stub stays, so that an idle station still shows its state.
        fill = np.clip(snapshot.offered_mbps / np.maximum(snapshot.capacity_mbps, 1e-9), 0.03, _FULL_SCALE)
        x = fill[:, None] * [0, 1, 1, 0]
        y = np.arange(len(fill))[:, None] + [-0.36, -0.36, 0.36, 0.36]
        self._bars.set_verts(np.stack([x, y], axis=-1))
        self._bars.set_facecolor(STATE_COLORS[snapshot.backhaul_state])


class CurvePanel:
    def __init__(self, axes: Any, title: str, steps: int, top: float) -> None:
        self._axes, self.steps, self.top = axes, steps, top
        (self._line,) = axes.plot([], [], color="#222222", linewidth=1.3)
        self.moving = [self._line]
        axes.set(xlim=(0, steps), ylim=(0, 1.08 * top))
        axes.set_title(title, fontsize=9, pad=3)
        axes.locator_params(nbins=3)
        axes.locator_params("x", integer=True, nbins=5)
        axes.grid(alpha=0.3)

    def update(self, values: np.ndarray) -> None:
        self._line.set_data(np.arange(len(values)), values)
