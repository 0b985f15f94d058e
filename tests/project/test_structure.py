"""The shape of the source: which way imports run, and what the agents may take from the core."""

import ast
import re
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

import pytest
from support import ROOT

import hetnet_agents
import hetnet_env
from hetnet_env import internal

FOLDERS = {"hetnet_env": ROOT / "hetnet_env", "hetnet_agents": ROOT / "agents"}
MAX_INTERNAL_NAMES = 30


class Module(NamedTuple):
    name: str
    package: str  # where its relative imports start from
    path: Path


def modules_in(folder, package):
    for path in sorted(folder.rglob("*.py")):
        parts = (package, *path.relative_to(folder).with_suffix("").parts)
        yield Module(".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), path)


def imported_names(module):
    """The full dotted name of all that a module imports, also in functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(module.path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def module_graph(folder, package):
    """For each module of the package, the others that it imports."""
    modules = list(modules_in(folder, package))
    graph = {module.name: set() for module in modules}
    for module in modules:
        for name in imported_names(module):
            source = name if name in graph else name.rpartition(".")[0]
            if source in graph and source != module.name:
                graph[module.name].add(source)
    return graph


def part_graph(folder, package):
    """The same between the package's top-level folders and files."""
    graph = {}
    for name, sources in module_graph(folder, package).items():
        part = name.split(".")[:2]
        used_parts = (source.split(".")[:2] for source in sources)
        graph.setdefault(part[-1], set()).update(used[-1] for used in used_parts if used != part)
    return graph


def find_cycle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def write_package(folder, sources):
    for name, source in {"__init__.py": "", "one/__init__.py": "", "two/__init__.py": "", **sources}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(source)


@pytest.mark.parametrize("build_graph", [module_graph, part_graph])
@pytest.mark.parametrize("package", FOLDERS)
def test_imports_run_one_way(package, build_graph):
    graph = build_graph(FOLDERS[package], package)
    assert sum(map(len, graph.values())) > 10
    assert find_cycle(graph) == []


@pytest.mark.parametrize(
    "way_back",
    [
        "from .a import thing",
        "from . import a",
        "import toy.one.a",
        "from toy.one.a import thing",
        "from ..one.a import thing as other",
        "if TYPE_CHECKING:\n    from .a import Thing",
        "def later():\n    from .a import thing",
    ],
)
def test_a_cycle_between_modules_is_found(tmp_path, way_back):
    sources = {"one/a.py": "from .b import thing", "one/b.py": "from .c import thing", "one/c.py": ""}
    write_package(tmp_path, sources)
    assert find_cycle(module_graph(tmp_path, "toy")) == []
    write_package(tmp_path, {**sources, "one/c.py": way_back})
    assert set(find_cycle(module_graph(tmp_path, "toy"))) == {"toy.one.a", "toy.one.b", "toy.one.c"}


def test_a_cycle_through_a_packages_init_is_found(tmp_path):
    write_package(tmp_path, {"one/__init__.py": "from .a import thing", "one/a.py": "from . import other"})
    assert set(find_cycle(module_graph(tmp_path, "toy"))) == {"toy.one", "toy.one.a"}


def test_a_cycle_between_parts_is_found_where_no_modules_form_one(tmp_path):
    sources = {"one/a.py": "from ..two import b", "two/b.py": "from ..one import c", "one/c.py": ""}
    write_package(tmp_path, sources)
    assert find_cycle(module_graph(tmp_path, "toy")) == []
    assert set(find_cycle(part_graph(tmp_path, "toy"))) == {"one", "two"}


def names_taken(package, other_package):
    """Each name that one package imports from the other, with a module that does so."""
    return {
        name: module.name
        for module in modules_in(FOLDERS[package], package)
        for name in imported_names(module)
        if name.split(".")[0] == other_package
    }


def test_the_core_never_imports_the_agents():
    assert names_taken("hetnet_env", "hetnet_agents") == {}


def test_the_agents_import_only_public_names_and_those_of_internal():
    allowed = {
        "hetnet_env",
        *(f"hetnet_env.{name}" for name in [*hetnet_env.__all__, "__version__"]),
        *(f"hetnet_env.internal.{name}" for name in internal.__all__),
    }
    taken = names_taken("hetnet_agents", "hetnet_env")
    assert {name: module for name, module in taken.items() if name not in allowed} == {}


def test_the_agents_reach_no_further_through_attributes():
    public = {*hetnet_env.__all__, "__version__", "__file__"}
    for module in modules_in(FOLDERS["hetnet_agents"], "hetnet_agents"):
        source = module.path.read_text()
        assert not re.search(r"simulator\.(network_)?state\b", source), module.name
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "hetnet_env":
                assert node.attr in public, module.name


def test_the_list_of_internal_names_is_short():
    assert len(internal.__all__) <= MAX_INTERNAL_NAMES


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {module.package for package, folder in FOLDERS.items() for module in modules_in(folder, package)}
    assert set(listed) == found


@pytest.mark.parametrize("package", [hetnet_env, hetnet_agents])
def test_every_export_is_in_the_list_of_what_is_kept(package):
    page = (ROOT / "docs/compatibility.md").read_text()
    assert [name for name in package.__all__ if f"`{name}`" not in page] == []
