"""Metrics that a user adds, and the curves against the step, from the episode to the report."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from support import FEW, ROOT, csv_rows, follow, started

from hetnet_agents import benchmark, load_result, sweep
from hetnet_agents.cli.report_contents import build_report
from hetnet_env import InputError

SMALL = FEW | {"episodes": 4, "progress": False}
QUEUES = {"traffic": "files", "episode_steps": 30}


def minus_power(measured):
    return -measured.power_w.sum(axis=2)


def rate_squared(measured):
    return measured.rate_mbps**2 + measured.difference_reward


@pytest.fixture(scope="module")
def result():
    return benchmark("congested", ["greedy"], **SMALL)


@pytest.mark.parametrize("traffic", [{}, QUEUES])
def test_the_reward_the_mean_power_and_the_curves_equal_a_plain_loop(traffic):
    settings = FEW | traffic | {"reward": rate_squared}
    infos = follow(started("congested", **settings), "bdt", settings["episode_steps"], seed=2)
    found = benchmark("congested", [], episodes=3, progress=False, **settings)
    power_w = [info["power_w"].sum(axis=1).mean() for info in infos]
    assert found.episodes["bdt"]["mean_reward"][2] == pytest.approx(np.mean([i["ue_reward"] for i in infos]))
    assert found.episodes["bdt"]["mean_power_w"][2] == pytest.approx(np.mean(power_w))
    curves = found.by_step["bdt"]
    assert_allclose(curves["mean_power_w"][2], power_w, rtol=1e-6)
    for name in ("utility", "network_rate_mbps"):
        assert_allclose(curves[name][2], [info[name] for info in infos], rtol=1e-6)


def test_a_reward_has_paired_columns_in_tables_sweeps_and_reports(result):
    assert "mean_reward" not in result.episodes["bdt"]
    curves = sweep("congested", ["greedy"], over={"tau_mbps": [5]}, reward=minus_power, **SMALL)
    (point,) = curves.points.values()
    assert_equal(point.episodes["bdt"]["utility"], result.episodes["bdt"]["utility"])
    greedy, bdt = (point.episodes[policy]["mean_reward"] for policy in ("greedy", "bdt"))
    parts = build_report([point.save("out", plot=False)]).parts
    table = parts["out_metric-mean-reward"]
    mean, lead = table.row(table.row_names.index("greedy^"))
    assert mean.mean == pytest.approx(greedy.mean())
    assert lead[1:] == pytest.approx(stats.ttest_rel(greedy, bdt).confidence_interval())
    assert "our own reward" in parts["out_method"]
    assert f"{bdt.mean():.2f}"[:-1] in str(point)
    assert "mean_reward less BDT's, by tau_mbps" in str(curves)


def test_a_result_cannot_be_extended_under_another_reward():
    stored = benchmark("congested", [], reward=minus_power, **SMALL)
    assert benchmark(policies=["greedy"], extend=stored).episodes["greedy"]["mean_reward"].max() < 0
    with pytest.raises(InputError, match="no longer scores"):
        benchmark(policies=["greedy"], extend=stored, reward=rate_squared)


@pytest.mark.parametrize("name", ["cost", "=a.b $x$"])
@pytest.mark.parametrize("runs", [(), (2,)])
def test_a_policy_may_bring_a_metric_of_its_own_and_lack_ours(result, name, runs):
    cost = np.arange(4.0) * np.ones((*runs, 1))
    joined = result.with_policy("mine", {}, {"utility": cost / 10, name: cost}, {})
    assert "1.50\u00b1" in str(joined)
    loaded = load_result(joined.save("out", plot=False))
    assert loaded.to_dict() == joined.to_dict() == json.loads(Path("out/results.json").read_text())
    assert_equal(loaded.episodes, joined.episodes)
    assert not any(heading.startswith("=") for heading in csv_rows("out/episodes.csv")[0])
    assert loaded.to_frame().groupby("policy")[name].mean().dropna().to_dict() == {"mine": 1.5}


def test_a_difference_is_over_the_networks_on_which_both_have_a_value(result):
    for policy, cost in {"bdt": [1, 2, np.nan, 4], "greedy": [np.nan, 3, 9, 7]}.items():
        values = result.values(policy) | {"cost": cost}
        result = result.with_policy(policy, result.policy_details[policy], values, {})
    assert result.to_dict()["difference_from_bdt"]["greedy"]["cost"]["mean"] == 2


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cost": np.ones(4)}, "no 'utility'"),
        ({"utility": np.ones(3)}, "each of the result's networks"),
        ({"utility": np.ones(4), "cost": 1.0}, r"shape \(4,\)"),
        ({"utility": np.ones(4), "cost": np.full(4, np.inf)}, "infinite"),
        ({"utility": np.ones(4), "seed": np.ones(4)}, "another name"),
    ],
)
def test_bad_values_are_refused(result, values, words):
    with pytest.raises(InputError, match=words):
        result.with_policy("mine", {}, values, {})


def test_a_reports_curve_is_the_mean_over_networks_with_students_band(result):
    parts = build_report([result.save("out", plot=False)]).parts
    curves = {name: parts[f"out_steps-{name}"].panels[0].curves for name in ("rate", "power", "utility")}
    (utility,) = [curve for curve in curves["utility"] if curve.policy == "bdt"]
    assert list(utility.x) == list(range(1, 11))
    assert utility.y[:, 0].mean() == pytest.approx(result.episodes["bdt"]["utility"].mean())
    (rate,) = [curve for curve in curves["rate"] if curve.policy == "bdt"]
    last_step = result.by_step["bdt"]["network_rate_mbps"][:, -1]
    assert_allclose(rate.y[-1, 1:], stats.ttest_1samp(last_step, 0).confidence_interval(), rtol=1e-5)
    assert max(curve.y.max() for curve in curves["power"]) == pytest.approx(1)


def test_a_long_episodes_curve_has_the_means_of_consecutive_steps(monkeypatch, result):
    monkeypatch.setattr("hetnet_agents.evaluation.step_averages._MAX_POINTS", 3)
    coarse = benchmark("congested", [], chunk_size=3, **SMALL)
    by_step = result.by_step["bdt"]["utility"]
    expected = [part.mean(axis=1) for part in np.split(by_step, [4, 8], axis=1)]
    assert_allclose(coarse.by_step["bdt"]["utility"].T, expected, rtol=1e-6)
    chart = build_report([coarse.save("out", plot=False)]).parts["out_steps-utility"]
    assert list(chart.panels[0].curves[0].x) == [2.5, 6.5, 9.5]


def test_a_released_result_takes_a_policy_with_metrics_that_it_lacks():
    stored = ROOT / "tests/project/stored/1-result"
    extended = benchmark(policies=["equal-split"], extend=stored, progress=False)
    loaded = load_result(extended.save("out", plot=False))
    assert [name for name, each in loaded.episodes.items() if "mean_power_w" in each] == ["equal-split"]
    assert str(loaded) == str(extended)
