"""The generated parts of the manual are current, and say what the code and the stored scores say."""

import inspect
import re

import generate
import pytest
from manual import DOCS
from typer.main import get_group

import hetnet_agents
import hetnet_env
from hetnet_agents.cli import app
from hetnet_env.config.loading import PRESETS

ENV_PAGES = [page for page in sorted((DOCS / "envs").glob("*.md")) if page.name != "index.md"]
PRESET_PAGES = [DOCS / f"presets/{name}.md" for name in PRESETS]


def sections(page):
    """A page's text under each heading of the second level."""
    _, *parts = re.split(r"^## (.*)\n", page.read_text("utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


# CI runs the quick tests on our lowest Typer too, which loses the help of positional arguments.
@pytest.mark.slow
def test_the_generated_pages_are_current():
    stale = [
        page.name for page, text in generate.generated_pages().items() if page.read_text("utf-8") != text
    ]
    assert stale == [], "Run python docs/_tools/generate.py"


@pytest.mark.parametrize("page", [*ENV_PAGES, *PRESET_PAGES], ids=lambda page: page.stem)
def test_the_pages_of_envs_and_presets_keep_one_order(page):
    assert re.match(r"# .*\n\n!\[.+\]\(", page.read_text("utf-8"))
    assert list(sections(page))[:4] == ["Purpose", "Spaces", "Reward", "Scores to beat"]


@pytest.mark.parametrize("page", ENV_PAGES, ids=lambda page: page.stem)
def test_an_envs_page_gives_the_shapes_that_its_example_meets(page):
    """Each row of the table of spaces names a variable of the example."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)[1], names)
    rows = re.findall(r"^\| (\w+) \| `(\[.*?\])` \|", sections(page)["Spaces"], re.MULTILINE)
    assert len(rows) == 3
    for name, shape in rows:
        value = names[name]["ue_0"] if isinstance(names[name], dict) else names[name]
        assert list(getattr(value, "shape", ())) == eval(shape, {"N": 4, "U": 21, "L": 2, "F": 13}), name


@pytest.mark.parametrize("package", [hetnet_env, hetnet_agents])
def test_the_api_reference_explains_every_argument_of_every_public_function(package):
    entries = sections(DOCS / f"api/{package.__name__}.md")
    assert sorted(entries) == sorted(package.__all__)
    for name, entry in entries.items():
        if inspect.isfunction(getattr(package, name)):
            arguments = list(inspect.signature(getattr(package, name)).parameters)
            signature, _, description = entry.partition("\n```\n")
            assert re.findall(r"(\w+): ", signature) == arguments
            assert all(re.search(rf"^- `.*\b{each}\b.*`: ", description, re.MULTILINE) for each in arguments)


def test_the_command_line_reference_has_every_flag_that_help_shows(hetnet):
    entries = sections(DOCS / "cli.md")
    for name in get_group(app).commands:
        shown = re.findall(
            r"^  (--[\w-]+)", hetnet(name, "--help").out.partition("Options:")[2], re.MULTILINE
        )
        assert [*re.findall(r"^\| `(--[\w-]+)", entries[f"hetnet {name}"], re.MULTILINE), "--help"] == shown
