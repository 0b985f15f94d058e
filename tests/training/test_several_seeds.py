"""`train(seeds=N)`: a set of runs in one folder."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_equal
from support import FEW

from hetnet_agents import benchmark, train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.training.monitor import Monitor
from hetnet_env import InputError

TINY = {"algorithm": "bptt", "steps": 120, "n_networks": 2, "validations": 1, "validation_episodes": 2}
TINY |= {"settings": FEW, "hyperparameters": {"width": 4}, "progress": False}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr("hetnet_agents.training.curve.figure_bytes", lambda figure: b"")


def weights(run):
    return read_tensors(Path(run, "policy.safetensors"))[0]


def plans(folder):
    configs = (json.loads(path.read_text())["config"] for path in Path(folder).glob("seed-*/run.json"))
    return {config["seed"]: config["steps"] for config in configs}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_run_of_a_set_is_the_lone_run_of_its_seed(workers):
    folder = train(seeds=2, seed=3, workers=workers, **TINY)
    assert sorted(path.name for path in folder.iterdir()) == ["seed-3", "seed-4"]
    assert_equal(weights(folder / "seed-4"), weights(train(seed=4, **TINY)))
    with pytest.raises(AssertionError):
        assert_equal(weights(folder / "seed-3"), weights(folder / "seed-4"))


def test_a_stopped_set_carries_on_and_grows(monkeypatch, hetnet):
    def stop(self):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "finish", stop)
        with pytest.raises(KeyboardInterrupt, match=r'--resume --out "runs.bptt-set"'):
            train(seeds=2, **TINY)
    assert "seed-1" in hetnet("benchmark", "--policy", "runs/bptt-set", status=2).err

    folder = train(resume=True, progress=False)
    assert_equal(weights(folder / "seed-1"), weights(train(seed=1, **TINY)))
    for change, refusal in [
        ({"seeds": 1}, "has 2 runs"),
        ({"steps": 60}, "go to 120"),
        ({"seed": 1}, "seed"),
    ]:
        with pytest.raises(InputError, match=refusal):
            train(out=folder, resume=True, **change)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Monitor, "finish", stop)
        train(out=folder, resume=True, steps=180, progress=False)
    with pytest.warns(UserWarning, match="seed-1 is scored as it was by 120 of its 180 steps") as said:
        benchmark(policies=[folder], episodes=1, progress=False, **FEW)
    assert not any("seed-0 is scored as it was" in str(each.message) for each in said)

    printed = hetnet("train", "--resume", folder, "--seeds", 3, "--steps", 180, "--episodes", 2, "--json")
    assert plans(folder) == {0: 180, 1: 180, 2: 180}
    assert len(json.loads(printed.out)["policy_details"][str(folder)]["runs"]) == 3


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"seeds": 0}, "seeds must be"),
        ({"workers": 2}, "Add --seeds"),
        ({"seeds": 2, "seed": 2**31 - 1}, "seed"),
        ({"seeds": 2, "resume": True}, "no set of runs"),
        ({"seeds": 2, "settings": {"reward": lambda measured: 0 * measured.ue_rate_mbps}}, "reward"),
    ],
)
def test_a_refused_set_leaves_its_folder_free(options, refusal):
    with pytest.raises(InputError, match=refusal):
        train(out="mine", **TINY | options)
    assert not list(Path("mine").glob("*"))
