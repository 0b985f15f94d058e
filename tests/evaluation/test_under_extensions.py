"""Benchmarks, sweeps, stored results and reports of a changed model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from sample_extensions import Battery, extension
from scipy import stats
from support import FEW, csv_rows, follow, started

from hetnet_agents import benchmark, load_result, suite, sweep
from hetnet_agents.cli.report_contents import build_report
from hetnet_agents.reports.result_tables import benchmark_tables
from hetnet_env import Extension, InputError, load_scenario

SMALL = FEW | {"episodes": 4, "progress": False}


class Cap(Extension):
    def __init__(self, cap_w=0.1):
        self.cap_w = cap_w

    def limit_power(self, network, power_w):
        return power_w.clip(max=self.cap_w)


def spend_half(seen):
    return np.repeat(seen.extra_features["charge_j"][..., None], 2, axis=2) * 25


@pytest.fixture(scope="module")
def result():
    return benchmark("congested", [spend_half, "equal-split", "centralized"], extensions=[Battery()], **SMALL)


def test_a_metric_is_its_mean_over_a_plain_loops_steps(result):
    infos = follow(started("congested", extensions=[Battery()], **FEW), "bdt", 10, seed=3)
    for name in ("empty_share", "utility"):
        assert result.episodes["bdt"][name][3] == pytest.approx(np.mean([info[name] for info in infos]))
    assert 0 < result.episodes["bdt"]["empty_share"][3] < 1


def test_a_result_says_what_it_was_played_under_and_who_saw_more(result):
    text = " ".join(str(result).split())
    assert "under Battery():" in text and "spend_half^" in text and "bdt^" not in text
    assert "empty_share" in text and "an extension's features" in text
    loaded = load_result(result.save("out", plot=False))
    assert loaded.scenario is None and loaded.to_dict() == result.to_dict()
    assert (
        loaded.to_dict()["extensions"] == ["Battery()"] and "empty_share" in csv_rows("out/episodes.csv")[0]
    )
    parts = build_report([result.save("again", plot=False)]).parts
    for words in ("Battery()", "the powers are limited", "only to spend_half", "of empty_share"):
        assert words in parts["again_method"]
    assert "under Battery()" in parts["again_metric-empty-share"].caption


def test_a_reference_that_cannot_follow_is_left_out_and_takes_the_gap_with_it(result):
    assert "cannot follow Battery.limit_power" in result.left_out["centralized"]
    assert "gap_closed" not in result.to_dict()["policies"]["bdt"]
    curves = sweep(policies=["wmmse"], over={"tau_mbps": [5]}, extensions=[Cap()], **SMALL)
    assert "`wmmse` is left out" in str(curves)
    with pytest.raises(InputError, match=r"Cap\.limit_power"):
        benchmark(policies=[], bound=True, extensions=[Cap()], **SMALL)
    with pytest.raises(InputError, match="stock model"):
        suite(["greedy"], extensions=[Cap()])


@pytest.mark.parametrize("traffic", [{}, {"traffic": "files", "episode_steps": 30}])
def test_an_extensions_utility_ranks_and_its_reward_is_reported(traffic):
    mine = extension(
        utility=lambda network, measured: 5 - measured.power_w.sum(axis=(1, 2)),
        reward=lambda network, measured: measured.power_w.sum(axis=2),
    )
    policies = {"silent": lambda seen: 0 * seen.power_w}
    scenario = load_scenario(extensions=[mine], **FEW | traffic)
    found = benchmark(scenario, policies, episodes=4, progress=False)
    summary = found.to_dict()
    name, table = next(iter(benchmark_tables(summary).items()))
    assert (name, table.row_names) == ("utility", ["silent", "bdt"]) and "under Mine()" in table.caption
    bdt = found.episodes["bdt"]
    assert_allclose(bdt["mean_reward"], bdt["mean_power_w"])
    assert_allclose(bdt["utility"], 5 - 3 * bdt["mean_power_w"])
    if traffic:
        lead = stats.ttest_1samp(5 - bdt["utility"], 0).confidence_interval()
        assert table.row(0)[1][1:] == pytest.approx(lead)
        assert table.row(1)[0].high > table.row(1)[0].mean  # The stock utility never passes 0.


def test_a_stored_result_asks_for_its_extensions_again():
    options = {"policies": ["greedy"], "extend": "out", "progress": False}
    benchmark(policies=[], extensions=[Cap(0.2)], **SMALL).save("out", plot=False)
    for given in ({}, {"extensions": [Cap()]}, {"scenario": "paper", **FEW}):
        with pytest.raises(InputError, match=r"under the extensions \[Cap\(cap_w=0.2\)\].*--extension"):
            benchmark(**options, **given)
    at_once = benchmark(policies=["greedy"], extensions=[Cap(0.2)], **SMALL)
    assert benchmark(**options, extensions=[Cap(0.2)]).to_dict() == at_once.to_dict()

    edited = type("Cap", (Cap,), {"limit_power": lambda self, network, power_w: power_w / 2})
    with pytest.raises(InputError, match="no longer scores"):
        benchmark(**options, extensions=[edited(0.2)])


def test_extensions_can_be_swept(monkeypatch):
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    over = {"extensions": [[], [Cap(0.1)], [Cap(0.2), Battery()]]}
    curves = sweep(policies=[], over=over, out="out", **SMALL)
    assert list(curves.points) == [("none",), ("Cap(cap_w=0.1)",), ("Cap(cap_w=0.2) + Battery()",)]
    assert curves.points["Cap(cap_w=0.1)",].episodes["bdt"]["mean_power_w"].max() <= 0.2 + 1e-9
    assert "empty_share, by extensions" in str(load_result("out"))
    assert len(sweep(policies=["greedy"], over=over, extend="out", progress=False).points) == 3
    with pytest.raises(InputError, match="Give the same again"):
        sweep(policies=["greedy"], extend="out")
    with pytest.raises(InputError, match="twice"):
        sweep(over={"extensions": [[Cap()], [Cap()]]})


@pytest.mark.parametrize("name", ["waiting_ms", "mean_power_w", "seed"])
def test_a_metric_cannot_take_a_name_that_results_use(name):
    mine = extension(metrics=lambda network, measured: {name: measured.utility})
    with pytest.raises(InputError, match=rf"Mine\.metrics has a metric '{name}'"):
        benchmark(policies=[], extensions=[mine], **SMALL)


def test_a_metric_that_only_some_chunks_have_is_refused():
    mine = extension(metrics=lambda network, measured: {f"of_{len(network.gain)}": measured.utility})
    with pytest.raises(InputError, match="some networks only"):
        benchmark(policies=[], extensions=[mine], chunk_size=3, **SMALL)


@pytest.mark.parametrize(
    "limit_power",
    [
        lambda network, power_w: power_w * np.random.default_rng(0).random(power_w.shape),
        lambda network, power_w: power_w * network.ceiling_mbps.min() / network.ceiling_mbps.max(),
    ],
)
def test_an_extension_that_the_seed_does_not_decide_is_warned_of(limit_power):
    with pytest.warns(UserWarning, match="one seed gave two different episodes"):
        benchmark(policies=[], extensions=[extension(limit_power=limit_power)], **SMALL)


class Jitter(Extension):
    def limit_power(self, network, power_w):
        return power_w * self.random(network, "jitter", power_w.shape[1:])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("how", [{"chunk_size": 3}, pytest.param({"workers": 2}, marks=pytest.mark.slow)])
def test_chunks_and_workers_change_no_number(how):
    options = SMALL | {"policies": [spend_half], "extensions": [Jitter(), Battery()]}
    assert_equal(benchmark(**options, **how).episodes, benchmark(**options).episodes)
