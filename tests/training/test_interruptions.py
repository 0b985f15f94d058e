"""A run's work survives missing files, changed settings, full disks and files held open."""

import json
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_equal
from support import FEW, csv_rows, file_size_limit

from hetnet_agents import train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.training import validation
from hetnet_env import InputError, storage

TINY = {"steps": 240, "n_networks": 2, "validations": 2, "validation_episodes": 3, "progress": False}
TINY |= {"settings": FEW, "hyperparameters": {"n_steps": 10, "net_arch": [4]}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return train(out=tmp_path_factory.mktemp("finished"), **TINY)


@pytest.fixture
def run(finished):
    return shutil.copytree(finished, Path("run"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*.*")}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"steps": 100}, "already taken 240 steps"),
        ({"settings": {"macro_shadowing_db": 4}}, "macro_shadowing_db = unset, not 4"),
        ({"settings": {"replay_key": "0" * 16}}, "replay_key"),
        ({"scenario": "paper", "settings": FEW}, "backhaul_scale"),
        ({"hyperparameters": {"clip_range": 0.1}}, "clip_range = unset"),
        ({"algorithm": "a2c"}, "algorithm = 'ppo'"),
        ({"validations": 3}, "validations"),
    ],
)
def test_a_resume_that_would_redefine_the_run_changes_no_file(run, changes, words):
    before = contents(run)
    with pytest.raises(InputError, match=words):
        train(out=run, resume=True, **changes)
    assert contents(run) == before


@pytest.mark.filterwarnings("error")
def test_a_finished_run_resumed_as_it_was_changes_no_file(run):
    before = contents(run)
    train(out=run, resume=True, **TINY)
    assert contents(run) == before


def test_a_missing_checkpoint_is_refused(run):
    (run / "checkpoint.safetensors").unlink()
    before = contents(run)
    with pytest.raises(InputError, match=r"checkpoint\.safetensors: is missing"):
        train(out=run, resume=True)
    assert contents(run) == before


def test_an_edited_definition_is_refused(run):
    definition = json.loads((run / "run.json").read_text())
    definition["scenario"]["n_ues"] = 4
    (run / "run.json").write_text(json.dumps(definition))
    with pytest.raises(InputError, match="trained with n_ues = 3"):
        train(out=run, resume=True, steps=300)


def test_a_changed_function_is_noticed():
    def settings(gain):
        return {"settings": FEW | {"path_loss": lambda distance_m, *_: gain + 0 * distance_m}}

    run = train(**TINY | settings(120) | {"steps": 1})
    with pytest.warns(UserWarning, match="a function of yours has changed"):
        train(out=run, resume=True, **settings(130))


def test_lost_files_are_made_again_from_the_checkpoint(run):
    curve = (run / "curve.csv").read_bytes()
    for name in ("curve.csv", "policy.safetensors"):
        (run / name).unlink()
    with pytest.warns(UserWarning, match="last policy"):
        train(out=run, resume=True)
    assert (run / "curve.csv").read_bytes() == curve
    assert read_tensors(run / "policy.safetensors")[1]["steps"] == 240


@pytest.mark.parametrize(("limit", "resume"), [(512, False), (4_000, True)])
@pytest.mark.filterwarnings("ignore:.*starts from step 0")
def test_after_a_full_disk_the_folder_can_be_reused_or_resumed(limit, resume, finished):
    with file_size_limit(limit), pytest.raises(OSError, match=r"run/.*\.(json|safetensors)"):
        train(out="run", **TINY)
    train(out="run", resume=resume, **TINY)
    assert_equal(*(read_tensors(Path(run, "checkpoint.safetensors"))[0] for run in (finished, "run")))


def test_a_curve_held_open_and_a_blocked_log_end_no_run(run, monkeypatch):
    def as_on_windows(partial, path):
        if path.name == "curve.csv":
            raise PermissionError(13, "Access is denied")
        return replace(partial, path)

    replace = Path.replace
    shutil.rmtree(run / "tensorboard")
    (run / "tensorboard").touch()
    with monkeypatch.context() as patch, pytest.warns(UserWarning) as caught:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr(storage, "_PAUSES_S", (0,))
        train(out=run, resume=True, steps=600, progress=False)
    assert sum("curve.csv" in str(warning.message) for warning in caught) == 1
    assert csv_rows(run / "curve.csv")[-1]["steps"] == "240"
    train(out=run, resume=True)
    assert csv_rows(run / "curve.csv")[-1]["steps"] == "600"


@pytest.mark.slow
def test_a_closing_benchmark_that_cannot_be_saved_is_printed(run, hetnet):
    hetnet("train", "--resume", "--out", run, "--episodes", 2)
    with file_size_limit(512):
        printed = hetnet("train", "--resume", "--out", run, "--episodes", 2, status=1)
    assert "Paired difference" in printed.out and "benchmark-2/results.json" in printed.err


@pytest.mark.parametrize("out", [None, "runs/ppo-seed0"])
def test_a_run_that_another_beat_to_its_folder_leaves_that_alone(out, finished, monkeypatch):
    def overtaken(*_, **__):
        shutil.copytree(finished, "runs/ppo-seed0")

    monkeypatch.setattr("hetnet_agents.training.train.check_memory", overtaken)
    if out is None:
        assert train(**TINY | {"steps": 1}) == Path("runs/ppo-seed0-2")
    else:
        with pytest.raises(InputError, match="never overwritten"):
            train(out=out, **TINY)
    assert sorted(contents(Path("runs/ppo-seed0")).values()) == sorted(contents(finished).values())


def test_validating_in_parts_changes_no_number(finished, monkeypatch):
    monkeypatch.setattr(validation, "_MAX_BATCH_BYTES", 1)
    found, expected = (
        [float(row["validation_utility"]) for row in csv_rows(run / "curve.csv")]
        for run in (train(**TINY), finished)
    )
    assert found == pytest.approx(expected, rel=1e-9)
