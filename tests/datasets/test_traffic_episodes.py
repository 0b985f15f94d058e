"""Traffic files through the env, and through export and replay."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import started, trajectory

from hetnet_env import export_network, load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).parent / "samples"


def silent_queues_mbit(env, steps):
    """Returns the queues [step, UE] of UEs that send next to nothing."""
    silence = np.full(env.action_space.shape, -1, np.float32)
    return np.array([env.step(silence)[-1]["queue_mbit"] for _ in range(steps)])


def test_named_arrivals_join_their_queues_at_the_end_of_their_steps():
    env = started(traffic_file=SAMPLES / "traffic-by-ue.csv", n_ues=3, backhaul_scale=0)
    # The rows are at 0, 9, 9 and 121 ms after the first. Without backhaul, nothing leaves a UE.
    expected = [[1.2, 0.2, 0]] * 12 + [[1.2, 3.4, 0]] * 18
    assert_allclose(silent_queues_mbit(env, 30), expected, rtol=1e-6)


def test_every_ue_replays_a_file_without_names_from_its_own_start():
    Path("frames.csv").write_text("gap_ms,kbit\n25,100\n25,10\n25,20\n25,30\n")
    env = started(traffic_file="frames.csv", n_ues=6, backhaul_scale=0)
    queues_mbit = silent_queues_mbit(env, 30)
    assert_allclose(queues_mbit[10:] - queues_mbit[:-10], 0.16, rtol=1e-5)  # One round takes ten steps.
    assert len({tuple(queue) for queue in queues_mbit.T}) > 1


def test_a_traffic_file_leaves_the_network_as_it_is_drawn():
    plain = started("urban", n_ues=8).snapshot()
    with_file = started("urban", n_ues=8, traffic_file=SAMPLES / "traffic-frames.csv").snapshot()
    assert_array_equal(plain.ue_m, with_file.ue_m)
    assert_array_equal(plain.station_m, with_file.station_m)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("traffic-by-ue.csv", {"n_ues": 4}),
        ("traffic-capture.csv", {"n_ues": 4}),
        ("traffic-frames.csv", {"scenario": "urban-traffic", "n_ues": 6}),
        ("traffic-frames.csv", {"sites_file": SAMPLES / "sites-spreadsheet.csv", "n_ues": 4}),
    ],
)
def test_an_export_replays_without_the_original_file(name, settings):
    shutil.copy(SAMPLES / name, name)
    scenario = load_scenario(traffic_file=name, **settings)
    Path(name).unlink()
    env = started(pickle.loads(pickle.dumps(scenario)), seed=4)
    path = export_network(env, "net.toml")
    replay = started(path, seed=9)
    assert replay.scenario.dataset.traffic.duration_s == scenario.dataset.traffic.duration_s
    assert_allclose(trajectory(replay, 20), trajectory(env, 20), rtol=1e-6)
    assert "192.0.2" not in Path("net.traffic.csv").read_text()


def test_exported_names_stay_text_and_still_match():
    Path("ues.csv").write_text("name,x,y\n=A1,100,0\nb,0,300\nc,50,50\n")
    Path("traffic.csv").write_text("time_s,ue,bytes\n0,b,9000\n0.02,c,0\n0.05,=A1,7000\n")
    env = started(ues_file="ues.csv", traffic_file="traffic.csv")
    replay = started(export_network(env, "net.toml"))
    assert ",=" not in Path("net.traffic.csv").read_text()
    assert_allclose(trajectory(replay, 8), trajectory(env, 8), rtol=1e-6)
