"""Workers, imports and the compile cache, each in a fresh interpreter."""

import multiprocessing
import os
import shutil
from pathlib import Path

import pytest
from support import ID, ROOT, gym, python

WORKERS = """
import multiprocessing, sys
import gymnasium as gym, numpy as np

NAME = "hetnet_env:DualConnHetNet-v0"

def reward_of(envs):
    return envs.step(np.zeros(envs.action_space.shape))[1].tolist()

def in_child(envs, results):
    results.put(reward_of(envs))

if __name__ == "__main__":
    gym.make(NAME)
    threaded = gym.make_vec("DualConnHetNet-v0", num_envs=2, threads=2)
    threaded.reset(seed=0)
    expected = reward_of(threaded)
    workers = gym.vector.AsyncVectorEnv([lambda: gym.make(NAME)] * 2, context=sys.argv[1])
    workers.reset(seed=0)
    context = multiprocessing.get_context(sys.argv[1])
    results = context.Queue()
    context.Process(target=in_child, args=(threaded, results), daemon=True).start()
    print(reward_of(workers) == expected, results.get(timeout=120) == expected)
    workers.close()
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
@pytest.mark.slow
def test_workers_start_after_the_parent_has_used_threads(method):
    Path("workers.py").write_text(WORKERS)
    assert python("workers.py", method).stdout.split() == ["True", "True"]


@pytest.mark.slow
def test_imports_stay_light():
    loaded = python(
        "-c",
        "import sys, hetnet_env\n"
        "print(*{'matplotlib', 'torch', 'hetnet_agents', 'ray'} & set(sys.modules), '|')\n"
        "import hetnet_agents\n"
        "hetnet_agents.benchmark('two-ue', episodes=2)\n"
        "print(*{'torch', 'stable_baselines3', 'ray'} & set(sys.modules), '|')",
    )
    assert loaded.stdout.split() == ["|", "|"]


@pytest.mark.slow
def test_the_first_start_says_that_it_compiles_and_writes_nothing_to_the_install(tmp_path):
    install = shutil.copytree(ROOT / "hetnet_env", tmp_path / "hetnet_env", ignore=lambda *_: ["__pycache__"])
    files = sorted(install.rglob("*"))
    Path("blocked").write_text("a file, so that no folder can be made under it, even by root")
    Path("temporary").mkdir()
    places = {"XDG_CACHE_HOME": str(tmp_path / "blocked"), "TMPDIR": str(tmp_path / "temporary")}
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | places
    code = "import hetnet_env.mdp.actions as a; print(a.all_finite(*a.np.ones((2, 1, 1))), a.__file__)"
    first, second = (python("-B", "-c", code, env=environment) for _ in range(2))
    assert first.stdout.startswith(f"True {install}")
    assert "compiling" in first.stderr and second.stderr == ""
    assert sorted(install.rglob("*")) == files


OUTLIVES = """
import threading, gymnasium as gym, numpy as np

def batch(threads):
    envs = gym.make_vec("hetnet_env:DualConnHetNet-v0", num_envs=8, threads=threads)
    envs.reset(seed=0)
    return envs

def work(early):
    threading.main_thread().join()
    rewards = [envs.step(np.zeros((8, 42)))[1].tolist() for envs in (early, batch(2), batch(1))]
    print(rewards[0] == rewards[1] == rewards[2])
    early.close()

threading.Thread(target=work, args=[batch(2)]).start()
"""


def test_a_threaded_batch_works_in_a_thread_that_outlives_the_main_one():
    assert python("-c", OUTLIVES).stdout.split() == ["True"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_copies_of_an_env_that_was_never_reset_differ():
    env = gym.make(ID)
    workers = gym.vector.AsyncVectorEnv([lambda: env] * 2, context="fork")
    first, second = workers.reset()[0]
    workers.close()
    assert (first != second).any()
