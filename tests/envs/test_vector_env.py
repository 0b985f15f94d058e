import pickle
import threading
from functools import partial

import numba
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from numpy.testing import assert_array_equal, assert_equal
from support import EVERYTHING_MOVES, ID, gym, idle, started_batch, trajectory

from hetnet_env import InputError
from hetnet_env.kernels.threads import BatchRunner


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("settings", [{}, EVERYTHING_MOVES, {"reward": lambda step: step.rate_mbps}])
def test_it_equals_gymnasiums_own_vector_of_single_envs(mode, settings):
    settings = {**settings, "episode_steps": 4}
    native = gym.make_vec(ID, num_envs=3, autoreset_mode=mode, **settings)
    singles = SyncVectorEnv([partial(gym.make, ID, **settings)] * 3, autoreset_mode=mode)
    assert_equal(native.reset(seed=11), singles.reset(seed=11))
    native.action_space.seed(0)
    for _ in range(13):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        for info in (ours[4], theirs[4]):
            info["final_obs"] = list(info.get("final_obs", []))
        assert_equal(ours, theirs)
        if mode == AutoresetMode.DISABLED and ours[3].all():
            assert_equal(
                *(envs.reset(options={"reset_mask": np.ones(3, bool)}) for envs in (native, singles))
            )


@pytest.mark.parametrize("settings", [{}, EVERYTHING_MOVES, {"objective": "proportional_fair"}])
def test_threads_change_no_result(settings):
    one, three = (started_batch(7, threads=threads, episode_steps=5, **settings) for threads in (1, 3))
    assert_array_equal(trajectory(one, 12), trajectory(three, 12))
    assert_array_equal(trajectory(one, 3), trajectory(pickle.loads(pickle.dumps(three)), 3))


def test_each_env_can_have_its_own_seed():
    envs = gym.make_vec(ID, num_envs=2)
    assert_array_equal(envs.reset(seed=[8, 3])[0], [gym.make(ID).reset(seed=seed)[0] for seed in (8, 3)])


def test_episode_statistics_are_recorded():
    envs = RecordEpisodeStatistics(gym.make_vec(ID, num_envs=2, episode_steps=3))
    envs.reset(seed=0)
    steps = [envs.step(idle(envs)) for _ in range(3)]
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))


def test_a_partial_reset_and_a_wrong_shape_are_refused():
    envs = started_batch(2)
    with pytest.raises(InputError, match="end together"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(InputError, match=r"shape \(2, 42\)"):
        envs.step(np.zeros(42))
    assert_array_equal(trajectory(envs, 2), trajectory(started_batch(2), 2))


def test_later_steps_never_write_into_what_a_user_still_holds():
    envs, rng = started_batch(500), np.random.default_rng(0)

    def step():
        observation, *_, info = envs.step(rng.uniform(-1, 1, envs.action_space.shape))
        return observation, info

    held, copies = [], []
    for keep in (lambda array: array, lambda array: array[3].T[::2], memoryview, np.from_dlpack) * 2:
        observation, info = step()
        held += [keep(observation), keep(info["power_w"]), keep(info["ue_reward"])]
        copies += [np.array(array) for array in held[-3:]]
        del observation, info
        for _ in range(4):
            step()
    assert_equal([np.asarray(array) for array in held], copies)


@pytest.mark.parametrize("dtype", ["<f4", "<f8", ">f4", "f2", "i1"])
@pytest.mark.parametrize(
    "stored",
    [
        np.copy,
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=1)[:, ::2],
        lambda array: np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape),
        lambda array: np.frombuffer(b" " + array.tobytes(), array.dtype, offset=1).reshape(array.shape),
    ],
    ids=["plain", "by column", "strided", "read-only", "unaligned"],
)
def test_actions_count_by_value_however_they_are_stored(dtype, stored):
    values = np.random.default_rng(0).uniform(-2, 2, (3, 42)).astype(dtype)
    actions, envs = stored(values), started_batch(3, threads=2)
    if values.dtype.kind == "f":
        with pytest.raises(InputError, match="NaN"):
            envs.step(stored(np.where(np.arange(42) == 41, np.nan, values).astype(dtype)))
    assert_equal(envs.step(actions), started_batch(3).step(values.tolist()))
    assert_array_equal(actions, values)


@numba.njit(nogil=True)
def count_visits(first, last, visits):
    visits[first:last] += 1


@pytest.mark.slow
def test_threads_visit_every_network_once_and_end_on_close():
    before = threading.active_count()
    for n_networks, threads in [(2, 2), (7, 3), (100, 2), (1025, 5)]:
        visits, runner = np.zeros(n_networks), BatchRunner(n_networks, threads, None)
        for _ in range(200):
            runner[count_visits](visits)
        runner.close()
        assert_array_equal(visits, 200)
    assert threading.active_count() <= before


def test_call_answers_as_gymnasiums_own_vector_env_does():
    ours, theirs = (gym.make_vec(ID, 3, vectorization_mode=mode) for mode in ("vector_entry_point", "sync"))
    for envs in (ours, theirs):
        envs.call("set_wrapper_attr", "backhaul_scale", 0.3)
        envs.reset(seed=5)
    for name in ("backhaul_scale", "action_space", "observation_space"):
        assert ours.call(name) == theirs.call(name)
    assert ours.call("get_wrapper_attr", "backhaul_scale") == (0.3,) * 3
    for own, other in zip(ours.call("snapshot"), theirs.call("snapshot"), strict=True):
        assert own.load_mbps.tolist() == other.load_mbps.tolist()
    with pytest.raises(InputError, match="whole batch"):
        ours.call("reset")
