from pathlib import Path

import numpy as np
import pytest
from support import csv_rows, started

from hetnet_agents import benchmark
from hetnet_agents.evaluation.trials import Execution
from hetnet_agents.paper.claims import CLAIMS, VARIANTS
from hetnet_agents.paper.study import Study
from hetnet_env import analyze_equilibrium


@pytest.mark.slow
def test_everything_is_written(hetnet):
    printed = hetnet("reproduce", "--episodes", 3, "--workers", 1, "--out", "out")
    figures = ["1-topology", "2-iterations", "3-convergence", "4-ues", "5-backhaul", "6-cells"]
    expected = {f"{figure}.{kind}" for figure in figures for kind in ("png", "pdf", "csv")}
    assert {path.name for path in Path("out").iterdir()} == expected | {
        "claims.csv",
        "claims.md",
        "settings.json",
    }
    assert (
        len(csv_rows("out/claims.csv")) == len(CLAIMS) * len(VARIANTS) and "Greedy oscillates" in printed.out
    )
    marked = [row for row in csv_rows("out/2-iterations.csv") if row["policy"] == "closed form"]
    assert {row["scenario"] for row in marked} == {"two-ue"}


@pytest.mark.slow
def test_one_figure_with_an_added_policy_agrees_with_the_benchmark(hetnet):
    hetnet("reproduce", "--figure", 5, "--policy", "ppo", "--episodes", 4, "--workers", 2, "--out", "out")
    assert len(list(Path("out").glob("*.png"))) == 1
    wanted = {"policy": "ppo", "metric": "steady_power_w", "value": "0.2"}
    (row,) = [row for row in csv_rows("out/5-backhaul.csv") if wanted.items() <= row.items()]
    expected = benchmark("congested", ["ppo"], episodes=4).to_dict()["policies"]["ppo"]["steady_power_w"]
    assert {key: float(row[key]) for key in expected} == expected


@pytest.mark.parametrize(
    "name", ["topology", "iterations", "convergence", "ues", "backhaul", "cells", "claims"]
)
def test_each_part_keeps_its_name_on_the_command_line(hetnet, name):
    refusal = hetnet("reproduce", "--figure", name, "--episodes", 1, status=2).err
    assert "episodes" in refusal and "no figure" not in refusal


def test_queues_are_refused(hetnet):
    assert "no queues" in hetnet("reproduce", "--set", "traffic=files", status=2).err


def test_convergence_counts_only_networks_with_a_radius_under_1():
    study = Study({"bdt": "bdt"}, 5, 0, {})
    point = study.point("bdt", stable_only=True)
    study.run(Execution(progress=False))
    stable = [seed for seed in range(40) if analyze_equilibrium(started(seed=seed)).spectral_radius < 1][:5]
    assert (point["utility"] == benchmark(policies=[], episodes=40).episodes["bdt"]["utility"][stable]).all()


def as_claimed(point):
    bdt = point.policy == "bdt"
    scenario = point.scenario
    return {
        "steady_rate_mbps": 110 if bdt else 100,
        "steady_power_w": 0.3 if bdt else 1,
        "settled_share": float(bdt and scenario.backoff_factor > 0.6),
        "steady_rate_bps_per_hz": 5 - 0.1 * scenario.n_picos + 0.1 * scenario.n_relays,
    }


def the_reverse(point):
    bdt = point.policy == "bdt"
    scenario = point.scenario
    return {
        "steady_rate_mbps": 90 if bdt else 100,
        "steady_power_w": 1,
        "settled_share": float(not bdt or (scenario.activity == 1 and scenario.tau_mbps > 1)),
        "steady_rate_bps_per_hz": 5 + 0.1 * scenario.n_picos - 0.1 * scenario.n_relays,
    }


@pytest.mark.parametrize(("data", "verdict"), [(as_claimed, "holds"), (the_reverse, "fails")])
def test_verdicts_follow_the_data(data, verdict):
    study = Study({}, 50, 0, {})
    judges = [claim.plan(study, {}) for claim in CLAIMS]
    for point in study.points.values():
        point.metrics = {name: np.full(50, float(value)) for name, value in data(point).items()}
    assert [judge().verdict for judge in judges] == [verdict] * len(CLAIMS)
