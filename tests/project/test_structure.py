import ast
import re
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import ROOT

import hetnet_agents
import hetnet_env

FOLDERS = {"hetnet_env": "hetnet_env", "hetnet_agents": "agents"}


def modules(package):
    """Each source file's name as a module, and the package that its relative imports start from."""
    for path in (ROOT / FOLDERS[package]).rglob("*.py"):
        parts = (package, *path.relative_to(ROOT / FOLDERS[package]).with_suffix("").parts)
        yield path, ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1])


@pytest.mark.parametrize("package", FOLDERS)
def test_imports_run_one_way_between_a_packages_parts(package):
    uses = {}
    for path, name, parent in modules(package):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), parent)
                assert package == "hetnet_agents" or not source.startswith("hetnet_agents"), path
                if source.startswith(f"{package}.") and name != package:
                    part, used = name.split(".")[1], source.split(".")[1]
                    uses.setdefault(part, set()).update({used} - {part})
    assert len(list(TopologicalSorter(uses).static_order())) > 5  # a cycle raises


def test_the_agents_use_only_public_names_and_the_inner_door():
    for path, _, _ in modules("hetnet_agents"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module == "hetnet_env":
                assert {name.name for name in node.names} <= set(hetnet_env.__all__), path
            elif isinstance(node, ast.ImportFrom | ast.Import):
                sources = (
                    [node.module or ""] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
                )
                assert {name for name in sources if name.startswith("hetnet_env.")} <= {
                    "hetnet_env.internal"
                }, path
        assert not re.search(r"simulator\.state\b|context\.simulator", path.read_text()), path


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {parent for package in FOLDERS for _, _, parent in modules(package)}


@pytest.mark.parametrize("package", [hetnet_env, hetnet_agents])
def test_every_export_is_in_the_list_of_what_is_kept(package):
    page = (ROOT / "docs/compatibility.md").read_text()
    assert [name for name in package.__all__ if f"`{name}`" not in page] == []
