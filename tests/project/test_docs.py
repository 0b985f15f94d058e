"""The manual and the examples stay true."""

import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, python
from typer.main import get_command

from hetnet_agents.cli import app
from hetnet_agents.paper.claims import CLAIMS
from hetnet_env import load_scenario
from hetnet_env.config.loading import PRESETS

PAGES = {page.name: page for page in [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """The arguments of each `hetnet` command that a page shows."""
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hetnet ")]


def test_the_stored_claims_are_those_that_reproduce_judges():
    stored = re.findall(r"^- \*\*(.*)\.\*\* (.*)", (ROOT / "docs/paper/claims.md").read_text(), re.MULTILINE)
    assert stored == [(claim.text, claim.rule) for claim in CLAIMS]


def test_every_preset_and_page_is_listed():
    assert all(f"| `{preset}` |" in PAGES["scenarios.md"].read_text() for preset in PRESETS)
    readme = PAGES["README.md"].read_text()
    assert all(f"({page.relative_to(ROOT)})" in readme for name, page in PAGES.items() if name != "README.md")


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(
        r"`((?:hetnet_env|agents|tests|benchmarks|examples)/[\w/.-]*)`", PAGES[page].read_text()
    )
    assert [path for path in named if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / (path or page)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page != "tutorial.md"])
def test_a_pages_python_runs(page, capsys):
    names = {"__name__": "page"}
    for block in blocks(page, "python"):
        exec(block, names)
    assert capsys.readouterr().out


def test_the_manuals_commands_have_real_flags():
    known = get_command(app).commands
    for page in PAGES:
        for name, *arguments in commands(page):
            known[name].make_context(name, arguments)  # an unknown flag or a bad value raises


@pytest.mark.slow
def test_the_tutorial_ends_with_its_figure(hetnet):
    """Its own commands, on less work: the last value of a flag counts."""
    (policy,) = blocks("tutorial.md", "python")
    Path("mine.py").write_text(policy)
    Path("brief.toml").write_text("validations = 1\nvalidation_episodes = 2")
    briefly = {
        "benchmark": ["--episodes", 3],
        "train": ["--episodes", 3, "--steps", 1, "--seeds", 2, "--config", "brief.toml"],
    }
    for name, *arguments in commands("tutorial.md"):
        two_points = (re.sub(r"=([^,]+,[^,]+),.*", r"=\1", argument) for argument in arguments)
        hetnet(name, *two_points, *briefly.get(name, []))
    assert Path("paper/backhaul_sweep-lead.pdf").exists()


def test_the_scenario_files_in_the_manual_load(tmp_path):
    shown = blocks("scenarios.md", "toml")
    for block in shown:
        (tmp_path / "shown.toml").write_text(block)
        assert load_scenario("shown.toml") != load_scenario()
    assert shown


@pytest.mark.parametrize(
    ("example", "shown"),
    [
        ("graph_network.py 20", "graph*"),
        ("own_path_loss.py", "Paired difference from BDT"),
        ("own_placement.py", "Paired difference from BDT"),
        ("own_reward.py", "learned: mean reward"),
    ],
)
@pytest.mark.slow
def test_an_example_runs(example, shown):
    name, *arguments = example.split()
    assert shown in python(ROOT / "examples" / name, *arguments).stdout
