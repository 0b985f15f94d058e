"""`hetnet rerun` says whether a stored result's figures still hold."""

import json
from pathlib import Path

import pytest
from support import FEW, ROOT

from hetnet_agents import benchmark, sweep

STORED = ROOT / "tests/project/stored"
SMALL = FEW | {"episodes": 3, "progress": False}


def test_a_result_agrees_with_itself_and_a_changed_network_is_found(hetnet):
    result = benchmark("congested", {"greedy": "greedy", "run": STORED / "1/ppo"}, seed=7, **SMALL)
    printed = hetnet("rerun", result.save("out", plot=False) / "results.json").out
    assert "The figures agree" in printed and printed.count(" yes") == 3

    # The mean stays as it was.
    result.episodes["greedy"]["steady_rate_mbps"][:] = result.episodes["greedy"]["steady_rate_mbps"][
        ::-1
    ].copy()
    found = json.loads(hetnet("rerun", result.save("swapped", plot=False), "--json", status=1).out)
    differing = [(each["policy"], each["metric"]) for each in found["comparisons"] if not each["agrees"]]
    assert differing == [("greedy", "steady_rate_mbps")] and not found["agree"]


def test_a_users_code_runs_only_when_it_is_given_again(hetnet):
    Path("rerun_code.py").write_text(
        "def halve(seen):\n    return seen.power_w / 2\n"
        "def reward(measured):\n    return measured.rate_mbps\n"
    )
    policies = {"rerun_code:halve": "rerun_code:halve", "mine": "greedy"}
    benchmark(policies=policies, reward=lambda measured: measured.rate_mbps, **SMALL).save("out", plot=False)
    found = json.loads(hetnet("rerun", "out", "--json").out)
    assert (found["not_played"], found["not_measured"]) == (list(policies), ["mean_reward"])
    assert "that were checked agree" in hetnet("rerun", "out").out

    flags = ("--policy", "rerun_code:halve,mine=greedy", "--set", "reward=rerun_code:reward")
    assert "Not checked" not in hetnet("rerun", "out", *flags).out
    assert "do not agree" in hetnet("rerun", "out", "--policy", "mine=random", status=1).out
    assert "has no policy 'greedy'" in hetnet("rerun", "out", "--policy", "greedy", status=2).err
    assert "n_ues = 3, not 4" in hetnet("rerun", "out", "--set", "n_ues=4", status=2).err


def test_a_file_may_have_moved_but_not_changed(hetnet):
    Path("ues.csv").write_text("x_m,y_m\n100,200\n900,700\n")
    benchmark(policies=[], ues_file="ues.csv", episodes=2, progress=False).save("out", plot=False)
    Path("ues.csv").rename("moved.csv")
    assert "that has moved" in hetnet("rerun", "out", status=2).err
    hetnet("rerun", "out", "--set", "ues_file=moved.csv")
    Path("moved.csv").write_text("x_m,y_m\n100,200\n900,800\n")
    assert "sha256" in hetnet("rerun", "out", "--set", "ues_file=moved.csv", status=2).err


def test_each_point_of_a_sweep_is_played(hetnet, monkeypatch):
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    sweep(policies=["greedy"], over={"tau_mbps": [1, 9]}, out="out", **SMALL)
    assert "greedy at tau_mbps=9" in hetnet("rerun", "out").out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1-result", "1-924e5ef/benchmark", "1-924e5ef/sweep", "1-924e5ef/suite"])
def test_released_results_agree(hetnet, name):
    assert "agree, network by network" in " ".join(hetnet("rerun", STORED / name).out.split())


def test_a_result_given_as_a_scenario_points_here(hetnet):
    assert "hetnet rerun" in hetnet("benchmark", "--scenario", STORED / "1-result/results.json", status=2).err
