"""Extensions in every env, and under policies."""

import copy
import pickle

import cloudpickle
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pettingzoo.test import parallel_api_test
from sample_extensions import Battery, Hopping, extension
from support import FEW, ID, TURNS, follow, gym, idle, started, started_batch

from hetnet_agents import Policy, make_policy
from hetnet_env import (
    InputError,
    analyze_equilibrium,
    export_network,
    load_scenario,
    multi_agent_env,
    parallel_env,
)

BOTH = [Battery(), Hopping()]
ACTIONS = ["split", "db", "db_change", "steps", "discrete"]


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("traffic", ["full_buffer", "files"])
def test_the_libraries_checkers_accept_the_envs(traffic):
    for name in (ID, TURNS):
        check_env(gym.make(name, **FEW, traffic=traffic, extensions=BOTH), skip_render_check=True)
    parallel_api_test(parallel_env(**FEW, traffic=traffic, extensions=BOTH), 12)


class Picking(Policy):
    def power_w(self, observation):
        self.seen = observation
        return observation.power_w

    def choose(self, observation):
        return {
            "hop": np.broadcast_to([2, 0, 1], observation.active.shape),
            "other": np.ones(observation.active.shape),
        }


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize(
    "make", [lambda **s: gym.make(ID, **s), parallel_env, lambda **s: multi_agent_env(n_networks=2, **s)]
)
def test_a_policys_choices_arrive_in_every_action_mode(make, action):
    got = []
    other = extension(choices={"other": 2}, change_network=lambda network, choices: got.append(choices) or {})
    env = make(**FEW, action=action, extensions=[*BOTH, other])
    observation, _ = env.reset(seed=0)
    stock_station = env.network().link_station
    chosen = make_policy(Picking(), env)(observation)
    assert isinstance(chosen, dict) or chosen in env.action_space
    env.step(chosen)
    assert_array_equal((env.network().link_station - stock_station)[0, ::2] % 8, [2, 0, 1])
    assert list(got[0]) == ["other"] and got[0]["other"].all()
    assert_allclose(env.network().power_w, 0.5, atol=1e-6)


@pytest.mark.parametrize("action", ACTIONS)
def test_a_policy_without_choices_plays_as_it_does_without_the_extension(action):
    with_choices, stock = (
        follow(gym.make(ID, **FEW, action=action, extensions=each), "bdt", 5) for each in ([Hopping()], [])
    )
    assert [info["utility"] for info in with_choices] == [info["utility"] for info in stock]


def test_raw_actions_may_hold_their_own_choices():
    class Raw(Policy):
        action = "db"

        def act(self, observation):
            return np.broadcast_to([0.5, 0.5, -1, 0, 0.7], (1, 3, 5))

    (info,) = follow(gym.make(ID, **FEW, action="split", extensions=[Hopping()]), Raw(), 1)
    assert info["hops"] == 6
    assert_allclose(info["power_w"], 0.1, rtol=1e-5)


def test_extra_features_follow_the_queue_and_reach_only_the_policies_that_see_them():
    wide = extension(
        extra_features={"pair": (-2, 2, 2)}, observe=lambda network, measured: {"pair": [[[1, -1]] * 3]}
    )
    env = gym.make(ID, **FEW, traffic="files", feedback="full", extensions=[Battery(), wide, Hopping()])
    observation, _ = env.reset(seed=0)
    assert_allclose(observation.reshape(3, 19)[:, 15:], [[0, 0.05, 1, -1]] * 3)
    assert_allclose(env.observation_space.high[16:19], [0.05, 2, 2])

    class Watching(Picking):
        def choose(self, observation):
            return {}

    policy = Watching()
    make_policy(policy, env)(observation)
    assert policy.seen.features.shape == (1, 3, 17)  # It did not ask for the differentials.
    assert_array_equal(policy.seen.extra_features["pair"], [[[1, -1]] * 3])
    assert_array_equal(policy.seen.queue_mbit, 0)
    policy.sees_extra_features = False
    make_policy(policy, env)(observation)
    assert policy.seen.extra_features == {} and policy.seen.features.shape == (1, 3, 14)


def test_an_extra_column_is_no_queue():
    env = gym.make(ID, **FEW, extensions=[Battery()])
    with pytest.raises(InputError, match="needs a scenario with queues"):
        _ = env.codec.read(env.reset(seed=0)[0]).queue_mbit


def local_battery():
    class Local(Battery):
        def reset(self, network):
            super().reset(network)
            self.first_network = network
            self.double = lambda value: 2 * value

    return Local()


@pytest.mark.parametrize(
    ("clone", "battery"),
    [
        (copy.deepcopy, local_battery()),
        (lambda env: pickle.loads(pickle.dumps(env)), Battery()),
        (lambda env: cloudpickle.loads(cloudpickle.dumps(env)), local_battery()),
    ],
)
@pytest.mark.parametrize("name", [ID, TURNS])
def test_a_copy_goes_on_as_the_env_does(name, clone, battery):
    env = gym.make(name, **FEW, feedback_delay_steps=1, extensions=[battery, Hopping()])
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(10)]
    for action in actions[:4]:
        env.step(action)
    twin = clone(env)
    assert twin.scenario == env.scenario
    assert_equal([env.step(action) for action in actions[4:]], [twin.step(action) for action in actions[4:]])


class Capped(Battery):
    def __init__(self, cap_w):
        self.cap_w = np.float64(cap_w)
        self._hidden = 1

    def limit_power(self, network, power_w):
        return power_w.clip(max=self.cap_w)


def test_a_scenario_keeps_the_extensions_as_they_were_given_and_names_them():
    capped = Capped(0.1)
    scenario = load_scenario(**FEW, extensions=[capped])
    capped.cap_w = 0.2
    assert (
        scenario.to_dict()["extensions"] == ["Capped(cap_w=0.1)"]
        and "extensions" not in load_scenario().to_dict()
    )
    assert scenario == load_scenario(scenario, n_ues=3) != load_scenario(scenario, extensions=[capped])
    env = started(scenario)
    assert env.step(idle(env))[-1]["power_w"].max() == 0.1
    env.reset(options={"extensions": [capped]})
    assert env.step(idle(env))[-1]["power_w"].max() == 0.2
    with pytest.raises(InputError, match="extra_features cannot change"):
        env.extensions = []


def test_a_record_asks_for_its_extensions_again():
    env = started(**FEW, extensions=[Capped(0.1)])
    path = export_network(env, "network.toml")
    for load in (lambda: load_scenario(path), lambda: load_scenario(**env.scenario.to_dict())):
        with pytest.raises(InputError, match=r"Capped\(cap_w=0.1\).*extensions=\[...\]"):
            load()
    again = started(path, extensions=[Capped(0.1)])
    assert again.step(idle(again))[1] == pytest.approx(env.step(idle(env))[1])


def test_metrics_join_the_info_of_every_env():
    from hetnet_agents import sb3_env

    envs = started_batch(2, **FEW, extensions=[Battery()])
    info = envs.step(idle(envs))[-1]
    assert info["empty_share"].shape == (2,) and info["_empty_share"].all()
    rows = sb3_env(n_networks=2, **FEW, extensions=[Battery()])
    rows.reset()
    assert [each["empty_share"] for each in rows.step(np.zeros((6, 2)))[-1]] == [0] * 6
    agents = parallel_env(**FEW, extensions=[Battery()])
    agents.reset()
    assert agents.step({agent: np.zeros(2) for agent in agents.agents})[-1]["ue_1"]["empty_share"] == 0


def test_what_knows_only_the_stock_model_is_refused_by_name():
    from hetnet_agents import differentiable_env

    env = started(**FEW, extensions=[Battery()])
    queued = started(**FEW, traffic="files", extensions=[Battery()])
    for attempt in (
        lambda: env.network().score(env.network().power_w),
        lambda: make_policy("centralized", env),
        lambda: make_policy("wmmse", env),
        lambda: make_policy("max-weight", queued),
        lambda: analyze_equilibrium(env),
        lambda: differentiable_env(**FEW, extensions=[Battery()]),
        lambda: differentiable_env(**FEW).reset(options={"extensions": [Capped(1), Hopping()][1:]}),
    ):
        with pytest.raises(InputError, match=r"Battery\.limit_power|choices cannot change"):
            attempt()


def test_under_queues_the_default_reward_is_one_that_follows():
    slower = extension(access_rates=lambda network, sinr, share: share)
    with pytest.warns(
        UserWarning, match=r'cannot follow Mine.access_rates, so each UE gets the reward "own"'
    ):
        env = started(**FEW, traffic="files", extensions=[slower])
    assert env.scenario.reward == "own"
    with pytest.raises(InputError, match=r"cannot follow Mine\.access_rates"):
        load_scenario(traffic="files", reward="backlog", extensions=[slower])
    with pytest.raises(InputError, match=r"Mine\.utility replaces"):
        load_scenario(
            reward="own", extensions=[extension(utility=lambda network, measured: measured.utility)]
        )


def test_a_policy_whose_choose_means_something_else_still_plays_without_choices():
    class Older(Policy):
        def choose(self, power_w, factor):
            return power_w * factor

        def power_w(self, observation):
            return self.choose(observation.power_w, 0.5)

    (info,) = follow(gym.make(ID, **FEW), Older(), 1)
    assert_allclose(info["power_w"], 0.25)
