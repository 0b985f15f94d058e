"""Lays the panels out and turns a snapshot into a frame."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...config import Scenario
from ...mdp.snapshot import Snapshot
from .map_panel import MapPanel
from .side_panels import CurvePanel, GaugePanel
from .text import plot_text

_DPI = 100
# These are the columns of a history.
_RATE = 0
_POWER = 1
_BACKLOG = 2

_Box = tuple[float, float, float, float]  # Left, bottom, width and height, as shares of the figure.


class _Layout(NamedTuple):
    size_in: tuple[float, float]
    map: _Box
    gauges: _Box
    upper_curve: _Box
    lower_curve: _Box
    legend_columns: int


_WIDE = _Layout(
    size_in=(8.0, 5.6),
    map=(0.06, 0.17, 0.535, 0.76),
    gauges=(0.72, 0.62, 0.25, 0.29),
    upper_curve=(0.72, 0.39, 0.25, 0.14),
    lower_curve=(0.72, 0.17, 0.25, 0.14),
    legend_columns=6,
)
_TALL = _Layout(
    size_in=(4.32, 7.2),
    map=(0.11, 0.46, 0.83, 0.495),
    gauges=(0.17, 0.15, 0.3, 0.225),
    upper_curve=(0.63, 0.305, 0.33, 0.07),
    lower_curve=(0.63, 0.15, 0.33, 0.075),
    legend_columns=4,
)


class Viewer:
    """Draws an env's frames. Axes, ticks and legends are drawn once, and a frame redraws only what moves.

    Under queues, the backlog's axis reaches `max_backlog_mbit` at first, and grows if it must.
    """

    def __init__(
        self, scenario: Scenario, title: str = "", tall: bool = False, max_backlog_mbit: float = 0.0
    ) -> None:
        self._max_backlog_mbit = max_backlog_mbit
        self._scenario = scenario
        self._title = plot_text(title, 26)
        self._layout = _TALL if tall else _WIDE
        self._figure = Figure(figsize=self._layout.size_in, dpi=_DPI)
        self._canvas = FigureCanvasAgg(self._figure)
        self._episode: int | None = None
        self._window: Any = None

    def draw(self, snapshot: Snapshot, history: np.ndarray, episode: int = 0) -> np.ndarray:
        """Return an RGB frame, as [height, width, 3].

        Args:
            snapshot: The network to draw.
            history: [step, 2 or 3]. Each step's network rate in Mbps and mean power in W.
                A third column has the backlog in Mbit, whose curve then takes the place of the rate's.
            episode: Any number that tells episodes apart. A new one redraws everything.
        """
        shows_backlog = history.shape[1] > _BACKLOG
        upper_values = history[:, _BACKLOG if shows_backlog else _RATE]
        if episode != self._episode or not self._upper.has_room_for(upper_values):
            self._lay_out(snapshot, upper_values, shows_backlog)
            self._episode = episode
        self._map.update(snapshot)
        self._gauges.update(snapshot)
        self._upper.update(upper_values)
        self._power.update(history[:, _POWER])
        self._status.set_text(
            f"step {snapshot.step}   {snapshot.network_rate_mbps:,.0f} Mbps   {snapshot.mean_power_w:.2f} W"
        )

        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()

    def show(self, frame: np.ndarray, frames_per_s: float) -> None:
        """Put a frame in a window. Without a display there is nothing to do."""
        from matplotlib import pyplot

        if self._window is None:
            figure = pyplot.figure("hetnet-env", figsize=self._layout.size_in)
            axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
            self._window = axes.imshow(frame)
        self._window.set_data(frame)
        if self._window.figure.canvas.required_interactive_framework:
            pyplot.pause(1 / frames_per_s)

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window.figure)
            self._window = None

    def _lay_out(self, snapshot: Snapshot, upper_values: np.ndarray, shows_backlog: bool) -> None:
        """Make the panels, and keep a picture of all that does not move."""
        figure = self._figure
        figure.clear()
        self._map = MapPanel(figure.add_axes(self._layout.map), snapshot, self._scenario)
        self._gauges = GaugePanel(figure.add_axes(self._layout.gauges), snapshot)
        self._add_curves(snapshot, upper_values, shows_backlog)
        for axes in figure.axes:
            axes.tick_params(labelsize=8, length=2)
        self._add_legend(snapshot)
        title_size = 11 if len(self._title) < 16 else 8
        figure.text(0.03, 0.988, self._title, va="top", fontsize=title_size, weight="bold")
        self._status = figure.text(0.97, 0.986, "", va="top", ha="right", fontsize=9)

        self._moving = [
            self._status,
            *self._map.moving,
            *self._gauges.moving,
            *self._upper.moving,
            *self._power.moving,
        ]
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def _add_curves(self, snapshot: Snapshot, values: np.ndarray, shows_backlog: bool) -> None:
        scenario = self._scenario
        max_step = scenario.episode_steps
        if snapshot.step > max_step:
            max_step = 2 * snapshot.step

        upper = self._figure.add_axes(self._layout.upper_curve)
        if shows_backlog:
            max_backlog_mbit = max(self._max_backlog_mbit, 1e-3)
            while max_backlog_mbit < values.max():
                max_backlog_mbit *= 2  # With this much room, the axes are seldom drawn again.
            self._upper = CurvePanel(upper, "Backlog (Mbit)", max_step, max_backlog_mbit)
        else:
            headroom = 1.0 if scenario.is_still else 1.3
            max_rate_mbps = max(headroom * snapshot.ceiling_mbps, headroom * values.max(), 1e-3)
            max_rate_mbps *= 1.0001  # Rounding must not take a rate that sits at the ceiling off the axis.
            self._upper = CurvePanel(upper, "Rate (Mbps)", max_step, max_rate_mbps)
        upper.tick_params(labelbottom=False)

        budget_w = snapshot.max_power_w[: snapshot.n_agents].mean()
        lower = self._figure.add_axes(self._layout.lower_curve)
        self._power = CurvePanel(lower, "Power (W per UE)", max_step, budget_w)
        lower.set_xlabel("step", fontsize=8, labelpad=1)

    def _add_legend(self, snapshot: Snapshot) -> None:
        has_silent_ues = self._scenario.activity < 1 or self._scenario.has_trace or self._scenario.has_queues
        self._figure.legend(
            handles=self._map.legend_handles(snapshot, has_silent_ues) + self._gauges.legend_handles(),
            loc="lower center",
            ncols=self._layout.legend_columns,
            fontsize=8,
            frameon=False,
            columnspacing=1.0,
            handletextpad=0.4,
            borderaxespad=0.1,
            handlelength=1.4,
        )
