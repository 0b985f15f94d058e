"""One look for every figure: a fixed colour and marker for each policy, safe for colour-blind readers."""

import io
from collections.abc import Iterable
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure


class _Look(NamedTuple):
    color: str
    marker: str


# The colours come from Okabe and Ito's palette, and then from Paul Tol's muted and dark ones.
_LOOKS = {
    "bdt": _Look("#0072B2", "o"),
    "greedy": _Look("#D55E00", "s"),
    "waterfilling": _Look("#009E73", "^"),
    "learned": _Look("#CC79A7", "D"),
    "ppo": _Look("#E69F00", "v"),
    "bdt-tuned": _Look("#56B4E9", "P"),
    "centralized": _Look("#000000", "*"),
    "fractional": _Look("#999933", "X"),
    "equal-split": _Look("#777777", "h"),
    "random": _Look("#BBBBBB", "p"),
    "priced": _Look("#332288", "<"),
    "greedy-damped": _Look("#CC6677", ">"),
    "wmmse": _Look("#44AA99", "H"),
    "adaptive": _Look("#882255", "8"),
    "fair": _Look("#117733", "D"),
    "delay-aware": _Look("#AA3377", "8"),
    "closed-loop": _Look("#997700", "X"),
    "threshold-split": _Look("#EE99AA", "p"),
    "max-weight": _Look("#000000", "P"),  # It is the privileged reference under queues, so it is black too.
}
_SPARE_COLORS = ("#AA4499", "#DDCC77", "#88CCEE", "#663333", "#225555", "#666633")
_SPARE_MARKER = "d"


def colors_for(policies: Iterable[str]) -> dict[str, str]:
    """Return each policy's colour. Users' policies take the spare colours in turn."""
    spare = cycle(_SPARE_COLORS)
    return {policy: _LOOKS[policy].color if policy in _LOOKS else next(spare) for policy in policies}


def marker_for(policy: str) -> str:
    return _LOOKS[policy].marker if policy in _LOOKS else _SPARE_MARKER


def new_figure(rows: int, columns: int, size_in: tuple[float, float], **options: Any) -> tuple[Figure, Any]:
    """Return a figure that pyplot does not know of, and its axes in a flat array."""
    figure = Figure(figsize=size_in, dpi=150, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    data = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # Publishers refuse the default Type 3 fonts.
        figure.savefig(data, format=kind)
    return data.getvalue()
