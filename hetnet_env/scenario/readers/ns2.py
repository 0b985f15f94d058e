"""Reads ns-2 movement, as setdest, BonnMotion and SUMO's trace exporter write it."""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from ..limits import MAX_UES_IN_FILE
from .coordinates import settle_unit
from .text import Text
from .tracks import Tracks

_COMMAND = re.compile(
    r"""\s*(?:\$ns_?\s+at\s+(\S+)\s+["{]\s*)?\\?\$node_?\s?\((\d{1,9})\)\s+"""
    r"""(?:set\s+([XYZ])_\s+([^\s"};]+)|setdest\s+(\S+)\s+(\S+)\s+([^\s"};]+))\s*["}]?\s*(?:;\s*)?(?:#.*)?\s*$""",
    re.IGNORECASE,
)
_MEANT_AS_MOVEMENT = re.compile(r"(?!\s*#).*(setdest\s|set\s+[XY]_)", re.IGNORECASE)
_AT_START = -1.0
_SET_X, _SET_Y = -1.0, -2.0  # in place of a speed


def read_ns2(text: Text, unit: str | None) -> Tracks:
    """Nodes are always present. Each heads for its latest destination, and waits there."""
    commands = _read_commands(text)
    if not commands:
        raise text.source.refusal("holds no ns-2 positions. Give each node its set X_ and set Y_.")
    names, first, fixes = [f"node_{node}" for node in commands], [0], array("d")
    for node in list(commands):
        rows = np.frombuffer(commands.pop(node)).reshape(-1, 4)
        for fix in _follow(rows[np.argsort(rows[:, 0], kind="stable")]):
            if math.isnan(fix[1] + fix[2]):
                raise text.source.refusal(f"node {node} has no starting point. Add its set X_ and set Y_.")
            fixes.extend(fix)
        first.append(len(fixes) // 3)
    columns = np.frombuffer(fixes).reshape(-1, 3).T
    text.source.notes.append("ns-2 movement")
    if unit == "degrees":
        raise text.source.refusal("ns-2 movement is in metres. Remove ues_unit.")
    points, always = settle_unit(text.source, columns[1:].copy(), unit or "m"), np.ones(first[-1], bool)
    tracks = Tracks(names, np.array(first), columns[0].copy(), points, always, always)
    tracks = tracks._replace(first_move_s=_first_move_s(tracks))
    if tracks.start_s:
        text.source.notes.append(
            f"nothing moves before {tracks.start_s:g} s, where episodes start by default"
        )
    return tracks


def _first_move_s(tracks: Tracks) -> float:
    """Returns when the first node leaves its place, or 0 if none does."""
    moves = np.diff(tracks.points.xy).any(axis=0)
    moves[tracks.first[1:-1] - 1] = False  # from one node's last fix to the next node's first
    return float(tracks.time_s[:-1][moves].min()) if moves.any() else 0.0


def _read_commands(text: Text) -> dict[int, array]:
    """For each node: time, x, y and speed, again and again."""
    commands: dict[int, array] = {}
    for number, line in enumerate(text.lines(), start=1):
        found = _COMMAND.match(line[:1000])
        if not found and not _MEANT_AS_MOVEMENT.match(line[:1000]):
            continue
        try:
            if not found:
                raise ValueError
            time, node, axis, value, *destination = found.groups()
            at_s, *values = map(float, (time or 0, *([value] if axis else destination)))
            if not (0 <= at_s < 1e15 and math.isfinite(sum(values))) or (not axis and values[2] < 0):
                raise ValueError
        except ValueError:
            why = f"{line.strip()[:80]!r} is no movement in plain numbers. Correct it."
            raise text.source.refusal(why, number) from None
        if axis and axis in "Zz":
            continue
        if axis:
            at_s, values = at_s if time else _AT_START, [*values, *values, _SET_X if axis in "Xx" else _SET_Y]
        commands.setdefault(int(node), array("d")).extend((at_s, *values))
        if len(commands) > MAX_UES_IN_FILE:
            raise text.source.refusal(f"is over the limit of {MAX_UES_IN_FILE:,} UEs.")
    return commands


def _follow(commands: np.ndarray) -> Iterator[tuple[float, float, float]]:
    """One node's fixes: time, x and y. Two at one time make a jump."""
    now_s = arrival_s = 0.0
    x = y = goal_x = goal_y = math.nan
    for at_s, new_x, new_y, speed in map(np.ndarray.tolist, commands):
        if at_s > now_s and not (math.isnan(x + y) and speed < 0):
            yield now_s, x, y
            if now_s < arrival_s < at_s:
                yield arrival_s, goal_x, goal_y
            done = 1.0 if arrival_s <= at_s else (at_s - now_s) / (arrival_s - now_s)
            now_s, x, y = at_s, x + done * (goal_x - x), y + done * (goal_y - y)
            if speed < 0:
                yield now_s, x, y
        if speed > 0:
            goal_x, goal_y = new_x, new_y
            arrival_s = now_s + min(math.hypot(goal_x - x, goal_y - y) / speed, 1e15)
        else:
            x, y = new_x if speed == _SET_X else x, new_y if speed == _SET_Y else y
            goal_x, goal_y, arrival_s = x, y, now_s
    yield now_s, x, y
    if arrival_s > now_s:
        yield arrival_s, goal_x, goal_y
