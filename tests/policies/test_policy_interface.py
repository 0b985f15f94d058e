import json
from pathlib import Path

import numpy as np
import pytest
from support import follow, started

from hetnet_agents import Policy, benchmark, make_policy
from hetnet_env import InputError


class Spy(Policy):
    def reset(self, context):
        self.contexts = [*getattr(self, "contexts", []), context]

    def power_w(self, observation):
        self.observation = observation
        return observation.power_w


def test_a_policy_sees_only_what_it_declared():
    spy = Spy()
    follow(started(feedback="full"), spy, 1)
    assert spy.observation.features.shape == (1, 21, 13) and spy.observation.features.base is None
    assert spy.contexts[0].simulator is None
    with pytest.raises(InputError, match="not part of 'two_bit'"):
        _ = spy.observation.differential_mbps


def test_a_policy_is_reset_once_for_each_episode():
    spy = Spy()
    env = started()
    act = make_policy(spy, env)
    for seed in (0, None, 0):
        observation, _ = env.reset(seed=seed)
        for _ in range(3):
            observation = env.step(act(observation))[0]
    first, second, third = (context.seeds[0] for context in spy.contexts)
    assert first == third != second


def test_privilege_is_marked_in_the_results():
    spy = Spy()
    spy.privileged = True
    table = str(benchmark("two-ue", {"spy": spy, "greedy": "greedy"}, episodes=1, progress=False))
    assert spy.contexts[0].simulator is not None
    assert "spy*" in table and "greedy^" in table and "privileged" in table


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("greedy", "feedback='full'"),
        ("waterfiling", "Did you mean 'waterfilling'"),
        ("runs/none", "Check the path"),
        ("no_such_module:thing", "cannot be imported"),
        ("numpy:zeroes", "Did you mean 'zeros'"),
        (3, "is no policy"),
        (Policy, "must define power_w"),
        (lambda observation: np.zeros(2), r"shape \(1, 21, 2\)"),
        (lambda observation: observation.power_w * np.nan, "NaN"),
    ],
)
def test_a_bad_policy_is_explained(policy, words):
    with pytest.raises(InputError, match=words):
        follow(started(), policy, 1)


def test_a_users_module_joins_the_benchmark_and_cannot_spoil_its_json(hetnet):
    Path("halving_policy.py").write_text(
        "def halve(seen):\n    print('noise')\n    return seen.power_w / 2\n"
    )
    printed = hetnet("simulate", "--scenario", "two-ue", "--policy", "halving_policy:halve", "--json")
    assert json.loads(printed.out)["power_w"][2] == [[0.125, 0.125]] * 2
    printed = hetnet("benchmark", "--policy", "halving_policy:halve", "--episodes", 2, "--json")
    assert list(json.loads(printed.out)["policies"]) == ["bdt", "halving_policy:halve"]
