"""No interval reaches past what is possible."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FEW

from hetnet_agents import benchmark
from hetnet_agents.evaluation.statistics import metric_interval


@pytest.fixture(scope="module")
def result():
    return benchmark("paper", ["equal-split"], episodes=20, max_power_w=0.5, progress=False, **FEW)


def test_a_fixed_power_has_no_margin(result):
    power_w = result.to_dict()["policies"]["equal-split"]["steady_power_w"]
    assert list(power_w.values()) == pytest.approx([0.5] * 3, rel=1e-6)
    assert "0.500\u00b1.000" in str(result)


def test_an_unseen_network_lies_on_the_side_of_the_rare_ones():
    rate_mbps = np.array([99.0] + [100.0] * 29)
    mean, low, high = metric_interval("steady_rate_mbps", rate_mbps)
    assert mean - low > 5 and high - mean < 0.1
    mean, low, high = metric_interval("steady_rate_mbps", 200 - rate_mbps)
    assert mean - low < 0.1 and high - mean > 5


shares = st.lists(st.sampled_from([0.0, 0.01, 0.5, 0.99, 1.0]), min_size=3, max_size=3).map(np.array)


@given(own=shares, bdt=shares)
def test_means_and_differences_stay_within_their_limits(result, own, bdt):
    highest = {"on_time_share": 1, "jain_fairness": 1, "mean_power_w": 0.5, "energy_j": 0.05, "utility": 1}
    episodes = {
        policy: {metric: top * share for metric, top in highest.items()}
        for policy, share in (("bdt", bdt), ("equal-split", own))
    }
    summary = replace(result, episodes=episodes, ues={}).to_dict()
    assert summary["policies"]["bdt"]["utility"]["high"] <= 1
    del highest["utility"]
    for metric, top in highest.items():
        for section, bottom in (("policies", 0), ("difference_from_bdt", -top)):
            mean, low, high = summary[section]["equal-split"][metric].values()
            assert bottom - 1e-12 <= low <= mean <= high <= top + 1e-12


def test_an_interval_that_was_cut_is_printed_by_its_ends(result):
    values = {"utility": np.zeros(20), "jain_fairness": np.array([0.0] + [1.0] * 19)}
    assert "0.95 (0.81-1.00)" in str(result.with_policy("mine", {}, values, {}))
