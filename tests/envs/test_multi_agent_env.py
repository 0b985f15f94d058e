"""The batched multi-agent env, against PettingZoo's."""

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from numpy.testing import assert_array_equal

from hetnet_agents import make_policy
from hetnet_env import InputError, multi_agent_env, parallel_env


@pytest.mark.parametrize("action", ["db", "steps", "discrete"])
@pytest.mark.parametrize("n_ues", [1, 3])
def test_each_network_is_the_pettingzoo_env_of_its_seed(action, n_ues):
    settings = {"n_ues": n_ues, "action": action, "episode_steps": 3}
    batch, single = (
        multi_agent_env("bursty", 2, **settings),
        parallel_env("bursty", split="training", **settings),
    )
    batch.reset(seed=5), single.reset(seed=6), batch.action_space.seed(0)
    for _ in range(3):
        actions = batch.action_space.sample()
        observation, reward, _, truncated, _ = batch.step(actions)
        seen, earned, *_ = single.step(dict(zip(single.agents, actions[1], strict=True)))
        assert_array_equal(observation[1], list(seen.values()))
        assert_array_equal(reward[1], list(earned.values()))
        assert observation in batch.observation_space
        assert make_policy("bdt", batch)(observation) in batch.action_space
        observation[:] = 0  # the caller's to change
        assert_array_equal(batch.state()[1], single.state())
    assert batch.single_state_space == single.state_space and truncated.all()
    assert_array_equal(batch.step(actions)[1], np.zeros((2, n_ues)), strict=True)  # the next episode's start


def test_the_state_needs_an_episode_and_keeps_its_size():
    env = multi_agent_env()
    with pytest.raises(ResetNeeded):
        env.state()
    with pytest.raises(InputError, match="number of stations"):
        env.reset(options={"n_picos": 1})
