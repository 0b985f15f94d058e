"""The manual's scores are those of the presets and the agents that ship."""

import json

import agent_results
import measurements
import pytest
from preset_scores import preset_scores

from hetnet_agents.evaluation.policy_sets import load_policy_set
from hetnet_env import load_scenario
from hetnet_env.config.loading import PRESETS

RESULTS = measurements.load()
SCORES = json.loads(agent_results.SCORES.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", measurements.TASKS)
def test_a_measurement_is_of_todays_scenario_and_weights(name):
    task = measurements.TASKS[name]
    stored = RESULTS[name]
    assert stored.scenario.to_dict() == load_scenario(task.preset, **task.settings).to_dict()
    assert (stored.seed, stored.n_episodes) == (task.seed, task.episodes)
    for agent in {measurements.AGENT, measurements.QUEUE_AGENT} & set(task.policies):
        shipped = load_policy_set(agent, stored.scenario).details["weights_sha256"]
        fix = f"Run: python benchmarks/agent_results.py --policy {agent}"
        assert stored.policy_details[agent]["weights_sha256"] == shipped, fix


def test_every_preset_has_its_scores():
    assert set(SCORES["presets"]) == set(PRESETS)


@pytest.mark.slow
def test_the_scores_and_the_page_are_those_of_the_stored_measurements():
    fix = "Run: python benchmarks/agent_results.py"
    assert preset_scores(RESULTS) == SCORES, fix
    page = agent_results.PAGE.read_text(encoding="utf-8")
    for name, make_table in agent_results.STORED_TABLES.items():
        assert make_table(RESULTS) in page, f"{name}. {fix}"
