import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize
from support import EVERYTHING_MOVES, ID, gym, python, started_batch

from hetnet_agents import benchmark, sb3_env

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"n_steps": 10, "batch_size": 20, "n_epochs": 1, "seed": 0, "device": "cpu"}


@pytest.mark.parametrize("joint", [False, True])
def test_rows_equal_the_vector_env_and_end_with_a_time_limit(joint):
    settings = {**EVERYTHING_MOVES, "episode_steps": 3}
    rows, envs = sb3_env("paper", 2, joint=joint, split="benchmark", **settings), started_batch(2, **settings)
    rows.seed(0)
    rows.reset()
    assert rows.num_envs == (2 if joint else 18)
    for step, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (3, 2, 18))):
        observations, rewards, dones, infos = rows.step(actions.reshape(rows.num_envs, -1))
        expected, utility, *_, info = envs.step(actions)
        assert_allclose(rewards, utility if joint else info["ue_reward"].ravel(), rtol=1e-6)
        assert set(dones) == {step == 2}
    assert all(info["TimeLimit.truncated"] for info in infos)
    assert_array_equal(np.ravel([info["terminal_observation"] for info in infos]), expected.ravel())
    assert_array_equal(observations.ravel(), envs.reset()[0].ravel())


def test_the_splits_share_no_network():
    def networks(split):
        rows = sb3_env(n_networks=200, joint=True, split=split)
        rows.seed(0)
        return {row.tobytes() for row in rows.reset()}

    assert len(networks("training") | networks("validation") | networks("benchmark")) == 600


@pytest.mark.parametrize("make", [lambda: sb3_env(n_ues=4), lambda: gym.make(ID, n_ues=4)])
def test_seeded_ppo_repeats_exactly(make):
    first, second = (PPO("MlpPolicy", make(), **{**SMALL, "n_steps": 20}).learn(160) for _ in range(2))
    assert_array_equal(first.policy.parameters_to_vector(), second.policy.parameters_to_vector())


def test_sb3s_wrappers_and_callbacks_work():
    def wrapped(split):
        return VecNormalize(VecMonitor(sb3_env(n_ues=4, episode_steps=5, split=split)))

    callback = EvalCallback(wrapped("validation"), eval_freq=10, n_eval_episodes=4, verbose=0)
    model = PPO("MlpPolicy", wrapped("training"), **SMALL).learn(80, callback)
    assert np.isfinite(callback.best_mean_reward)
    assert {episode["l"] for episode in model.ep_info_buffer} == {5}


def test_make_vec_env_works():
    assert make_vec_env(ID, 2, seed=0, env_kwargs={"n_ues": 3}).reset().shape == (2, 39)


@pytest.mark.parametrize(
    "settings", [{"action": "db", "feedback": "full"}, {"action": "steps", "joint": True}]
)
@pytest.mark.slow
def test_a_users_model_scores_the_same_from_a_new_process(settings):
    model = PPO("MlpPolicy", sb3_env(n_networks=2, n_ues=4, **settings), **SMALL).learn(80)
    model.save("mine.zip")
    summary = benchmark(policies={"mine": model}, episodes=5, n_ues=4, progress=False).to_dict()
    assert summary["policy_details"]["mine"]["action"] == settings["action"]
    again = python(
        "-c",
        "from hetnet_agents import benchmark\n"
        "print(benchmark(policies=['mine.zip'], episodes=5, n_ues=4).episodes['mine.zip']['utility'].mean())",
    )
    assert float(again.stdout) == summary["policies"]["mine"]["utility"]["mean"]


def test_a_drawn_seed_and_reset_infos_are_those_of_sb3s_own_env():
    settings = {"n_ues": 3, "episode_steps": 1}
    ours = sb3_env(n_networks=2, joint=True, split="benchmark", **settings)
    theirs = DummyVecEnv([lambda: gym.make(ID, **settings)] * 2)

    def story(env):
        set_random_seed(0)
        seeds = env.seed(None)
        observations = env.reset()
        infos = list(env.reset_infos)
        env.step(np.zeros((2, 6), np.float32))
        infos += env.reset_infos
        return seeds, observations, [[info["utility"], info["network_rate_mbps"]] for info in infos]

    for found, expected in zip(story(ours), story(theirs), strict=True):
        assert_array_equal(found, expected)
    assert ours.seed(None) != ours.seed(None)
