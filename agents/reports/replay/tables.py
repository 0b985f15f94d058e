"""Episodes as the page stores them: tables of the UEs, the links, the stations and the whole network.

Each column of a table is an array [step, item]. A column that never changes has only one row.
"""

from collections.abc import Sequence

import numpy as np

from hetnet_env import InputError, Scenario, Snapshot
from hetnet_env.internal import MapGeometry

from ...policies.baselines.trivial import EqualSplit
from ...policies.binding import Frame, frames

Tables = dict[str, dict[str, np.ndarray]]

MAX_DATA_MB = 50
MAX_STEPS = 10_000  # The charts draw every step.
_BYTES_PER_NUMBER = 4 * 4 / 3  # It is a float32, in base 64.
_OVERLOADED = 2


def network_tables(episode: Sequence[Frame], scenario: Scenario) -> Tables:
    """Return what ignores the powers, and is therefore the same for every policy."""
    return _stack([_network_row(frame.snapshot, scenario) for frame in episode])


def policy_tables(episode: Sequence[Frame]) -> Tables:
    """Return what follows from one policy's powers."""
    return _stack([_policy_row(frame) for frame in episode])


def check_page_size(scenario: Scenario, n_policies: int) -> None:
    """Refuse, before any policy plays, a page that a browser would struggle to open."""
    start = next(frames(EqualSplit(), scenario, seed=0))
    numbers_per_step = n_policies * _count_numbers(_policy_row(start))
    if scenario.has_changing_network:
        numbers_per_step += _count_numbers(_network_row(start.snapshot, scenario))
    steps_that_fit = int(MAX_DATA_MB * 1e6 / (_BYTES_PER_NUMBER * numbers_per_step)) - 1
    max_steps = max(min(steps_that_fit, MAX_STEPS), 1)
    if scenario.episode_steps > max_steps:
        raise InputError(
            f"a replay holds at most {MAX_DATA_MB} MB of data and {MAX_STEPS:,} steps, and "
            f"{scenario.episode_steps:,} steps of this one are too many. Lower --steps (in Python, "
            f"episode_steps) to {max_steps:,}. Fewer policies or UEs leave room for more."
        )


def _network_row(snapshot: Snapshot, scenario: Scenario) -> Tables:
    geometry = MapGeometry(scenario)
    ue_m = geometry.ue_m(snapshot)
    from_m = ue_m[snapshot.link_ue]
    to_m = geometry.nearest_copy_m(snapshot.station_m[snapshot.link_station], from_m)
    return {
        "ue": {"x": ue_m[:, 0], "y": ue_m[:, 1]},
        "link": {
            "ue": snapshot.link_ue,
            "station": snapshot.link_station,
            "x0": from_m[:, 0],
            "y0": from_m[:, 1],
            "x1": to_m[:, 0],
            "y1": to_m[:, 1],
            "to_macro": np.array(snapshot.station_kinds)[snapshot.link_station] == "macro",
        },
        "station": {
            "x": snapshot.station_m[:, 0],
            "y": snapshot.station_m[:, 1],
            "capacity_mbps": snapshot.capacity_mbps,
        },
    }


def _policy_row(frame: Frame) -> Tables:
    snapshot = frame.snapshot
    n_stations = len(snapshot.station_names)
    row = {
        "network": {
            "rate_mbps": np.array([snapshot.network_rate_mbps]),
            "power_w": np.array([snapshot.mean_power_w]),
            "overloaded_percent": np.array([100 * np.mean(snapshot.backhaul_state == _OVERLOADED)]),
            "utility": np.array([frame.scores["utility"]]),
        },
        "ue": {
            "power_w": np.bincount(snapshot.link_ue, snapshot.power_w),
            "rate_mbps": snapshot.rate_mbps,
        },
        # Fixed-target UEs hear no bits, so `heard_state` ends with the agents' links.
        "link": {"power_w": snapshot.power_w, "heard_state": frame.heard_state.ravel()},
        "station": {
            "power_w": np.bincount(snapshot.link_station, snapshot.power_w, n_stations),
            "rate_mbps": np.bincount(snapshot.link_station, snapshot.access_rate_mbps, n_stations),
            "load_mbps": snapshot.offered_mbps,
            "state": snapshot.backhaul_state,
        },
    }
    if snapshot.queue_mbit is not None and snapshot.backlog_mbit is not None:
        row["network"]["queue_mbit"] = np.array([frame.backlog_mbit])
        row["ue"]["queue_mbit"] = snapshot.queue_mbit
        row["station"]["queue_mbit"] = snapshot.backlog_mbit
    return row


def _stack(rows: Sequence[Tables]) -> Tables:
    return {
        table: {column: _stack_column([row[table][column] for row in rows]) for column in columns}
        for table, columns in rows[0].items()
    }


def _stack_column(rows: Sequence[np.ndarray]) -> np.ndarray:
    column = np.array(rows, np.float32)
    return column[:1] if (column == column[0]).all() else column


def _count_numbers(row: Tables) -> int:
    return sum(column.size for columns in row.values() for column in columns.values())
