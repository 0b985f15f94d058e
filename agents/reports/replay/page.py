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
from .charts import Charts, list_charts
from .look import COLORS, STATES, policy_color, shorten
from .maps import Maps, queue_width_px
from .tables import Tables, build_tables, has_handovers, metric_columns, split_off_shared

FORMAT_VERSION = 1
_MAX_MAPS_IN_A_ROW = 4
_SCRIPTS = ("player.js", "maps.js", "charts.js")


def page_html(episodes: Sequence[Episode], scenario: Scenario, title: str, seed: int, fps: float) -> str:
    """Return the page. Users' names reach it only through Jinja's escaping and Bokeh's JSON."""
    start = episodes[0].frames[0].snapshot
    policies = build_tables([episode.frames for episode in episodes], scenario)
    policy_colors = [policy_color(number) for number in range(len(episodes))]
    policy_names = [episode.name for episode in episodes]

    maps = Maps(start, scenario, policies)
    views = list_charts(scenario, policies, metric_columns(episodes[0].frames))
    charts = Charts(views, policy_names, scenario.episode_steps)
    shared_tables, own_tables = split_off_shared(policies)
    for_player = {
        "stepMs": scenario.step_ms,
        "nAgents": start.n_agents,
        "stationNames": start.station_names,
        "stationLabels": [shorten(name) for name in start.station_names],
        "ink": COLORS["ink"],
        "policyColors": policy_colors,
        "sharedTables": shared_tables,
        "ownTables": own_tables,
        "maps": [
            {"figure": figure, "sources": sources}
            for figure, sources in zip(maps.figures, maps.sources, strict=True)
        ],
        "mapRanges": maps.ranges,
        "charts": charts.charts,
        "stepRange": charts.steps,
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
        extensions=scenario.to_dict().get("extensions"),
        start=start,
        maps=[
            {"episode": episode, "color": color, "means": _means(tables), "div": div}
            for episode, color, tables, div in zip(episodes, policy_colors, policies, divs, strict=False)
        ],
        chart_panels=zip(charts.panels, divs[len(episodes) :], strict=True),
        map_columns=min(len(episodes), _MAX_MAPS_IN_A_ROW),
        has_handovers=has_handovers(policies),
        station_shapes=maps.station_shapes,
        colors=COLORS,
        states=STATES,
        one_mbit_px=round(queue_width_px(1.0)),
        style=_read("page.css"),
        player_script="\n".join(map(_read, _SCRIPTS)),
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
