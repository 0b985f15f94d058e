import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hetnet_agents import Policy, SuiteResult, benchmark, load_result, suite
from hetnet_agents.cli.report_contents import build_report
from hetnet_agents.evaluation.reference_results import (
    TASKS_ADDED,
    Task,
    load_reference_results,
    read_results,
    update_results,
)
from hetnet_agents.evaluation.suite_scores import TaskScores, probability_of_improvement
from hetnet_agents.evaluation.trials import Execution
from hetnet_agents.policies.baselines.priced import Priced
from hetnet_agents.policies.baselines.priced_queues import QueuePriced
from hetnet_agents.policies.registry import BUILT_IN
from hetnet_env import InputError, load_scenario

TASKS = TASKS_ADDED[1] | TASKS_ADDED[2]
SHIPPED = load_reference_results(2)
FEW = SuiteResult(1, {name: SHIPPED[name] for name in ("light", "congested", "one-link")})


def two_links_at(share):
    return lambda observation: (
        observation.active[..., None] * np.ones((1, 1, 2)) * share + 0 * observation.power_w[..., [0, 1]]
    )


@pytest.mark.filterwarnings("ignore:networks are overloaded")
@pytest.mark.parametrize("name", TASKS)
@pytest.mark.slow
def test_a_task_has_not_drifted_from_its_shipped_results(name):
    task, stored = TASKS[name], SHIPPED[name]
    now = load_scenario(task.preset, **task.settings)
    assert now.to_dict() == stored.scenario.to_dict() and stored.settings.items() <= now.to_dict().items()
    assert (stored.seed, stored.n_episodes) == (task.seed, task.episodes)
    assert set(stored.episodes) == set(task.policies)
    rule = QueuePriced if now.has_queues else Priced
    tuned = {field.name: stored.policy_details["priced"][field.name] for field in fields(rule)}
    policies = {"waterfilling": "waterfilling", "priced": rule(**tuned)}
    if now.has_queues:
        policies["max-weight"] = "max-weight"
    elif name != "urban-mobile":
        policies["centralized"] = "centralized"
    last = benchmark(now, policies, episodes=1, seed=task.seed + task.episodes - 1, progress=False)
    for policy, found in last.episodes.items():
        tolerance = 1e-3 if policy == "centralized" else 2e-5
        if now.has_queues and policy in ("priced", "max-weight"):
            tolerance = 3e-3  # Rounding can switch a link off, and the queues carry that on.
        assert found["utility"][0] == pytest.approx(stored.episodes[policy]["utility"][-1], abs=tolerance)


def test_reference_results_are_stored_as_a_benchmark_finds_them():
    tasks = {"tiny": Task("two-ue", {"episode_steps": 3}, 2, 5)}
    update_results(Path("made"), tasks, Execution(progress=False))
    stored = read_results(Path("made"))["tiny"]
    played = benchmark("two-ue", list(stored.episodes), episodes=2, seed=5, episode_steps=3, progress=False)
    assert stored.policy_details == played.policy_details and stored.rules == played.rules
    for policy, metrics in played.episodes.items():
        assert_allclose(list(stored.episodes[policy].values()), list(metrics.values()), rtol=1e-6)


def test_only_missing_and_named_policies_play_again(monkeypatch):
    def update(policies, play_again=()):
        tasks = {"tiny": Task("two-ue", {"episode_steps": 3}, 2, 5, policies)}
        update_results(Path("made"), tasks, Execution(progress=False), play_again)
        stored = read_results(Path("made"))["tiny"].episodes
        return {policy: metrics["steady_power_w"].mean() for policy, metrics in stored.items()}

    before = update(("bdt", "equal-split"))
    assert before["equal-split"] == pytest.approx(1)
    monkeypatch.setitem(BUILT_IN, "equal-split", lambda _: two_links_at(0.1))
    policies = ("bdt", "equal-split", "waterfilling")
    assert update(policies) == pytest.approx(before | {"waterfilling": 1})
    assert update(policies, ["equal-split"]) == pytest.approx(
        before | {"waterfilling": 1, "equal-split": 0.2}
    )


@pytest.mark.slow
def test_scores_equal_a_plain_calculation_and_are_stored(hetnet):
    shares = (0.1, 0.2, 0.4)
    result = suite({"mine": list(map(two_links_at, shares))}, extend=FEW, out="out", progress=False)
    gaps, wins = np.zeros((3, 3)), np.zeros((3, 3))
    for column, (name, task) in enumerate(FEW.tasks.items()):
        bdt, best, rival = (
            task.episodes[each]["utility"].mean() for each in ("bdt", "centralized", "equal-split")
        )
        for run, share in enumerate(shares):
            own = bdt
            if name != "one-link":
                alone = benchmark(task.scenario, {"it": two_links_at(share)}, seed=task.seed, progress=False)
                own = alone.episodes["it"]["utility"].mean()
            gaps[run, column], wins[run, column] = (own - bdt) / (best - bdt), own > rival
    summary = result.to_dict()
    found = {key: interval["mean"] for key, interval in summary["policies"]["mine"].items()}
    assert found == pytest.approx(
        {
            "score": gaps.mean(),
            "score_where_played": gaps[:, :2].mean(),
            "interquartile_mean": stats.trim_mean(gaps.ravel(), 0.25),
            "lead_over_best_rule": gaps.mean()
            - max(summary["policies"][rule]["score"]["mean"] for rule in SHIPPED["light"].rules),
        }
    )
    assert summary["probability_of_improvement"]["mine"]["equal-split"]["mean"] == pytest.approx(wins.mean())
    assert list(summary["cannot_play"]["mine"]) == ["one-link"] and load_result("out").to_dict() == summary
    (tasks,) = json.loads(Path("out/marl-eval.json").read_text()).values()
    assert {len(runs) for task in tasks.values() for runs in task.values()} == {3}
    assert tasks["congested"]["mine"]["run_3"]["absolute_metrics"]["gap_closed"] == pytest.approx(
        [gaps[2, 1]]
    )
    table = hetnet("suite", "--extend", "out", "--policy", "ppo").out
    assert "`ppo` cannot play one-link" in table and "`mine` is 3 runs" in table
    assert max(map(len, table.splitlines())) <= 80


def test_marl_eval_gets_names_without_commas_that_differ_in_lower_case():
    task = SHIPPED["light"]
    for name in ("BDT", "lr=1,width=2"):
        task = task.with_policy(name, {}, task.episodes["greedy"], {})
    (tasks,) = SuiteResult(1, {"light": task}).to_marl_eval().values()
    found = tasks["light"]
    assert found["BDT-2"] == found["lr=1;width=2"] == found["greedy"] != found["bdt"]


def test_a_policy_that_plays_nothing_is_refused():
    with pytest.raises(InputError, match="Did you mean 'learned'"):
        suite(["lerned"], extend=FEW)


@pytest.mark.slow
def test_version_1_is_the_default_and_version_2_adds_to_it(hetnet):
    first = suite(progress=False).to_dict()
    second = json.loads(hetnet("suite", "--version", 2, "--json").out)
    assert (first["suite_version"], len(first["tasks"])) == (1, 10)
    assert "parts" not in first
    assert second["parts"]["queues"]["tasks"] == ["urban-traffic-light", "urban-traffic", "urban-video"]
    assert second["parts"]["full_buffer"]["policies"] == first["policies"]
    # None of these was played on both parts, so BDT's results must not pass for theirs.
    unscored = {name for name, scores in second["policies"].items() if scores["score"]["mean"] is None}
    assert unscored == {"centralized", "wmmse", "max-weight", "closed-loop", "threshold-split"}


def test_a_wrong_version_is_refused_with_the_fix(hetnet):
    assert "1 to 2" in hetnet("suite", "--version", 3, status=2).err
    with pytest.raises(InputError, match="of version 1 of the suite, not of version 2"):
        suite(version=2, extend=FEW)
    with pytest.raises(InputError, match=r"needs queues.*--version 2"):
        suite(["max-weight"], extend=FEW)


class Everywhere(Policy):
    def power_w(self, observation):
        return np.full(observation.power_w.shape, 0.05)


class OnlyUnderQueues(Everywhere):
    def why_unsuited(self, scenario):
        return "" if scenario.has_queues else "needs queues"


class NoVideo(Everywhere):
    def why_unsuited(self, scenario):
        return "dislikes video" if scenario.traffic == "frames" else ""


def first_networks(task, count=2):
    episodes = {
        policy: {metric: values[:count] for metric, values in metrics.items()}
        for policy, metrics in task.episodes.items()
    }
    return replace(task, episodes=episodes)


@pytest.fixture(scope="module")
def both_parts():
    tasks = {name: first_networks(SHIPPED[name]) for name in ("light", "urban-traffic", "urban-video")}
    policies = {"all": Everywhere, "queued": OnlyUnderQueues, "files": NoVideo}
    return suite(policies, extend=SuiteResult(2, tasks), progress=False)


@pytest.mark.slow
def test_a_policy_is_scored_on_the_parts_that_it_plays(both_parts):
    gaps = []
    for task, reference in zip(both_parts.tasks.values(), ["centralized", *2 * ["max-weight"]], strict=True):
        own, bdt, best = (task.episodes[policy]["utility"].mean() for policy in ("all", "bdt", reference))
        gaps.append((own - bdt) / (best - bdt))
    light, traffic, video = gaps

    def scores(standings):
        policies = standings["policies"]
        return {name: policies[name]["score"]["mean"] for name in both_parts.entrants if name in policies}

    summary = both_parts.to_dict()
    assert scores(summary) == pytest.approx(
        {"all": (light + traffic + video) / 3, "queued": None, "files": (light + traffic) / 3}
    )
    assert scores(summary["parts"]["full_buffer"]) == pytest.approx({"all": light, "files": light})
    assert scores(summary["parts"]["queues"]) == pytest.approx(
        {"all": (traffic + video) / 2, "queued": (traffic + video) / 2, "files": traffic / 2}
    )
    assert list(summary["probability_of_improvement"]) == ["all", "files"]
    assert "max-weight" not in summary["probability_of_improvement"]["all"]
    exported = both_parts.to_marl_eval()
    assert "queued" not in exported["hetnet-suite-2-full_buffer"]["light"]
    run = exported["hetnet-suite-2-queues"]["urban-video"]["queued"]["run_1"]
    assert run["absolute_metrics"]["gap_closed"] == pytest.approx([video])


def test_version_2_leads_with_delay_and_is_stored_and_reported(both_parts):
    text = str(both_parts)
    words = " ".join(text.split())
    assert text.index("waiting") < text.index("satisfied") < text.index("Gap closed on each task")
    assert "On urban-video `files` counts as BDT" in words
    assert "`queued` cannot play light: it needs queues" in words
    assert "`queued` counts as BDT" not in words
    assert max(map(len, text.splitlines())) <= 80

    folder = both_parts.save("out")
    assert load_result(folder).to_dict() == both_parts.to_dict()
    parts = build_report([folder]).parts
    assert "queued" in parts["out_scores-under-queues"].row_names
    assert "queued" not in parts["out_scores"].row_names
    delay = parts["out_delay"]
    waiting_ms = both_parts.tasks["urban-traffic"].episodes["queued"]["waiting_ms"].mean()
    assert delay.row(delay.row_names.index("queued"))[0].mean == pytest.approx(waiting_ms)


@pytest.mark.parametrize(("n_runs", "run_spread"), [(1, 0.0), (3, 0.2), (5, 0.05)])
@pytest.mark.slow
def test_the_intervals_over_tasks_cover(n_runs, run_spread):
    rng, levels, hits = np.random.default_rng(0), np.linspace(0.2, 0.7, 6), []

    def skills(n):
        return levels + run_spread * (rng.normal(size=(n, 1)) + 0.5 * rng.normal(size=(n, 6)))

    many = skills(100_000)
    truths = (
        many.mean(),
        stats.trim_mean(many.ravel(), 0.25) if run_spread else levels[1:5].mean(),
        np.mean(many > 0.42),
    )
    for _ in range(150):
        own, bdt, best, rival = {}, {}, {}, {}
        for task, skill in zip("abcdef", skills(n_runs).T, strict=True):
            bdt[task], gap = rng.normal(size=(1, 40)), rng.gamma(8, 1 / 8, (1, 40))
            best[task], rival[task] = bdt[task] + gap, bdt[task] + 0.42 * gap
            own[task] = bdt[task] + skill[:, None] * gap + rng.normal(0, 0.2, (n_runs, 40))
        scores = TaskScores("own", own, bdt, best)
        found = (
            scores.mean().interval(),
            scores.interquartile_mean().interval(),
            probability_of_improvement(own, rival),
        )
        hits.append(
            [low - 1e-9 <= truth <= high + 1e-9 for truth, (_, low, high) in zip(truths, found, strict=True)]
        )
    assert np.mean(hits, axis=0).min() > 0.9
