"""Under a traffic file, data that the episode's end cuts off must not look like data that hardly waited."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from hetnet_agents import benchmark
from hetnet_agents.evaluation.trials import measure_episodes
from hetnet_agents.policies.baselines.bdt import BDT
from hetnet_env import InputError, load_scenario
from hetnet_env.analysis.delays import DelayLog

TWO_FILES = "time_s,ue,bytes\n0,ue_0,500000\n0.1,ue_1,500000\n"


def measured(text, **settings):
    Path("traffic.csv").write_text(text)
    scenario = load_scenario(traffic_file="traffic.csv", n_ues=3, **settings)
    return measure_episodes(BDT(), scenario, 0, 6).episodes


def test_a_large_file_at_the_last_instant_changes_no_waiting():
    with_file = measured(TWO_FILES + "0.5,ue_2,50000000\n")
    assert with_file["waiting_ms"] == pytest.approx(measured(TWO_FILES)["waiting_ms"])


@pytest.mark.parametrize("backhaul_scale", [1, 0.005])
def test_a_large_file_that_comes_late_never_lowers_the_waiting(backhaul_scale):
    before_ms = measured(TWO_FILES, backhaul_scale=backhaul_scale)["waiting_ms"]
    for time_s in (0.2, 0.45, 0.49, 0.495):
        after = measured(f"{TWO_FILES}{time_s},ue_2,50000000\n", backhaul_scale=backhaul_scale)
        assert after["waiting_ms"].mean() >= before_ms.mean() - 1e-6


def test_data_that_is_never_delivered_counts_as_waiting_for_a_whole_episode():
    assert measured(TWO_FILES + "0.473,ue_2,9000\n", backhaul_scale=0)["waiting_ms"] == pytest.approx(500)


def test_a_large_row_that_a_loop_does_not_reach_lowers_no_waiting():
    frames = "gap_s,bytes\n" + "0.1,100000\n" * 5000
    light_ms = measured(frames + "0.1,100000\n")["waiting_ms"]
    assert light_ms.min() > 0
    assert measured(frames + "0.1,5000000000\n")["waiting_ms"] == pytest.approx(light_ms)


@pytest.mark.filterwarnings("ignore:.*nothing arrives")
def test_an_episode_in_which_nothing_arrives_says_so():
    with pytest.warns(UserWarning, match="no data arrives"):
        episodes = measured("time_s,ue,bytes\n0,ue_0,0\n9,ue_1,5000\n")
    assert np.isnan(episodes["waiting_ms"]).all()
    with pytest.warns(UserWarning, match="no data arrives"):
        benchmark(policies=[], episodes=2, n_ues=3, traffic="files", offered_mbps=1e-5, progress=False)


@pytest.mark.parametrize("backhaul_scale", [1, 0])
def test_the_memory_that_is_foreseen_covers_what_many_files_take(backhaul_scale):
    settings = {"traffic": "files", "offered_mbps": 100, "file_kbytes": 0.7, "episode_steps": 100}
    scenario = load_scenario(n_ues=8, backhaul_scale=backhaul_scale, **settings)
    measure_episodes(BDT(), scenario, 0, 1)  # Loading the kernels takes memory too.
    tracemalloc.start()
    measure_episodes(BDT(), scenario, 0, 1)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.7 < peak_bytes / DelayLog.memory_bytes(scenario) <= 1


def test_too_many_files_are_refused_before_anything_is_played():
    with pytest.raises(InputError, match="measuring the delays"):
        benchmark("urban-traffic", [], episodes=1, file_kbytes=1.5, offered_mbps=30, episode_steps=15_000)
