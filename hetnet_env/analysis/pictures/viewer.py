"""Lays the panels out and turns a snapshot into a frame."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...config import Scenario
from ...mdp.snapshot import Snapshot
from .map_panel import MapPanel
from .side_panels import CurvePanel, GaugePanel
from .text import literal

_DPI = 100
# Size in inches; then left, bottom, width and height of the map, the gauges and the two curves.
_WIDE = (
    (8.0, 5.6),
    (0.06, 0.17, 0.535, 0.76),
    (0.72, 0.62, 0.25, 0.29),
    (0.72, 0.39, 0.25, 0.14),
    (0.72, 0.17, 0.25, 0.14),
)
_TALL = (
    (4.32, 7.2),
    (0.11, 0.46, 0.83, 0.495),
    (0.17, 0.15, 0.3, 0.225),
    (0.63, 0.305, 0.33, 0.07),
    (0.63, 0.15, 0.33, 0.075),
)


class Viewer:
    """Axes, ticks and legends are drawn once for each network; a frame redraws only what moves."""

    def __init__(self, scenario: Scenario, title: str = "", tall: bool = False) -> None:
        self._scenario, self._title, self._tall = scenario, literal(title, 26), tall
        size_in, *self._places = _TALL if tall else _WIDE
        self._figure = Figure(figsize=size_in, dpi=_DPI)
        self._canvas = FigureCanvasAgg(self._figure)
        self._drawn_for: Any = None
        self._window: Any = None

    def draw(self, snapshot: Snapshot, curves: np.ndarray, episode: Any = 0) -> np.ndarray:
        """An RGB frame. `curves` is [step, (network rate, mean power)]; a new `episode` redraws it all."""
        if (
            episode != self._drawn_for
            or curves[:, 0].max() > self._rate.top
            or snapshot.step > self._rate.steps
        ):
            self._lay_out(snapshot, curves)
            self._drawn_for = episode
        self._map.update(snapshot)
        self._gauges.update(snapshot)
        self._rate.update(curves[:, 0])
        self._power.update(curves[:, 1])
        reading = (
            f"step {snapshot.step}   {snapshot.network_rate_mbps:,.0f} Mbps   {snapshot.mean_power_w:.2f} W"
        )
        self._reading.set_text(reading)
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()

    def show(self, frame: np.ndarray, frames_per_s: float) -> None:
        """Put a frame in a window. Without a display there is nothing to do."""
        from matplotlib import pyplot

        if self._window is None:
            figure = pyplot.figure("hetnet-env", figsize=self._figure.get_size_inches())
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

    def _lay_out(self, snapshot: Snapshot, curves: np.ndarray) -> None:
        scenario, figure = self._scenario, self._figure
        figure.clear()
        on_map, on_gauges, on_rate, on_power = (figure.add_axes(place) for place in self._places)
        steps = scenario.episode_steps if snapshot.step <= scenario.episode_steps else 2 * snapshot.step
        headroom = 1.0 if scenario.is_still else 1.3
        top_mbps = max(snapshot.ceiling_mbps * headroom, curves[:, 0].max() * headroom, 1e-3) * 1.0001
        self._map = MapPanel(on_map, snapshot, scenario)
        self._gauges = GaugePanel(on_gauges, snapshot)
        self._rate = CurvePanel(on_rate, "Rate (Mbps)", steps, top_mbps)
        self._power = CurvePanel(
            on_power, "Power (W per UE)", steps, snapshot.max_power_w[: snapshot.n_agents].mean()
        )
        on_rate.tick_params(labelbottom=False)
        on_power.set_xlabel("step", fontsize=8, labelpad=1)
        for axes in figure.axes:
            axes.tick_params(labelsize=8, length=2)
        handles = (
            self._map.legend_handles(snapshot, scenario.activity < 1 or scenario.has_trace)
            + self._gauges.legend_handles()
        )
        spacing = {"columnspacing": 1.0, "handletextpad": 0.4, "borderaxespad": 0.1, "handlelength": 1.4}
        figure.legend(
            handles=handles,
            loc="lower center",
            ncols=4 if self._tall else 6,
            fontsize=8,
            frameon=False,
            **spacing,
        )
        figure.text(
            0.03, 0.988, self._title, va="top", fontsize=11 if len(self._title) < 16 else 8, weight="bold"
        )
        self._reading = figure.text(0.97, 0.986, "", va="top", ha="right", fontsize=9)
        panels: Any = (self._map, self._gauges, self._rate, self._power)
        self._moving = [self._reading, *(artist for panel in panels for artist in panel.moving)]
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
