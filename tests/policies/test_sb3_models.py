"""Another library's agent scores what it scores in that library's own loop, or is refused."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import sb3_contrib as contrib
import stable_baselines3 as sb3
import supersuit as ss
import torch
from gymnasium import spaces, wrappers
from numpy.testing import assert_allclose, assert_equal
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecFrameStack, VecNormalize
from support import ID, gym

from hetnet_agents import benchmark, make_policy, sb3_env
from hetnet_env import InputError, parallel_env

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = {"n_ues": 3, "episode_steps": 6, "backhaul_scale": 0.1}
EPISODES = 3


def allow_trials():
    warnings.filterwarnings("ignore", "a copy of the wrapper .* invented steps")


def joint(**settings):
    return gym.make(ID, **SMALL, **settings)


def shared():
    return sb3_env(split="benchmark", action="db", **SMALL)


def trained(env, algorithm=sb3.A2C, policy="MlpPolicy", callback=None, seed=0, **options):
    """With large weights, so that what it sees matters."""
    model = algorithm(policy, env, device="cpu", seed=seed, **(options or {"n_steps": 5})).learn(15, callback)
    generator = torch.Generator().manual_seed(0)
    for weights in model.policy.parameters():
        weights.data = torch.randn(weights.shape, generator=generator) / weights.shape[-1] ** 0.5
    return model


def own_loop(model, env=None):
    env = env or model.get_env()
    utility = np.zeros(EPISODES)
    for seed in range(EPISODES):
        env.seed(seed)
        observation = env.reset()
        state = None
        for _ in range(6):
            action, state = model.predict(observation, state, deterministic=True)
            observation, _, _, infos = env.step(action)
            utility[seed] += infos[0]["utility"] / 6
    return utility


def scored(policy, **options):
    found = benchmark(policies={"it": policy}, episodes=EPISODES, progress=False, **SMALL, **options)
    return found.episodes["it"]["utility"]


def saved(model):
    model.save("model.zip")
    return "model.zip"


def played(policy, env):
    act = make_policy(policy, env)
    utility = np.zeros(EPISODES)
    for seed in range(EPISODES):
        if hasattr(env, "step_wait"):
            env.seed(seed)
        observation = env.reset() if hasattr(env, "step_wait") else env.reset(seed=seed)[0]
        for _ in range(6):
            observation, *_, info = env.step(act(observation))
            info = info[0] if isinstance(info, list) else info.get("ue_0", info)
            utility[seed] += np.ravel(info["utility"])[0] / 6
    return utility


def assert_same_utility(found, expected):
    assert_allclose(found, expected, atol=1e-4)


class Nudges(gym.Wrapper):
    """Actions depend on the last observation, and observations on the last action."""

    def reset(self, **options):
        self.seen, info = self.env.reset(**options)
        return self.seen, info

    def step(self, action):
        self.seen, *rest = self.env.step(0.5 * action + self.seen[4:10])
        return self.seen + action[0], *rest


class ShapesReward(gym.Wrapper):
    def step(self, action):
        observation, _, *ends, info = self.env.step(action)
        return observation, info["network_rate_mbps"] / 100, *ends, info


class Smooths(VecEnvWrapper):
    def reset(self):
        self.mean = self.venv.reset()
        return self.mean

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        self.mean = (self.mean + observations) / 2
        return self.mean, *rest


OFF_POLICY = {"buffer_size": 50, "learning_starts": 100}


@pytest.mark.parametrize(
    ("algorithm", "policy", "options"),
    [
        (contrib.RecurrentPPO, "MlpLstmPolicy", {"n_steps": 5, "batch_size": 15, "n_epochs": 1}),
        (contrib.TRPO, "MlpPolicy", {"n_steps": 5, "batch_size": 15}),
        (contrib.TQC, "MlpPolicy", OFF_POLICY),
        (contrib.CrossQ, "MlpPolicy", OFF_POLICY),
        (sb3.DDPG, "MlpPolicy", OFF_POLICY),
        (sb3.SAC, "MlpPolicy", OFF_POLICY),
    ],
)
def test_an_algorithm_as_an_object_and_a_zip(algorithm, policy, options):
    model = trained(shared(), algorithm, policy, **options)
    assert_same_utility(scored(model, chunk_size=2), own_loop(model))
    assert_same_utility(scored(saved(model)), own_loop(model))


@pytest.mark.parametrize("algorithm", [sb3.DQN, contrib.QRDQN])
def test_a_q_learner_needs_the_wrapper_that_gave_it_choices(algorithm):
    def env():
        return wrappers.TransformAction(joint(), lambda n: np.full(6, n / 4 - 0.5), spaces.Discrete(5))

    allow_trials()
    model = trained(env(), algorithm, **OFF_POLICY)
    with pytest.raises(InputError, match="wrapper that changes actions"):
        scored(saved(model))
    assert_same_utility(scored(algorithm.load("model.zip", env=env())), own_loop(model))
    assert_same_utility(played("model.zip", env()), own_loop(model))


@pytest.mark.parametrize(
    "env",
    [
        lambda: wrappers.RescaleAction(joint(action="db"), np.float32(0), np.float32(1)),
        lambda: wrappers.FrameStackObservation(joint(), 3, padding_type="zero"),
        lambda: wrappers.DelayObservation(joint(), 2),
        lambda: wrappers.TimeAwareObservation(joint(max_episode_steps=6)),
        lambda: Nudges(ShapesReward(joint())),
        lambda: Smooths(VecFrameStack(shared(), 2)),
        lambda: VecNormalize(
            DummyVecEnv([lambda: wrappers.RescaleAction(joint(action="db"), *np.float32([-1, 1]))])
        ),
    ],
)
def test_a_model_is_played_under_the_wrappers_that_it_holds(env):
    allow_trials()
    model = trained(env())
    model.get_env().training = False
    assert_same_utility(scored(model, chunk_size=2), own_loop(model))


def test_running_statistics_are_held_still():
    env = wrappers.NormalizeObservation(joint())
    model = trained(env)
    found = scored(model)
    env.update_running_mean = False
    assert_same_utility(found, own_loop(model))
    assert_same_utility(played(model, env), found)
    with pytest.raises(InputError, match="wrapper that changes observations"):
        scored(saved(model))
    with pytest.raises(InputError, match="none of the statistics"):
        scored(sb3.A2C.load("model.zip", env=wrappers.NormalizeObservation(joint())))


def test_supersuits_wrappers():
    def env():
        return ss.frame_stack_v2(ss.agent_indicator_v0(parallel_env(action="db", **SMALL)), 2)

    rows = ss.concat_vec_envs_v1(ss.pettingzoo_env_to_vec_env_v1(env()), 2, base_class="stable_baselines3")
    model = trained(rows, seed=None)  # SuperSuit's vector env takes no seed
    own = env()
    expected = np.zeros(EPISODES)
    for seed in range(EPISODES):
        seen = own.reset(seed=seed)[0]
        while own.agents:
            seen, *_, infos = own.step({ue: model.predict(seen[ue], deterministic=True)[0] for ue in seen})
            expected[seed] += infos["ue_0"]["utility"] / 6
    assert_same_utility(scored(model), expected)
    assert_same_utility(played(model, env()), expected)


@pytest.mark.parametrize("name", ["model_vecnormalize.pkl", "vec_normalize.pkl", f"{ID}/vecnormalize.pkl"])
@pytest.mark.parametrize(
    "env",
    [
        lambda: VecNormalize(shared()),
        lambda: VecFrameStack(VecNormalize(shared()), 3),
        lambda: VecNormalize(VecFrameStack(shared(), 3)),
    ],
)
def test_a_zip_finds_its_statistics(env, name):
    model = trained(env())
    with pytest.raises(InputError, match="statistics are missing"):
        scored(saved(model))
    Path(name).parent.mkdir(exist_ok=True)
    model.get_vec_normalize_env().save(name)
    model.get_vec_normalize_env().training = False
    assert_same_utility(scored("model.zip"), own_loop(model))


def test_a_checkpoint_takes_its_own_statistics_and_anothers_are_named():
    model = trained(VecNormalize(shared()), callback=CheckpointCallback(2, ".", save_vecnormalize=True))
    env = VecNormalize.load("rl_model_vecnormalize_6_steps.pkl", shared())
    env.training = False
    assert_same_utility(scored("rl_model_6_steps.zip"), own_loop(sb3.A2C.load("rl_model_6_steps.zip"), env))
    env.save("vecnormalize.pkl")
    with pytest.warns(UserWarning, match="another time or by another run"):
        scored(saved(model))


@pytest.mark.parametrize(
    "env", [lambda: VecFrameStack(shared(), 3), lambda: VecNormalize(shared(), norm_obs=False)]
)
def test_a_zip_that_needs_nothing_else(env):
    model = trained(env())
    assert_same_utility(scored(saved(model)), own_loop(model))


def test_a_zip_that_cannot_say_how_it_was_trained_warns():
    model = trained(wrappers.FrameStackObservation(joint(), 2))
    with pytest.warns(UserWarning, match="first stacks were filled"):
        assert_same_utility(scored(saved(model)), own_loop(model))
    model = trained(wrappers.RescaleAction(joint(action="db"), *np.float32([-1, 1])))
    assert_same_utility(scored(saved(model)), own_loop(model))
    del model.observation_space.hetnet_modes  # as in a zip of the first release
    with pytest.warns(UserWarning, match="played as 'split'"):
        scored(saved(model))
    assert_same_utility(scored("model.zip", action="db"), own_loop(model))


def test_a_zip_trained_on_rescaled_observations_is_refused():
    model = trained(wrappers.RescaleObservation(joint(), np.float32(0), np.float32(1)))
    assert_same_utility(scored(model), own_loop(model))
    with pytest.raises(InputError, match="wrapper that changes observations"):
        scored(saved(model))


def test_a_wrapper_that_cannot_be_replayed_is_refused():
    with pytest.raises(InputError, match="2 steps of the env for each action"):
        scored(trained(wrappers.MaxAndSkipObservation(joint(), 2)))


@pytest.mark.slow
def test_a_model_with_open_logs_and_wrappers_goes_to_workers():
    model = trained(VecNormalize(VecFrameStack(shared(), 2)), n_steps=5, tensorboard_log="logs")
    assert_equal(scored(model, workers=2, chunk_size=2), scored(model, chunk_size=2))


@pytest.mark.parametrize(
    "env",
    [
        lambda: wrappers.NormalizeObservation(joint()),
        lambda: wrappers.RescaleObservation(joint(), np.float32(-1), np.float32(1)),
        lambda: wrappers.RescaleAction(
            wrappers.FrameStackObservation(joint(), 3), np.float32(0), np.float32(5)
        ),
        lambda: wrappers.ClipAction(ShapesReward(wrappers.RecordEpisodeStatistics(joint()))),
        lambda: wrappers.vector.NormalizeObservation(gym.make_vec(ID, 2, **SMALL)),
        lambda: wrappers.vector.RescaleAction(gym.make_vec(ID, 2, **SMALL), np.float32(0), np.float32(1)),
        lambda: VecFrameStack(VecNormalize(sb3_env(split="benchmark", **SMALL)), 2),
        lambda: ss.frame_stack_v1(ss.agent_indicator_v0(ss.normalize_obs_v0(parallel_env(**SMALL))), 2),
    ],
)
def test_bdt_scores_the_same_on_a_wrapped_env(env):
    assert_same_utility(played("bdt", env()), scored("bdt"))


def test_what_cannot_be_undone_is_refused_or_named():
    env = joint()
    squashed = wrappers.TransformObservation(env, np.tanh, spaces.Box(-1, 1, env.observation_space.shape))
    with pytest.raises(InputError, match="TransformObservation changes observations"):
        make_policy("bdt", squashed)
    with pytest.warns(UserWarning, match="StickyAction changes actions"):
        make_policy("bdt", wrappers.StickyAction(env, 0.5))
    with pytest.warns(UserWarning, match="not the env's own"):
        make_policy("bdt", env)(squashed.reset(seed=0)[0])


QUEUES = {"traffic": "files", "offered_mbps": 20, "deadline_ms": 5}


@pytest.mark.parametrize(
    "env",
    [
        lambda: sb3_env(split="benchmark", action="db", **SMALL, **QUEUES),
        lambda: VecFrameStack(DummyVecEnv([lambda: joint(feedback="one_bit", **QUEUES)]), 2),
    ],
)
def test_a_model_that_was_trained_under_queues_plays_only_there(env):
    model = trained(env())
    for source in (model, saved(model)):
        assert_same_utility(scored(source, **QUEUES), own_loop(model))
        with pytest.raises(InputError, match="trained with queues, and the scenario has none"):
            scored(source)


def test_a_model_that_was_trained_without_queues_is_refused_under_them():
    with pytest.raises(InputError, match="trained without queues"):
        scored(saved(trained(shared())), **QUEUES)
