"""The rate law's gap, against the dense equations, a hand calculation and brute force."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ID, dense_copy, follow, gym, random_tables, started

from hetnet_agents import benchmark
from hetnet_env import analyze_equilibrium

LAW = {"sinr_gap_db": 7, "rate_efficiency": 0.8, "min_sinr_db": -4, "max_sinr_db": 24}
GAP = 10**0.7


@pytest.mark.parametrize("scheduler", ["none", "equal_share"])
def test_the_gap_divides_the_sinr_in_the_rate_and_not_in_the_observation(scheduler):
    measured = []
    env = started(
        n_ues=6, scheduler=scheduler, **LAW, reward=lambda step: measured.append(step) or step.rate_mbps
    )
    plain = started(
        n_ues=6,
        scheduler=scheduler,
        **LAW | {"sinr_gap_db": 0},
        reward=lambda step: measured.append(step) or step.rate_mbps,
    )
    action = np.random.default_rng(0).uniform(-1, 1, 12)
    observed, observed_plain = (each.codec.read(each.step(action)[0]) for each in (env, plain))
    with_gap, without = measured[2:]
    assert_allclose(observed.sinr, observed_plain.sinr, rtol=1e-5)
    assert_allclose(with_gap.sinr, without.sinr)
    sinr = with_gap.sinr.clip(1e-9, 10**2.4)
    assert_allclose(
        with_gap.access_rate_mbps, without.access_rate_mbps * np.log1p(sinr / GAP) / np.log1p(sinr)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_ceiling_and_the_rewards_follow_the_dense_equations(seed):
    rng = np.random.default_rng(seed)
    env = started(**random_tables(rng, backhaul_mbps=(50, 600)), **LAW)
    *_, info = env.step(rng.uniform(-1, 1, 8))
    dense = dense_copy(env)
    assert info["ceiling_mbps"] == pytest.approx(dense.ceiling_mbps)
    power_w = info["power_w"].ravel()
    assert info["utility"] == pytest.approx(dense.utility(power_w))
    without = [dense.utility(power_w * (dense.ue != agent)) for agent in range(4)]
    assert_allclose(info["ue_reward"], 4 * (info["utility"] - np.array(without)), atol=1e-9)


@pytest.mark.parametrize("rule", ["waterfilling", "bdt", "greedy", "wmmse"])
def test_a_lone_ue_splits_its_power_for_the_highest_rate(rule):
    stations = [
        {"name": name, "kind": "pico", "position_m": [distance_m, 0], "backhaul_mbps": 1000}
        for name, distance_m in (("near", 1000), ("far", 1300))
    ]
    names = [station["name"] for station in stations]
    tables = {
        "station": stations,
        "channel": [{"name": name, "bandwidth_mhz": 5} for name in names],
        "ue": [
            {
                "name": "ue",
                "position_m": [0, 0],
                "links": [{"station": name, "channel": name} for name in names],
            }
        ],
    }
    env = gym.make(ID, **tables, fading="none", sinr_gap_db=7, feedback="full")
    *_, info = follow(env, rule, 3, seed=4)
    view = env.network()
    splits = np.linspace(0, 1, 201)
    rates_mbps = [view.score([[[split, 1 - split]]]).network_rate_mbps[0] for split in splits]
    assert info["network_rate_mbps"] == pytest.approx(max(rates_mbps), rel=1e-4)
    env.reset(seed=4, options={"sinr_gap_db": 0})
    assert abs(follow(env, rule, 3, seed=4)[-1]["power_w"][0, 0] - splits[np.argmax(rates_mbps)]) > 0.02


def test_the_reference_and_the_bound_enclose_a_brute_force_search():
    law = {"scenario": "two-ue", **LAW}
    view = started(**law).network()
    levels = [
        (one, other) for one, other in product([0, 0.03, 0.1, 0.3, 0.5, 0.7, 1], repeat=2) if one + other <= 1
    ]
    best = max(view.score([pair]).utility[0] for pair in product(levels, repeat=2))
    result = benchmark(policies=["centralized"], episodes=1, bound=True, **law).to_dict()
    found = result["policies"]["centralized"]["utility"]["mean"]
    assert best - 1e-6 <= found <= result["upper_bound"]["mean"] <= found + 0.02


def test_the_equilibrium_is_where_waterfilling_settles():
    env = gym.make(ID, scenario="two-ue", sinr_gap_db=0.5)
    *_, info = follow(env, "waterfilling", 50)
    assert_allclose(analyze_equilibrium(env).fixed_point_w, info["power_w"], atol=1e-4)
