import copy

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from numpy.testing import assert_array_equal, assert_equal
from support import EVERYTHING_MOVES, started

from hetnet_env import InputError, parallel_env


def test_it_equals_the_joint_env_to_the_last_step():
    marl, joint = parallel_env(**EVERYTHING_MOVES), started(seed=4, **EVERYTHING_MOVES)
    marl.reset(seed=4)
    for step, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (50, 9, 2)), start=1):
        observations, rewards, terminated, truncated, _ = marl.step(
            dict(zip(marl.agents, actions, strict=True))
        )
        observation, *_, info = joint.step(actions.ravel())
        assert_array_equal(np.concatenate(list(observations.values())), observation)
        assert list(rewards.values()) == info["ue_reward"].tolist()
        assert set(terminated.values()) == {False} and set(truncated.values()) == {step == 50}
        assert marl.state() in marl.state_space
    assert marl.agents == []
    with pytest.raises(ResetNeeded):
        marl.step({})


def test_agents_take_a_files_names_and_the_state_adds_the_backhaul():
    marl = parallel_env("two-ue")
    observations, _ = marl.reset(seed=0)
    assert marl.agents == ["A", "B"]
    assert_array_equal(marl.state()[:26], np.append(observations["A"], observations["B"]))
    assert 10 ** (2 * marl.state()[26:29]) - 1 == pytest.approx([1000, 100, 200], rel=1e-5)


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ({"A": [0, 0]}, "'B' has no action"),
        ({"A": [0, 0], "b": [0, 0]}, "Did you mean 'B'"),
        ({"A": [0, 0], "B": [0]}, "shape"),
        ({"A": [0, 0], "B": [0, np.nan]}, "NaN"),
        ([[0, 0], [0, 0]], "must be a dict"),
    ],
)
def test_bad_actions_are_refused_and_change_nothing(actions, words):
    marl = parallel_env("two-ue", activity=0.5, mean_burst_steps=1)
    marl.reset(seed=0)
    twin, good = copy.deepcopy(marl), {"A": [0, 0], "B": [1, 0]}
    with pytest.raises(InputError, match=words):
        marl.step(actions)
    assert_equal(marl.step(good), twin.step(good))
