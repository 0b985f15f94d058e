import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal
from PIL import Image
from support import csv_rows, follow, started

from hetnet_agents import benchmark
from hetnet_agents.evaluation.policy_sets import default_policies
from hetnet_env import InputError, load_scenario

DEFAULT = default_policies(load_scenario("paper"))
UNTUNED = [name for name in DEFAULT if name not in ("bdt-tuned", "fractional", "priced", "greedy-damped")]


def test_metrics_equal_those_of_a_plain_loop():
    env = started("congested")
    infos = follow(env, "bdt", 50, seed=8)
    power_w, ue_mbps = (
        np.mean([info[key] for info in infos[-10:]], axis=0) for key in ("power_w", "ue_rate_mbps")
    )
    snapshot = env.snapshot()
    used_mhz = sum(dict(zip(snapshot.link_channel, snapshot.bandwidth_mhz, strict=True)).values())
    expected = {
        "utility": np.mean([info["utility"] for info in infos]),
        "steady_rate_mbps": ue_mbps.sum(),
        "steady_power_w": power_w.sum() / 21,
        "mean_power_w": np.mean([info["power_w"].sum() for info in infos]) / 21,
        "jain_fairness": ue_mbps.sum() ** 2 / (21 * (ue_mbps**2).sum()),
        "p5_ue_rate_mbps": np.sort(ue_mbps)[1],
        "steady_rate_bps_per_hz": ue_mbps.sum() / used_mhz,
        "steady_bits_per_joule": 1e6 * ue_mbps.sum() / power_w.sum(),
        "settled_share": float(np.ptp([info["power_w"] for info in infos[-10:]], axis=0).max() < 1e-3),
    }
    found = benchmark("congested", ["bdt"], episodes=4, seed=5, progress=False).episodes["bdt"]
    assert {name: values[3] for name, values in found.items()} == pytest.approx(expected)


def test_settling_tells_bdt_from_greedy():
    found = benchmark("two-ue-limited", ["greedy"], episodes=1, episode_steps=100, progress=False).episodes
    assert (found["bdt"]["settled_share"], found["greedy"]["settled_share"]) == (1, 0)


def test_differences_are_paired_and_the_gap_runs_from_bdt_to_centralized():
    result = benchmark(policies=["waterfilling", "centralized"], episodes=30, progress=False)
    summary, utility = result.to_dict(), {name: found["utility"] for name, found in result.episodes.items()}
    paired, alone = (summary[part]["waterfilling"]["utility"] for part in ("difference_from_bdt", "policies"))
    assert paired["high"] - paired["low"] < 0.5 * (alone["high"] - alone["low"])
    gap = (utility["centralized"] - utility["bdt"]).mean()
    closed = [found["gap_closed"]["mean"] for found in summary["policies"].values()]
    assert closed == pytest.approx([0, (utility["waterfilling"] - utility["bdt"]).mean() / gap, 1])


@pytest.mark.parametrize("scenario", ["congested", "flaky-backhaul"])
@pytest.mark.slow
def test_chunks_and_workers_change_no_number(scenario):
    def run(**how):
        return benchmark(scenario, UNTUNED, episodes=7, episode_steps=12, progress=False, **how).episodes

    whole = run()
    assert_equal(run(chunk_size=1), whole)
    assert_equal(run(chunk_size=3, workers=2), whole)


@pytest.mark.slow
def test_the_default_table_fits_80_columns_and_the_files_agree_with_it(hetnet):
    table = hetnet(
        "benchmark", "--scenario", "coexistence", "--set", "n_ues=4", "--episodes", 3, "--out", "out"
    ).out
    assert max(map(len, table.splitlines())) <= 80
    assert all(name in table for name in (*DEFAULT, "centralized*", "targets met", "coexistence, n_ues=4"))
    summary = json.loads(Path("out/results.json").read_text())
    assert (summary["format_version"], summary["seed"], summary["settings"]["n_ues"]) == (1, 0, 4)
    assert "numba" in summary["versions"]
    rows = [row for row in csv_rows("out/episodes.csv") if row["policy"] == "ppo"]
    assert [row["seed"] for row in rows] == ["0", "1", "2"]
    mean = summary["policies"]["ppo"]["utility"]["mean"]
    assert np.mean([float(row["utility"]) for row in rows]) == pytest.approx(mean) and f"{mean:.3f}" in table
    with Image.open("out/benchmark.png") as picture:
        assert np.array(picture).std() > 10


def test_a_name_stays_text_in_the_table_the_plot_and_the_spreadsheet():
    name = r"=[b]$\x{$"
    assert name in str(benchmark("two-ue", {name: "equal-split"}, episodes=1, out="out", progress=False))
    assert f"\n'{name}," in Path("out/episodes.csv").read_text()


def test_results_are_never_overwritten():
    Path("out").mkdir()
    Path("out/results.json").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        benchmark(out="out")
    assert Path("out/results.json").read_text() == "mine"


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="belongs to a built-in"):
        benchmark(policies={"bdt": "random"})


@pytest.mark.filterwarnings("error", "ignore:a shipped agent plays outside")
@pytest.mark.parametrize(
    "settings", [{"backhaul_scale": 0}, {"n_ues": 1, "activity": 0.01}, {"episode_steps": 1}]
)
def test_edge_cases_give_valid_json(settings):
    summary = benchmark(policies=UNTUNED, episodes=2, progress=False, **settings).to_dict()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


@pytest.mark.filterwarnings("ignore:a shipped agent plays outside")
@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
def test_fair_scores_beside_adaptive_as_it_does_alone(objective):
    options = {"objective": objective, "n_ues": 4, "episodes": 2, "progress": False}
    alone = benchmark(policies=["fair"], **options).episodes
    together = benchmark(policies=["fair", "adaptive", "greedy"], **options).episodes
    assert together["fair"]["utility"].tolist() == alone["fair"]["utility"].tolist()
    are_equal = together["adaptive"]["utility"].tolist() == alone["fair"]["utility"].tolist()
    assert are_equal == (objective == "proportional_fair")
