"""Figures 1 and 2: the paper's two-UE example."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from hetnet_env import analyze_equilibrium, load_scenario, parallel_env

from ..evaluation.trace import trace
from ..policies.registry import resolve
from ..reports.style import colors_for, new_figure
from .study import FEEDBACK_NOTES, Study
from .sweeps import Drawing

_STEPS = 80
_CASES = {"two-ue": "Ample backhaul", "two-ue-limited": "Limited backhaul"}
_NODES = {"macro": ("^", "Macrocell"), "pico": ("s", "Picocell"), "relay": ("D", "Relay")}


def topology(study: Study) -> Callable[[], Drawing]:
    return _draw_topology


def iterations(study: Study) -> Callable[[], Drawing]:
    return _draw_iterations


def _draw_topology() -> Drawing:
    scenario = load_scenario("two-ue")
    figure, (axes,) = new_figure(1, 1, (6.0, 4.0))
    station_km = {station.name: np.array(station.position_m) / 1000 for station in scenario.station}
    styles: dict[str, Any] = dict(
        zip((channel.name for channel in scenario.channel), ("-", "--"), strict=True)
    )
    widths_mhz = {channel.name: channel.bandwidth_mhz for channel in scenario.channel}
    rows: list[Any] = []

    def node(km: np.ndarray, marker: str, text: str, lift: int) -> None:
        axes.plot(*km, marker, color="#222222", markerfacecolor="white", markersize=11, zorder=3)
        axes.annotate(text, km, (0, lift), textcoords="offset points", ha="center")

    def arrow(start_km: np.ndarray, end_km: np.ndarray, linestyle: str, color: str) -> None:
        style = {"arrowstyle": "-|>", "shrinkA": 9, "shrinkB": 9, "linestyle": linestyle, "color": color}
        axes.annotate("", end_km, start_km, arrowprops=style)

    for station in scenario.station:
        node(station_km[station.name], *_NODES[station.kind], 12)
    arrow(station_km["relay"], station_km["macro"], ":", "#777777")
    for ue in scenario.ue:
        ue_km = np.array(ue.position_m) / 1000
        node(ue_km, "o", f"UE {ue.name}", -20)
        for number, link in enumerate(ue.links, start=1):
            arrow(ue_km, station_km[link.station], styles[link.channel], "#222222")
            rows.append(
                (ue.name, number, *ue_km, link.station, *station_km[link.station], widths_mhz[link.channel])
            )
    handles = [
        Line2D(
            [], [], color="#222222", linestyle=styles[name], label=f"Link {number}, {widths_mhz[name]:g} MHz"
        )
        for number, name in enumerate(styles, start=1)
    ]
    handles.append(Line2D([], [], color="#777777", linestyle=":", label="Relay's backhaul"))
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)
    axes.set(xlabel="x (km)", ylabel="y (km)", xlim=(-2.6, 2.6), ylim=(-2.5, 0.5), aspect="equal")
    header = ("ue", "link", "ue_x_km", "ue_y_km", "station", "station_x_km", "station_y_km", "bandwidth_mhz")
    return Drawing(figure, header, rows)


def _draw_iterations() -> Drawing:
    figure, grid = new_figure(2, 2, (8.0, 5.4), sharex=True, sharey=True)
    rows: list[Any] = []
    for column, (preset, title) in enumerate(_CASES.items()):
        env = parallel_env(preset, episode_steps=_STEPS)
        env.reset(seed=0)
        closed_form_w = analyze_equilibrium(env).power_w
        for policy, color in colors_for(["greedy", "bdt"]).items():
            resolved = resolve(policy, env.scenario)
            power_w = np.array(trace(resolved, env.scenario, 0)["power_w"])
            label = policy + FEEDBACK_NOTES.get(resolved.feedback, "")
            width = 1.6 if policy == "bdt" else 4.0 if closed_form_w is not None else 0.9
            for ue, name in enumerate(env.codec.agents):
                grid[2 * ue + column].plot(power_w[:, ue, 0], color=color, linewidth=width, label=label)
                rows += [
                    (preset, policy, name, step, *watts) for step, watts in enumerate(power_w[:, ue].tolist())
                ]
        for ue, name in enumerate(env.codec.agents):
            axes = grid[2 * ue + column]
            if closed_form_w is not None:
                axes.plot(_STEPS, closed_form_w[ue, 0], "k*", markersize=11, label="closed form")
                rows.append((preset, "closed form", name, None, *closed_form_w[ue].tolist()))
            axes.set(ylim=(-0.04, 1.04), xlabel="Iteration", ylabel=f"UE {name}: power on link 1 (W)")
            axes.label_outer()
        grid[column].set_title(
            title + (closed_form_w is None) * ": the closed form does not apply", fontsize=10
        )
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return Drawing(figure, ("scenario", "policy", "ue", "step", "link_1_power_w", "link_2_power_w"), rows)
