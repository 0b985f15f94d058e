import copy
import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.wrappers import RecordEpisodeStatistics
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import EVERYTHING_MOVES, ID, gym, idle, started, trajectory

from hetnet_env import InputError


def test_spaces_are_flat_float32():
    env = gym.make(ID, n_ues=30)
    assert (env.observation_space.shape, env.action_space.shape) == ((390,), (60,))
    assert env.observation_space.dtype == env.action_space.dtype == np.float32


def test_an_episode_starts_at_half_power_and_is_only_truncated():
    env = RecordEpisodeStatistics(gym.make(ID))
    assert (env.reset(seed=0)[1]["power_w"] == 0.5).all()
    _, rewards, terminated, truncated, infos = zip(*(env.step(idle(env)) for _ in range(50)), strict=True)
    assert not any(terminated) and truncated == (False,) * 49 + (True,)
    assert infos[-1]["ue_reward"].shape == (21,)
    assert infos[-1]["episode"]["r"] == pytest.approx(sum(rewards))


def test_a_seed_fixes_everything_and_touches_no_global_state():
    def two_episodes(seed):
        env = started(seed=seed, **EVERYTHING_MOVES)
        return np.array([trajectory(env, 9), (env.reset(), trajectory(env, 9))[1]])

    global_state = np.random.get_state()  # noqa: NPY002
    first = two_episodes(5)
    assert_array_equal(first, two_episodes(5))
    assert (first[0] != first[1]).any() and (first[1] != two_episodes(6)[0]).any()
    assert_equal(np.random.get_state(), global_state)  # noqa: NPY002


def test_unseeded_envs_differ():
    assert (gym.make(ID).reset()[0] != gym.make(ID).reset()[0]).any()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_identically(clone):
    env = started(**EVERYTHING_MOVES)
    trajectory(env, 7)
    twin = clone(env)
    assert_array_equal(trajectory(env, 9), trajectory(twin, 9))
    assert_array_equal(env.reset()[0], twin.reset()[0])


def test_what_was_returned_never_changes_and_writing_to_it_harms_nothing():
    env, undisturbed = started(**EVERYTHING_MOVES), started(**EVERYTHING_MOVES)
    returned = env.step(idle(env))
    undisturbed.step(idle(env))
    kept = copy.deepcopy(returned)
    scribbled = env.step(idle(env))
    undisturbed.step(idle(env))
    for array in (scribbled[0], scribbled[4]["power_w"], scribbled[4]["ue_reward"]):
        array[:] = 7
    assert_array_equal(trajectory(env, 3), trajectory(undisturbed, 3))
    env.reset()
    assert_equal(returned, kept)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (np.zeros(41), r"shape \(42,\)"),
        (np.zeros((21, 2)), r"shape \(42,\)"),
        (np.append(np.zeros(41), np.nan), "NaN"),
        (np.full(42, np.inf), "infinity"),
        ("up", "must be numbers"),
        (None, "shape"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, words):
    env = started("vehicular")
    with pytest.raises(InputError, match=words):
        env.step(action)
    assert_array_equal(trajectory(env, 3), trajectory(started("vehicular"), 3))


def test_a_step_before_reset_is_refused():
    env = gym.make(ID)
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(idle(env))


@pytest.mark.parametrize("seed", [-1, 1.5, "0", 2**64])
def test_a_bad_seed_is_refused_and_changes_nothing(seed):
    env = started()
    with pytest.raises(InputError, match="seed must be a whole number"):
        env.reset(seed=seed)
    assert_array_equal(trajectory(env, 3), trajectory(started(), 3))


@pytest.mark.parametrize(
    ("mode", "action", "power_w"),
    [
        ("split", [-1, 0.3], [0, 0]),
        ("split", [0, 0.5], [0.75, 0.25]),
        ("split", [9e99, -7], [0, 2]),
        ("db", [0.5, 0], [0.2, 0.02]),
        ("db", [-1, 1], [0, 2]),
        ("db", [1, 5], [1, 1]),
        ("steps", [0, 3], [10**-0.3, 10**0.1]),
        ("steps", [1, 2], [10**-0.1, 1]),
        ("steps", [4, 99], [1, 1]),
    ],
)
def test_actions_give_the_documented_powers(mode, action, power_w):
    env = started(n_ues=1, max_power_w=2, action=mode)
    assert_allclose(env.step(action)[4]["power_w"], [power_w], atol=1e-14)


def test_power_commands_reach_zero_and_come_back():
    env = started(n_ues=1, action="steps")
    assert [env.step([0, 2])[4]["power_w"][0, 0] for _ in range(14)][-1] == 0
    assert env.step([4, 2])[4]["power_w"][0, 0] == pytest.approx(1e-4)


@pytest.mark.parametrize("mode", ["split", "db"])
def test_watts_become_actions_and_observations_have_names(mode):
    env = started(action=mode, feedback="full", max_power_w=0.2, backhaul_scale=0.3)
    power_w = np.random.default_rng(0).uniform(0.001, 0.1, (21, 2))
    power_w[0], power_w[1, 0] = 0, 0
    observation, *_, info = env.step(env.codec.action(power_w))
    seen, truth = env.codec.read(observation), env.snapshot()
    assert_allclose(info["power_w"], power_w, atol=1e-7)
    assert_allclose(seen.power_w, power_w, atol=1e-7)
    assert_allclose(seen.interference_w.ravel(), truth.interference_w, rtol=1e-5)
    assert_allclose(seen.sinr.ravel(), truth.power_w / truth.interference_w, rtol=1e-5)
    assert_allclose(seen.bandwidth_mhz.ravel(), truth.bandwidth_mhz, rtol=1e-6)
    assert_allclose(seen.differential_mbps.ravel(), truth.differential_mbps[truth.link_station], rtol=1e-5)
    assert_array_equal(seen.backhaul_state.ravel(), truth.backhaul_state[truth.link_station])


def test_two_bit_feedback_tells_nothing_more_about_the_backhaul():
    roomy, roomier = (started(backhaul_scale=scale) for scale in (50, 500))
    assert_array_equal(trajectory(roomy, 5)[:, :-1], trajectory(roomier, 5)[:, :-1])
    with pytest.raises(InputError, match="feedback='full'"):
        _ = roomy.codec.read(roomy.reset()[0]).differential_mbps
