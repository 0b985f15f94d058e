"""Joins the figures, the data, Bokeh's script and ours into one page."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from bokeh.document import Document
from bokeh.embed import components
from bokeh.models import CustomJS
from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined

import hetnet_env
from hetnet_env import Scenario

from ..episode import Episode
from ..style import colors_for
from .charts import Charts
from .look import COLORS, STATES
from .maps import Maps, queue_width_px
from .tables import Tables, network_tables, policy_tables

FORMAT_VERSION = 1
_MAX_MAPS_IN_A_ROW = 4
_MAP_ASPECTS = {1: 2.6, 2: 1.3}  # This is width over height, by the number of maps. More are square.


def page_html(episodes: Sequence[Episode], scenario: Scenario, title: str, seed: int, fps: float) -> str:
    """Return the page. Users' names reach it only through Jinja's escaping and Bokeh's JSON."""
    start = episodes[0].frames[0].snapshot
    network = network_tables(episodes[0].frames, scenario)
    policies = [policy_tables(episode.frames) for episode in episodes]
    policy_colors = colors_for(episode.name for episode in episodes)

    aspect = _MAP_ASPECTS.get(len(episodes), 1.0)
    maps = Maps(start, scenario, network, policies, aspect)
    charts = Charts(scenario, policy_colors)
    for_player = {
        "stepMs": scenario.step_ms,
        "nAgents": start.n_agents,
        "names": {"ue": start.ue_names, "station": start.station_names},
        "network": network,
        "policies": policies,
        "maps": [
            {"figure": figure, "sources": sources}
            for figure, sources in zip(maps.figures, maps.sources, strict=True)
        ],
        "picked": maps.picked,
        "pickedLinks": maps.picked_links,
        "ranges": [*maps.ranges, charts.steps],
        "charts": charts.charts,
    }
    figures = [*maps.figures, *(panel.figure for panel in charts.panels.values())]
    script, divs = _embed(figures, for_player)

    jinja = Environment(autoescape=True, undefined=StrictUndefined)
    jinja.filters["number"] = _number_text
    return jinja.from_string(_read("page.html")).render(
        format_version=FORMAT_VERSION,
        version=hetnet_env.__version__,
        title=title,
        seed=seed,
        fps=f"{fps:g}",
        scenario=scenario,
        start=start,
        maps=[
            {"episode": episode, "color": policy_colors[episode.name], "means": _means(tables), "div": div}
            for episode, tables, div in zip(episodes, policies, divs, strict=False)
        ],
        chart_panels=zip(charts.panels, divs[len(episodes) :], strict=True),
        map_columns=min(len(episodes), _MAX_MAPS_IN_A_ROW),
        map_aspect=aspect,
        station_shapes=maps.station_shapes,
        colors=COLORS,
        states=STATES,
        one_mbit_px=round(queue_width_px(1.0)),
        style=_read("page.css"),
        player_script=_read("player.js"),
        bokeh_script=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        figures_script=script,
    )


def _embed(figures: list[Any], for_player: dict[str, Any]) -> tuple[str, Sequence[str]]:
    """Return the script that draws the figures and then starts the player, and an element for each figure."""
    document = Document()
    with document.models.freeze():
        for figure in figures:
            document.add_root(figure)
    document.js_on_event("document_ready", CustomJS(args={"replay": for_player}, code="startPlayer(replay)"))
    return components(figures)


def _means(tables: Tables) -> dict[str, float]:
    """Return the network's means over the steps. The start is left out, since no policy chose it."""
    return {
        name: float(column[1:].mean() if len(column) > 1 else column.item())
        for name, column in tables["network"].items()
    }


def _number_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
