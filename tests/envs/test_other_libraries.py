"""Our envs in the hands of SuperSuit, TorchRL and joblib."""

import multiprocessing

import joblib
import numpy as np
import pytest
import supersuit
from numpy.testing import assert_array_equal
from support import EVERYTHING_MOVES, ID, gym, started, started_batch, trajectory

from hetnet_env import parallel_env


def concatenated(num_cpus, **settings):
    rows = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(n_ues=3, **settings))
    return supersuit.concat_vec_envs_v1(rows, 4, num_cpus=num_cpus)


@pytest.mark.parametrize("num_cpus", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_supersuits_copies_play_different_networks(num_cpus):
    envs = concatenated(num_cpus, episode_steps=1)
    episodes = [envs.reset()[0], envs.step(np.zeros((12, 2), np.float32))[0]]
    envs.close()
    assert len(np.unique(np.reshape(episodes, (8, -1)), axis=0)) == 8


@pytest.mark.parametrize("num_cpus", [0, pytest.param(4, marks=pytest.mark.slow)])
def test_supersuit_passes_seeds_and_settings_on(num_cpus):
    envs = concatenated(num_cpus)
    observations = envs.reset(seed=3, options={"backhaul_scale": 0.01})[0]
    envs.close()
    expected = gym.make_vec(ID, num_envs=4, n_ues=3, backhaul_scale=0.01).reset(seed=3)[0]
    assert_array_equal(observations.ravel(), expected.ravel())


@pytest.fixture(scope="module")
def torchrl():
    """Importing it changes how every later test would start its processes."""
    usual = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)  # it warns if another is set
    import torchrl.envs

    multiprocessing.set_start_method(usual, force=True)
    return torchrl.envs


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested using")
@pytest.mark.parametrize("action", ["split", "steps"])
def test_torchrls_checks_pass(torchrl, action):
    settings = {"n_ues": 3, "episode_steps": 5, "action": action}
    for env in (
        torchrl.GymEnv(ID, **settings),
        torchrl.GymWrapper(gym.make(ID, **settings)),
        torchrl.PettingZooWrapper(parallel_env(**settings)),
    ):
        torchrl.check_env_specs(env)
        assert env.rollout(20).batch_size == (5,)


@pytest.mark.parametrize("mmap_mode", ["r", "r+"])
@pytest.mark.slow
def test_a_batch_that_joblib_would_map_in_part_carries_on_in_each_worker(mmap_mode):
    def rewards(envs):
        return [envs.step(np.full(envs.action_space.shape, 0.3))[1] for _ in range(2)]

    envs = started_batch(1024, doppler_hz=5.0)
    results = joblib.Parallel(2, mmap_mode=mmap_mode)(joblib.delayed(rewards)(envs) for _ in range(3))
    assert_array_equal(results, [rewards(envs)] * 3)


@pytest.mark.parametrize("mmap_mode", [None, "r"])
def test_an_env_that_joblib_stored_carries_on(mmap_mode):
    env = started(**EVERYTHING_MOVES)
    joblib.dump(env, "env.joblib")
    loaded = joblib.load("env.joblib", mmap_mode)
    assert_array_equal(trajectory(loaded, 3), trajectory(env, 3))
    assert_array_equal(loaded.reset()[0], env.reset()[0])
