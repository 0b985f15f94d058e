from itertools import product

import numpy as np
import pytest
from support import SMALL_URBAN, dense_copy, follow, random_tables, started, started_batch

from hetnet_env import InputError
from hetnet_env.optimization.bound import upper
from hetnet_env.optimization.bound.branch_and_bound import Problem, maximise
from hetnet_env.optimization.bound.upper import upper_bound

LAWS = [
    {},
    {"power_weight": 0},
    {"cancellation": "cooperative"},
    {"cancellation": "relayed", "power_weight": 1},
    {"rate_efficiency": 0.6, "min_sinr_db": 5, "max_sinr_db": 20},
    {"max_sinr_db": 10},
]


def bound_of(env):
    return upper_bound(env.unwrapped.network())


def zoomed_maximum(value, n_axes, levels):
    """The best of a grid over [0, 1], then of ever finer grids round the best point."""
    grid = np.array(list(product(np.append(0, np.logspace(-5, 0, levels)), repeat=n_axes)))
    steps = np.array(list(product((-1, -0.4, 0, 0.4, 1), repeat=n_axes)))
    for width in 0.7 ** np.arange(20):
        grid = np.minimum(grid[value(grid).argmax()] * np.exp(width * steps), 1)
    return value(grid).max()


@pytest.mark.parametrize("seed", range(30))
def test_a_channels_bound_meets_exhaustive_search_and_holds_wherever_it_stops(seed):
    rng = np.random.default_rng(seed)
    noise, cross_gain = 10 ** rng.uniform(-4, -1, 3), 10 ** rng.uniform(-3, 0.5, (3, 3)) * (1 - np.eye(3))
    min_sinr, max_sinr = (0.0, 2.0)[seed % 2], 10 ** rng.uniform(0, 3, 3) if seed % 3 else np.full(3, 1e100)
    bit_value, price = rng.random(3), rng.uniform(0, 5, 3) * (seed % 5 > 0)

    def value(shares):
        sinr = shares / (noise + shares @ cross_gain)
        return (np.log2(1 + np.minimum(sinr, max_sinr)) * (sinr >= min_sinr)) @ bit_value - shares @ price

    best, problem = (
        zoomed_maximum(value, 3, 30),
        Problem(noise, cross_gain, min_sinr, max_sinr, bit_value, price),
    )
    for splits in (0, 1, 5, 50, 50_000):
        solution = maximise(problem, 0.01, splits)
        assert solution.n_splits <= splits
        assert solution.bound >= best - 1e-9
    assert solution.bound <= value(solution.power) + 0.01 + 1e-9


@pytest.mark.parametrize(("n_agents", "n_links"), [(4, 1), (2, 2), (1, 4)])
def test_it_lies_just_above_exhaustive_search(n_agents, n_links):
    gaps = []
    for seed, laws in enumerate(LAWS):
        tables = random_tables(np.random.default_rng(seed), n_agents, 0, max(n_links, 2), n_links=n_links)
        env = started(seed=seed, **tables, **laws)
        dense = dense_copy(env)

        def utility(shares, dense=dense):
            spent = shares.reshape(-1, n_agents, n_links).sum(axis=2)
            shares = shares / np.maximum(spent, 1).repeat(n_links, axis=1)
            rate_term = dense.network_mbps(shares * dense.max_power_w[dense.ue]) / dense.ceiling_mbps
            return rate_term - dense.power_weight * shares.sum(axis=1) / n_agents

        gaps.append(bound_of(env)[0] - zoomed_maximum(utility, 4, 12))
    assert min(gaps) >= 0
    assert np.median(gaps) < 0.005


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_no_powers_beat_it(seed):
    rng = np.random.default_rng(seed)
    drawn = {"n_ues": 8, "n_links": 1 + seed % 4, "n_macros": 1 + seed % 3, "backhaul_scale": (0.01, 1)}
    envs = started_batch(3, seed=seed, **drawn, **LAWS[seed // 2])
    view, bound = envs.unwrapped.network(), bound_of(envs)
    for policy in ("centralized", "waterfilling"):
        assert (follow(envs, policy, 3, seed)[-1]["utility"] <= bound).all()
    for _ in range(50):
        assert (view.score(10 ** rng.uniform(-5, 1, view.gain.shape)).utility <= bound).all()


@pytest.mark.parametrize("scale", [0.1, 0.2, 0.5, 1])
@pytest.mark.slow
def test_it_is_close_to_centralized_on_the_papers_network(scale):
    envs = started_batch(8, backhaul_scale=scale)
    gaps = bound_of(envs) - follow(envs, "centralized", 1)[0]["utility"]
    assert gaps.min() >= 0
    assert gaps.mean() < 0.005


def test_it_holds_when_its_work_runs_out(monkeypatch):
    envs = started_batch(2, **SMALL_URBAN, objective="sum_rate")
    monkeypatch.setattr(upper, "_WORK_PER_ROUND", 0)
    bound = bound_of(envs)
    assert (follow(envs, "centralized", 1)[0]["utility"] <= bound).all()
    assert (bound < 1).all()


def test_it_is_the_same_in_any_batch():
    settings = {"n_ues": 9, "backhaul_scale": 0.1}
    alone = [bound_of(started(seed=seed, **settings))[0] for seed in range(3)]
    assert bound_of(started_batch(3, **settings)).tolist() == alone


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_without_backhaul_silence_is_best():
    assert bound_of(started(backhaul_scale=0)) == pytest.approx([0], abs=1e-8)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"scenario": "bursty"}, "changes within an episode"),
        ({"objective": "proportional_fair"}, "objective is proportional_fair"),
        ({"scenario": "coexistence"}, "has fixed-target UEs"),
    ],
)
def test_it_refuses_what_it_cannot_prove(settings, cause):
    with pytest.raises(InputError, match=cause):
        bound_of(started(**settings))
