"""Results survive a full disk, a rival writer and Ctrl-C, and warnings take a line each."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image
from support import ROOT, csv_rows, file_size_limit, python

from hetnet_agents import benchmark, load_result, sweep
from hetnet_env.storage import PathTakenError, write_file

SMALL = ("--scenario", "two-ue", "--policy", "greedy")
POLICY = "def policy(observation):\n    {}\n    return observation.power_w\n"


def files():
    return [path for path in Path().rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc")]


def test_of_many_writers_of_one_path_exactly_one_succeeds():
    def write(number):
        try:
            write_file(Path("file"), bytes([number]) * 100_000)
        except PathTakenError:
            return None
        return number

    with ThreadPoolExecutor(8) as pool:
        (winner,) = set(pool.map(write, range(8))) - {None}
    assert [path.read_bytes() for path in files()] == [bytes([winner]) * 100_000]


def test_a_failed_write_leaves_the_old_file():
    Path("kept").write_text("old")
    with file_size_limit(512), pytest.raises(OSError, match="kept"):
        write_file(Path("kept"), bytes(1000), replace=True)
    assert [path.read_text() for path in files()] == ["old"]


@pytest.mark.parametrize(
    ("command", "status", "named", "shown"),
    [
        (("benchmark", *SMALL, "--episodes", 2, "--out", "out"), 1, "out/results.json", "Paired difference"),
        (("benchmark", *SMALL, "--episodes", 2, "--out", "out", "--json"), 1, "results.json", '"policies"'),
        (("reproduce", "--figure", 1, "--workers", 1), 1, "settings.json", "ue,link,ue_x_km"),
        (("render", *SMALL, "--steps", 1), 1, "hetnet.gif", ""),
        (("export", "--out", "net.toml"), 2, "net.toml", ""),
    ],
)
def test_a_full_disk_names_the_file_and_leaves_no_cut_one(hetnet, command, status, named, shown):
    with file_size_limit(512):
        printed = hetnet(*command, status=status)
    assert f"{named}: " in printed.err and shown in printed.out and not files()


def test_in_python_a_result_that_cannot_be_saved_is_returned():
    with file_size_limit(512), pytest.warns(UserWarning, match=r"results\.json"):
        result = benchmark(policies=[], episodes=2, out="out", progress=False)
    assert json.loads((result.save("out") / "results.json").read_text()) == result.to_dict()


def test_a_kill_while_saving_leaves_the_folder_free_for_the_same_call(monkeypatch):
    def kill(*_):
        shutil.copytree("out", "killed")  # as it is with no chance to tidy up
        raise KeyboardInterrupt

    options = {"policies": [], "over": {"n_ues": [2, 3]}, "episodes": 2, "progress": False}
    monkeypatch.setattr("hetnet_agents.reports.style.figure_bytes", lambda figure: b"")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("hetnet_agents.evaluation.result.write_tensors", kill)
        sweep(out="out", **options)
    assert sweep(out="killed", **options).to_dict() == load_result("killed").to_dict()
    assert not list(Path("killed").rglob(".*"))


@pytest.mark.parametrize(
    ("command", "rival", "ours"),
    [
        ("render --steps 1 --out a.gif", "a.gif", "a-2.gif"),
        ("render --steps 1", "hetnet.gif", "hetnet-2.gif"),
        ("benchmark --episodes 1 --out lr0.5", "lr0.5/results.json", "lr0.5-2/results.json"),
    ],
)
def test_work_whose_path_was_taken_meanwhile_goes_beside_it(hetnet, monkeypatch, command, rival, ours):
    act = f"path = Path({rival!r}); path.parent.mkdir(exist_ok=True); path.write_text('theirs')"
    Path("rival.py").write_text("from pathlib import Path\n" + POLICY.format(act))
    monkeypatch.delitem(sys.modules, "rival", raising=False)
    printed = hetnet(*command.split(), "--scenario", "two-ue", "--policy", "rival:policy")
    assert Path(rival).read_text() == "theirs" and Path(ours).stat().st_size > 1000
    assert f"Wrote {Path(ours).parts[0]}" in printed.out + printed.err


def test_a_tilde_is_the_home_folder(hetnet, monkeypatch):
    monkeypatch.setenv("HOME", str(home := Path("home").absolute()))
    hetnet("export", "--scenario", "two-ue", "--out=~/net.toml")
    hetnet("render", "--scenario=~/net.toml", "--policy", "bdt", "--steps", 1, "--out=~/a.gif")
    hetnet("reproduce", "--figure", 1, "--workers", 1, "--out=~/paper")
    hetnet("benchmark", *SMALL, "--episodes", 1, "--out=~/scores")
    (home / "options.toml").write_text("stepz = 1")
    assert "stepz" in hetnet("train", "--config=~/options.toml", status=2).err
    assert [path.name for path in Path().iterdir()] == ["home"]
    with Image.open(home / "a.gif") as gif:
        assert gif.n_frames == 2 and csv_rows(home / "scores/episodes.csv")


def test_a_result_is_plain_data():
    result = benchmark(policies={"mine": lambda observation: observation.power_w}, episodes=2, progress=False)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()  # a lambda would not pickle


@pytest.mark.slow
def test_a_warning_takes_one_line_once_also_from_workers():
    Path("loud.py").write_text("import warnings\n" + POLICY.format(r"warnings.warn('mind\n  this')"))
    flags = ["--policy", "loud:policy", "--episodes", "4", "--chunk-size", "1", "--workers", "2"]
    said = python("-c", "from hetnet_agents.cli import main; main()", "benchmark", *flags).stderr
    assert [line for line in said.splitlines() if "mind" in line] == ["warning: mind this"]


PRESS = "import os, signal, time; os.kill(os.getpid(), signal.SIGINT); time.sleep(9)"


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("gymnasium", PRESS),
        ("torch", f"try:\n    {PRESS}\nexcept KeyboardInterrupt:\n    raise ImportError('failed to load')"),
        ("torch", f"class A:\n    def __del__(self):\n        {PRESS}\nA()\n" + "while True: pass"),
    ],
)
@pytest.mark.slow
def test_ctrl_c_during_an_import_is_quiet(module, source):
    Path(f"{module}.py").write_text(source)
    ended = subprocess.run(
        [sys.executable, ROOT / "train.py"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(Path.cwd()), os.environ.get("PYTHONPATH", "")])},
        capture_output=True,
        text=True,
        timeout=300,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert ended.returncode == 130 and "Traceback" not in ended.stderr and "error" not in ended.stderr
