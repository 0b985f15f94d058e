"""Episodes as the page stores them: tables of the UEs, the links, the stations and the whole network.

Each column of a table is an array [step, item]. A column that never changes has only one row.
"""

from collections.abc import Mapping, Sequence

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


def build_tables(episodes: Sequence[Sequence[Frame]], scenario: Scenario) -> list[Tables]:
    """Return all that the page shows of each policy's episode."""
    geometry = MapGeometry(scenario)
    # The UEs move alike under every policy, but their links need not have the same stations.
    ues_m = [geometry.ue_m(frame.snapshot) for frame in episodes[0]]
    metrics = metric_columns(episodes[0])
    policies = []
    for episode in episodes:
        snapshots = [frame.snapshot for frame in episode]
        steps = zip(snapshots, [snapshots[0], *snapshots[:-1]], ues_m, strict=True)
        network = _stack([_network_row(snapshot, before, ue_m, geometry) for snapshot, before, ue_m in steps])
        policy = _stack([_policy_row(frame, metrics) for frame in episode])
        policies.append({table: network[table] | policy[table] for table in policy})
    return policies


def metric_columns(episode: Sequence[Frame]) -> dict[str, str]:
    """Return the network's column for each of the extensions' metrics, whose own names might be taken."""
    return {name: f"metric_{number}" for number, name in enumerate(episode[-1].metrics)}


def split_off_shared(policies: Sequence[Tables]) -> tuple[Tables, list[Tables]]:
    """Return the columns that are the same for every policy, to be stored once, and each policy's others."""
    shared = {
        table: {
            name: column
            for name, column in columns.items()
            if all(np.array_equal(column, other[table][name]) for other in policies)
        }
        for table, columns in policies[0].items()
    }
    own = [
        {
            table: {name: column for name, column in columns.items() if name not in shared[table]}
            for table, columns in tables.items()
        }
        for tables in policies
    ]
    return shared, own


def has_handovers(policies: Sequence[Tables]) -> bool:
    return any(tables["network"]["handovers"].any() for tables in policies)


def check_page_size(scenario: Scenario, n_policies: int) -> None:
    """Refuse, before any policy plays, a page that a browser would struggle to open."""
    start = next(frames(EqualSplit(), scenario, seed=0))
    snapshot = start.snapshot
    network_numbers = _count_numbers(_network_row(snapshot, snapshot, snapshot.ue_m, MapGeometry(scenario)))
    numbers_per_step = n_policies * _count_numbers(_policy_row(start, metrics={}))
    if scenario.extensions.name_those_with("change_network"):  # Each policy may then meet other links.
        numbers_per_step += n_policies * network_numbers
    elif scenario.has_changing_network:
        numbers_per_step += network_numbers
    steps_that_fit = int(MAX_DATA_MB * 1e6 / (_BYTES_PER_NUMBER * numbers_per_step)) - 1
    max_steps = max(min(steps_that_fit, MAX_STEPS), 1)
    if scenario.episode_steps > max_steps:
        raise InputError(
            f"a replay holds at most {MAX_DATA_MB} MB of data and {MAX_STEPS:,} steps, and "
            f"{scenario.episode_steps:,} steps of this one are too many. Lower --steps (in Python, "
            f"episode_steps) to {max_steps:,}. Fewer policies or UEs leave room for more."
        )


def _network_row(snapshot: Snapshot, before: Snapshot, ue_m: np.ndarray, geometry: MapGeometry) -> Tables:
    """Return where everything is and how it is connected. `before` is the step before."""
    is_handed_over = snapshot.link_station != before.link_station
    from_m = ue_m[snapshot.link_ue]
    to_m = geometry.nearest_copy_m(snapshot.station_m[snapshot.link_station], from_m)
    return {
        "network": {"handovers": np.array([is_handed_over.sum()])},
        "ue": {"x": ue_m[:, 0], "y": ue_m[:, 1], "handovers": np.bincount(snapshot.link_ue, is_handed_over)},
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


def _policy_row(frame: Frame, metrics: Mapping[str, str]) -> Tables:
    """Return what follows from the powers."""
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
            "rate_mbps": np.bincount(snapshot.link_station, frame.carried_mbps, n_stations),
            "load_mbps": snapshot.offered_mbps,
            "state": snapshot.backhaul_state,
        },
    }
    for name, column in metrics.items():
        row["network"][column] = np.array([frame.metrics.get(name, np.nan)])
    if frame.left_mbit is not None and snapshot.backlog_mbit is not None:
        row["network"]["queue_mbit"] = np.array([frame.backlog_mbit])
        row["ue"]["queue_mbit"] = frame.left_mbit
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
