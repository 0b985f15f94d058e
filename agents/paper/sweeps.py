"""Figures 3 to 6: a metric over many networks against one setting.

Each `plan_` function asks the study for its points, and returns the function that draws them once it has run.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.limits import metric_limits
from ..evaluation.statistics import Interval, metric_interval
from ..reports.chart import Chart, Curve, Panel, band
from ..reports.drawing import draw_for_screen
from . import setups
from .figure import DrawFigure, PaperFigure
from .study import Point, Study


class _Sweep(NamedTuple):
    setting: str
    axis_label: str
    settings_at: Mapping[Any, dict[str, Any]]  # It gives all the changed settings at each swept value.


_AXIS_LABELS = {
    "steady_rate_bps_per_hz": "Network rate (bit/s/Hz)",
    "steady_power_w": "Mean power (W per UE)",
}
_BACKOFF_STYLES = (
    {"linestyle": ":", "marker": "v"},
    {"linestyle": "-.", "marker": "<"},
    {"linestyle": "-", "marker": "o"},
    {"linestyle": "--", "marker": ">"},
)
_INTERVAL_HEADER = ("mean", "low", "high", "networks")


def plan_convergence(study: Study) -> DrawFigure:
    """Plan figure 3, which has BDT at each back-off factor and the other policies at the usual one."""

    def points_along_tau(policy: str, backoff_factor: float) -> dict[float, Point]:
        return {
            tau_mbps: study.point(
                policy, tau_mbps=tau_mbps, backoff_factor=backoff_factor, **setups.CONVERGENCE
            )
            for tau_mbps in setups.TAUS_MBPS
        }

    bdt_lines = {factor: points_along_tau("bdt", factor) for factor in setups.BACKOFF_FACTORS}
    other_lines = {
        policy: points_along_tau(policy, study.base.backoff_factor)
        for policy in study.policies
        if policy not in ("bdt", "waterfilling")
    }

    def draw() -> PaperFigure:
        metric = "settled_share"
        curves = []
        rows: list[Any] = []
        for (factor, line), style in zip(bdt_lines.items(), _BACKOFF_STYLES, strict=True):
            curves.append(Curve("bdt", f"bdt, Z = {factor}", list(line), 100 * _band(line, metric), style))
            rows += [("bdt", factor, *row) for row in _rows(line, metric)]
        for policy, line in other_lines.items():
            curves.append(Curve(policy, study.legend_label(policy), list(line), 100 * _band(line, metric)))
            rows += [(policy, None, *row) for row in _rows(line, metric)]
        panel = Panel(
            "Threshold \u03c4 (Mbps)",
            "Networks settled within 100 steps (%)",
            curves,
            title="10 UEs, backhaul scale 0.2, spectral radius under 1",
            y_range=(-3, 103),
        )
        chart = Chart([panel], size_in=(6.6, 4.0), legend_place="right center")
        header = ("policy", "backoff_factor", "tau_mbps", *_INTERVAL_HEADER)
        return PaperFigure(draw_for_screen(chart), header, rows)

    return draw


def plan_ues(study: Study) -> DrawFigure:
    settings_at = {count: {"n_ues": count} for count in setups.UE_COUNTS}
    return _plan_rate_and_power(study, [_Sweep("n_ues", "Number of UEs", settings_at)])


def plan_backhaul(study: Study) -> DrawFigure:
    settings_at = {scale: {"backhaul_scale": scale} for scale in setups.BACKHAUL_SCALES}
    return _plan_rate_and_power(study, [_Sweep("backhaul_scale", "Backhaul scale", settings_at)])


def plan_cells(study: Study) -> DrawFigure:
    picos = {count: setups.small_cells(study.base, "pico", count) for count in setups.CELL_COUNTS}
    relays = {count: setups.small_cells(study.base, "relay", count) for count in setups.CELL_COUNTS}
    sweeps = [_Sweep("n_picos", "Number of picocells", picos), _Sweep("n_relays", "Number of relays", relays)]
    return _plan_rate_and_power(study, sweeps)


def _plan_rate_and_power(study: Study, sweeps: Sequence[_Sweep]) -> DrawFigure:
    """Plan a figure with a row for each sweep: the rate on the left, and the power on the right."""
    lines = {
        (sweep.setting, policy): {
            value: study.point(policy, **settings) for value, settings in sweep.settings_at.items()
        }
        for sweep in sweeps
        for policy in study.policies
    }

    def draw() -> PaperFigure:
        panels = []
        rows: list[Any] = []
        for sweep in sweeps:
            for metric, axis_label in _AXIS_LABELS.items():
                curves = []
                for policy in study.policies:
                    line = lines[sweep.setting, policy]
                    curves.append(Curve(policy, study.legend_label(policy), list(line), _band(line, metric)))
                    rows += [(policy, metric, sweep.setting, *row) for row in _rows(line, metric)]
                panels.append(Panel(sweep.axis_label, axis_label, curves, includes_origin=True))
        chart = Chart(
            panels,
            n_columns=len(_AXIS_LABELS),
            size_in=(8.0, 0.5 + 2.9 * len(sweeps)),
            shared_y="col",
            legend_place="upper center",
            legend_columns=4,
        )
        header = ("policy", "metric", "setting", "value", *_INTERVAL_HEADER)
        return PaperFigure(draw_for_screen(chart), header, rows)

    return draw


def _interval(point: Point, metric: str) -> Interval:
    return metric_interval(metric, point[metric]).within(metric_limits(point.scenario.to_dict())[metric])


def _band(line: Mapping[Any, Point], metric: str) -> np.ndarray:
    return band(_interval(point, metric) for point in line.values())


def _rows(line: Mapping[Any, Point], metric: str) -> list[tuple[Any, ...]]:
    """Give each swept value with its mean, its 95 % interval and the number of networks."""
    return [(value, *_interval(point, metric), point[metric].shape[-1]) for value, point in line.items()]
