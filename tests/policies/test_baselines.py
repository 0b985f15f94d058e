from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ID, follow, gym, started

from hetnet_agents import Context, benchmark, make_policy, sb3_env
from hetnet_agents.policies import tuning
from hetnet_agents.policies.baselines.bdt import BDT, FREE, OVERLOADED, TOLERABLE
from hetnet_agents.policies.baselines.fractional import Fractional
from hetnet_agents.policies.baselines.greedy import Greedy
from hetnet_agents.policies.baselines.waterfilling import Waterfilling
from hetnet_agents.policies.registry import BUILT_IN, resolve
from hetnet_env import load_scenario, parallel_env
from hetnet_env.physics.waterfilling import waterfilling_powers
from hetnet_env.seeds import SEEDS_PER_SPLIT


def observed(**fields):
    return SimpleNamespace(max_power_w=np.array([2.0]), **{k: np.array([v]) for k, v in fields.items()})


def after_reset(policy, **law):
    policy.reset(Context(1, 1, np.zeros(1), 0.8, **law))
    return policy


def rates_mbps(observation, power_w):
    return observation.bandwidth_mhz * np.log2(1 + power_w / observation.interference_w)


def random_links(seed):
    rng = np.random.default_rng(seed)
    return observed(
        bandwidth_mhz=rng.uniform(1, 10, 2),
        interference_w=10 ** rng.uniform(-2, 0.7, 2),
        differential_mbps=rng.uniform(-5, 30, 2),
    )


@pytest.mark.parametrize(
    ("states", "expected_w"),
    [
        ((FREE, FREE), (1.6, 0.4)),  # (3 * 2 - 1 * 0.2 + 3 * 0.2) / 4
        ((FREE, TOLERABLE), (1.5, 0.5)),
        ((FREE, OVERLOADED), (1.6, 0.4)),
        ((TOLERABLE, FREE), (0.3, 1.7)),
        ((TOLERABLE, TOLERABLE), (0.3, 0.5)),
        ((TOLERABLE, OVERLOADED), (0.3, 0.4)),
        ((OVERLOADED, FREE), (0.24, 1.76)),
        ((OVERLOADED, TOLERABLE), (0.24, 0.5)),
        ((OVERLOADED, OVERLOADED), (0.24, 0.4)),
    ],
)
def test_bdt_in_each_state(states, expected_w):
    policy = BDT()
    policy.reset(Context(1, 1, np.zeros(1), backoff_factor=0.8))
    links = observed(
        backhaul_state=states, power_w=(0.3, 0.5), bandwidth_mhz=(3, 1), interference_w=(0.2, 0.2)
    )
    assert_allclose(policy.power_w(links), [expected_w])


@pytest.mark.parametrize(("short_mbps", "expected_w"), [(0, 0.55), (1e-9, 0.5), (2, 0.5), (2 + 1e-9, 0.45)])
def test_bdt_at_both_thresholds(short_mbps, expected_w):
    """B's macro link is overloaded throughout, and its pico link sits on or just past a threshold."""
    stations = [dict(station) for station in load_scenario("two-ue").station]
    stations[0]["backhaul_mbps"] = 1
    stations[2]["backhaul_mbps"] = started("two-ue").snapshot().load_mbps[2] - short_mbps
    first = follow(started("two-ue", station=stations, tau_mbps=2), "bdt", 1)[0]
    assert_allclose(first["power_w"][1], [0.45, expected_w], atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_waterfilling_against_brute_force(seed):
    links = random_links(seed)
    first_w = np.linspace(0, 2, 20_001)
    grid_w = np.column_stack([first_w, 2 - first_w])
    assert_allclose(
        Waterfilling().power_w(links)[0], grid_w[rates_mbps(links, grid_w).sum(1).argmax()], atol=1e-4
    )


@pytest.mark.parametrize("seed", range(40))
def test_greedy_against_brute_force(seed):
    links = random_links(seed)

    def useful_mbps(power_w):
        return np.minimum(rates_mbps(links, power_w), np.maximum(links.differential_mbps, 0)).sum(axis=-1)

    grid_w = np.indices((401, 401)).reshape(2, -1).T / 200
    grid_w = grid_w[grid_w.sum(axis=1) <= 2]
    chosen_w = after_reset(Greedy()).power_w(links)
    assert chosen_w.min() >= 0 and chosen_w.sum() <= 2 + 1e-12
    assert useful_mbps(chosen_w) >= useful_mbps(grid_w).max() - 1e-9
    cheaper = grid_w.sum(axis=1) < chosen_w.sum() - 1e-9
    assert (useful_mbps(grid_w[cheaper]) < useful_mbps(chosen_w) - 1e-12).all()


@pytest.mark.filterwarnings("error")
def test_greedy_with_endless_backhaul_waterfills():
    links = observed(bandwidth_mhz=(1e-3, 1.0), interference_w=(1e-6, 1.0), differential_mbps=(1e15, 1e15))
    assert_allclose(after_reset(Greedy()).power_w(links), Waterfilling().power_w(links))


def test_fractional_by_hand():
    links = observed(bandwidth_mhz=(5.0, 1.0), path_loss_db=(100.0, 130.0))
    assert_allclose(Fractional(-100.0, 0.8).power_w(links), [[5 * 0.01, 2]])


@pytest.mark.slow
def test_tuning_meets_only_training_networks_and_helps_on_others(monkeypatch):
    seeds = set()
    measure = tuning.mean_utility
    monkeypatch.setattr(tuning, "mean_utility", lambda *given: seeds.add(given[2]) or measure(*given))
    result = benchmark(policies=["bdt-tuned", "fractional", "equal-split"], n_ues=8, backhaul_scale=0.04)
    assert {seed // SEEDS_PER_SPLIT for seed in seeds} == {2}
    utility = {policy: metrics["utility"].mean() for policy, metrics in result.episodes.items()}
    assert utility["bdt-tuned"] > utility["bdt"] and utility["fractional"] > utility["equal-split"]


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() - {"threshold-split", "delay-aware", "max-weight"}))
def test_each_policy_acts_alike_on_every_interface(name):
    policy = resolve(name, load_scenario("two-ue-limited"))
    settings = {"scenario": "two-ue-limited", "feedback": policy.feedback}
    settings |= {} if policy.tau_mbps is None else {"tau_mbps": policy.tau_mbps}
    rows = sb3_env(**settings, n_networks=2, split="benchmark")
    rows.seed(0)
    ends = []
    for env in (gym.make(ID, **settings), gym.make_vec(ID, 2, **settings), parallel_env(**settings), rows):
        act = make_policy(name, env)
        observation = env.reset() if env is rows else env.reset(seed=0)[0]
        for _ in range(8):
            observation = env.step(act(observation))[0]
        ends.append(env.snapshot().power_w)
    assert_allclose(ends, [ends[0]] * 4, atol=1e-6)
    assert (ends[0] != 0.5).any() or name == "equal-split"


@pytest.mark.parametrize(("action", "tolerance"), [("db", 0.001), ("steps", 0.05)])
def test_a_policy_in_watts_suits_every_action_mode(action, tolerance):
    last = follow(started("two-ue", action=action), "waterfilling", 30)[-1]
    assert last["network_rate_mbps"] == pytest.approx(81.7682, rel=tolerance)


def test_bdt_with_four_links_by_hand():
    links = observed(
        backhaul_state=(OVERLOADED, FREE, TOLERABLE, FREE),
        power_w=(0.5, 0.1, 0.4, 0.1),
        bandwidth_mhz=(1.0, 3.0, 1.0, 1.0),
        interference_w=(0.1, 0.2, 0.1, 0.2),
    )
    # 1.2 W are left, and a level of (1.2 + 0.4) / 4 spends them.
    assert_allclose(after_reset(BDT()).power_w(links), [[0.4, 1.0, 0.4, 0.2]])


@pytest.mark.parametrize("seed", range(40))
def test_waterfilling_under_caps_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    n_links = 1 + seed % 4
    width = rng.uniform(1, 10, n_links)
    floor_w = 10 ** rng.uniform(-3, 1, n_links)
    cap_w = rng.uniform(0, 1.2, n_links)
    power_w = waterfilling_powers(1.0, width, floor_w, cap_w)
    assert power_w.sum() == pytest.approx(min(1, cap_w.sum())) and (power_w <= cap_w).all()
    gain = width / (floor_w + power_w)  # no link that could take more gains more than one that could give
    assert gain[power_w < cap_w - 1e-12].max(initial=0) <= gain[power_w > 1e-12].min() * (1 + 1e-9)


def test_greedy_inverts_the_rate_law_between_its_limits():
    links = observed(
        bandwidth_mhz=(2.0,) * 4, interference_w=(0.01,) * 4, differential_mbps=(-1, 0.001, 3, 99)
    )
    greedy = after_reset(Greedy(), rate_efficiency=0.5, min_sinr_db=0, max_sinr_db=20)
    assert_allclose(greedy.power_w(links), [[0, 0.01, 0.07, 1]], rtol=2e-4)


def test_the_default_benchmark_leaves_out_two_link_agents_with_a_note(hetnet):
    few = (
        "benchmark",
        "--set",
        "n_links=3",
        "--set",
        "n_ues=4",
        "--set",
        "episode_steps=10",
        "--episodes",
        2,
    )
    printed = hetnet(*few).out
    assert "`learned` is left out: it was made for n_links = 2" in printed and "\ncentralized" in printed
    assert "policy 'ppo' was made for n_links = 2" in hetnet(*few, "--policy", "ppo", status=2).err
