"""Each library's own checker, with warnings as errors."""

import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as check_state
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from support import EVERYTHING_MOVES, ID, gym

from hetnet_env import parallel_env

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize(
        "settings",
        [
            {},
            {"feedback": "full", "action": "db", "reward": "team"},
            {"feedback": "path_loss", "action": "steps", "reward": "own"},
            {"scenario": "two-ue", "objective": "proportional_fair"},
            {"n_ues": 1},
            EVERYTHING_MOVES,
        ],
    ),
]


def test_gymnasium(settings):
    check_env(gym.make(ID, **settings).unwrapped, skip_render_check=bool(settings))


def test_stable_baselines(settings):
    sb3_check_env(gym.make(ID, **settings))


def test_pettingzoo(settings):
    parallel_api_test(parallel_env(**settings), num_cycles=120)
    parallel_seed_test(lambda: parallel_env(**settings))
    check_state(parallel_env(**settings))
