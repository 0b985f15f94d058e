import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hetnet_agents import SuiteResult, benchmark, load_result, suite
from hetnet_agents.evaluation.reference_results import (
    REFERENCE_POLICIES,
    TASKS,
    SuiteTask,
    load_reference_results,
    make_reference_results,
)
from hetnet_agents.evaluation.suite_scores import TaskScores, probability_of_improvement
from hetnet_agents.evaluation.trials import Execution
from hetnet_agents.policies.baselines.priced import Priced
from hetnet_env import InputError, load_scenario

SHIPPED = load_reference_results()
FEW = SuiteResult(1, {name: SHIPPED[name] for name in ("light", "congested", "one-link")})


def two_links_at(share):
    return lambda observation: (
        observation.active[..., None] * np.ones((1, 1, 2)) * share + 0 * observation.power_w[..., [0, 1]]
    )


@pytest.mark.parametrize("name", TASKS)
def test_a_task_has_not_drifted_from_its_shipped_results(name):
    task, stored = TASKS[name], SHIPPED[name]
    now = load_scenario(task.preset, **task.settings)
    assert now.to_dict() == stored.scenario.to_dict() and stored.settings.items() <= now.to_dict().items()
    assert (stored.seed, stored.n_episodes) == (task.seed, task.episodes)
    assert set(stored.episodes) == set(REFERENCE_POLICIES)
    tuned = {key: stored.policy_details["priced"][key] for key in Priced.__dataclass_fields__}
    policies = {"waterfilling": "waterfilling", "priced": Priced(**tuned)}
    if name != "urban-mobile":
        policies["centralized"] = "centralized"
    last = benchmark(now, policies, episodes=1, seed=task.seed + task.episodes - 1, progress=False)
    for policy, found in last.episodes.items():
        assert found["utility"][0] == pytest.approx(
            stored.episodes[policy]["utility"][-1], abs=1e-3 if policy == "centralized" else 2e-5
        )


def test_reference_results_are_stored_as_a_benchmark_finds_them():
    tasks = {"tiny": SuiteTask("two-ue", {"episode_steps": 3}, 2, 5)}
    make_reference_results(Path("made"), Execution(progress=False), tasks)
    stored = load_reference_results(Path("made"))["tiny"]
    played = benchmark("two-ue", list(stored.episodes), episodes=2, seed=5, episode_steps=3, progress=False)
    assert stored.policy_details == played.policy_details and stored.rules == played.rules
    for policy, metrics in played.episodes.items():
        assert_allclose(list(stored.episodes[policy].values()), list(metrics.values()), rtol=1e-6)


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


@pytest.mark.parametrize(("n_runs", "run_spread"), [(1, 0.0), (3, 0.2), (5, 0.05)])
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
