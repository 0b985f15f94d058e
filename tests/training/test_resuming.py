import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numpy.testing import assert_equal
from safetensors.numpy import save_file
from support import FEW, ROOT

from hetnet_agents import benchmark, train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.training.bptt_trainer import BpttTrainer
from hetnet_agents.training.checkpoint import load_checkpoint
from hetnet_env import InputError

TINY = {"steps": 600, "n_networks": 2, "validations": 4, "validation_episodes": 3, "progress": False}


def curve_of(run):
    return load_checkpoint(Path(run, "checkpoint.safetensors"))["progress"][2]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_run_carries_on(stop, hetnet):
    Path("options.toml").write_text("steps = 1_000_000\nn_networks = 2\nvalidations = 2000")
    command = [sys.executable, ROOT / "train.py", "--scenario", "two-ue", "--config", "options.toml"]
    checkpoint = Path("runs/ppo-seed0/checkpoint.safetensors")
    deadline = time.monotonic() + 300
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not checkpoint.exists() or len(curve_of(checkpoint.parent)) < 3:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            assert "another process" in hetnet("train", "--resume", status=2).err
        finally:
            process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert "Traceback" not in said and ("--resume" in said) == (stop == signal.SIGINT)
    before = curve_of(checkpoint.parent)
    hetnet("train", "--resume", "--steps", before[-1][0] + 600, "--episodes", 2)
    after = curve_of(checkpoint.parent)
    assert after[: len(before)] == before and after[-1][0] == before[-1][0] + 600


@pytest.mark.parametrize("algorithm", ["bptt", "adaptive"])
@pytest.mark.slow
def test_an_interrupted_run_ends_as_an_unbroken_one(algorithm, monkeypatch):
    whole = train(settings=FEW, algorithm=algorithm, **TINY)
    update = BpttTrainer.update
    calls = iter(range(99))

    def interrupted(trainer, seed):
        if next(calls) == 6:
            raise KeyboardInterrupt
        return update(trainer, seed)

    monkeypatch.setattr(BpttTrainer, "update", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train(settings=FEW, algorithm=algorithm, out="broken", **TINY)
    train(out="broken", resume=True, progress=False)
    assert_equal(*(read_tensors(Path(run, "checkpoint.safetensors"))[0] for run in (whole, "broken")))


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "sac"])
@pytest.mark.slow
def test_resuming_starts_from_the_saved_weights(algorithm):
    options = {"learning_starts": 100} if algorithm == "sac" else {}
    run = train(settings=FEW, algorithm=algorithm, hyperparameters=options, **TINY)
    before = load_checkpoint(run / "checkpoint.safetensors")["trainer"]["parameters"]["policy"]
    fresh = train(settings=FEW, algorithm=algorithm, hyperparameters=options, **TINY | {"steps": 1})
    start = load_checkpoint(fresh / "checkpoint.safetensors")["trainer"]["parameters"]["policy"]
    train(out=run, resume=True, steps=601, progress=False)
    after = load_checkpoint(run / "checkpoint.safetensors")["trainer"]["parameters"]["policy"]
    moved, whole_way = (
        sum((after[name] - other[name]).abs().sum() for name in after) for other in (before, start)
    )
    assert moved < 0.2 * whole_way


def test_a_run_is_never_overwritten_or_redefined():
    run = train(settings=FEW, **TINY)
    files = {path: path.read_bytes() for path in run.glob("*.*")}
    with pytest.raises(InputError, match="--resume"):
        train(out=run, **TINY)
    with pytest.raises(InputError, match="started with n_ues = 3, not 4"):
        train(out=run, resume=True, settings={"n_ues": 4})
    assert files == {path: path.read_bytes() for path in run.glob("*.*")}


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9] + b"corrupted"), "damaged"),
        (lambda path: save_file(read_tensors(path)[0], path, {"format_version": "2"}), "Upgrade"),
        (lambda path: save_file(read_tensors(path)[0], path), "not written by hetnet-env"),
    ],
)
def test_a_bad_file_is_explained(harm, words):
    run = train(settings=FEW, **TINY | {"validations": 1})
    harm(run / "checkpoint.safetensors")
    with pytest.raises(InputError, match=f"checkpoint.safetensors.*{words}"):
        train(out=run, resume=True)
    harm(run / "policy.safetensors")
    with pytest.raises(InputError, match=f"policy.safetensors.*{words}"):
        benchmark(policies=[run])


def test_another_runs_checkpoint_and_a_newer_run_are_refused():
    run, other = (train(settings=FEW, seed=seed, **TINY | {"validations": 1}) for seed in (0, 1))
    shutil.copy(other / "checkpoint.safetensors", run)
    with pytest.raises(InputError, match="belongs to another run"):
        train(out=run, resume=True)
    (other / "run.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        train(out=other, resume=True)
