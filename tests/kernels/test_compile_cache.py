import shutil
from pathlib import Path

import numba
import pytest
from support import ROOT

from hetnet_env.kernels import jit


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "_cache_folder", jit._cache_folder.__wrapped__)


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


def test_a_file_that_cannot_be_read_or_written_only_costs_time():
    loads_from_the_cache()
    [path] = Path("cache").rglob("*.nbc")
    path.unlink()
    path.mkdir()
    assert not loads_from_the_cache()
    assert list(path.parent.iterdir()) == [path]


def test_an_edit_to_anything_that_may_be_compiled_in_starts_a_new_cache(tmp_path, monkeypatch):
    package = shutil.copytree(ROOT / "hetnet_env", tmp_path / "package", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(jit, "__file__", str(package / Path(jit.__file__).parent.name / "jit.py"))
    for name, matters in {"scenario/schema.py": True, "seeds.py": True, "render/viewer.py": False}.items():
        before = jit._cache_folder(package)
        (package / name).write_text("EDITED = True")
        assert (jit._cache_folder(package) != before) == matters
