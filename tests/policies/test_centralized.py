import numpy as np
import pytest
from scipy.optimize import minimize
from support import dense_copy, follow, random_tables, started, started_batch

from hetnet_agents import benchmark

BASELINES = ["bdt", "greedy", "waterfilling", "equal-split", "random", "ppo", "learned"]


def exhaustive_utility(dense):
    """The best of 400,000 combinations of the four powers."""
    levels = np.append(0, np.logspace(-4, 0, 21))
    shares = np.array(
        [(a, b) for a in levels for b in levels if a + b <= 1] + [(x, 1 - x) for x in np.linspace(0, 1, 201)]
    )
    pairs = np.indices((len(shares), len(shares))).reshape(2, -1).T
    power_w = shares[pairs].reshape(-1, 4) * dense.max_power_w[dense.ue]
    rate_mbps = dense.network_mbps(power_w)
    return (rate_mbps / dense.ceiling_mbps - 0.05 * shares[pairs].sum(axis=(1, 2))).max()


@pytest.mark.parametrize("seed", range(12))
def test_it_is_within_half_a_percent_of_exhaustive_search_on_two_ues(seed):
    drawn = {"n_ues": 2, "backhaul_scale": [0.005, 1]}
    env = started(seed=seed, **(drawn if seed % 2 else random_tables(np.random.default_rng(seed), 2, 0, 2)))
    best = exhaustive_utility(dense_copy(env))
    assert follow(env, "centralized", 1, seed)[0]["utility"] >= best - 0.005 * abs(best)


def interfering_pairs(gain, n_links):
    """Each UE has a station of its own, and `gain` is [station, UE]. At 20 dB; a second link is useless."""
    numbers = range(len(gain))
    channels = ["shared", "useless"][:n_links]
    return {
        "channel": [{"name": name, "bandwidth_mhz": 1} for name in channels],
        "station": [
            {"name": f"s{k}", "kind": "pico", "position_m": [0, 0], "backhaul_mbps": 1000} for k in numbers
        ],
        "ue": [
            {
                "name": f"u{k}",
                "position_m": [0, 0],
                "links": [{"station": f"s{k}", "channel": name} for name in channels],
            }
            for k in numbers
        ],
        "fade": [
            {
                "ue": f"u{ue}",
                "station": f"s{station}",
                "channel": name,
                "gain": value if name == "shared" else 1e-9,
            }
            for (station, ue), value in np.ndenumerate(gain)
            for name in channels
        ],
        "noise_dbw_per_hz": -80,
        "power_weight": 0,
    }


def best_sum_rate(gain):
    """Every pattern of on and off, with the best few polished by L-BFGS."""

    def loss(power_w):
        heard_w = 0.01 + power_w @ gain.T
        return np.log2(1 - power_w * np.diag(gain) / heard_w).sum(axis=-1)

    patterns = (np.arange(2 ** len(gain))[:, None] >> np.arange(len(gain)) & 1).astype(float)
    best = patterns[loss(patterns).argsort()[:3]]
    return -min(minimize(loss, start, bounds=[(0, 1)] * len(gain)).fun for start in best)


@pytest.mark.filterwarnings("ignore::UserWarning")  # the units are the literature's
@pytest.mark.parametrize("n_links", [1, 2])
def test_it_finds_the_optimum_of_heavily_interfering_pairs(n_links):
    shares = [
        follow(started(**interfering_pairs(gain, n_links)), "centralized", 1)[0]["network_rate_mbps"]
        / best_sum_rate(gain)
        for gain in np.random.default_rng(n_links).exponential(size=(12, 14, 14))
    ]
    assert np.mean(shares) > 0.997
    assert 0.97 < min(shares) <= max(shares) < 1.01


@pytest.mark.parametrize(
    "settings",
    [
        {"backhaul_scale": [0.05, 1]},
        {"n_ues": 3, "backhaul_scale": [0.005, 1]},
        {"objective": "proportional_fair", "backhaul_scale": [0.05, 1]},
        {"scenario": "coexistence"},
    ],
)
def test_no_baselines_final_powers_score_higher_on_any_network(settings):
    envs = started_batch(25, feedback="full", **settings)
    reference = follow(envs, "centralized", 50)[-1]["utility"]
    for policy in BASELINES[:5]:
        assert (reference >= follow(envs, policy, 50)[-1]["utility"] - 1e-6).all(), policy


@pytest.mark.parametrize("preset", ["bursty", "vehicular", "flaky-backhaul"])
def test_it_leads_on_networks_that_change(preset):
    found = benchmark(
        preset, [*BASELINES, "centralized"], episodes=8, episode_steps=20, progress=False
    ).episodes
    assert max(found, key=lambda policy: found[policy]["utility"].mean()) == "centralized"


def test_the_fair_objective_lifts_the_weakest_ues():
    plain, fair = (
        benchmark(policies=["centralized"], episodes=20, objective=name, progress=False).episodes[
            "centralized"
        ]
        for name in ("sum_rate", "proportional_fair")
    )
    assert fair["p5_ue_rate_mbps"].mean() > 1.2 * plain["p5_ue_rate_mbps"].mean()
    assert fair["jain_fairness"].mean() > plain["jain_fairness"].mean()
