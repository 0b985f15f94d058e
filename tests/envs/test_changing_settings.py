"""A changed env must equal one that was made with the same settings, or refuse and stay as it was."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from all_interfaces import every_interface, reset
from gymnasium.wrappers import RecordEpisodeStatistics
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from stable_baselines3.common.env_util import make_vec_env
from support import EVERYTHING_MOVES, ID, gym, idle, started, started_batch, trajectory

import hetnet_env
from hetnet_agents import make_policy, sb3_env
from hetnet_env import InputError, parallel_env

pytestmark = pytest.mark.filterwarnings("error")


def play(env, observation, act=None):
    """Three steps under BDT."""
    act, steps = act or make_policy("bdt", env), []
    for _ in range(3):
        steps.append(env.step(act(observation)))
        observation = steps[-1][0]
    return steps


def episode_length(env):
    env.reset(seed=0)
    return next(step for step in range(1, 999) if np.all(env.step(idle(env))[3]))


@every_interface
@pytest.mark.parametrize("how", ["options", "attributes"])
@pytest.mark.parametrize(
    "change",
    [
        {"backhaul_scale": 0.1},
        {"max_power_w": 0.2, "episode_steps": 3, "reward": lambda step: step.rate_mbps},
        EVERYTHING_MOVES,
    ],
)
def test_a_setting_holds_from_the_next_episode_on(make, how, change):
    env, expected = make(n_ues=9), make(**{"n_ues": 9, **change})
    act, codec = make_policy("bdt", env), env.codec
    play(env, reset(env, 4), act)
    reset(expected, 4)
    for name, value in change.items() if how == "attributes" else ():
        setattr(env, name, value)
    for options in (change if how == "options" else None, None):
        assert_equal(play(env, reset(env, None, options), act), play(expected, reset(expected)))
    assert {name: getattr(env, name) for name in change} == change
    assert env.scenario.to_dict() == expected.scenario.to_dict()
    assert_array_equal(codec.max_power_w, expected.codec.max_power_w)


@every_interface
@pytest.mark.parametrize(
    "change", [{"n_ues": 5}, {"feedback": "full"}, {"action": "db"}, {"activity": 7}, {"scenario": "two-ue"}]
)
def test_a_refused_setting_changes_nothing(make, change):
    env, untouched = make(), make()
    observations = reset(env, 1), reset(untouched, 1)
    [(name, value)] = change.items()
    with pytest.raises(InputError, match=r"keeps its spaces|activity"):
        reset(env, 2, {"backhaul_scale": 0.1, **change})
    with pytest.raises(InputError, match=r"keeps its spaces|activity"):
        setattr(env, name, value)
    assert getattr(env, name) == getattr(untouched, name)
    assert_equal(play(env, observations[0]), play(untouched, observations[1]))
    assert_equal(reset(env), reset(untouched))


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (-1, {"backhaul_scale": 0.1}),
        (3, {"reward": lambda step: "high"}),
        (3, {"split": "validation"}),
        (3, ["backhaul_scale"]),
    ],
)
def test_a_reset_that_fails_applies_nothing(seed, options):
    env = started()
    with pytest.raises(InputError):
        env.reset(seed=seed, options=options)
    assert_array_equal(trajectory(env, 3), trajectory(started(), 3))
    assert env.np_random_seed == 0


def test_settings_in_dbm_replace_those_in_watts():
    env = started(max_power_w=2, noise_dbw_per_hz=(-200, -190))
    assert env.noise_dbm_per_hz == (-170, -160)
    env.max_power_dbm = 20
    assert_allclose(env.reset(options={"noise_dbm_per_hz": -174})[1]["power_w"], 0.05)
    assert (env.max_power_dbm, env.scenario.noise_dbw_per_hz) == pytest.approx((20, -204))
    assert_allclose(env.reset(options={"max_power_w": 1})[1]["power_w"], 0.5)


def test_only_pettingzoo_has_a_space_that_counts_stations():
    assert_equal(started().reset(seed=1, options={"n_picos": 2}), started(n_picos=2).reset(seed=1))
    with pytest.raises(InputError, match="number of stations"):
        parallel_env().reset(options={"n_picos": 2})


def test_an_assignment_waits_for_the_episode_to_end_and_survives_a_copy():
    envs, old, new = (started_batch(2, episode_steps=3, backhaul_scale=scale) for scale in (1, 1, 0.1))
    envs.set_attr("backhaul_scale", [0.1, 0.1])
    envs = pickle.loads(pickle.dumps(envs))
    assert envs.get_attr("backhaul_scale") == (0.1, 0.1) and envs.scenario.backhaul_scale == 1
    assert_array_equal(trajectory(envs, 3), trajectory(old, 3))
    trajectory(new, 3)
    assert_array_equal(trajectory(envs, 3), trajectory(new, 3))


def test_the_last_reward_of_an_episode_is_that_episodes_kind():
    envs, old = (started_batch(2, episode_steps=1, autoreset_mode="SameStep") for _ in range(2))
    envs.reward = lambda step: step.rate_mbps
    assert_array_equal(envs.step(idle(envs))[1], old.step(idle(old))[1])


@every_interface
def test_only_a_near_miss_warns(make):
    env = make()
    reset(env, 0, {"options": 1, "seed": 3, "target": 2, 5: 6})
    for slip, meant in {"backhaul_scal": "backhaul_scale", "tau": "tau_mbps", "N_UES": "n_ues"}.items():
        with pytest.warns(UserWarning, match=f"Did you mean '{meant}'"):
            reset(env, 0, {slip: 3})


def test_a_misspelt_attribute_warns():
    wrapped = RecordEpisodeStatistics(gym.make(ID))
    for assign in (wrapped.set_wrapper_attr, started_batch(2).set_attr, sb3_env().set_attr):
        assign("my_note", 1)
        with pytest.warns(UserWarning, match="Did you mean 'backhaul_scale'"):
            assign("backhaul_scaling", 0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda **settings: sb3_env(n_networks=2, **settings),
        lambda **settings: make_vec_env(ID, 2, env_kwargs={"render_mode": None, **settings}),
        lambda **settings: gym.make_vec(ID, 2, "sync", wrappers=[RecordEpisodeStatistics], **settings),
        lambda **settings: gym.make_vec(ID, 2, **settings),
    ],
    ids=["sb3_env", "SB3's own", "Gymnasium's own", "vector"],
)
def test_set_attr_reaches_the_networks(make):
    env = make()
    reset(env, 0)
    env.set_attr("backhaul_scale", 0.1)
    assert_array_equal(reset(env, 0), reset(make(backhaul_scale=0.1), 0))
    assert (reset(env, 0) != reset(make(), 0)).any()
    assert set(env.get_attr("backhaul_scale")) == {0.1} and set(env.get_attr("n_ues")) == {21}


def test_a_users_wrapper_may_use_a_settings_name():
    class Counting(gym.Wrapper):
        def reset(self, **arguments):
            self.episode_steps = 0
            return super().reset(**arguments)

    assert episode_length(Counting(gym.make(ID))) == 50


def test_a_batch_refuses_settings_for_only_some_of_its_envs():
    rows = sb3_env(n_networks=2, joint=True)
    for change in (
        lambda: rows.set_attr("backhaul_scale", 0.1, indices=0),
        lambda: rows.set_options([{"backhaul_scale": 0.1}, {}]),
        lambda: started_batch(2).set_attr("backhaul_scale", [0.1, 0.2]),
    ):
        with pytest.raises(InputError, match="share"):
            change()
    assert rows.get_attr("backhaul_scale") == [1, 1]


def test_sb3s_options_apply_when_an_episode_ends_by_itself():
    rows = sb3_env(episode_steps=1)
    rows.reset()
    rows.set_options([{"max_power_w": 0.5} for _ in range(21)])
    rows.step(np.zeros((21, 2)))
    assert_allclose(rows.snapshot().power_w, 0.25)


@pytest.mark.parametrize("steps", [20, 100])
@pytest.mark.parametrize(
    "mode", [None, "vector_entry_point", "sync", pytest.param("async", marks=pytest.mark.slow)]
)
def test_max_episode_steps_is_the_length_of_an_episode(mode, steps):
    for name, given in (
        (ID, {"max_episode_steps": steps}),
        (replace(gym.spec(ID), max_episode_steps=steps), {}),
    ):
        env = gym.make_vec(name, 2, mode, **given) if mode else gym.make(name, **given)
        assert episode_length(env) == steps
        env.close()


def test_max_episode_steps_never_loses_silently():
    with pytest.warns(UserWarning, match="episode_steps=30 ends episodes before"):
        assert episode_length(gym.make(ID, max_episode_steps=100, episode_steps=30)) == 30
    with pytest.warns(UserWarning, match="still end after 50"):
        gym.make(ID, max_episode_steps=-1)
    env = gym.make(gym.make(ID, max_episode_steps=60, episode_steps=70).spec)
    with pytest.raises(InputError, match="cannot exceed the max_episode_steps=60"):
        env.reset(options={"episode_steps": 61})
    assert episode_length(env) == 60


@pytest.mark.filterwarnings("ignore:.*WARN")
@pytest.mark.parametrize("name", [ID, "DualConnHetNetTurns-v1"])
def test_a_setting_on_the_outer_wrapper_holds_from_the_first_episode_under_the_env_checker(name):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(name, n_ues=3, disable_env_checker=False))
    env.backhaul_scale = 0.01
    expected = gym.make(name, n_ues=3, backhaul_scale=0.01).reset(seed=0)[1]["network_rate_mbps"]
    assert env.reset(seed=0)[1]["network_rate_mbps"] == expected


def test_an_argument_of_another_env_is_said_to_be_one():
    with pytest.raises(InputError, match="as n_networks"):
        hetnet_env.multi_agent_env(num_envs=3)
    with pytest.raises(TypeError, match="vector_kwargs"):
        gym.make_vec("DualConnHetNetTurns-v1", 2, autoreset_mode="SameStep")
    envs = gym.make_vec("DualConnHetNetTurns-v1", 2, vector_kwargs={"autoreset_mode": "SameStep"})
    assert envs.metadata["autoreset_mode"].value == "SameStep"
