"""A local Ray contacts nothing outside the machine. Run with `pytest -m ray`.

In every Python process, a stand-in takes the place of Ray's two metadata look-ups, so no request is made.
"""

import os
from pathlib import Path

import pytest
from support import ROOT, python

from hetnet_agents import benchmark, ray_session
from hetnet_env import InputError

STAND_IN = """
import os, sys
from importlib.machinery import PathFinder

LOOK_UPS = {
    "ray._common.usage.usage_lib": "get_cloud_from_metadata_requests",
    "ray._private.accelerators.tpu": "_get_tpu_metadata",
}

def note(text):
    with open(os.environ["STAND_IN_LOG"], "a") as log:
        print(text, file=log)

class Replacer:
    def find_spec(self, name, path, target=None):
        if name not in LOOK_UPS:
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_replace(module):
            load(module)
            getattr(module, LOOK_UPS[name])  # if it was renamed, Ray does not start
            setattr(module, LOOK_UPS[name], lambda *_, **__: note("asked " + LOOK_UPS[name]))
            note("watching " + os.path.basename(sys.argv[0]))

        spec.loader.exec_module = load_and_replace
        return spec

def refuse_other_hosts(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo"):
        address = arguments if event == "socket.getaddrinfo" else arguments[1]
        if isinstance(address, tuple) and address[0] not in (None, "localhost", "127.0.0.1", "::1"):
            note(f"asked {address[0]}")
            raise OSError("only loopback is allowed")

sys.meta_path.insert(0, Replacer())
sys.addaudithook(refuse_other_hosts)
"""


def watched(*arguments, **variables):
    """What the processes of a Python command asked for, and which of them were watched."""
    home, log = Path("home").absolute(), Path("log").absolute()
    home.mkdir()
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(STAND_IN)
    path = os.pathsep.join([str(Path("site").absolute()), os.environ.get("PYTHONPATH", "")])
    cache = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    ours = {"PYTHONPATH": path, "STAND_IN_LOG": str(log), "HOME": str(home), "XDG_CACHE_HOME": cache}
    others = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    python("-c", "import ray", env=others | ours)
    assert "watching" in log.read_text()  # before anything is started
    python(*arguments, env=others | ours | variables)
    assert {file.name for file in home.rglob("*") if file.is_file()} <= {"auth_token"}  # Ray's own
    lines = set(log.read_text().splitlines())
    return {line for line in lines if line.startswith("asked")}, lines


@pytest.mark.ray
def test_the_stand_in_hears_a_plain_start():
    start = (
        "import ray, time; ray.init('local', include_dashboard=False); log = open('log')\n"
        "any('asked' in log.read() or time.sleep(0.1) for _ in range(300))"
    )
    asked, _ = watched("-c", start, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    assert asked == {"asked get_cloud_from_metadata_requests"}


@pytest.mark.ray
@pytest.mark.parametrize(
    "command",
    [
        ["-c", "import ray, hetnet_agents as h; h.benchmark('two-ue', [], episodes=2, ray_address='local')"],
        [ROOT / "examples/rllib_shared_policy.py", "--scenario", "two-ue", "--iterations", 1],
    ],
)
def test_our_start_asks_nothing(command):
    asked, lines = watched(*command)
    assert asked == set()
    assert "watching default_worker.py" in lines


RUN_A_TASK = """
import os, sys, ray
from hetnet_agents import ray_session

before = dict(os.environ, RAY_USAGE_STATS_ENABLED="0")
with ray_session(sys.argv[1], num_cpus=1, resources=None):
    context = ray.get_runtime_context()
    assert context.gcs_address.startswith("127.0.0.1:")
    assert not context.runtime_env, context.runtime_env
    assert ray.get(ray.remote(lambda: sys.prefix).remote()) == sys.prefix
assert before.items() <= os.environ.items()
"""

# Ray looks for an ancestor whose command line begins `uv run`. Here that is a shell, which installs nothing.
UNDER_UV_RUN = """
import subprocess, sys
from pathlib import Path

Path("run").write_text('"$@"; exit $?')
subprocess.run(["uv", "run", sys.executable, *sys.argv[1:]], executable="sh", check=True)
"""

RAY_SEES_UV_RUN = """
from ray._private.runtime_env.uv_runtime_env_hook import _get_uv_run_cmdline

assert _get_uv_run_cmdline()
"""


@pytest.mark.ray
def test_auto_is_guarded_when_the_variable_makes_it_local():
    asked, lines = watched("-c", RUN_A_TASK, "auto", RAY_ADDRESS="local")
    assert asked == set()
    assert "watching default_worker.py" in lines


@pytest.mark.ray
def test_a_local_start_ignores_uv_run_and_variables_meant_for_a_cluster():
    Path("task.py").write_text(RAY_SEES_UV_RUN + RUN_A_TASK)
    variables = {
        "RAY_RUNTIME_ENV_HOOK": "ray._private.runtime_env.uv_runtime_env_hook.hook",
        "RAY_JOB_CONFIG_JSON_ENV_VAR": '{"runtime_env": {"env_vars": {"FROM_THE_JOB": "1"}}}',
        "RAY_REDIS_ADDRESS": "no-port",  # Ray would fail on reading it, before any request
    }
    asked, _ = watched("-c", UNDER_UV_RUN, "task.py", "local", **variables)
    assert asked == set()


def test_an_address_of_none_starts_nothing():
    with pytest.raises(InputError, match="must be text"), ray_session(None):
        pass


def test_an_empty_address_starts_nothing():
    with pytest.raises(InputError, match="address is empty"):
        benchmark("two-ue", [], episodes=1, ray_address="")
