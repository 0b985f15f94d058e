"""A scenario's record lists every setting, and still tells which of them somebody chose."""

import json
from pathlib import Path

import pytest
from support import ROOT, started

from hetnet_env import export_network, load_scenario
from hetnet_env.envs.default_action import load_with_action

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def action_in_turns(source, **settings):
    return load_with_action(source, settings).action


@pytest.mark.parametrize(
    ("chosen", "played"), [({}, "db_change"), ({"action": "split"}, "split"), ({"action": "db"}, "db")]
)
def test_a_chosen_action_survives_being_recorded_and_an_open_one_stays_open(chosen, played):
    scenario = load_scenario(n_ues=3, **chosen)
    for _ in range(2):
        scenario = load_scenario(**json.loads(json.dumps(scenario.to_dict())))
        assert action_in_turns(scenario) == action_in_turns(scenario, n_ues=2) == played
    assert action_in_turns(load_scenario(**scenario.to_dict(only_given=True))) == played
    assert action_in_turns(export_network(started(scenario), "net.toml")) == played


def test_an_action_that_is_chosen_after_recording_counts():
    record = load_scenario().to_dict()
    assert action_in_turns(load_scenario(load_scenario(**record), action="split")) == "split"
    assert action_in_turns(load_scenario(**record | {"action": "steps"})) == "steps"


def test_giving_many_settings_does_not_make_them_a_record():
    written = load_scenario().to_dict()
    del written["chosen_defaults"]
    assert action_in_turns(load_scenario(**written)) == "split"
    Path("mine.toml").write_text('action = "split"\n' + (ROOT / "examples/campus.toml").read_text())
    assert action_in_turns("mine.toml") == "split"


@pytest.mark.parametrize("name", ["urban", "urban-mobile", "urban-measured"])
def test_an_export_from_before_the_mark_is_a_record(name):
    assert action_in_turns(ROOT / f"tests/project/stored/1-924e5ef/exports/{name}.toml") == "db_change"


def test_the_caller_names_the_default_with_and_without_queues():
    modes = {"default": "steps", "default_with_queues": "db"}
    assert load_with_action("paper", {}, **modes).action == "steps"
    assert load_with_action("paper", {"traffic": "files"}, **modes).action == "db"
    assert load_with_action(load_scenario(action="split"), {"traffic": "files"}, **modes).action == "split"
