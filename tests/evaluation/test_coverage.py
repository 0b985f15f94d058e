"""Intervals cover the truth about 95 times in 100, on samples from a population whose truth is known."""

from collections import defaultdict

import numpy as np
import pytest

from hetnet_agents import benchmark
from hetnet_agents.evaluation.limits import metric_limits
from hetnet_agents.evaluation.statistics import estimate, quantile_interval, share_interval
from hetnet_agents.evaluation.summary import summarize


@pytest.mark.slow
def test_every_interval_covers_on_real_networks_with_little_backhaul():
    population = benchmark("paper", ["waterfilling"], episodes=3000, backhaul_scale=0.1, progress=False)
    truth, rng, hits = population.to_dict(), np.random.default_rng(0), defaultdict(list)
    for _ in range(150):
        drawn = rng.integers(3000, size=200)
        values, ues = (
            {policy: {name: each[drawn] for name, each in found.items()} for policy, found in part.items()}
            for part in (population.episodes, population.ues)
        )
        sample = summarize(values, ues, ("bdt",), metric_limits(population.settings), one_network=False)
        for section in ("policies", "difference_from_bdt"):
            for policy, row in sample[section].items():
                for metric, found in row.items():
                    if found["low"] is not None:
                        true = truth[section][policy][metric]["mean"]
                        hits[section, policy, metric].append(found["low"] <= true <= found["high"])
    assert len(hits) > 30 and ("policies", "bdt", "steady_bits_per_joule") not in hits
    assert {key: np.mean(each) for key, each in hits.items() if np.mean(each) < 0.9} == {}
    assert np.median([np.mean(each) for each in hits.values()]) < 0.98


@pytest.mark.parametrize("share", [0.0008, 0.004, 0.3, 0.9992])
def test_a_share_is_covered_however_rare(share):
    outcomes = np.random.default_rng(0).random((600, 200)) < share
    assert np.mean([low <= share <= high for _, low, high in map(share_interval, outcomes)]) > 0.93


@pytest.mark.parametrize(("n_runs", "run_spread"), [(2, 1.0), (3, 0.1), (5, 1.0), (5, 0.1), (10, 0.0)])
def test_a_sets_interval_covers_seeds_and_networks(n_runs, run_spread):
    rng, hits = np.random.default_rng(0), []
    for _ in range(600):
        values = (
            rng.normal(0, run_spread, (n_runs, 1)) + rng.normal(size=100) + rng.normal(size=(n_runs, 100))
        )
        _, low, high = estimate(values).interval()
        hits.append(low < 0 < high)
    assert 0.93 < np.mean(hits) < 0.999 + (n_runs < 5)


def test_the_pooled_percentile_allows_for_ues_that_share_a_network():
    rng, true = np.random.default_rng(0), np.exp(-1.6448536 * 2**0.5)
    samples = (np.exp(rng.normal(size=(200, 1)) + rng.normal(size=(200, 21))) for _ in range(1500))
    intervals = [quantile_interval(rates, 0.05) for rates in samples]
    assert np.mean([low < true < high for _, low, high in intervals]) == pytest.approx(0.95, abs=0.03)
