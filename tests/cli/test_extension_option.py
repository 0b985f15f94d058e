"""--extension, with a module in the current folder."""

import json
import sys
from pathlib import Path

import pytest
from support import ROOT, csv_rows

from hetnet_agents import benchmark
from hetnet_env import StationChoice

MODULE = """
from hetnet_env import Extension

print("imported")


class Cap(Extension):
    def __init__(self, cap_w=0.1):
        self.cap_w = cap_w

    def limit_power(self, network, power_w):
        return power_w.clip(max=self.cap_w)


class Peak(Extension):
    def metrics(self, network, measured):
        return {"peak_w": measured.power_w.max(axis=(1, 2))}


class Needy(Cap):
    def __init__(self, cap_w):
        self.cap_w = cap_w


low = Cap(0.05)
"""
BOTH = ("--extension", "changes:low", "--extension", "changes:Peak")
FEW = ("--set", "n_ues=3", "--set", "episode_steps=5")


@pytest.fixture(autouse=True)
def _module():
    Path("changes.py").write_text(MODULE)
    yield
    sys.modules.pop("changes", None)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_benchmark_takes_instances_and_classes_and_a_rerun_asks_for_them(hetnet, monkeypatch, workers):
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    flags = ("--policy", "greedy", "--episodes", 2, "--workers", workers, "--out", "out", "--json")
    found = json.loads(hetnet("benchmark", *BOTH, *FEW, *flags).out)
    assert found["extensions"] == ["Cap(cap_w=0.05)", "Peak()"]
    assert found["policies"]["greedy"]["peak_w"]["mean"] == pytest.approx(0.05)
    assert "Cap(cap_w=0.05), Peak()" in hetnet("rerun", "out", status=2).err
    assert "The figures agree" in hetnet("rerun", "out", *BOTH).out


def test_a_sweep_over_extensions_is_run_again(hetnet, monkeypatch):
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    flags = ("--sweep", "extensions=none,changes:Cap,changes:low", "--policy", "bdt", "--episodes", 2)
    hetnet("benchmark", *FEW, *flags, "--out", "out")
    printed = hetnet("rerun", "out", "--extension", "changes:Cap", "--extension", "changes:low").out
    assert printed.count(" yes") == 3


@pytest.mark.filterwarnings("ignore:a shipped agent plays outside")
def test_a_policy_with_the_station_rule_keeps_its_checksum_and_is_run_again(hetnet):
    run = f"{ROOT / 'tests/project/stored/1/ppo'}+stations"
    policies = {"bdt+stations": "bdt+stations", "learned+stations": "learned+stations", "mine": run}
    result = benchmark(policies=policies, extensions=[StationChoice()], episodes=2, progress=False, n_ues=3)
    assert result.policy_details["learned+stations"]["weights_file"] == "learned.safetensors"
    flags = ("--extension", "hetnet_env:StationChoice", "--json")
    found = json.loads(hetnet("rerun", result.save("out", plot=False), *flags).out)
    assert found["agree"] and found["not_played"] == ["mine"]


def test_simulate_shows_the_metrics_and_an_export_asks_for_the_extensions(hetnet):
    found = json.loads(hetnet("simulate", *BOTH, *FEW, "--json").out)
    assert found["extra_metrics"] == {"peak_w": [None, *[0.05] * 5]}
    printed = hetnet("simulate", *BOTH, *FEW).out
    assert "under Cap(cap_w=0.05) and Peak()" in printed and "peak_w" in printed
    hetnet("export", *BOTH, *FEW, "--out", "net.toml")
    assert "--extension" in hetnet("simulate", "--scenario", "net.toml", status=2).err
    again = json.loads(hetnet("simulate", "--scenario", "net.toml", *BOTH, "--json").out)
    assert again["utility"] == pytest.approx(found["utility"])


@pytest.mark.slow
def test_the_papers_figures_follow(hetnet):
    flags = ("--figure", 1, "--figure", 5, "--episodes", 2, "--workers", 1, "--out", "out")
    assert "without the extensions" in hetnet("reproduce", *BOTH, *FEW, *flags).err
    powers_w = [float(row["mean"]) for row in csv_rows("out/5-backhaul.csv") if "power" in row["metric"]]
    assert 0.05 < max(powers_w) <= 0.1  # Each of two links is capped at 0.05 W.


@pytest.mark.slow
def test_training_closes_with_a_benchmark_under_them(hetnet):
    flags = ("--steps", 1600, "--n-networks", 2, "--episodes", 2, "--out", "run", "--json")
    found = json.loads(hetnet("train", *BOTH, *FEW, *flags).out)
    assert "peak_w" in found["policies"]["run"] and "centralized" in found["left_out"]
    hetnet("report", "run", "--out", "paper")
    assert "Cap(cap" in Path("paper/run_training.md").read_text()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("simulate --extension changes", "takes module:object"),
        ("simulate --extension changes:Cab", "Did you mean 'Cap'"),
        ("simulate --extension missing:Cap", "cannot be imported"),
        ("simulate --extension changes:Needy", "Make one in its module"),
        ("simulate --extension math:pi", "is no extension"),
        ("simulate --set extensions=changes:Cap", "Use --extension"),
        ("suite --extension changes:Cap", "takes no extensions"),
        ("equilibrium --extension changes:Cap", "Cap.limit_power"),
        ("reproduce --figure 5 --policy centralized --extension changes:Cap", "cannot follow"),
    ],
)
def test_what_cannot_be_done_is_refused(hetnet, command, words):
    assert words in hetnet(*command.split(), status=2).err
