"""A model that was trained on turns is benchmarked with no further argument, or is refused."""

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium import wrappers
from numpy.testing import assert_allclose
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from support import gym

from hetnet_agents import benchmark, make_policy, sb3_env
from hetnet_env import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TURNS = "DualConnHetNetTurns-v1"
OTHER_NETWORKS = {"scenario": "congested", "n_ues": 5, "episode_steps": 4}


def turns(**settings):
    return gym.make(TURNS, n_ues=3, episode_steps=2, **settings)


def trained(env, algorithm=sb3.A2C):
    """With large weights, so that what it sees matters."""
    options = (
        {"n_steps": 5} if algorithm is sb3.A2C else {"buffer_size": 50, "policy_kwargs": {"net_arch": [8]}}
    )
    model = algorithm("MlpPolicy", env, device="cpu", seed=0, **options).learn(15)
    generator = torch.Generator().manual_seed(0)
    for weights in model.policy.parameters():
        weights.data = torch.randn(weights.shape, generator=generator) / weights.shape[-1] ** 0.5
    return model


def utility_in_turns(act, **settings):
    env = gym.make(TURNS, split="benchmark", **OTHER_NETWORKS, **settings)
    act = act(env)
    observation, _ = env.reset(seed=0)
    utility = []
    for _ in range(5 * 4):
        observation, *_, info = env.step(act(observation))
        if info["turn"] == 0:
            utility.append(info["utility"])
    return np.mean(utility)


def scored(policy):
    return benchmark(policies={"it": policy}, episodes=1, progress=False, **OTHER_NETWORKS).episodes["it"]


@pytest.mark.parametrize(
    ("algorithm", "settings", "wrap"),
    [
        (sb3.A2C, {}, lambda make: make()),
        (sb3.A2C, {"max_change_db": 2, "feedback": "full"}, lambda make: Monitor(make())),
        (sb3.A2C, {"action": "db"}, lambda make: DummyVecEnv([make])),
        (sb3.A2C, {"max_change_db": 9}, lambda make: make_vec_env(make, 2)),
        (sb3.A2C, {"max_change_db": 2}, lambda make: VecNormalize(make_vec_env(make, 2))),
        (sb3.SAC, {}, lambda make: make()),
        (sb3.DQN, {"action": "discrete"}, lambda make: make()),
    ],
)
def test_a_model_and_its_zip_score_as_in_their_own_loop_on_other_networks(algorithm, settings, wrap):
    model = trained(wrap(lambda: turns(**settings)), algorithm)
    model.save("model.zip")
    normalizer = model.get_vec_normalize_env()
    if normalizer:
        normalizer.save("model_vecnormalize.pkl")

    def act(observation):
        rows = normalizer.normalize_obs(observation) if normalizer else observation
        return model.predict(rows, deterministic=True)[0]

    expected = utility_in_turns(lambda env: act, **settings)
    for policy in (model, "model.zip"):
        assert_allclose(scored(policy)["utility"], expected, atol=1e-5)
        assert_allclose(
            utility_in_turns(lambda env, it=policy: make_policy(it, env), **settings), expected, atol=1e-5
        )


def test_a_wrapper_without_memory_is_replayed():
    model = trained(wrappers.TransformObservation(turns(), lambda features: features / 2, None))
    expected = utility_in_turns(lambda env: lambda seen: model.predict(seen / 2, deterministic=True)[0])
    with pytest.warns(UserWarning, match="invented steps"):
        assert_allclose(scored(model)["utility"], expected, atol=1e-5)


def test_a_memory_that_ran_from_one_ue_to_the_next_is_refused():
    trained(VecFrameStack(DummyVecEnv([turns]), 2)).save("stacked.zip")
    stacked = trained(wrappers.FrameStackObservation(turns(), 2))
    recurrent = RecurrentPPO("MlpLstmPolicy", turns(), policy_kwargs={"lstm_hidden_size": 4})
    for policy in ("stacked.zip", stacked, recurrent):
        with pytest.raises(InputError, match="other UEs' turns"):
            scored(policy)


def rows(**settings):
    return sb3_env(n_ues=3, episode_steps=2, **settings)


def own_utility(model, **settings):
    return utility_in_turns(lambda env: lambda seen: model.predict(seen, deterministic=True)[0], **settings)


def reloaded(model, env):
    model.save("first.zip")
    return sb3.A2C.load("first.zip", env=env)


def moved(model, env):
    model.set_env(env)
    return model


@pytest.mark.parametrize(
    ("first_env", "give", "second_env", "settings"),
    [
        (rows, reloaded, turns, {}),
        (rows, reloaded, lambda **settings: VecNormalize(rows(**settings), norm_obs=False), {"action": "db"}),
        (turns, reloaded, rows, {"action": "split"}),
        (turns, moved, turns, {"max_change_db": 1}),
        (turns, moved, turns, {"feedback": "none"}),
        (lambda: turns(feedback="full"), reloaded, turns, {"feedback": "path_loss"}),
    ],
)
def test_a_model_and_its_zip_mean_what_they_meant_where_they_last_learnt(
    first_env, give, second_env, settings
):
    first_env = first_env()
    first_modes = dict(first_env.action_space.hetnet_modes)
    model = give(trained(first_env), second_env(**settings)).learn(5)
    model.save("model.zip")
    for policy in (model, model.policy, "model.zip"):
        assert_allclose(scored(policy)["utility"], own_utility(model, **settings), atol=1e-5)
    assert first_env.action_space.hetnet_modes == first_modes


def test_an_env_that_a_model_has_not_learnt_on_changes_nothing():
    model = reloaded(trained(rows()), turns())
    with pytest.warns(UserWarning, match="action = 'split' and 'db_change'.* has not learnt there"):
        assert_allclose(scored(model)["utility"], own_utility(model, action="split"), atol=1e-5)


def test_a_model_whose_spaces_were_left_behind_says_so_and_how_to_mend_it():
    """SB3 leaves them so if the env is in another process, and always did under earlier releases."""
    model = trained(turns())
    model.observation_space = rows().observation_space
    model.action_space = rows().action_space
    with pytest.warns(UserWarning, match="played as in its env"):
        assert_allclose(scored(model)["utility"], own_utility(model), atol=1e-5)
    model.save("model.zip")
    with pytest.warns(UserWarning, match="spaces come from another env"):
        scored("model.zip")
    mended = sb3.A2C.load("model.zip")
    mended.action_space = turns().action_space
    assert_allclose(scored(mended)["utility"], own_utility(model), atol=1e-5)
