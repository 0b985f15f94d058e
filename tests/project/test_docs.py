"""The manual and the examples stay true."""

import re
import shlex
from pathlib import Path

import manual
import pytest
from support import ROOT, python
from typer.main import get_command

import hetnet_agents
from hetnet_agents.cli import app
from hetnet_agents.paper.claims import CLAIMS
from hetnet_env import load_scenario

PAGES = {page.relative_to(ROOT).as_posix(): page for page in manual.pages()}
(TUTORIAL,) = (page for page in PAGES if page.endswith("/tutorial.md"))
FEW_EPISODES = 3
FEW_STEPS = 60


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    """A page's code blocks, except those on the line after `<!-- not run: the reason -->`."""
    pattern = rf"^(<!-- not run: .*? -->\n)?```{language}\n((?s:.*?))^```"
    return [code for not_run, code in re.findall(pattern, text_of(page), re.MULTILINE) if not not_run]


def commands(page):
    """The arguments of each `hetnet` command that a page shows."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hetnet ")]


def anchors(path):
    """The anchors that GitHub and the site make of a page's headings."""
    prose = re.sub(r"^```.*?^```", "", path.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def contents(index):
    """The pages that an index lists, and those that its indexes list in turn."""
    for section in manual.listed_pages(index).values():
        for page in section.values():
            yield page
            if page.name == "index.md":
                yield from contents(page)


def cap_benchmarks(monkeypatch):
    """A benchmark or a sweep plays a few networks, in this process."""

    def capped(compare):
        def compare_briefly(*arguments, **options):
            if "extend" not in options:
                options["episodes"] = min(options.get("episodes", FEW_EPISODES), FEW_EPISODES)
            return compare(*arguments, **options | {"workers": 1})

        return compare_briefly

    for name in ("benchmark", "sweep"):
        monkeypatch.setattr(hetnet_agents, name, capped(getattr(hetnet_agents, name)))


def cap_train(monkeypatch):
    """A run makes one update, and a set has two runs."""
    train = hetnet_agents.train

    def train_briefly(*arguments, **options):
        if not options.get("resume"):
            options |= {"steps": 1, "n_networks": 2, "validations": 1, "validation_episodes": 2}
        if "seeds" in options:
            options["seeds"] = 2
        return train(*arguments, **options | {"workers": 1})

    monkeypatch.setattr(hetnet_agents, "train", train_briefly)


def cap_learn(monkeypatch):
    """Stable-Baselines3 stops after a few steps of the env. A low total would still fill a whole rollout."""
    from stable_baselines3.common.callbacks import BaseCallback

    on_step = BaseCallback.on_step
    monkeypatch.setattr(BaseCallback, "on_step", lambda self: on_step(self) and self.n_calls % FEW_STEPS != 0)


def test_the_stored_claims_are_those_that_reproduce_judges():
    stored = re.findall(r"^- \*\*(.*)\.\*\* (.*)", text_of("docs/paper/claims.md"), re.MULTILINE)
    assert stored == [(claim.text, claim.rule) for claim in CLAIMS]


def test_the_contents_list_every_page_once():
    """To list a page, give it a row in a table of docs/index.md."""
    home = PAGES["docs/index.md"]
    assert sorted([home, *contents(home)]) == sorted(PAGES.values())


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"`((?:hetnet_env|agents|tests|benchmarks|examples)/[\w/.-]*)`", text_of(page))
    assert [path for path in named if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in manual.links(PAGES[page]):
        assert target.exists() and target.is_relative_to(ROOT), target
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_no_page_shows_a_picture_from_the_network():
    assert [page for page in PAGES if re.search(r'!\[[^\]]*\]\(https?:|src="https?:', text_of(page))] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page != TUTORIAL])
def test_a_pages_python_runs(page, capsys, monkeypatch):
    """The blocks run in order in an empty folder. The page shows real amounts of work, which are cut here."""
    cap_benchmarks(monkeypatch)
    cap_train(monkeypatch)
    if ".learn(" in text_of(page):
        cap_learn(monkeypatch)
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
def test_the_tutorial_ends_with_its_figures(hetnet):
    """Its own commands, on less work: the last value of a flag counts."""
    (policy,) = blocks(TUTORIAL, "python")
    Path("mine.py").write_text(policy)
    Path("brief.toml").write_text("validations = 1\nvalidation_episodes = 2")
    briefly = {
        "benchmark": ["--episodes", 3],
        "train": ["--episodes", 3, "--steps", 1, "--seeds", 2, "--config", "brief.toml"],
    }
    for name, *arguments in commands(TUTORIAL):
        two_points = (re.sub(r"=([^,]+,[^,]+),.*", r"=\1", argument) for argument in arguments)
        hetnet(name, *two_points, *briefly.get(name, []))
    reports = [arguments[-1] for arguments in commands(TUTORIAL) if arguments[0] == "report"]
    assert reports
    assert all(list(Path(report).glob("*_sweep-*.pdf")) for report in reports)


def test_the_scenario_files_in_the_manual_load(tmp_path):
    shown = [block for page in PAGES if "scenario" in page for block in blocks(page, "toml")]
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
        ("extensions/battery.py", "nearly_empty_share"),
        ("extensions/interference_bit.py", "second bit set"),
        ("extensions/lte_max_rate.py", "unserved_share"),
        ("extensions/mean_power_budget.py", "violation_w"),
        ("extensions/sleeping_cells.py", "asleep_share"),
    ],
)
@pytest.mark.slow
def test_an_example_runs(example, shown):
    name, *arguments = example.split()
    assert shown in python(ROOT / "examples" / name, *arguments).stdout
