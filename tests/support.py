"""Helpers that several test files share."""

import csv
import resource
import subprocess
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import gymnasium as gym
import numpy as np
from dense_numpy import DenseNetwork

import hetnet_env
from hetnet_agents import make_policy

ROOT = Path(__file__).parent.parent
ID = "DualConnHetNet-v0"
TURNS = "DualConnHetNetTurns-v0"
FEW = {"n_ues": 3, "episode_steps": 10}
SMALL_URBAN = {
    "scenario": "urban",
    "n_sites": 1,
    "n_picos": 4,
    "n_relays": 2,
    "n_ues": 24,
    "small_cell_channels": 3,
}
EVERYTHING_MOVES = {
    "path_loss": "3gpp",
    "n_ues": 9,
    "n_fixed_ues": 2,
    "backhaul_scale": (0.05, 0.5),
    "speed_m_per_s": 40.0,
    "step_ms": 1500.0,
    "doppler_hz": 1 / 15,
    "activity": 0.7,
    "background_load": 0.3,
    "outage_share": 0.1,
    "feedback_delay_steps": 2,
    "bit_error_rate": 0.05,
}


def started(scenario="paper", seed=0, **settings):
    env = gym.make(ID, scenario=scenario, **settings)
    env.reset(seed=seed)
    return env


def started_batch(count, scenario="paper", seed=0, **settings):
    envs = gym.make_vec(ID, num_envs=count, scenario=scenario, **settings)
    envs.reset(seed=seed)
    return envs


@contextmanager
def file_size_limit(n_bytes):
    """Stands in for a full disk, as `ulimit -f` does."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, usual[1]))
    try:
        with patch.object(sys, "dont_write_bytecode", True):  # Python would leave its own files cut
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def idle(env):
    return np.zeros(env.action_space.shape, np.float32)


def follow(env, policy, steps, seed=0):
    """Each step's info under a policy."""
    act, (observation, _), infos = make_policy(policy, env), env.reset(seed=seed), []
    for _ in range(steps):
        observation, _, _, _, info = env.step(act(observation))
        infos.append(info)
    return infos


def trajectory(env, steps, action_seed=0):
    """[step, observation and reward] under random actions that depend on `action_seed` alone."""
    rng, rows = np.random.default_rng(action_seed), []
    for _ in range(steps):
        observation, reward, *_ = env.step(rng.uniform(-1, 1, env.action_space.shape))
        rows.append(np.append(observation, reward))
    return np.array(rows)


def history(envs, read, steps):
    """[step, ...] of `read(state)`, from the present step on."""
    rows = [np.array(read(envs.simulator.network_state))]
    for _ in range(steps):
        envs.step(idle(envs))
        rows.append(np.array(read(envs.simulator.network_state)))
    return np.array(rows)


def random_tables(
    rng, n_agents=4, n_fixed=0, n_channels=6, backhaul_mbps=(5, 60), fade=True, n_links=2, kinds=None
):
    """A written-out network's settings, with unequal bandwidths, budgets and backhaul."""
    kinds = kinds or ["pico", "relay", "macro", "relay", "pico"]
    stations = [
        {
            "name": f"s{number}",
            "kind": kind,
            "position_m": rng.uniform(-900, 900, 2).tolist(),
            "backhaul_mbps": rng.uniform(*backhaul_mbps),
        }
        for number, kind in enumerate(kinds)
    ]
    macros = [station["name"] for station in stations if station["kind"] == "macro"]
    for station in stations:
        if station["kind"] == "relay" and len(macros) > 1 and rng.random() < 0.5:
            station["donor"] = str(rng.choice(macros))
    channels = [{"name": f"c{number}", "bandwidth_mhz": rng.uniform(1, 10)} for number in range(n_channels)]
    free = [(station, channel) for station in range(len(kinds)) for channel in range(n_channels)]
    ues = []
    for number in range(n_agents + n_fixed):
        links = []
        for _ in range(n_links if number < n_agents else 1):
            others = [slot for slot in free if all(slot[1] != channel for _, channel in links)]
            links.append(free.pop(free.index(others[rng.integers(len(others))])))
        ues.append(
            {
                "name": f"u{number}",
                "position_m": (stations[links[0][0]]["position_m"] + rng.uniform(-300, 300, 2)).tolist(),
                "max_power_w": rng.uniform(0.3, 2),
                "links": [{"station": f"s{station}", "channel": f"c{channel}"} for station, channel in links],
                **({} if number < n_agents else {"target_sinr_db": rng.uniform(0, 12)}),
            }
        )
    return {"channel": channels, "station": stations, "ue": ues, "fading": "rayleigh" if fade else "none"}


def dense_copy(env):
    """The env's network in dense NumPy, built from nothing but its exported file."""
    with tempfile.TemporaryDirectory() as folder:
        file = tomllib.loads(hetnet_env.export_network(env, Path(folder, "network.toml")).read_text())
    file["ue"].sort(key=lambda ue: "target_sinr_db" in ue)
    ue, station, channel = (
        {row["name"]: n for n, row in enumerate(file[t])} for t in ("ue", "station", "channel")
    )
    ue_m, station_m = (np.array([row["position_m"] for row in file[table]]) for table in ("ue", "station"))
    distance_m = np.maximum(np.linalg.norm(ue_m[:, None] - station_m, axis=2), 1)
    gain = np.repeat(distance_m[..., None] ** -file["path_loss_exponent"], len(channel), axis=2)
    for fade in file.get("fade", []):
        gain[ue[fade["ue"]], station[fade["station"]], channel[fade["channel"]]] *= fade["gain"]
    links = [
        (number, station[link["station"]], channel[link["channel"]])
        for number, row in enumerate(file["ue"])
        for link in row["links"]
    ]
    kind = np.array([row["kind"] for row in file["station"]])
    nearest = (np.linalg.norm(station_m[:, None] - station_m, axis=2) + 1e9 * (kind != "macro")).argmin(
        axis=1
    )
    laws = ("noise_dbw_per_hz", "power_weight", "cancellation", "cancellation_db", "rate_efficiency")
    return DenseNetwork(
        kind,
        np.array([row["backhaul_mbps"] for row in file["station"]]) * file["backhaul_scale"],
        gain,
        np.array([row["bandwidth_mhz"] for row in file["channel"]]),
        *np.array(links).T,
        np.array([row.get("max_power_w", file["max_power_w"]) for row in file["ue"]]),
        sum("target_sinr_db" not in row for row in file["ue"]),
        donor=np.array(
            [station.get(row.get("donor"), near) for row, near in zip(file["station"], nearest, strict=True)]
        ),
        **{name: file[name] for name in (*laws, "min_sinr_db", "max_sinr_db", "sinr_gap_db") if name in file},
    )


def assert_channel_rules(snapshot):
    slots = list(zip(snapshot.link_station, snapshot.link_channel, strict=True))
    assert len(set(slots)) == len(slots)
    assert len(set(zip(snapshot.link_ue, snapshot.link_channel, strict=True))) == len(slots)


def csv_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def python(*arguments, **options):
    """A fresh interpreter's output."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done
