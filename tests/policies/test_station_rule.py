"""The rule for choosing stations, and how a policy is given it."""

import gymnasium as gym
import numpy as np
import pytest
from support import ID, SMALL_URBAN, follow

from hetnet_agents import Policy, WithStationRule, benchmark
from hetnet_agents.policies.registry import is_built_in
from hetnet_env import InputError, StationChoice

SMALL_TRAFFIC = SMALL_URBAN | {"scenario": "urban-traffic", "small_cell_channels": 1, "episode_steps": 10}
FEW = {"scenario": "congested", "episode_steps": 5, "episodes": 2, "progress": False}


def test_each_ue_takes_the_candidate_over_which_a_mbit_is_quickest():
    env = gym.make(ID, extensions=[StationChoice(6)], reward="team", **SMALL_TRAFFIC)
    env.reset(seed=1)
    stock = env.unwrapped.network()
    infos = follow(env, "bdt+stations", 3, seed=1)

    noise_w = 10 ** ((-199 + 5) / 10) * 20e6
    sinr = np.minimum(stock.mean_gain[0] * stock.max_power_w[0] / noise_w, 10**2.2)
    backhaul_s = [{"macro": np.inf, "pico": 1 / 20, "relay": 1 / 10}[kind] for kind in stock.station_kind]
    time_s = 1 / (0.4 * 20 * np.log2(1 + sinr)) + backhaul_s
    time_s[np.arange(24), stock.link_station[0, ::2]] *= 0.95
    assert env.unwrapped.network().link_station[0, ::2].tolist() == time_s.argmin(axis=1).tolist()
    switches = [info["station_switches"] for info in infos]
    assert switches[0] > 0
    assert switches[1:] == [0, 0]


@pytest.mark.parametrize("name", ["bdt", "greedy", "random", "adaptive", "ppo"])
def test_with_nothing_to_choose_a_policy_scores_as_it_does_alone(name):
    result = benchmark(policies=[name, WithStationRule(name)], extensions=[StationChoice(1)], **FEW)
    assert np.array_equal(result.values(name)["utility"], result.values(f"{name}+stations")["utility"])
    assert result.policy_details[name]["feedback"] == result.policy_details[f"{name}+stations"]["feedback"]


@pytest.mark.parametrize("sees_extra_features", [False, True])
def test_the_policy_sees_the_candidates_only_if_it_declares_so(sees_extra_features):
    seen = []

    class Mine(Policy):
        def power_w(self, observation):
            seen.append("candidate_gain" in observation.extra_features)
            return observation.power_w

    Mine.sees_extra_features = sees_extra_features
    follow(gym.make(ID, extensions=[StationChoice()]), WithStationRule(Mine), 1)
    assert seen == [sees_extra_features]


@pytest.mark.parametrize(
    ("name", "extensions", "reason"),
    [
        ("bdt+stations", [], "have no hetnet_env.StationChoice"),
        ("centralized+stations", [StationChoice()], "cannot follow StationChoice"),
        ("btd+stations", [StationChoice()], "'bdt'"),
    ],
)
def test_what_cannot_play_is_refused(name, extensions, reason):
    with pytest.raises(InputError, match=reason):
        benchmark(policies=[name], extensions=extensions, **FEW)


@pytest.mark.slow
def test_workers_change_no_number():
    settings = {"policies": ["priced+stations"], "extensions": [StationChoice()], **FEW}
    alone, shared = (benchmark(workers=workers, chunk_size=1, **settings) for workers in (1, 2))
    assert np.array_equal(*(each.values("priced+stations")["utility"] for each in (alone, shared)))


def test_a_result_knows_a_built_in_policy_with_the_rule_from_one_that_only_has_its_name():
    policies = {"bdt+stations": "bdt+stations", "priced+stations": WithStationRule("random")}
    result = benchmark(policies=policies, extensions=[StationChoice()], **FEW)
    assert [is_built_in(name, result.policy_details[name], ()) for name in policies] == [True, False]
