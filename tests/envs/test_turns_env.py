"""The env in which UEs take turns, against the simultaneous env and against brute force."""

import copy
import pickle

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from support import EVERYTHING_MOVES, FEW, ID, SMALL_URBAN, TURNS, dense_copy, follow, gym, started

from hetnet_agents import make_policy
from hetnet_env import InputError, export_network, load_scenario

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*Use DualConnHetNetTurns-v1", "ignore:.*Turns-v0 is out of date"
)
QUEUES = {"n_ues": 5, "traffic": "files", "offered_mbps": 40, "backhaul_scale": 0.1}
FULL_BUFFERS = {
    "congested": {"n_ues": 5, "backhaul_scale": 0.05},
    "one UE": {"n_ues": 1},
    "explicit": {"scenario": "two-ue-limited"},
    "fair": SMALL_URBAN,
    "moving": EVERYTHING_MOVES,
    "scheduler": {"n_ues": 5, "scheduler": "equal_share", "reward": "team"},
    "three links": {"n_ues": 4, "n_links": 3, "feedback": "full"},
}
WITH_QUEUES = {
    "queues": QUEUES,
    "moving queues": EVERYTHING_MOVES | QUEUES | {"activity": 1, "step_ms": 10},
    "own queue": QUEUES | {"reward": "own", "scheduler": "equal_share"},
}
OTHER_ACTIONS = {mode: {"n_ues": 4, "action": mode} for mode in ("split", "db", "steps", "discrete")}
CASES = FULL_BUFFERS | WITH_QUEUES | OTHER_ACTIONS


def both_envs(settings):
    """Return the two envs on one network, and the first observations of each."""
    settings = {"action": "db_change", "episode_steps": 4} | settings
    turns = gym.make(TURNS, **settings)
    joint = gym.make(ID, split="training", **settings)
    turns.action_space.seed(0)
    return turns, joint, turns.reset(seed=3)[0], joint.reset(seed=3)[0]


def random_round(turns):
    return np.array([turns.action_space.sample() for _ in range(turns.codec.n_agents)])


def joint_action(joint, actions):
    return actions.reshape(joint.action_space.shape)


@pytest.mark.parametrize("name", CASES)
def test_each_turn_shows_what_the_simultaneous_env_shows(name):
    turns, joint, shown, expected = both_envs(CASES[name])
    n_agents = turns.codec.n_agents
    for round_number in range(1, 9):
        actions = random_round(turns)
        for agent, action in enumerate(actions):
            assert_array_equal(shown, expected.reshape(n_agents, -1)[agent])
            shown, _, terminated, truncated, info = turns.step(action)
            assert info["turn"] == (agent + 1) % n_agents
            assert not terminated
            assert truncated == (round_number % 4 == 0 and agent == n_agents - 1)
        expected, utility, *_ = joint.step(joint_action(joint, actions))
        assert info["utility"] == utility
        if truncated:
            shown, _ = turns.reset()
            expected, _ = joint.reset()


def step_of_a_copy(joint, actions, n_moved):
    """Return the `info` of a step in which only the first UEs change their levels."""
    partial = np.where(np.arange(len(actions))[:, None] < n_moved, actions, 0)
    return copy.deepcopy(joint).step(partial.ravel())[4]


@pytest.mark.parametrize("name", FULL_BUFFERS | WITH_QUEUES)
def test_a_reward_is_what_copies_of_the_simultaneous_env_give(name):
    settings = CASES[name] | ({"n_ues": 6} if name == "fair" else {})
    turns, joint, *_ = both_envs(settings)
    for round_number in range(4):
        actions = random_round(turns)
        rewards = [turns.step(action)[1] for action in actions]
        if round_number == 3:
            infos = [step_of_a_copy(joint, actions, n_moved) for n_moved in range(len(actions) + 1)]
        joint.step(actions.ravel())
    if name in WITH_QUEUES:
        expected = [info["ue_reward"][agent] for agent, info in enumerate(infos[1:])]
    else:
        expected = 5 * len(actions) * np.diff([info["utility"] for info in infos])
    assert np.abs(expected).max() > 1e-3
    assert_allclose(rewards, expected, atol=2e-5, rtol=1e-5)


@pytest.mark.parametrize("mode", ["db_change", "split", "discrete"])
def test_rewards_follow_the_dense_equations(mode):
    turns, joint, *_ = both_envs({"n_ues": 6, "backhaul_scale": 0.05, "action": mode})
    network = dense_copy(joint)
    for _ in range(3):
        power_w = joint.snapshot().power_w.reshape(6, 2).copy()
        actions = random_round(turns)
        wanted_w = joint.step(joint_action(joint, actions))[4]["power_w"]
        for agent, action in enumerate(actions):
            before = network.utility(power_w.ravel())
            power_w[agent] = wanted_w[agent]
            after = network.utility(power_w.ravel())
            assert turns.step(action)[1] == pytest.approx(5 * 6 * (after - before), abs=1e-9)


@pytest.mark.parametrize("settings", [{}, {"action": "discrete"}, EVERYTHING_MOVES, QUEUES])
def test_both_libraries_checkers_accept_it(settings):
    check_env(gym.make(TURNS, **settings).unwrapped, skip_render_check=True)
    sb3_check_env(gym.make(TURNS, **settings))


def test_seed_0_is_a_training_network_unless_another_split_is_asked_for():
    def first_gains(env_id, **options):
        env = gym.make(env_id, **FEW, **options)
        env.reset(seed=0)
        return env.network().gain

    assert_array_equal(first_gains(TURNS), first_gains(ID, split="training"))
    assert_array_equal(first_gains(TURNS, split="benchmark"), first_gains(ID))
    assert not np.array_equal(first_gains(TURNS), first_gains(ID))


def test_its_defaults_give_way_to_the_user_and_the_scenario():
    def chosen(**settings):
        scenario = gym.make(TURNS, **settings).scenario
        return scenario.action, scenario.max_change_db

    assert chosen() == ("db_change", 6)
    assert chosen(max_change_db=2) == ("db_change", 2)
    assert chosen(action="split") == ("split", 6)
    assert chosen(scenario=load_scenario(action="split")) == ("split", 6)
    assert chosen(scenario=export_network(started(**FEW), "plain.toml")) == ("db_change", 6)
    assert chosen(scenario=export_network(started(action="db", **FEW), "db.toml")) == ("db", 6)


def test_the_scenario_and_the_number_of_ues_may_change_between_episodes():
    env = gym.make(TURNS, n_ues=2, max_change_db=3)
    env.reset(seed=0)
    env.step(np.ones(2))
    shown, _ = env.reset(seed=1, options={"scenario": "congested", "n_ues": 4})
    fresh = gym.make(TURNS, scenario="congested", n_ues=4, max_change_db=3)
    assert_array_equal(shown, fresh.reset(seed=1)[0])
    for _ in range(9):
        np.testing.assert_equal(env.step([-1, 0.5]), fresh.step([-1, 0.5]))
    with pytest.raises(InputError, match="max_change_db cannot change"):
        env.reset(options={"max_change_db": 4})
    with pytest.raises(InputError, match='reward="own"'):
        env.reset(options={"reward": "own"})


@pytest.mark.parametrize("name", ["moving", "moving queues"])
def test_a_copy_made_within_a_round_goes_on_alike(name):
    env, *_ = both_envs(CASES[name])
    for _ in range(env.codec.n_agents + 2):
        env.step(env.action_space.sample())
    other = pickle.loads(pickle.dumps(env))
    for action in [*random_round(env), *random_round(env)]:
        np.testing.assert_equal(other.step(action), env.step(action))


def test_bad_input_is_refused_and_costs_no_turn():
    with pytest.raises(InputError, match="reward cannot be a function"):
        gym.make(TURNS, reward=lambda measurement: measurement.rate_mbps)
    with pytest.raises(InputError, match='reward="own" has no meaning'):
        gym.make(TURNS, reward="own")
    env = gym.make(TURNS, **FEW)
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    for action, words in (([0] * 6, r"shape \(2,\)"), ([0, np.nan], "NaN"), ("up", "numbers")):
        with pytest.raises(InputError, match=words):
            env.step(action)
    assert env.step([0, 0])[4]["turn"] == 1


@pytest.mark.parametrize(
    ("policy", "action"), [("bdt", "db_change"), ("adaptive", "db"), ("bdt", "discrete")]
)
def test_a_policy_plays_turns_as_it_plays_the_simultaneous_env(policy, action):
    settings = {"scenario": "congested", "action": action}
    turns = gym.make(TURNS, split="benchmark", **settings)
    at_once = follow(gym.make(ID, **settings), policy, 3)
    in_turns = follow(turns, policy, 3 * 21)[20::21]
    assert [info["utility"] for info in in_turns] == [info["utility"] for info in at_once]
    with pytest.raises(InputError, match="present turn's observation"):
        make_policy(policy, turns)(turns.reset()[0] + 1)


def test_a_picture_is_that_of_the_last_round():
    pictures = []
    for env_id, actions in ((TURNS, [[-1, 1]] * 4), (ID, [[-1, 1] * 3])):
        env = gym.make(env_id, render_mode="rgb_array", action="db_change", split="training", **FEW)
        env.reset(seed=0)
        for action in actions:
            env.step(action)
        pictures.append(env.render())
    assert_array_equal(*pictures)
