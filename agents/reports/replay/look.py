"""The colours that the maps, the charts and the page's legend share."""

from typing import Any

from bokeh.transform import linear_cmap

STATES = ("free", "tolerable", "overloaded")
# page.css reads each of these as a variable of the same name.
COLORS = {
    "ink": "#222222",
    "free": "#009E73",
    "tolerable": "#F0C020",
    "overloaded": "#D55E00",
    "small-cell-link": "#0072B2",
    "macro-link": "#8E7CC3",
    "backhaul": "#555555",
    "fixed-target": "#0097A7",
    "handover": "#00C8FF",
    "ue-queue": "#E7298A80",
    "station-queue": "#6B3A00",
}
# The policies take these in turn. The reports' colours would not do, since some are a backhaul state's.
_POLICY_COLORS = ("#0072B2", "#CC3399", "#888888", "#332288", "#56B4E9", "#F4A6D7", "#9966EE", "#661144")
_MAX_LETTERS = 14


def policy_color(number: int) -> str:
    return _POLICY_COLORS[number % len(_POLICY_COLORS)]


def state_color(column: str) -> Any:
    """Return the colour of a column of backhaul states."""
    return linear_cmap(column, [COLORS[state] for state in STATES], -0.5, len(STATES) - 0.5)


def shorten(name: str) -> str:
    """Put a name on one line, and cut its middle out if it would crowd a figure."""
    name = " ".join(name.split())
    half = _MAX_LETTERS // 2
    return name if len(name) <= _MAX_LETTERS else f"{name[: half - 1]}\u2026{name[-half:]}"
