"""Reads ns-2 movement, as setdest, BonnMotion and SUMO's trace exporter write it."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .coordinates import settle_unit
from .text import Text
from .tracks import Tracks, check_ue_count

_COMMAND = re.compile(
    r"""
    \s* (?: \$ns_? \s+ at \s+ (?P<time>\S+) \s+ ["{] \s* )?
    \\? \$node_? \s? \( (?P<node>\d{1,9}) \) \s+
    (?: set \s+ (?P<axis>[XYZ])_ \s+ (?P<value>[^\s"};]+)
      | setdest \s+ (?P<x>\S+) \s+ (?P<y>\S+) \s+ (?P<speed>[^\s"};]+) )
    \s* ["}]? \s* (?: ; \s* )? (?: \#.* )? \s* $
    """,
    re.IGNORECASE | re.VERBOSE,
)
_MEANT_AS_MOVEMENT = re.compile(r"(?!\s*#).*(setdest\s|set\s+[XY]_)", re.IGNORECASE)

# Commands are stored as plain numbers, since a trace has millions. These stand for what is no number.
_BEFORE_START = -1.0  # as a time
_SET_X = -1.0  # as a speed
_SET_Y = -2.0


class _Command(NamedTuple):
    time_s: float
    x: float
    y: float
    speed: float


def read_ns2(text: Text, unit: str | None) -> Tracks:
    """Reads nodes that are always present. Each heads for its latest destination, and waits there."""
    source = text.source
    commands_by_node = _read_commands(text)
    if not commands_by_node:
        raise source.error("holds no ns-2 positions. Give each node its set X_ and set Y_.")
    names = [f"node_{node}" for node in commands_by_node]
    first = [0]
    fixes = array("d")
    for node in list(commands_by_node):
        commands = np.frombuffer(commands_by_node.pop(node)).reshape(-1, len(_Command._fields))
        for time_s, x, y in _play(commands[np.argsort(commands[:, 0], kind="stable")]):
            if math.isnan(x + y):
                raise source.error(f"node {node} has no starting point. Add its set X_ and set Y_.")
            fixes.extend((time_s, x, y))
        first.append(len(fixes) // 3)
    source.notes.append("ns-2 movement")
    if unit == "degrees":
        raise source.error("ns-2 movement is in metres. Remove ues_unit.")

    columns = np.frombuffer(fixes).reshape(-1, 3).T
    points = settle_unit(source, columns[1:].copy(), unit or "m")
    always = np.ones(first[-1], bool)
    tracks = Tracks(names, np.array(first), columns[0].copy(), points, present=always, stays=always)
    tracks = tracks._replace(first_move_s=_first_move_s(tracks))
    if tracks.start_s:
        source.notes.append(f"nothing moves before {tracks.start_s:g} s, where episodes start by default")
    return tracks


def _first_move_s(tracks: Tracks) -> float:
    """Returns when the first node leaves its place, or 0 if none does."""
    moves = np.hypot(*np.diff(tracks.points.xy)) > 0
    moves[tracks.first[1:-1] - 1] = False  # from one node's last fix to the next node's first
    return float(tracks.time_s[:-1][moves].min()) if moves.any() else 0.0


def _read_commands(text: Text) -> dict[int, array]:
    """Returns each node's commands, with their fields one after another."""
    commands_by_node: dict[int, array] = {}
    for number, line in enumerate(text.lines(), start=1):
        found = _COMMAND.match(line[:1000])
        if not found and not _MEANT_AS_MOVEMENT.match(line[:1000]):
            continue
        command = _parse_command(found) if found else None
        if found is None or command is None:
            why = f"{line.strip()[:80]!r} is no movement in plain numbers. Correct it."
            raise text.source.error(why, number)
        if found["axis"] not in ("Z", "z"):
            commands_by_node.setdefault(int(found["node"]), array("d")).extend(command)
            check_ue_count(text.source, len(commands_by_node))
    return commands_by_node


def _parse_command(found: re.Match[str]) -> _Command | None:
    """Returns None if one of the command's numbers is not plain, or is out of range."""
    texts = (found["value"], found["value"], "0") if found["axis"] else found.group("x", "y", "speed")
    try:
        time_s = float(found["time"] or 0)
        x, y, speed = map(float, texts)
    except ValueError:
        return None
    if not (0 <= time_s < 1e15 and math.isfinite(x + y + speed) and speed >= 0):
        return None
    if found["axis"]:
        time_s = time_s if found["time"] else _BEFORE_START
        speed = _SET_X if found["axis"] in "Xx" else _SET_Y
    return _Command(time_s, x, y, speed)


def _play(commands: np.ndarray) -> Iterator[tuple[float, float, float]]:
    """Yields the time, x and y of one node's fixes. Two fixes at one time make a jump."""
    now_s = arrival_s = 0.0
    x = y = goal_x = goal_y = math.nan
    for time_s, new_x, new_y, speed in map(np.ndarray.tolist, commands):
        is_jump = speed < 0
        is_first_placement = is_jump and math.isnan(x + y)
        if time_s > now_s and not is_first_placement:
            yield now_s, x, y
            if now_s < arrival_s < time_s:
                yield arrival_s, goal_x, goal_y
            progress = 1.0 if arrival_s <= time_s else (time_s - now_s) / (arrival_s - now_s)
            x += progress * (goal_x - x)
            y += progress * (goal_y - y)
            now_s = time_s
            if is_jump:
                yield now_s, x, y
        if speed > 0:
            goal_x = new_x
            goal_y = new_y
            arrival_s = now_s + min(math.hypot(goal_x - x, goal_y - y) / speed, 1e15)
        else:
            goal_x = x = new_x if speed == _SET_X else x
            goal_y = y = new_y if speed == _SET_Y else y
            arrival_s = now_s
    yield now_s, x, y
    if arrival_s > now_s:
        yield arrival_s, goal_x, goal_y
