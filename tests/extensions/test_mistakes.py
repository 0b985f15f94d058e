"""A mistake in an extension is named, and never reaches a kernel."""

import threading

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from sample_extensions import Battery, Hopping, extension
from support import FEW, ID, gym, idle, started

from hetnet_agents import Policy, make_policy
from hetnet_env import InputError, load_scenario

RIGHT = {
    "change_network": {},
    "limit_power": np.zeros((1, 3, 2)),
    "access_rates": np.ones((1, 6)),
    "utility": [1],
    "reward": np.zeros((1, 3)),
    "feedback": np.zeros((1, 3, 2, 2), bool),
    "observe": {"level": np.zeros((1, 3))},
    "metrics": {"cost": [0]},
}
LINKS = np.arange(6)[None] % 2
WRONG = [
    ("change_network", None, r"must return a dict .*'link_station'.*\(1, 6\)"),
    ("change_network", {"link_stations": LINKS}, "Did you mean 'link_station'"),
    ("change_network", {"link_station": LINKS[0]}, r"\(1, 6\), \[network, link\], and its shape is \(6,\)"),
    ("change_network", {"link_station": LINKS + 7}, "from 0 to 7, and it holds 8"),
    ("change_network", {"link_station": LINKS - 1}, "holds -1"),
    ("change_network", {"link_station": LINKS / 2}, "whole numbers"),
    ("change_network", {"link_channel": LINKS * 3}, "from 0 to 2"),
    ("change_network", {"link_channel": LINKS * 0}, "two links of agent 0"),
    ("change_network", {"capacity_mbps": np.full((1, 8), np.inf)}, "NaN or infinity"),
    ("change_network", {"capacity_mbps": np.full((1, 8), -1)}, "holds -1"),
    ("change_network", {"extra_loss_db": np.zeros((1, 8, 3))}, r"\(1, 3, 8\), \[network, UE, station\]"),
    ("limit_power", None, r"\(1, 3, 2\).*not None"),
    ("limit_power", np.full((1, 3, 2), 0.6), "within each UE's budget"),
    ("limit_power", np.full((1, 3, 2), np.nan), "NaN"),
    ("limit_power", np.ones((1, 3, 2), complex), r"\(1, 3, 2\)"),
    ("access_rates", np.ones((1, 3, 2)), r"\(1, 6\)"),
    ("access_rates", -np.ones((1, 6)), "holds -1"),
    ("utility", 1.0, r"\(1,\)"),
    ("reward", [[1, 2], [3]], r"\(1, 3\)"),
    ("feedback", np.zeros((1, 3, 2)), r"\(1, 3, 2, 2\)"),
    ("feedback", np.full((1, 3, 2, 2), 2), "from 0 to 1"),
    ("observe", {}, r"no 'level'.*\(1, 3\)"),
    ("observe", {"level": np.full((1, 3), 1.5)}, "from 0 to 1, and it holds 1.5"),
    ("observe", RIGHT["observe"] | {"more": 1}, "returned 'more'"),
    ("metrics", [1], r"\(1,\)"),
    ("metrics", {"cost": np.zeros((1, 3))}, r"\(1,\)"),
    ("metrics", {"utility": [1]}, "has that key already"),
    ("metrics", {"other": [1]}, "same names in every step"),
    ("utility", ZeroDivisionError("oh"), r"test_mistakes.py, line \d+\) with ZeroDivisionError: oh.*\(1,\)"),
]


@pytest.mark.parametrize(("method", "wrong", "message"), WRONG)
def test_a_wrong_result_is_named_and_the_env_plays_again_after_a_reset(method, wrong, message):
    returned = [RIGHT[method]]

    def answer(*_):
        if isinstance(returned[0], Exception):
            raise returned[0]
        return returned[0]

    features = {"level": (0, 1)} if method == "observe" else {}
    env = started(**FEW, extensions=[extension(extra_features=features, **{method: answer})])
    expected = env.step(idle(env))[1]
    returned[0] = wrong
    with pytest.raises(InputError, match=message) as error:
        env.step(idle(env))
    assert f"Mine.{method}" in str(error.value)
    with pytest.raises(ResetNeeded):
        env.step(idle(env))
    returned[0] = RIGHT[method]
    env.reset(seed=0)
    assert env.step(idle(env))[1] == expected


@pytest.mark.parametrize(
    ("extensions", "message"),
    [
        ([Battery], r"Give an instance of it: Battery\(\)"),
        ([print], "subclasses of hetnet_env.Extension"),
        ("battery:Battery", "--extension module:object"),
        ([Battery(), Battery()], "both have 'charge_j'"),
        ([extension(extra_features={"x": (0, 1)})], "no method observe"),
        ([extension(extra_features={"x": (1, 0)}, observe=print)], r"Mine.extra_features\['x'\] must be"),
        ([extension(extra_features=["x"], observe=print)], "must be a dict"),
        ([extension(choices={"x": 0}, change_network=print)], "number of options"),
        ([extension(choices={"x": 2})], "no method change_network"),
    ],
)
def test_a_wrong_declaration_is_refused_when_it_is_given(extensions, message):
    with pytest.raises(InputError, match=message):
        load_scenario(extensions=extensions)


def test_an_extension_that_cannot_be_copied_is_refused():
    battery = Battery()
    battery.lock = threading.Lock()
    with pytest.raises(InputError, match="Battery, which cannot be copied"):
        load_scenario(extensions=[battery])


def test_a_method_that_would_have_no_effect_is_warned_of():
    with pytest.warns(UserWarning, match="Mine.limit_powers is never called. Did you mean 'limit_power'"):
        load_scenario(extensions=[extension(limit_powers=print)])
    with pytest.warns(UserWarning, match="replaces all that Mine.feedback returns"):
        load_scenario(extensions=[extension(feedback=print), extension(feedback=print)])


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"hops": [[0, 0, 0]]}, "Did you mean 'hop'"),
        ({"hop": [[0, 3, 0]]}, "from 0 to 2"),
        ({"hop": [0, 0, 0]}, r"shape \(1, 3\)"),
        (np.zeros((1, 3)), "must be a dict"),
    ],
)
def test_a_policys_wrong_choices_are_refused(choices, message):
    class Choosing(Policy):
        def power_w(self, observation):
            return observation.power_w

        def choose(self, observation):
            return choices

    env = gym.make(ID, **FEW, extensions=[Hopping()])
    with pytest.raises(InputError, match=message):
        make_policy(Choosing(), env)(env.reset(seed=0)[0])


def test_the_default_reward_is_no_metric_since_a_benchmark_would_give_another():
    reading = extension(metrics=lambda network, measured: {"paid": measured.difference_reward.mean(axis=1)})
    env = started(**FEW, extensions=[reading])
    with pytest.raises(InputError, match=r"Mine\.metrics.*NaN"):
        env.step(idle(env))
