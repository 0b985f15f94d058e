"""Figures 1 and 2: the paper's two-UE example."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hetnet_env import analyze_equilibrium, load_scenario, parallel_env

from ..evaluation.trace import trace
from ..policies.registry import resolve
from ..reports.chart import Chart, Curve, Panel
from ..reports.drawing import draw_for_screen
from ..reports.style import new_figure
from .figure import PaperFigure
from .study import FEEDBACK_NOTES

_STEPS = 80
_CASE_TITLES = {"two-ue": "Ample backhaul", "two-ue-limited": "Limited backhaul"}
_STATION_MARKERS = {"macro": "^", "pico": "s", "relay": "D"}
_STATION_NAMES = {"macro": "Macrocell", "pico": "Picocell", "relay": "Relay"}
_LINK_COLOR = "#222222"
_BACKHAUL_COLOR = "#777777"
_STAR = {"color": "black", "marker": "*", "markerfacecolor": "black", "markersize": 11, "linestyle": "none"}


def draw_topology() -> PaperFigure:
    """Draw figure 1, which is a diagram of the network."""
    scenario = load_scenario("two-ue")
    figure, (axes,) = new_figure(1, 1, (6.0, 4.0))
    station_km = {station.name: np.array(station.position_m) / 1000 for station in scenario.station}
    bandwidth_mhz = {channel.name: channel.bandwidth_mhz for channel in scenario.channel}
    dashes: dict[str, Any] = dict(zip(bandwidth_mhz, ("-", "--"), strict=True))

    for station in scenario.station:
        marker = _STATION_MARKERS[station.kind]
        _draw_node(axes, station_km[station.name], marker, _STATION_NAMES[station.kind], lift_pt=12)
    _draw_arrow(axes, station_km["relay"], station_km["macro"], ":", _BACKHAUL_COLOR)
    rows = []
    for ue in scenario.ue:
        ue_km = np.array(ue.position_m) / 1000
        _draw_node(axes, ue_km, "o", f"UE {ue.name}", lift_pt=-20)
        for number, link in enumerate(ue.links, start=1):
            end_km = station_km[link.station]
            _draw_arrow(axes, ue_km, end_km, dashes[link.channel], _LINK_COLOR)
            rows.append((ue.name, number, *ue_km, link.station, *end_km, bandwidth_mhz[link.channel]))

    handles = []
    for number, (channel, width_mhz) in enumerate(bandwidth_mhz.items(), start=1):
        label = f"Link {number}, {width_mhz:g} MHz"
        handles.append(Line2D([], [], color=_LINK_COLOR, linestyle=dashes[channel], label=label))
    handles.append(Line2D([], [], color=_BACKHAUL_COLOR, linestyle=":", label="Relay's backhaul"))
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)
    axes.set(xlabel="x (km)", ylabel="y (km)", xlim=(-2.6, 2.6), ylim=(-2.5, 0.5), aspect="equal")
    header = ("ue", "link", "ue_x_km", "ue_y_km", "station", "station_x_km", "station_y_km", "bandwidth_mhz")
    return PaperFigure(figure, header, rows)


def draw_iterations() -> PaperFigure:
    """Draw figure 2: power against the step, with a row for each UE and a column for each backhaul."""
    columns = []
    rows: list[Any] = []
    for preset in _CASE_TITLES:
        panels, its_rows = _play_case(preset)
        columns.append(panels)
        rows += its_rows
    chart = Chart(
        [panel for row in zip(*columns, strict=True) for panel in row],
        n_columns=len(columns),
        size_in=(8.0, 5.4),
        shared_y="all",
        legend_place="upper center",
        legend_columns=3,
    )
    header = ("scenario", "policy", "ue", "step", "link_1_power_w", "link_2_power_w")
    return PaperFigure(draw_for_screen(chart), header, rows)


def _play_case(preset: str) -> tuple[list[Panel], list[Any]]:
    """Play greedy and BDT on a preset. Return a panel for each UE, and the rows of the CSV file."""
    env = parallel_env(preset, episode_steps=_STEPS)
    env.reset(seed=0)
    ue_names = env.codec.agents
    closed_form_w = analyze_equilibrium(env).power_w
    # Where both policies reach the closed form, greedy's line is wide, so that it shows behind BDT's.
    line_widths = {"greedy": 0.9 if closed_form_w is None else 4.0, "bdt": 1.6}

    curves: list[list[Curve]] = [[] for _ in ue_names]
    rows: list[Any] = []
    for name, line_width in line_widths.items():
        policy = resolve(name, env.scenario)
        power_w = np.array(trace(policy, env.scenario, 0)["power_w"])  # [step, UE, link]
        label = name + FEEDBACK_NOTES.get(policy.feedback, "")
        style = {"marker": "", "linewidth": line_width}
        for ue, ue_name in enumerate(ue_names):
            curves[ue].append(Curve(name, label, np.arange(len(power_w)), power_w[:, ue, 0], style))
            rows += [
                (preset, name, ue_name, step, *watts) for step, watts in enumerate(power_w[:, ue].tolist())
            ]

    title = _CASE_TITLES[preset]
    if closed_form_w is None:
        title += ": the closed form does not apply"
    else:
        for ue, ue_name in enumerate(ue_names):
            curves[ue].append(Curve("closed form", "closed form", [_STEPS], closed_form_w[ue, :1], _STAR))
            rows.append((preset, "closed form", ue_name, None, *closed_form_w[ue].tolist()))

    panels = [
        Panel(
            "Iteration",
            f"UE {ue_name}: power on link 1 (W)",
            curves[ue],
            title=title if ue == 0 else "",
            y_range=(-0.04, 1.04),
        )
        for ue, ue_name in enumerate(ue_names)
    ]
    return panels, rows


def _draw_node(axes: Axes, position_km: Any, marker: str, name: str, lift_pt: int) -> None:
    axes.plot(*position_km, marker, color=_LINK_COLOR, markerfacecolor="white", markersize=11, zorder=3)
    axes.annotate(name, position_km, (0, lift_pt), textcoords="offset points", ha="center")


def _draw_arrow(axes: Axes, start_km: Any, end_km: Any, dashes: str, color: str) -> None:
    style = {"arrowstyle": "-|>", "shrinkA": 9, "shrinkB": 9, "linestyle": dashes, "color": color}
    axes.annotate("", end_km, start_km, arrowprops=style)
