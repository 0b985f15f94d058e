"""Figures from an independent implementation of docs/model.md."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import follow, started

from hetnet_agents import benchmark


@pytest.mark.parametrize("policy", ["bdt", "greedy", "waterfilling"])
def test_two_ues_with_ample_backhaul(policy):
    last = follow(started("two-ue", feedback="full"), policy, 50)[-1]
    assert_allclose(last["power_w"], [[0.888005, 0.111995], [0.360260, 0.639740]], atol=1e-6)
    assert last["network_rate_mbps"] == pytest.approx(81.7682, abs=1e-4)


def test_two_ues_with_limited_backhaul():
    env = started("two-ue-limited", feedback="full", episode_steps=100)
    bdt, waterfilling, greedy = (follow(env, policy, 100) for policy in ("bdt", "waterfilling", "greedy"))
    assert bdt[-1]["network_rate_mbps"] == pytest.approx(40)
    assert_allclose(bdt[-1]["power_w"], [[0.011264, 0.250652], [0.228019, 0.140443]], atol=1e-6)
    assert waterfilling[-1]["network_rate_mbps"] == pytest.approx(31.657, abs=1e-3)
    assert_allclose(np.sort([info["network_rate_mbps"] for info in greedy[-2:]]), [10, 30], atol=1e-4)


@pytest.mark.parametrize(
    ("n_ues", "scale", "bdt", "waterfilling", "greedy"),
    [
        (7, 1, (293, 1.00, 0.731), (293, 1.00, 0.730), (272, 1.00, 0.677)),
        (21, 1, (794, 1.00, 0.643), (786, 1.00, 0.637), (646, 1.00, 0.512)),
        (21, 0.5, (623, 1.00, 0.597), (580, 1.00, 0.559), (431, 1.00, 0.391)),
        (21, 0.2, (352, 0.63, 0.892), (313, 1.00, 0.769), (197, 0.73, 0.478)),
        (21, 0.1, (180, 0.13, 0.971), (176, 1.00, 0.878), (90, 0.54, 0.447)),
        (49, 1, (1418, 1.00, 0.674), (1294, 1.00, 0.619), (949, 1.00, 0.428)),
        (98, 1, (1791, 0.71, 0.901), (1569, 1.00, 0.772), (1055, 0.87, 0.499)),
    ],
)
@pytest.mark.slow
def test_drawn_networks(n_ues, scale, bdt, waterfilling, greedy):
    expected = {"bdt": bdt, "waterfilling": waterfilling, "greedy": greedy}
    found = benchmark(
        policies=list(expected), episodes=20_000 // n_ues, n_ues=n_ues, backhaul_scale=scale, progress=False
    )
    for policy, (rate_mbps, power_w, utility) in expected.items():
        measured = found.episodes[policy]
        assert measured["steady_rate_mbps"].mean() == pytest.approx(rate_mbps, rel=0.025)
        assert measured["steady_power_w"].mean() == pytest.approx(power_w, abs=0.025)
        assert measured["utility"].mean() == pytest.approx(utility, abs=0.012)
