"""The four interfaces behind one way to make and reset them."""

import pytest
from support import ID, gym

from hetnet_agents import sb3_env
from hetnet_env import parallel_env

MAKERS = {
    "gym": lambda **settings: gym.make(ID, **settings),
    "vector": lambda **settings: gym.make_vec(ID, num_envs=2, threads=2, **settings),
    "pettingzoo": parallel_env,
    "sb3": lambda **settings: sb3_env(n_networks=2, **settings),
}
every_interface = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def reset(env, seed=None, options=None):
    if not hasattr(env, "set_options"):
        return env.reset(seed=seed, options=options)[0]
    env.set_options(options)
    if seed is not None:
        env.seed(seed)
    return env.reset()
