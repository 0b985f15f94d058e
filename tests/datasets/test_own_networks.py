"""Networks made of a user's sites, UEs and gains, through the whole product."""

import copy
import json
import pickle
import shutil
import warnings
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support import started

from hetnet_agents import benchmark, train
from hetnet_env import InputError, export_network, load_scenario
from hetnet_env.envs.vector import JointVectorEnv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).parent / "samples"
SITES_M = np.array([(0, 0), (260, 140), (-310, 90), (40, -330), (-180, -210)])
GAINS = np.load(SAMPLES / "gains.npy").astype(float)
PLAN, TRACE = {"sites_file": "sites-spreadsheet.csv"}, {"ues_file": "trace-metres.xml", "step_ms": 100}


@pytest.fixture(autouse=True)
def _samples(_own_folder):
    shutil.copytree(SAMPLES, ".", dirs_exist_ok=True)
    np.save("series.npy", 10 ** np.random.default_rng(0).uniform(-13, -9, (10, 12, 8, 5, 3)))


SERIES = {"gains_file": "series.npy", "gains_axes": "episode,step,ue,station,channel"}


def views(env, steps):
    found, rng = [env.network()], np.random.default_rng(0)
    for _ in range(steps):
        env.step(rng.uniform(-1, 1, env.action_space.shape))
        found.append(env.network())
    return found


def test_sites_keep_their_order_and_details_and_the_ues_are_drawn_round_them():
    env = started("dense", **PLAN, cell_radius_m=30, n_ues=8)
    first = env.snapshot()
    assert first.station_names == ["S1", "S2", "S3", "S4", "S5"] and first.donor[3] == 0
    assert first.capacity_mbps.tolist() == [400, 50, 50, 25, 80] and env.scenario.n_picos == 3
    assert (np.linalg.norm(first.ue_m - SITES_M[[1, 2, 3, 4] * 2], axis=1) <= 30).all()
    env.reset()
    assert_array_equal(env.snapshot().station_m, SITES_M)
    assert not np.allclose(env.snapshot().ue_m, first.ue_m)


def test_files_in_degrees_share_a_plane_and_overrule_a_presets_counts():
    view = started("urban", sites_file="sites-indexed.csv", ues_file="ues.csv").network()
    assert view.station_kind.tolist() == ["pico"] * 5
    assert_allclose(view.station_m[0], SITES_M, atol=1)
    north, east = (np.loadtxt("ues.csv", delimiter=",", skiprows=1) - (52.37, 4.89)).T
    assert_allclose(view.ue_m[0].T, [east * 68_108, north * 111_274], atol=0.2)  # WGS 84's degrees there


def test_degrees_beside_metres_need_an_origin():
    with pytest.raises(InputError, match="origin_deg"):
        load_scenario(**PLAN, ues_file="ues.csv")
    with pytest.warns(UserWarning, match="origin_deg"):
        load_scenario(sites_file="sites-register.csv", **TRACE)
    view = started(**PLAN, ues_file="trace-degrees.xml", origin_deg="52.37, 4.89").network()
    assert_allclose(view.ue_m[0, 0], (-100, 40), atol=0.5)


def test_drawn_stations_stand_among_the_ues_of_a_file():
    Path("utm.csv").write_text("Easting,Northing\n628000,5804000\n628800,5804600\n628100,5804500")
    view = started(ues_file="utm.csv").network()
    assert view.ue_m[0, 1].tolist() == [628800, 5804600] and len(view.station_kind) == 8
    assert (np.abs(view.station_m[0] - (628400, 5804300)) <= (400, 300)).all()


def test_a_trace_is_interpolated_and_an_absent_ue_is_silent():
    env = started(**PLAN, **TRACE, fading="none")
    assert env.snapshot().ue_names == ["car0", "bus", "car1"]
    for step, view in enumerate(views(env, 50)):
        assert view.active[0].tolist() == [True, step <= 30, step >= 20]
        assert_allclose(view.ue_m[0, 0], (-100 + 1.2 * step, 40))
        assert_allclose(view.mean_gain[0, 0, 0], np.hypot(-100 + 1.2 * step, 40) ** -3.7)
    assert env.snapshot().rate_mbps[1] == 0 and not env.snapshot().power_w[2:4].any()


def test_bursts_go_on_while_a_ue_is_absent():
    traced = views(started(**PLAN, **TRACE, activity=0.5), 50)
    for step, still in enumerate(views(started(**PLAN, n_ues=3, activity=0.5), 50)):
        assert_array_equal(traced[step].active, still.active & [True, step <= 30, step >= 20])


@pytest.mark.parametrize("path_loss", ["3gpp", "tr38901"])
def test_shadowing_drifts_only_while_a_traced_ue_moves(path_loss):
    law = {"path_loss": path_loss, "ues_file": "trace.tcl", "step_ms": 100}
    drifting, held = (views(started(**PLAN, **law, shadowing_decorrelation_m=m), 20) for m in (5, None))
    assert_allclose(drifting[20].mean_gain[0, 1], held[20].mean_gain[0, 1])
    assert not np.allclose(drifting[20].mean_gain[0, 0], held[20].mean_gain[0, 0], atol=0)


def test_the_start_is_picked_or_drawn_and_a_sample_is_of_those_present():
    short = {**PLAN, "ues_file": "trace-metres.xml", "n_ues": 2}
    assert_allclose(started(**short, trace_start_s=3.5).network().ue_m[0], [(-58, 40), (150, -38)])
    env = JointVectorEnv(200, **short | {"n_ues": 3}, trace_start_s="random")
    env.reset(seed=0)
    start_s = (env.network().ue_m[:, 0, 0] + 100) / 12
    assert 0 <= start_s.min() < 0.2 and 4.3 < start_s.max() <= 4.5
    with pytest.warns(UserWarning, match="ends at 5 s"):
        load_scenario(**short, trace_start_s=4.9)
    with pytest.raises(InputError, match="lasts 5 s"):
        load_scenario(**short, trace_start_s=25200)


@pytest.mark.parametrize(
    "reading",
    [
        {"gains_file": "gains.npy"},
        {"gains_file": "loss-db.csv"},
        {"gains_file": "channels.mat", "gains_axes": ["antenna", "station", "ue"]},
    ],
)
def test_gains_alone_make_a_network(reading):
    view = started(**reading).network()
    assert_allclose(view.mean_gain[0], GAINS, rtol=1e-5)
    assert_array_equal(view.link_station[0].reshape(8, 2), np.argsort(-GAINS)[:, :2])


def test_an_array_in_the_shape_of_sionnas_frequency_response():
    h = np.sqrt(GAINS.T / 2)[:, None, :, None, None, None] * np.exp(1j * np.arange(8)).reshape(2, 1, 1, 1, 4)
    np.save("h.npy", h.astype(np.complex64))
    view = started(gains_file="h.npy", gains_axes="station,antenna,ue,antenna,step,channel").network()
    assert_allclose(view.mean_gain[0], GAINS, rtol=1e-5)


def test_gains_follow_the_sites_by_name_and_through_a_crop():
    rows = [line.split(",") for line in Path("loss-db.csv").read_text().split()]
    Path("loss-db.csv").write_text("\n".join(",".join(row[:1] + row[:0:-1]) for row in rows))
    for file in ("loss-db.csv", "gains.npy"):
        view = started(**PLAN, gains_file=file, crop_radius_m=300).network()
        assert_allclose(view.mean_gain[0], GAINS[:, [0, 1, 4]], rtol=1e-5)


def test_samples_keep_the_files_order():
    env, seen = started(gains_file="gains.npy", n_ues=3, n_macros=1), set()
    for _ in range(20):
        env.reset()
        rows = [GAINS[:, 0].tolist().index(gain) for gain in env.network().mean_gain[0, :, 0]]
        assert rows == sorted(set(rows))
        seen.update(rows)
    assert len(seen) == 8 and env.network().station_kind.tolist() == ["macro"] + ["pico"] * 4
    names = started(sites_file="sites-indexed.csv", sites_sample=3).snapshot().station_names
    assert len(names) == 3 and names == sorted(names)


def test_a_series_gives_each_step_and_channel_its_gain():
    env, series = started(**SERIES), np.load("series.npy")[8]
    assert env.scenario.episode_steps == 11
    for step, view in enumerate(views(env, 11)):
        ue, station, channel = view.link_ue[0], view.link_station[0], view.link_channel[0] % 3
        assert_allclose(view.gain[0], series[step, ue, station, channel])
        heard = series[step, ue[view.pair_source], station[view.pair_victim], channel[view.pair_victim]]
        assert_allclose(view.pair_gain, heard)


def test_training_never_meets_the_benchmarks_networks():
    marks = np.load("series.npy")[:, 0, 0, 0].mean(axis=1)

    def met(split, episode, seed=0):
        env = JointVectorEnv(100, **SERIES, split=split)
        env.reset(seed=seed)
        for _ in range(episode):
            env.reset()
        return {int(np.abs(marks - gain).argmin()) for gain in env.network().mean_gain[:, 0, 0]}

    assert met(None, 0) == met("benchmark", 1) == {8, 9} and met("validation", 0) == {7}
    assert met("training", 0) == met("training", 2) == met(None, 1) == met(None, 0, None) == set(range(7))
    with pytest.warns(UserWarning, match="at most 2 episodes"):
        benchmark(policies=[], episodes=3, progress=False, **SERIES)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ues_file": "ues.csv", "n_ues": 9}, "has 8 UEs"),
        ({**PLAN, "n_picos": 4}, "leaves 3.*sites_sample"),
        ({**PLAN, "placement": "hexagonal"}, "placement applies to drawn"),
        ({**PLAN, "scenario": "two-ue"}, "replaces the"),
        ({**PLAN, "crop_radius_m": 5, "crop_centre_m": [40, -330]}, "no macrocell"),
        ({**PLAN, "gains_file": "gains.npy", "gains_axes": "station,ue"}, "length 8.*has 5.*gains_axes"),
        ({**TRACE, "gains_file": "gains.npy"}, "3 UEs"),
        ({"gains_file": "loss-db.csv", "gains_unit": "gain_db"}, "gains_unit"),
        ({"gains_file": "gains.npy", "gains_axes": "user,station"}, "'user' is not one of"),
    ],
)
def test_settings_that_contradict_the_files_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        load_scenario(**settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"sites_file": "sites-register.csv", "ues_file": "ues.csv", "n_fixed_ues": 2, "speed_m_per_s": 20},
        {"ues_file": "trace-degrees.xml", "step_ms": 300, "episode_steps": 11, "trace_start_s": "random"},
        {**PLAN, **TRACE, "n_ues": 2, "fading": "jakes", "path_loss": "3gpp", "shadowing_decorrelation_m": 9},
        {**SERIES, "n_ues": 4, "n_fixed_ues": 1, "n_macros": 1, "n_relays": 1, "fading": "rayleigh"},
    ],
)
def test_an_export_replays_without_the_users_files(settings):
    env = started(**settings)
    env.reset(seed=3)
    export_network(env, "out/net.toml")
    for path in Path().glob("*.*"):
        path.unlink()
    again = started(Path("out").rename("moved") / "net.toml")
    for one, other in zip(views(env, 11), views(again, 11), strict=True):
        assert_array_equal(one.active, other.active)
        assert_allclose(one.score(one.power_w).sinr, other.score(other.power_w).sinr, rtol=1e-9)


def test_copies_and_workers_need_no_file():
    scenario = load_scenario(**PLAN, **TRACE)
    Path(TRACE["ues_file"]).unlink()
    env = started(pickle.loads(pickle.dumps(scenario)), backhaul_scale=0.5)
    assert_array_equal(views(copy.deepcopy(env), 3)[3].gain, views(env, 3)[3].gain)
    alone, shared = (
        benchmark(scenario, [], episodes=4, workers=n, chunk_size=2, progress=False) for n in (1, 2)
    )
    assert_array_equal(alone.episodes["bdt"]["utility"], shared.episodes["bdt"]["utility"])


def test_a_result_records_its_files_and_tells_of_a_change(hetnet):
    stored = json.loads(
        hetnet("benchmark", "--policy", "bdt", "--episodes", 2, "--set", "ues_file=ues.csv", "--json").out
    )["settings"]
    file = Path(stored["ues_file"])
    assert stored["ues_sha256"] == sha256(file.read_bytes()).hexdigest() and stored["n_ues"] == 8
    assert load_scenario(**stored).to_dict() == stored
    file.write_text(file.read_text().replace("52.3700713", "52.3700714"))
    with pytest.warns(UserWarning, match=r"ues\.csv has changed"):
        load_scenario(**stored)
    file.unlink()
    with pytest.raises(InputError, match=r"ues\.csv: no such file"):
        load_scenario(**stored)


def test_a_run_resumes_with_a_moved_file_and_not_with_a_changed_one():
    warnings.filterwarnings("ignore", ".*keeps the untrained policy")  # The runs are far too short to learn.
    small = {
        "algorithm": "bptt",
        "n_networks": 2,
        "validations": 1,
        "validation_episodes": 2,
        "progress": False,
    }
    train(out="run", settings={**PLAN, **TRACE, "episode_steps": 4}, steps=24, **small)
    moved = Path(PLAN["sites_file"]).rename("moved.csv")
    with pytest.raises(InputError, match="no such file"):
        train(out="run", resume=True, steps=48)
    train(out="run", resume=True, steps=48, settings={"sites_file": moved}, progress=False)
    moved.write_text(moved.read_text().replace("400", "300"))
    with (
        pytest.warns(UserWarning, match="changed"),
        pytest.raises(InputError, match=r"moved\.csv has changed"),
    ):
        train(out="run", resume=True, steps=72)


def test_inspect_says_what_was_understood_and_draws_a_map(hetnet):
    files = (
        "--set",
        "sites_file=sites-register.csv",
        "--set",
        "gains_file=loss-db.csv",
        "--set",
        "bandwidths_mhz=[1]",
    )
    shown = hetnet("inspect", *files).out
    for words in ("lat from 'LATITUDE'", "in degrees", "unit: loss_db", "5 pico", "8 UEs", "570 by 470 m"):
        assert words in shown
    found = json.loads(hetnet("inspect", *files, "--json").out)
    assert found["paths_without_gain"] == 2 and found["loss_db"][::4] == pytest.approx([87.1, 133.4])
    assert found["link_snr_db"][-1] == pytest.approx(190 - 60 - 87.1)  # noise in 1 MHz, and the least loss
    assert found["map"] == "inspect-2.png" and np.asarray(Image.open("inspect.png")).std() > 10


def test_a_log_of_gains_warns_only_when_the_steps_have_another_pace():
    rows = [
        f"{step / 10},{ue},{cell},{90 + step + ue + cell}"
        for step in range(4)
        for ue in (1, 2)
        for cell in (1, 2)
    ]
    Path("log.csv").write_text("\n".join(["time_s,ue,station,pathloss_db", *rows]))
    paced = load_scenario(gains_file="log.csv", step_ms=100)
    with pytest.warns(UserWarning, match="only with step_ms = 100"):
        load_scenario(paced, step_ms=10)
