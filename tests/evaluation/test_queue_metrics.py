"""The benchmark's metrics under queues."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from support import csv_rows, follow, started

from hetnet_agents import benchmark, load_result, sweep
from hetnet_agents.evaluation.policy_sets import default_policies
from hetnet_agents.evaluation.queue_metrics import is_overloaded
from hetnet_env import InputError, load_scenario

QUEUES = {"traffic": "files", "offered_mbps": 3.0, "step_ms": 10.0, "episode_steps": 40, "n_ues": 6}
SMALL = {"episodes": 6, "progress": False, **QUEUES}

pytestmark = pytest.mark.filterwarnings("ignore:networks are overloaded")


def silent(observation):
    return 0 * observation.power_w


def test_metrics_equal_those_of_a_plain_loop():
    infos = follow(started(**QUEUES), "bdt", 40, seed=3)
    expected = {
        "utility": np.mean([info["utility"] for info in infos]),
        "waiting_ms": 1000 * np.mean([info["backlog_mbit"] for info in infos]) / (6 * 3.0),
        "delivered_mbps": np.mean([info["network_rate_mbps"] for info in infos]) / 6,
        "energy_j": 0.01 * np.sum([info["power_w"] for info in infos]) / 6,
    }
    metrics = benchmark(policies=[], **SMALL).episodes["bdt"]
    assert {name: metrics[name][3] for name in expected} == pytest.approx(expected)
    assert not [name for name in metrics if name.startswith("steady")]


def test_a_replayed_table_gives_the_figures_worked_by_hand():
    # Each file is so small that it is delivered in the first step after it joins its queue.
    Path("files.csv").write_text("time_s,ue,bytes\n0,A,125\n0.102,A,250\n0.205,B,375\n0.396,A,125\n")
    settings = {"traffic_file": "files.csv", "step_ms": 10.0, "episode_steps": 40, "deadline_ms": 16.0}
    result = benchmark("two-ue", ["equal-split"], episodes=2, progress=False, **settings)
    delay_ms = np.array([10, 18, 15, 4])  # The last file is unfinished.
    throughput_mbps = [np.mean([1 / 10, 2 / 18, 0]), 3 / 15]
    expected = {
        "file_delay_ms": delay_ms.mean(),
        "p95_file_delay_ms": np.percentile(delay_ms, 95),
        "user_throughput_mbps": np.mean(throughput_mbps),
        "p5_user_throughput_mbps": np.percentile(throughput_mbps, 5),
        "on_time_share": 3 / 4,
        "satisfied_share": 1 / 2,
        "unfinished_share": 1 / 4,
        "offered_mbps": 0.007 / 0.4 / 2,
        "delivered_mbps": 0.006 / 0.4 / 2,
    }
    summary = result.to_dict()
    assert {name: summary["policies"]["equal-split"][name]["mean"] for name in expected} == pytest.approx(
        expected
    )
    cdf = summary["delay_cdf"]["equal-split"]
    assert cdf["files"] == 8
    assert_allclose(cdf["share"], [np.mean(delay_ms <= edge) for edge in cdf["delay_ms"]])


@pytest.mark.filterwarnings("ignore:file_kbytes")
@pytest.mark.parametrize("backhaul_scale", [0.02, 0.005])  # Bits wait for about 20 ms, and for over a second.
def test_waiting_time_and_file_delay_agree_by_littles_law(backhaul_scale):
    # A tiny file waits as long as its bits, and half a step before it joins its queue. It also counts the
    # step in which it leaves, and waits under a step more for the data that its station accepted with it.
    settings = SMALL | {"file_kbytes": 0.5, "n_links": 1, "offered_mbps": 2.0, "episode_steps": 400}
    metrics = benchmark(policies=[], backhaul_scale=backhaul_scale, **settings).episodes["bdt"]
    per_bit_ms = metrics["waiting_ms"] * 2.0 / metrics["offered_mbps"]
    last_step_ms = 10 * (1 - metrics["unfinished_share"])
    rest_ms = metrics["file_delay_ms"] - per_bit_ms - 5 - last_step_ms
    assert 0 < rest_ms.min() <= rest_ms.max() < 10


def test_silence_is_never_a_good_result():
    with pytest.warns(UserWarning, match="overloaded under silent"):
        result = benchmark(policies=[silent], **SMALL | {"episode_steps": 200, "offered_mbps": 1.5})
    metrics = result.episodes["silent"]
    assert_equal(metrics["unfinished_share"], 1)
    assert_equal(metrics["user_throughput_mbps"], 0)
    assert metrics["file_delay_ms"].mean() == pytest.approx(1000, rel=0.2)
    assert_allclose(metrics["waiting_ms"] * 1.5 / metrics["offered_mbps"], metrics["file_delay_ms"], atol=10)
    assert result.to_dict()["overloaded"]["silent"] > 0.8


def test_overload_is_told_from_a_busy_but_stable_queue():
    def share_overloaded(load):
        arrivals = np.random.default_rng(0).poisson(10 * load, (200, 400))
        walk = np.cumsum(arrivals - 10, axis=1)
        backlog = walk - np.minimum(np.minimum.accumulate(walk, axis=1), 0)
        return is_overloaded(backlog, arrivals.sum(axis=1), arrivals.sum(axis=1)).mean()

    assert share_overloaded(0.9) < 0.02
    assert share_overloaded(1.1) > 0.95


def test_differences_are_paired_on_the_same_arrivals():
    result = benchmark(policies=["equal-split"], **SMALL)
    differences = result.to_dict()["difference_from_bdt"]["equal-split"]
    delays = [result.episodes[name]["file_delay_ms"] for name in ("equal-split", "bdt")]
    bounds = [differences["file_delay_ms"][end] for end in ("low", "high")]
    assert bounds == pytest.approx(stats.ttest_rel(*delays).confidence_interval())
    assert set(differences["offered_mbps"].values()) == {0}


def test_chunks_and_the_cache_change_no_number_and_the_result_opens_again():
    policies = {"set": ["waterfilling", "equal-split"]}
    whole = benchmark(policies=policies, **SMALL)
    benchmark(policies=policies, chunk_size=4, out="out", **SMALL)
    loaded = load_result("out")
    assert loaded.to_dict() == whole.to_dict()
    assert loaded.delay_counts["set"].sum() == 2 * loaded.delay_counts["bdt"].sum() > 0
    assert loaded.to_frame("ue").equals(whole.to_frame("ue"))
    extended = benchmark(policies=["greedy"], extend="out", progress=False)
    assert list(extended.to_dict()["delay_cdf"]) == ["bdt", "set", "greedy"]


@pytest.mark.parametrize("offered_mbps", [0.3, 1e-3])
def test_networks_without_files_are_left_out_of_the_means_of_files(offered_mbps):
    result = benchmark(policies=["greedy"], **SMALL | {"offered_mbps": offered_mbps, "episodes": 12})
    delay_ms = result.episodes["bdt"]["file_delay_ms"]
    has_files = result.episodes["bdt"]["offered_mbps"] > 0
    assert_equal(np.isnan(delay_ms), ~has_files)
    assert not has_files.all()
    summary = load_result(result.save("out")).to_dict()
    expected = pytest.approx(delay_ms[has_files].mean()) if has_files.any() else None
    assert summary["policies"]["bdt"]["file_delay_ms"]["mean"] == expected
    assert summary == result.to_dict()
    assert "greedy" in str(result)


def test_the_gap_runs_from_bdt_to_max_weight():
    summary = benchmark(policies=["max-weight"], **SMALL).to_dict()
    assert [row["gap_closed"]["mean"] for row in summary["policies"].values()] == pytest.approx([0, 1])
    impostor = benchmark(policies={"max-weight": silent}, **SMALL).to_dict()
    assert "gap_closed" not in impostor["policies"]["bdt"]


def test_the_default_policies_suit_the_scenario():
    rivals = {"closed-loop", "threshold-split", "delay-aware", "max-weight"}
    under_queues = {"bdt", "greedy", "waterfilling", "priced", *rivals}
    assert set(default_policies(load_scenario("urban-traffic"))) == under_queues
    assert not rivals & set(default_policies(load_scenario("urban")))


def test_a_sweep_gives_delay_against_load():
    settings = {name: value for name, value in SMALL.items() if name != "offered_mbps"}
    curves = sweep(policies=[], over={"offered_mbps": [2, 40]}, out="out", **settings)
    light, heavy = (row for row in csv_rows("out/sweep.csv") if row["metric"] == "waiting_ms")
    assert float(light["mean"]) < float(heavy["mean"])
    measured = curves.to_frame().groupby("offered_mbps").measured_offered_mbps.mean()
    assert measured.to_dict() == pytest.approx({2: 2, 40: 40}, rel=0.35)


def test_the_sinr_under_the_scheduler_is_over_the_links_own_band():
    measurements = []

    def reward(measurement):
        measurements.append(measurement)
        return measurement.rate_mbps

    settings = {"scheduler": "equal_share", "episode_steps": 3, "scenario": "urban", "n_sites": 1}
    follow(started(reward=reward, **settings), "bdt", 3, seed=0)
    sinr_db = benchmark(policies=[], episodes=1, progress=False, **settings).ues["bdt"]["sinr_db"]
    assert_allclose(np.nan_to_num(10 ** (sinr_db / 10)), measurements[-1].sinr, rtol=1e-4)


def test_an_episode_of_few_deadlines_is_warned_of():
    with pytest.warns(UserWarning, match="cannot be late yet"):
        benchmark(policies=[], **SMALL | {"episode_steps": 3})


def test_the_bound_is_refused_by_name():
    with pytest.raises(InputError, match=r"upper bound.*(queues|traffic)"):
        benchmark("urban-traffic", [], bound=True)


def test_simulate_shows_the_queues(hetnet):
    command = ["simulate", *(f"--set={name}={value}" for name, value in QUEUES.items())]
    steps = json.loads(hetnet(*command, "--json").out)
    infos = follow(started(**QUEUES), "bdt", 40, seed=0)
    assert_allclose(steps["queue_mbit"][1:], [info["queue_mbit"] for info in infos], atol=1e-6)
    assert np.sum(steps["queue_mbit"]) > 0
    assert np.shape(steps["station_backlog_mbit"]) == (41, len(steps["stations"]))
    table = hetnet(*command).out
    assert "queue Mbit" in table
    assert max(map(len, table.splitlines())) <= 80


def test_waiting_time_counts_only_the_traffic_of_ues_that_are_present(tmp_path):
    """Three UEs that leave at once and one that stays, against that one alone."""
    rows = ["id,time_s,x_m,y_m", "stays,0,50,0", "stays,100,50,0"]
    leavers = [f"leaves_{n},{time_s},{60 + n},0" for n in range(3) for time_s in (0, 0.001)]
    waiting_ms = []
    for name, lines in {"alone.csv": rows, "left.csv": rows + leavers}.items():
        (tmp_path / name).write_text("\n".join(lines))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = benchmark(
                policies=["bdt"],
                episodes=2,
                progress=False,
                ues_file=name,
                traffic="frames",
                offered_mbps=200,
                backhaul_scale=0.01,
                n_picos=0,
                n_relays=0,
                bandwidths_mhz=[5],
                fading="none",
            )
        waiting_ms.append(result.episodes["bdt"]["waiting_ms"])
    assert waiting_ms[0].min() > 100
    assert waiting_ms[1] == pytest.approx(waiting_ms[0], rel=0.05)
