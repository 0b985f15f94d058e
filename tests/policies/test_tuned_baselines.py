import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ID, follow, gym, started

from hetnet_agents import Context, Policy, benchmark, make_policy
from hetnet_agents.evaluation.policy_sets import name_policies
from hetnet_agents.policies import binding, tuning
from hetnet_agents.policies.baselines.bdt import BDT, FREE, OVERLOADED, TOLERABLE
from hetnet_agents.policies.baselines.greedy import DampedGreedy, Greedy
from hetnet_agents.policies.baselines.priced import Priced
from hetnet_agents.policies.baselines.rate_law import RateLaw
from hetnet_agents.policies.binding import mean_utility
from hetnet_agents.policies.neural.loading import POLICY_FILE, SHIPPED
from hetnet_agents.policies.oracles.wmmse import WMMSE, wmmse_powers
from hetnet_agents.policies.price import power_price_mbps_per_w
from hetnet_agents.policies.registry import BUILT_IN, RULES, built_in_name, resolve
from hetnet_env import load_scenario
from hetnet_env.internal import Simulator, first_seed

VALIDATION = first_seed("validation", 0)


def links(budget_w=2.0, **fields):
    arrays = {name: np.array([[values]]) for name, values in fields.items()}
    return SimpleNamespace(max_power_w=np.array([budget_w]), **arrays)


def after_reset(policy, n_links, **law):
    policy.reset(Context(1, 1, np.zeros(1), 0.8, n_links=n_links, **law))
    return policy


def view_of(scenario, n_networks, seed=VALIDATION):
    simulator = Simulator(scenario, n_networks)
    simulator.reset(seed)
    return simulator.view()


def pairs(path, gains, **settings):
    """K pairs, each on every channel, with noise and budgets of 1 W. `gains` is [UE, station, channel]."""
    np.savez(path, gains=gains * 1e-12)
    numbers = range(len(gains))
    channels = "abc"[: gains.shape[2]]
    return load_scenario(
        channel=[{"name": name, "bandwidth_mhz": 1 + wider} for wider, name in enumerate(channels)],
        station=[
            {"name": f"s{k}", "kind": "pico", "position_m": [100 * k, 0], "backhaul_mbps": 1000}
            for k in numbers
        ],
        ue=[
            {
                "name": f"u{k}",
                "position_m": [100 * k, 50],
                "links": [{"station": f"s{k}", "channel": name} for name in channels],
            }
            for k in numbers
        ],
        gains_file=str(path),
        noise_dbw_per_hz=-180,
        **settings,
    )


def test_priced_by_hand():
    seen = links(
        backhaul_state=(FREE, TOLERABLE, OVERLOADED), bandwidth_mhz=(1.0,) * 3, interference_w=(0.1,) * 3
    )
    seen.power_w = np.zeros((1, 1, 3))
    policy = after_reset(Priced(0.5, up=1.5, hold=0.9, down=0.25, first_m=0.8, settling=1), 3)
    assert_allclose(policy.power_w(seen), [[[0.4, 0.26, 0]]], atol=1e-12)
    seen.backhaul_state = np.array([[[OVERLOADED, TOLERABLE, FREE]]])
    assert_allclose(policy.power_w(seen), 0.5 * np.array([[[0.5, 0.72 * 0.9**0.5, 0.2 * 1.5**0.5]]]) - 0.1)


@pytest.mark.parametrize("seed", range(10))
def test_priced_maximises_rate_less_the_price_of_power(seed):
    rng = np.random.default_rng(seed)
    width = rng.uniform(1, 5, 2)
    floor_w = 10 ** rng.uniform(-2, 0, 2)
    level = rng.uniform(0.1, 1)
    seen = links(backhaul_state=(FREE, FREE), bandwidth_mhz=width, interference_w=floor_w)

    def profit(power_w):
        return (level * width * np.log1p(np.minimum(power_w / floor_w, 10)) - power_w).sum(axis=-1)

    grid_w = np.indices((201, 201)).reshape(2, -1).T / 100
    chosen_w = after_reset(Priced(level, 1, 1, 1), 2, max_sinr_db=10).power_w(seen)
    assert chosen_w.sum() <= 2 + 1e-12
    assert profit(chosen_w) >= profit(grid_w[grid_w.sum(axis=1) <= 2]).max() - 1e-12


def test_damped_greedy_by_hand():
    seen = links(
        bandwidth_mhz=(1.0,) * 3,
        interference_w=(0.1,) * 3,
        power_w=(0.3,) * 3,  # 2 Mbps each
        differential_mbps=(2.0, 0.0, -2.0),
    )
    assert_allclose(after_reset(DampedGreedy(0.5), 3).power_w(seen), [[[0.7, 0.3, 0.1]]])


def test_damped_greedy_settles_where_greedy_oscillates():
    def swing_w(policy):
        steps = follow(started("two-ue-limited", feedback="full"), policy, 50)
        return np.ptp([step["power_w"] for step in steps[-6:]], axis=0).max()

    assert swing_w(DampedGreedy(0.25)) < 1e-3 < 0.05 < swing_w(Greedy())


@pytest.mark.parametrize("settings", [{"n_links": 1}, {"objective": "proportional_fair"}])
def test_tuned_rules_meet_only_training_networks_and_beat_their_parents(monkeypatch, settings):
    seeds = set()
    monkeypatch.setattr(tuning, "mean_utility", lambda *given: seeds.add(given[2]) or mean_utility(*given))
    scenario = load_scenario(n_ues=7, backhaul_scale=0.1, episode_steps=12, **settings)
    priced, bdt, damped, greedy = (
        mean_utility(resolve(name, scenario), scenario, VALIDATION, 50)
        for name in ("priced", "bdt", "greedy-damped", "greedy")
    )
    assert seeds == {first_seed("training", 0)} and priced > bdt and damped > greedy


def test_the_search_climbs_from_the_best_of_its_grid():
    def score(point):
        return -abs(point[0] - 5.5) - abs(point[1] + 1)

    assert tuning.search(score, [(0, 0), (4, 0), (9, 0)], [(1, 1), (0.5, 0)]) == (5.5, -1)


@pytest.mark.parametrize(("n_pairs", "published"), [(10, 2.83), (20, 3.64), (30, 4.15)])
@pytest.mark.slow
def test_wmmse_on_rayleigh_pairs(tmp_path, n_pairs, published):
    scenario = pairs(tmp_path / "gains.npz", np.ones((n_pairs, n_pairs, 1)), fading="rayleigh")
    found = benchmark(scenario, ["wmmse"], episodes=2000, episode_steps=1, progress=False)
    assert found.episodes["wmmse"]["steady_rate_mbps"].mean() == pytest.approx(published, abs=0.05)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
@pytest.mark.parametrize(("n_links", "cap_db", "cross"), [(1, None, 2), (2, None, 2), (2, 0.0, 0.5)])
def test_no_small_change_improves_on_converged_wmmse(tmp_path, objective, n_links, cap_db, cross):
    """Backhaul is ample and power free, so that utility is what WMMSE maximises.

    Under a cap it can cycle if interference is heavy, so that case has less.
    """
    gains = np.repeat(cross + 6 * np.eye(4)[..., None], n_links, axis=2)
    settings = {"fading": "rayleigh", "power_weight": 0, "objective": objective, "max_sinr_db": cap_db}
    view = view_of(pairs(tmp_path / "gains.npz", gains, **settings), 6)
    power_w = wmmse_powers(view, RateLaw(1, 0, np.inf if cap_db is None else 1), view.active, iterations=500)
    best = view.score(power_w).utility
    rng = np.random.default_rng(0)
    assert power_w.sum(axis=-1).max() <= 1 + 1e-9
    assert (best > view.score(np.full(power_w.shape, 1 / n_links)).utility).any()
    for _ in range(200):
        change_w = 1e-3 * rng.normal(size=power_w.shape) * (rng.random(power_w.shape) < 0.2)
        assert (view.score(np.maximum(power_w + change_w, 0)).utility < best + 1e-7).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["bursty", "coexistence"])
def test_chunks_change_nothing(scenario):
    policies = [WMMSE(), Priced(0.3, 2, 0.9, 0.5, fairness=1), DampedGreedy(0.1)]
    whole, parts = (
        benchmark(scenario, policies, episodes=2, episode_steps=3, chunk_size=size).episodes
        for size in (2, 1)
    )
    assert_allclose(*([each["utility"] for each in found.values()] for found in (whole, parts)), rtol=1e-12)


class Asking(Policy):
    def reset(self, context):
        self.task = context.objective, context.power_price_mbps_per_w

    def power_w(self, observation):
        return observation.power_w


def test_a_policy_is_told_the_same_task_on_any_network():
    settings = {
        "objective": "proportional_fair",
        "power_weight": 0.3,
        "max_power_w": 0.5,
        "backhaul_scale": 9,
    }
    tasks = set()
    for n_networks, seed in ((1, 0), (3, 8)):
        env = gym.make_vec(ID, n_networks, **settings)
        policy = Asking()
        make_policy(policy, env)(env.reset(seed=seed)[0])
        tasks.add(policy.task)
    ceiling_mbps = view_of(load_scenario(**settings), 300).ceiling_mbps.mean()
    assert list(tasks) == [("proportional_fair", pytest.approx(0.3 * ceiling_mbps / (21 * 0.5), rel=0.04))]


def test_a_policy_that_does_not_ask_for_the_price_does_not_pay_for_it(monkeypatch):
    monkeypatch.setattr(binding, "power_price_mbps_per_w", lambda _: 1 / 0)
    mean_utility(BDT(), load_scenario("two-ue"), 0, 1)
    with pytest.raises(ZeroDivisionError):
        mean_utility(Asking(), load_scenario("two-ue"), 0, 1)


def test_the_price_follows_a_gains_file_that_is_written_again(tmp_path):
    for gain, mbps in ((1.0, 1), (7.0, 3)):
        scenario = pairs(tmp_path / "gains.npz", np.full((2, 2, 1), gain))
        assert power_price_mbps_per_w(scenario) == pytest.approx(0.1 * mbps)


def test_the_rules_are_those_neither_learned_nor_privileged():
    scenario = load_scenario("two-ue", episode_steps=1)
    homes = {name: type(resolve(name, scenario)).__module__ for name in BUILT_IN}
    assert set(RULES) == {name for name, home in homes.items() if ".baselines." in home}


@pytest.mark.parametrize("name", ["priced", "greedy-damped", "wmmse", "adaptive", "fair"])
def test_users_keep_names_that_the_first_release_left_free(name, tmp_path, monkeypatch):
    def own(observation):
        return 0 * observation.power_w

    own.__name__ = name
    for policies in ({name: own}, [own]):
        found = benchmark("two-ue", policies, episodes=1, episode_steps=1)
        assert found.episodes[name]["steady_power_w"] == 0

    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    if name in BUILT_IN:
        assert built_in_name(name) == name  # a folder that holds no run hides nothing
        assert list(name_policies([own, name], always=[])) == [f"{name} (yours)", name]
    (tmp_path / name / POLICY_FILE).write_bytes((SHIPPED / "ppo.safetensors").read_bytes())
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert type(resolve(name, load_scenario("two-ue"))).__name__ == "FeedforwardPolicy"
    assert any("hides the built-in" in str(each.message) for each in caught) == (name in BUILT_IN)
    assert [built_in_name(ours) for ours in BUILT_IN] == list(BUILT_IN)
