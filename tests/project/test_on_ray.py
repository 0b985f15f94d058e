"""On a real local Ray instance. Run with `pytest -m ray` where the `ray` extra is installed."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal
from support import ROOT, python

from hetnet_agents import Policy, benchmark, ray_session, train
from hetnet_env import InputError

pytestmark = pytest.mark.ray


@pytest.fixture(scope="module")
def address():
    import ray

    with ray_session(num_cpus=2):
        found = ray.get_runtime_context().gcs_address
        assert found.startswith("127.0.0.1:")
        yield found


def hetnet_process(*arguments):
    return python("-c", "from hetnet_agents.cli import main; main()", *arguments).stdout


def test_a_benchmark_gives_the_same_numbers(address):
    options = {"policies": ["random", "learned", "centralized"], "episodes": 9, "chunk_size": 4}
    assert_equal(
        benchmark("bursty", **options, ray_address=address).episodes, benchmark("bursty", **options).episodes
    )


def test_the_commands_give_the_same_numbers_with_a_users_module(address):
    Path("halving.py").write_text("def halve(seen):\n    return seen.power_w / 2\n")
    command = ("benchmark", "--policy", "halving:halve", "--episodes", 5, "--json")
    assert json.loads(hetnet_process(*command, "--ray-address", "local")) == json.loads(
        hetnet_process(*command)
    )
    command = ("reproduce", "--figure", 5, "--episodes", 5, "--out")
    hetnet_process(*command, "there", "--ray-address", address)
    hetnet_process(*command, "here", "--workers", 1)
    assert Path("there/5-backhaul.csv").read_text() == Path("here/5-backhaul.csv").read_text()


def test_an_extension_from_a_users_module_gives_the_same_numbers(address):
    shutil.copy(ROOT / "tests/sample_extensions.py", "changes.py")
    command = ("benchmark", "--extension", "changes:Battery", "--policy", "greedy", "--episodes", 5, "--json")
    on_ray = json.loads(hetnet_process(*command, "--chunk-size", 2, "--ray-address", address))
    assert on_ray == json.loads(hetnet_process(*command))
    assert on_ray["policies"]["greedy"]["empty_share"]["mean"] > 0


def test_a_killed_worker_loses_no_result(address, tmp_path):
    driver, mark = os.getpid(), tmp_path / "killed"

    def dies_once(seen):
        if os.getpid() != driver and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return seen.power_w * 0.9

    options = {"policies": [dies_once], "episodes": 12, "chunk_size": 2}
    assert_equal(benchmark(**options, ray_address=address).episodes, benchmark(**options).episodes)
    assert mark.exists()


def test_a_policy_can_update_its_own_arrays(address):
    class Fading(Policy):
        def __init__(self):
            self.level_w = np.zeros(2)

        def reset(self, context):
            self.level_w[:] = 0.5

        def power_w(self, seen):
            self.level_w *= 0.9
            return np.broadcast_to(self.level_w, seen.power_w.shape)

    options = {"policies": [Fading], "episodes": 4, "chunk_size": 2}
    assert_equal(benchmark(**options, ray_address=address).episodes, benchmark(**options).episodes)


def test_a_set_of_runs_is_trained_to_the_same_weights(address):
    options = {"algorithm": "bptt", "seeds": 2, "steps": 4000, "n_networks": 2, "validation_episodes": 2}
    sets = {"there": train(**options, ray_address=address), "here": train(**options)}
    found = benchmark(policies=sets, episodes=3).runs
    assert_equal(found["there"], found["here"])


def test_a_policys_error_comes_back_as_it_is(address):
    with pytest.raises(InputError, match="must have shape"):
        benchmark(policies=[lambda seen: 0], episodes=2, ray_address=address)


@pytest.mark.parametrize("scenario", ["congested", ROOT / "examples/campus.toml"])
def test_the_rllib_example(scenario, address):
    example, environment = ROOT / "examples/rllib_shared_policy.py", {**os.environ, "RAY_ADDRESS": address}
    printed = python(example, "--scenario", scenario, "--iterations", 2, env=environment).stdout
    assert "iteration 2: mean reward" in printed and "nan" not in printed
    assert "Paired difference from BDT" in printed and "\nrllib " in printed
