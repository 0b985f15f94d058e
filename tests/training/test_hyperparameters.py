import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import stable_baselines3
from support import FEW, ROOT

from hetnet_agents import train
from hetnet_agents.cli.options import read_pairs
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.training import memory
from hetnet_agents.training.algorithms import ALGORITHMS
from hetnet_agents.training.checkpoint import load_checkpoint, save_checkpoint
from hetnet_agents.training.config import build_config
from hetnet_agents.training.sb3_trainer import Sb3Trainer
from hetnet_env import InputError, load_scenario

TINY = {"steps": 60, "n_networks": 2, "validations": 1, "validation_episodes": 2, "progress": False}


def model_with(algorithm, hyperparameters):
    config = build_config({"algorithm": algorithm, "n_networks": 2, "hyperparameters": hyperparameters})
    return Sb3Trainer(config, load_scenario(**FEW)).model


@pytest.mark.parametrize(
    ("algorithm", "pair", "expected"),
    [
        ("ppo", "normalize_advantage=FALSE", False),
        ("ppo", "normalize_advantage=no", False),
        ("a2c", "use_rms_prop=FALSE", None),
        ("ppo", "target_kl=None", None),
        ("ppo", "clip_range_vf=null", None),
        ("ppo", "batch_size=1e2", 100),
        ("sac", "buffer_size=1e6", 1_000_000),
        ("sac", "gradient_steps=-1", -1),
        ("sac", "ent_coef=AUTO_1e-1", "auto_1e-1"),
        ("sac", "ent_coef=.2", 0.2),
        ("sac", "target_entropy=-3", -3.0),
    ],
)
def test_sb3_gets_the_value_that_was_meant(algorithm, pair, expected):
    model = model_with(algorithm, read_pairs([pair], "--hp"))
    name = pair.split("=")[0]
    if name == "use_rms_prop":
        assert type(model.policy.optimizer).__name__ == "Adam"
    else:
        assert (getattr(model, name), type(getattr(model, name))) == (expected, type(expected))


@pytest.mark.parametrize("value", ["[2,step]", "(2, 'step')", [2, "step"], (np.int64(2), "STEP")])
def test_a_pair_is_read_however_it_is_written(value):
    frequency = model_with("sac", {"train_freq": value}).train_freq
    assert (frequency.frequency, frequency.unit.value) == (2, "step")


def test_a_run_with_tuples_and_tables_resumes():
    given = {"train_freq": (2, "step"), "net_arch": {"pi": (5,), "qf": [4]}, "learning_starts": np.int64(10)}
    run = train(settings=FEW, algorithm="sac", hyperparameters=given, **TINY)
    train(out=run, resume=True, steps=120, hyperparameters=given, progress=False)
    assert load_checkpoint(run / "checkpoint.safetensors")["progress"][0] == 120
    assert read_tensors(run / "policy.safetensors")[0]["0.bias"].shape == (5,)


@pytest.mark.parametrize(
    "case",
    [
        *("ppo n_epochs=0", "ppo gamma=99", "ppo batch_size=1.5", "ppo batch_size=true", "ppo batch_size=1"),
        *("ppo n_steps=None", "ppo normalize_advantage=maybe", "ppo net_arch=[0]", "ppo net_arch=64"),
        *("ppo clip_range=nan", "ppo target_kl=-1", "ppo rollout_buffer_class=Mine", "ppo seed=3"),
        *("a2c gae_lambda=95", "a2c learning_rate=3e4", "a2c n_epochs=3", "sac tau=5", "sac ent_coef=auto5"),
        *("sac train_freq=0", "sac train_freq=[1,episode]", "sac gradient_steps=0", "sac target_entropy=inf"),
        *("ppo net_arch=[true]", "ppo target_kl=true", "sac train_freq=true", "sac ent_coef=false"),
        *("bptt width=0", "bptt mix=2", "ppo n_steps=1e8", "sac buffer_size=1e12", "sac batch_size=1e11"),
    ],
)
def test_a_bad_value_is_refused_by_name_before_a_folder_is_made(case, hetnet):
    algorithm, pair = case.split()
    said = hetnet("train", "--algorithm", algorithm, "--hp", pair, status=2).err
    assert pair.split("=")[0] in said and said.count("\n") == 1 and not list(Path().iterdir())


def test_a_config_file_and_python_are_checked_alike(hetnet):
    Path("options.toml").write_text("[hyperparameters]\ngamma = 99")
    with pytest.raises(InputError, match="gamma") as refusal:
        train(hyperparameters={"gamma": 99})
    assert str(refusal.value) in hetnet("train", "--config", "options.toml", status=2).err


@pytest.mark.parametrize("algorithm", [name for name, each in ALGORITHMS.items() if each.sb3])
def test_every_hyperparameter_is_one_of_sb3s(algorithm):
    ours = ALGORITHMS[algorithm].hyperparameter_types.model_fields.keys() - {
        "net_arch",
        "log_std_init",
        "incremental",
        "queue_aware",
    }
    model_class = getattr(stable_baselines3, ALGORITHMS[algorithm].sb3.class_name)
    assert ours <= inspect.signature(model_class).parameters.keys()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_defaults_pass_their_own_checks(algorithm):
    config = build_config({"algorithm": algorithm})
    assert build_config(config.model_dump()) == config


@pytest.mark.parametrize("given", [{"learning_rate": 0}, {"log_std_init": -2}, {"learning_starts": 10**7}])
def test_a_value_that_does_nothing_is_named(given):
    with pytest.warns(UserWarning, match=next(iter(given))):
        build_config({"algorithm": "sac", "hyperparameters": given})


def test_a_stored_run_resumes_with_values_that_are_now_refused():
    run = shutil.copytree(ROOT / "tests/project/stored/1/ppo", Path("run"))
    definition = json.loads((run / "run.json").read_text())
    state = load_checkpoint(run / "checkpoint.safetensors")
    for stored in (definition["config"], state["run"]):
        stored["hyperparameters"] |= {"gamma": 1.01, "normalize_advantage": "FALSE"}
    (run / "run.json").write_text(json.dumps(definition))
    save_checkpoint(run / "checkpoint.safetensors", state)
    train(out=run, resume=True, steps=180, progress=False)
    assert load_checkpoint(run / "checkpoint.safetensors")["progress"][0] == 180


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ({"settings": {"n_ues": 100_000}}, "n_ues"),
        ({"algorithm": "bptt", "settings": {"n_ues": 210, "episode_steps": 500}}, "episode_steps"),
        ({"hyperparameters": {"net_arch": [60_000, 60_000]}}, "net_arch"),
    ],
)
def test_a_run_too_large_for_the_machine_is_refused(options, fix, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 8 * 2**30)
    with pytest.raises(InputError, match=f"GiB.*Lower.*{fix}"):
        train(**options)
    assert not list(Path().iterdir())


def test_memory_that_runs_out_all_the_same_is_explained(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 2**80)
    with pytest.raises(InputError, match="ran out of memory"):
        train(hyperparameters={"n_steps": 10**12})
    assert not list(Path().iterdir())
