import copy
import pickle

import numpy as np
import pytest
from all_interfaces import every_interface, reset
from numpy.testing import assert_array_equal, assert_equal
from stable_baselines3 import PPO
from support import ID, gym, started, started_batch

from hetnet_env import InputError

pytestmark = pytest.mark.filterwarnings("error")


def episodes(env, seed=None):
    return pickle.dumps([reset(env, seed), reset(env), reset(env)])


@every_interface
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_of_an_env_that_was_never_reset_differ(make, clone):
    env = make()
    assert len({episodes(each) for each in (clone(env), clone(env), env)}) == 3


@every_interface
@pytest.mark.parametrize(("split", "start"), [("benchmark", 0), ("validation", 2**62), ("training", 2**63)])
def test_an_env_stays_within_its_split_however_it_is_seeded(make, split, start):
    unseeded, assigned, seeded = (make(split=split) for _ in range(3))
    assigned.np_random = np.random.default_rng(0)
    for env in (unseeded, assigned):
        reset(env)
        assert all(start <= seed < start + 2**62 for seed in env.simulator.seeds.tolist())
    reset(seeded, 7)
    assert_array_equal(seeded.snapshot().interference_w, started(seed=start + 7).snapshot().interference_w)
    with pytest.raises(InputError, match="Did you mean 'training'"):
        make(split="train")


def test_seeded_ppo_can_stay_off_the_benchmarks_networks():
    first = PPO("MlpPolicy", gym.make(ID, split="training"), seed=0, device="cpu").get_env().reset()
    assert_array_equal(first[0], gym.make(ID).reset(seed=2**63)[0])


@every_interface
@pytest.mark.parametrize("settings", [{}, {"split": "validation"}])
def test_np_random_seed_plays_an_unseeded_env_again(make, settings):
    asked_before, asked_after = make(**settings), make(**settings)
    seed = asked_before.np_random_seed
    assert episodes(asked_before) == episodes(make(**settings), seed)
    assert episodes(asked_after) == episodes(make(**settings), asked_after.np_random_seed)


@every_interface
def test_an_assigned_generator_decides_the_episodes_until_the_next_seed(make):
    def under(generator_seed, env):
        env.np_random = np.random.default_rng(generator_seed)
        return episodes(env)

    used = make()
    reset(used, 3)
    assert under(1, make()) == under(1, used) != under(2, make())
    assert used.np_random_seed == -1
    assert episodes(used, 5) == episodes(make(), 5)


def test_the_envs_own_generator_is_gymnasiums_and_changes_no_episode():
    env, cart_pole = started(seed=9), gym.make("CartPole-v1").unwrapped
    gym.Env.reset(cart_pole, seed=9)
    assert env.np_random.random() == cart_pole.np_random.random()
    assert_equal(env.reset(), started(seed=9).reset())


def test_some_envs_of_a_batch_can_go_without_a_seed():
    envs = started_batch(2)
    seen = [envs.reset(seed=0)[0], *(envs.reset(seed=[5, None])[0] for _ in range(2))]
    assert_array_equal(seen[1][0], gym.make(ID).reset(seed=5)[0])
    assert len({observations[1].tobytes() for observations in seen}) == 3
    assert_array_equal(started_batch(2).reset(seed=[5, None])[0], seen[1])
    assert_equal(started_batch(2).reset(seed=[None, None]), started_batch(2).reset())
    first, second = (gym.make_vec(ID, num_envs=2).reset(seed=[None, 5])[0] for _ in range(2))
    assert (first[0] != second[0]).any() and (first[1] == second[1]).all()
    with pytest.raises(InputError, match="1 seeds for 2"):
        envs.reset(seed=[None])


@pytest.mark.parametrize("split", ["benchmark", "validation", "training"])
@pytest.mark.parametrize("seed", [2**61 + 1, 2**63 + 12345, 2**64 - 1])
def test_a_seed_of_64_bits_repeats_and_stays_within_its_split(split, seed):
    envs = gym.make_vec(ID, 2, split=split)
    first, again, other = (envs.reset(seed=each)[0] for each in (seed, seed, seed - 1))
    assert (first == again).all() and (first != other).any()
    assert set(envs.simulator.seeds // 2**62) == {["benchmark", "validation", "training"].index(split)}
