"""The action mode that changes each link's level by up to some dB."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FEW, follow, started

from hetnet_agents import RawPolicy, benchmark, sb3_env, train
from hetnet_agents.policies.neural.loading import load_policy
from hetnet_env import multi_agent_env, parallel_env

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("actions", "power_w"),
    [
        ([[0, 0]], [1, 1]),
        ([[-1, -0.5]], [0.1, 10**-0.5]),
        ([[-9e99, 0]], [0.1, 1]),
        ([[-1, -1], [0.5, -1]], [10**-0.5, 0.01]),
        ([[1, 0]], [4 / 3, 2 / 3]),  # The first link stops at the budget, and both are scaled back onto it.
        ([[-1, 0]] * 4, [0, 1]),
        ([[-1, 0]] * 9 + [[1, 0]], [0.002, 1]),  # A link that is off starts 40 dB under the budget.
    ],
)
def test_changes_give_the_powers_worked_out_by_hand(actions, power_w):
    env = started(n_ues=1, max_power_w=2, action="db_change", max_change_db=10)
    for action in actions:
        *_, info = env.step(action)
    assert_allclose(info["power_w"], [power_w], rtol=1e-5)


def test_every_interface_takes_it():
    settings = FEW | {"action": "db_change", "max_change_db": 3, "split": "benchmark"}
    actions = np.random.default_rng(0).uniform(-1, 1, (3, 2)).astype(np.float32)
    expected = started(**settings).step(actions.ravel())[0].reshape(3, -1)
    batch = multi_agent_env(**settings)
    batch.reset(seed=0)
    assert_array_equal(batch.step(actions[None])[0][0], expected)
    parallel = parallel_env(**settings)
    parallel.reset(seed=0)
    observations, *_ = parallel.step(dict(zip(parallel.agents, actions, strict=True)))
    assert_array_equal(list(observations.values()), expected)
    rows = sb3_env(n_networks=1, **settings)
    rows.seed(0)
    rows.reset()
    assert_array_equal(rows.step(actions)[0], expected)


def test_watts_are_approached_by_the_largest_change_and_then_met():
    env = started(n_ues=2, action="db_change", max_change_db=10)
    observation, _ = env.reset(seed=0)
    wanted_w = np.array([[0.01, 0.7], [0, 0.3]])
    powers_w = []
    for _ in range(4):
        observation, *_, info = env.step(env.codec.action(wanted_w, observation))
        powers_w.append(info["power_w"])
    assert_allclose(powers_w[0], [[0.05, 0.7], [0.05, 0.3]], rtol=1e-5)
    assert_allclose(powers_w[-1], wanted_w, rtol=1e-5)


@pytest.mark.parametrize(
    "settings",
    [{}, {"action": "db"}, {"action": "db_change"}, {"action": "db_change", "max_change_db": 2}],
)
def test_a_policy_keeps_its_own_step_on_any_env(settings):
    def lowering():
        return RawPolicy(lambda rows: np.full((len(rows), 2), -0.5), action="db_change", max_change_db=2)

    infos = follow(started(**FEW, **settings), lowering(), 10)
    assert_allclose(infos[-1]["power_w"], 0.05, rtol=1e-4)
    scored = benchmark(policies={"it": lowering()}, episodes=1, progress=False, **FEW, **settings)
    assert_allclose(scored.episodes["it"]["utility"], np.mean([info["utility"] for info in infos]), atol=1e-5)


def test_a_trained_run_records_its_step():
    settings = FEW | {"action": "db_change", "max_change_db": 2}
    options = {"steps": 60, "n_networks": 1, "validations": 1, "validation_episodes": 1, "progress": False}
    policy = load_policy(train(settings=settings, **options))
    assert (policy.action, policy.max_change_db) == ("db_change", 2)
