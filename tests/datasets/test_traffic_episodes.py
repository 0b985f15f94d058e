"""Traffic files through the env, and through export and replay."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import follow, started, started_batch, trajectory

from hetnet_env import InputError, export_network, load_scenario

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


# Row n comes at n seconds, for UE n mod 3. The first has 0.01 Mbit, and the others 1.
LONG = {"traffic_file": SAMPLES / "doubtful/long-named.csv", "n_ues": 3}


def test_an_episode_that_plays_little_of_a_named_trace_is_warned_of():
    with pytest.warns(
        UserWarning, match=r"only from 0 to 0\.5 s, which holds 1 of its 60 rows.*trace_start_s"
    ):
        load_scenario(**LONG)
    with pytest.warns(UserWarning, match="nothing arrives"):
        load_scenario(**LONG, trace_start_s=3.2)
    with pytest.raises(InputError, match="lasts 60 s"):
        load_scenario(**LONG, trace_start_s=61)
    load_scenario(**LONG, step_ms=1000)


def test_trace_start_s_chooses_the_part_of_a_named_trace():
    env = started(**LONG, trace_start_s=4, step_ms=100, backhaul_scale=0)
    assert_allclose(silent_queues_mbit(env, 10), [[0, 1, 0]] * 9 + [[0, 1, 1]])


@pytest.mark.parametrize("start_s", [19.7, [10, 30], "random"])
def test_each_network_plays_its_own_part_and_an_export_keeps_it(start_s):
    envs = started_batch(4, **LONG, trace_start_s=start_s, step_ms=50)
    starts_s = envs.simulator.network_state.samples.start_s
    assert len(set(starts_s)) == (1 if start_s == 19.7 else 4)
    for net, own_start_s in enumerate(starts_s):
        arrivals = envs.simulator.arrivals(net)
        rows = np.arange(np.ceil(own_start_s), own_start_s + 2.5)
        assert_allclose(np.sort(arrivals.time_s), rows - own_start_s)
        assert_array_equal(arrivals.ue[np.argsort(arrivals.time_s)], rows % 3)
    env = started(envs.scenario, seed=4)
    assert_allclose(trajectory(started(export_network(env, "net.toml")), 30), trajectory(env, 30), rtol=1e-6)


@pytest.mark.parametrize(("traffic_s", "arrivals_s"), [(20.2, [0.2]), (0.3, [0, 0.3])])
def test_traffic_shares_a_movement_traces_clock_if_it_lasts_that_long(traffic_s, arrivals_s):
    Path("ues.csv").write_text("id,time_s,x_m,y_m\na,0,50,0\na,100,500,0\n")
    Path("traffic.csv").write_text(f"time_s,ue,bytes\n0,a,9000\n{traffic_s},a,9000\n")
    env = started(ues_file="ues.csv", traffic_file="traffic.csv", trace_start_s=20)
    for each in (env, started(export_network(env, "net.toml"))):
        assert_allclose(each.simulator.arrivals(0).time_s, arrivals_s)


def mean_utility(rows, **settings):
    Path("traffic.csv").write_text("\n".join(["time_s,ue,bytes", *rows]))
    env = started(traffic_file="traffic.csv", n_ues=3, power_weight=0, **settings)
    return np.mean([info["utility"] for info in follow(env, "bdt", 50)])


@pytest.mark.parametrize("backhaul_scale", [1, 0.005])
def test_a_large_file_that_comes_late_never_raises_the_utility(backhaul_scale):
    rows = ["0,ue_0,500000", "0.1,ue_1,500000"]
    before = mean_utility(rows, backhaul_scale=backhaul_scale)
    assert mean_utility([*rows, "0.5,ue_2,5e7"], backhaul_scale=backhaul_scale) == pytest.approx(before)
    for time_s in (0.2, 0.45, 0.49):
        for size in (2e6, 5e7):
            assert mean_utility([*rows, f"{time_s},ue_2,{size}"], backhaul_scale=backhaul_scale) < before


def test_a_steady_named_trace_is_scaled_by_its_rate():
    """Each of 3 UEs gets 1,250 bytes every 10 ms, which is 1 Mbps."""
    rows = [f"{step / 100},ue_{ue},1250" for step in range(60) for ue in range(3)]
    Path("traffic.csv").write_text("\n".join(["time_s,ue,bytes", *rows]))
    info = follow(started(traffic_file="traffic.csv", n_ues=3, power_weight=0, backhaul_scale=0), "bdt", 9)[
        -1
    ]
    assert info["utility"] == pytest.approx(-info["backlog_mbit"] / (3 * 0.1), rel=0.025)
