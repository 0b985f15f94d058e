import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import idle, started, started_batch, trajectory

from hetnet_env import InputError, export_network, parallel_env


def scattered(rng, scenario):
    return rng.uniform(-900, 900, (8, 2)), rng.uniform(-900, 900, (scenario.n_ues, 2))


def test_a_path_loss_function_can_equal_the_built_in_one_while_ues_move():
    moving = {"speed_m_per_s": 10, "step_ms": 1000, "small_cell_shadowing_db": 4}
    own = started_batch(3, path_loss=lambda distance_m, kind: 37 * np.log10(distance_m), **moving)
    assert_allclose(trajectory(own, 20), trajectory(started_batch(3, **moving), 20), atol=1e-6)


def test_path_loss_is_told_the_kind_of_station():
    loss_db = {"macro": 120.0, "pico": 100.0, "relay": 90.0}
    env = started("two-ue", feedback="path_loss", path_loss=lambda m, kind: np.full(m.shape, loss_db[kind]))
    assert_allclose(env.codec.read(env.reset()[0]).path_loss_db, [[90, 120], [120, 100]], rtol=1e-6)


def test_a_placement_is_seeded_for_each_network_and_exports():
    envs, single = started_batch(3, placement=scattered), started(seed=2, placement=scattered)
    assert_array_equal(envs.snapshot(2).ue_m, single.snapshot().ue_m)
    assert (envs.snapshot(1).ue_m != envs.snapshot(2).ue_m).all()
    assert np.abs(single.snapshot().station_m).max() < 900
    assert_allclose(trajectory(started(export_network(single, "own.toml")), 3), trajectory(single, 3))


def test_a_reward_function_reaches_each_agent_and_the_joint_env_takes_its_mean():
    def reward(step):
        return step.rate_mbps - step.power_w.sum(axis=2)

    env, marl = started("two-ue", reward=reward), parallel_env("two-ue", reward=reward)
    _, scalar, _, _, info = env.step(idle(env))
    expected = info["ue_rate_mbps"] - 0.5
    assert scalar == pytest.approx(expected.mean()) and scalar != info["utility"]
    marl.reset()
    assert_allclose(list(marl.step({"A": [0, 0], "B": [0, 0]})[1].values()), expected)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"path_loss": lambda distance_m, kind: 100.0}, "path_loss's result must have shape"),
        ({"path_loss": lambda distance_m, kind: distance_m * np.nan}, "NaN"),
        ({"path_loss": lambda distance_m, kind: -37 * np.log10(distance_m) - 30}, "Return a loss"),
        ({"placement": lambda rng, scenario: np.zeros((21, 2))}, "must return two arrays"),
        ({"placement": lambda rng, scenario: (np.zeros((7, 2)), np.zeros((21, 2)))}, r"shape \(8, 2\)"),
        ({"reward": lambda step: step.utility}, r"shape \(1, 21\)"),
    ],
)
def test_a_wrong_result_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        started(**settings)
