import shutil
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from support import ROOT

from hetnet_env.kernels import cache_files, jit


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache_files, "_cache_folder", cache_files._cache_folder.__wrapped__)


def loads_from_the_cache():
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[:900] + bytes(byte ^ 255 for byte in stored[900:1200]) + stored[1200:],
    ],
    ids=["emptied", "cut", "garbled"],
)
def test_a_damaged_file_is_replaced(damage):
    assert [loads_from_the_cache(), loads_from_the_cache()] == [False, True]
    for path in filter(Path.is_file, Path("cache").rglob("*")):
        path.write_bytes(damage(path.read_bytes()))
    assert [loads_from_the_cache(), loads_from_the_cache()] == [False, True]


def past_the_end(table):
    return table[0][table.shape[1]]


def test_bounds_are_checked_on_request_though_unchecked_code_is_cached(monkeypatch):
    table = np.arange(4).reshape(2, 2)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    assert jit.kernel(past_the_end)(table) == 2
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        jit.kernel(past_the_end)(table)


def test_a_file_that_cannot_be_read_or_written_only_costs_time():
    loads_from_the_cache()
    [path] = Path("cache").rglob("*.nbc")
    path.unlink()
    path.mkdir()
    assert not loads_from_the_cache()
    assert list(path.parent.glob("*.*")) == [path]


def test_an_edit_to_anything_that_may_be_compiled_in_starts_a_new_cache(tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "hetnet_env", tmp_path / "package", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(cache_files, "__file__", str(package / "kernels/cache_files.py"))
    for name, matters in {
        "config/settings/task.py": False,
        "physics/radio.py": True,
        "analysis/delays.py": True,
        "envs/joint.py": False,
    }.items():
        before = cache_files._cache_folder()
        (package / name).write_text("EDITED = True")
        assert (cache_files._cache_folder() != before) == matters


@pytest.mark.parametrize("has_cache_folder", [True, False])
def test_a_machine_without_a_temporary_folder_still_runs(monkeypatch, has_cache_folder):
    def no_folder():
        raise FileNotFoundError("No usable temporary directory found")

    monkeypatch.setattr(tempfile, "gettempdir", no_folder)
    if not has_cache_folder:
        Path("blocked").write_text("a file, so that no folder can be made under it")
        monkeypatch.setattr(numba.config, "CACHE_DIR", "")
        monkeypatch.setenv("XDG_CACHE_HOME", str(Path("blocked").absolute()))
    assert [loads_from_the_cache(), loads_from_the_cache()] == [False, has_cache_folder]
